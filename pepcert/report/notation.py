"""Numbers, names and linear combinations, as plain text and as LaTeX."""

import re
from collections.abc import Iterable
from decimal import Decimal
from fractions import Fraction

from flint import fmpq

from pepcert.exact.ratio import Ratio, Scalar, Terms

_GREEK = "alpha beta gamma delta epsilon eta theta kappa lambda mu nu rho sigma tau omega phi psi"
_ACCENTS = ("bar", "hat", "tilde")
_LARGEST_FLOAT = Fraction(10) ** 308


def as_float(value: Fraction | None) -> float | None:
    """For JSON, which has no infinity."""
    return None if value is None else float(max(min(value, _LARGEST_FLOAT), -_LARGEST_FLOAT))


def rounded(value: Fraction | fmpq, digits: int = 6) -> str:
    quotient = Decimal(int(value.numerator)) / Decimal(int(value.denominator))
    short = Decimal(f"{quotient:.{digits}g}").normalize()
    return f"{short:f}" if -6 <= short.adjusted() < 9 else f"{short:e}"


def number(value: Fraction | fmpq) -> str:
    """Exact where that is short. A number that had to be rounded is marked with "~"."""
    short = rounded(value)
    if Fraction(short) == Fraction(int(value.numerator), int(value.denominator)):
        return short
    return str(value) if len(str(value)) <= 15 else f"~{short}"


def _is_negative(value: Scalar) -> bool:
    return bool(all(c < 0 for c, _ in value.terms[0]) if isinstance(value, Ratio) else value < 0)


def _is_sum(value: Scalar) -> bool:
    return isinstance(value, Ratio) and len(value.top) > 1 and value.bottom.is_one()


def combination(terms: Iterable[tuple[Scalar, str]], latex: bool = False) -> str:
    pieces = []
    for factor, what in terms:
        size = -factor if _is_negative(factor) else factor
        shown = (
            tex_scalar(size) if latex else str(size) if isinstance(size, Ratio) else number(size)
        )
        shown = f"({shown})" if _is_sum(size) and what else shown
        body = (
            shown if not what else what if size == 1 else shown + (r"\," if latex else " ") + what
        )
        pieces.append(("- " if _is_negative(factor) else "+ ") + body)
    text = " ".join(pieces)
    return "0" if not text else text[2:] if text[0] == "+" else "-" + text[2:]


def tex_name(name: str) -> str:
    """An identifier: `gamma_x`, `x_bar`, `g2`, `y_next`."""
    head, _, tail = name.partition("_")
    if not head:
        return rf"v_{{\mathrm{{{tail.replace('_', '-')}}}}}"
    if indexed := re.fullmatch(r"([A-Za-z])(\d+)", head):
        base = f"{indexed[1]}_{{{indexed[2]}}}"
    else:
        base = (
            f"\\{head}"
            if head in _GREEK.split()
            else head
            if len(head) == 1
            else rf"\mathrm{{{head}}}"
        )
    if not tail:
        return base
    if tail in _ACCENTS:
        return rf"\{tail}{{{base}}}"
    if tail == "next":
        return f"{{{base}}}^{{+}}"
    mark = tail if len(tail) == 1 and tail != "_" else rf"\mathrm{{{tail.replace('_', '-')}}}"
    return f"{{{base}}}_{{{mark}}}"


def _tex_polynomial(terms: Terms) -> str:
    return combination(
        (
            (
                c,
                r"\,".join(
                    tex_name(n) if p == 1 else f"{{{tex_name(n)}}}^{{{p}}}" for n, p in powers
                ),
            )
            for c, powers in terms
        ),
        latex=True,
    )


def tex_scalar(value: Scalar) -> str:
    if isinstance(value, Ratio):
        top, bottom = value.terms
        if value.bottom.is_one():
            return _tex_polynomial(top)
        scale = max(c.q for c, _ in top)
        parts = (
            _tex_polynomial([(c * scale, powers) for c, powers in side]) for side in (top, bottom)
        )
        return r"\frac{{{}}}{{{}}}".format(*parts)
    top, bottom = value.numerator, value.denominator
    return str(top) if bottom == 1 else "-" * bool(top < 0) + rf"\tfrac{{{abs(top)}}}{{{bottom}}}"


_TOKEN = re.compile(
    r"(grad |dev |sum )|([A-Za-z_]\w*)((?:[+@]\d+)*'*)(?:\[(\w+)\])?(\^T)?"
    r"|\[(\w+)\]|\|(.+?)\|\^2|<(.+?), (.+?)>"
)
_PREFIXES = {"grad ": r"\nabla ", "dev ": r"\mathrm{dev}\,", "sum ": r"\textstyle\sum_i "}


def tex_label(label: str) -> str:
    """A label of the model: a vector, a function value, or a term of V."""

    def convert(match: re.Match[str]) -> str:
        prefix, name, path, block, adjoint, outer_block, squared, left, right = match.groups()
        if prefix:
            return _PREFIXES[prefix]
        if outer_block:
            return f"_{{{outer_block}}}"
        if not name:
            return tex_product(tex_label(squared or left), tex_label(squared or right))
        raised = (f"({path.lstrip('+').replace('+', ',')})" if path else "") + (
            r"\top" if adjoint else ""
        )
        marks = (f"_{{{block}}}" if block else "") + (f"^{{{raised}}}" if raised else "")
        return f"{{{tex_name(name)}}}{marks}" if marks else tex_name(name)

    return _TOKEN.sub(convert, label)


def tex_product(u: str, v: str) -> str:
    return rf"\lVert {u} \rVert^2" if u == v else rf"\langle {u},\; {v} \rangle"
