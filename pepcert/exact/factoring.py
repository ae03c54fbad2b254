"""A rational function as the formula that one would write by hand: in factors, positives first."""

from collections.abc import Mapping

from flint import fmpq

from pepcert.exact import limits, ratio
from pepcert.exact.formulas import Formula, combine
from pepcert.exact.numbers import ONE
from pepcert.exact.ratio import Ratio, Scalar

#: Factoring a larger polynomial can take long, and would not make it readable.
_MOST_TERMS = 400


def _number(value: fmpq) -> Formula:
    return Formula("number", value, text=str(value))


def _product(factor: fmpq, above: list[Formula], below: list[Formula]) -> Formula:
    if abs(factor.p) != 1 or not above:
        above = [_number(abs(fmpq(factor.p))), *above]
    below = below if factor.q == 1 else [_number(fmpq(factor.q)), *below]
    over = [combine("inverse", combine("product", *below))] if below else []
    result = combine("product", *above, *over)
    return combine("minus", result) if factor < 0 else result


def _power(base: Formula, power: int) -> Formula:
    return base if power == 1 else combine("power", base, _number(fmpq(power)))


def expanded(polynomial: Scalar) -> Formula:
    """Return the polynomial as a sum of monomials."""
    if not isinstance(polynomial, Ratio):
        return _product(polynomial, [], [])
    known = ratio.symbols(*polynomial.top.context().names())
    names = {name: Formula("name", symbol, text=name) for name, symbol in known.items()}
    ordered = sorted(polynomial.terms[0], key=lambda t: (t[0] < 0, bool(t[1]) == (t[0] > 0)))
    terms = (_product(c, [_power(names[k], p) for k, p in powers], []) for c, powers in ordered)
    return combine("sum", *terms)


def factors(value: Scalar) -> tuple[fmpq, list[tuple[Ratio, int]]]:
    """Return a number, and polynomials with their powers, negative for those of the denominator."""
    if not isinstance(value, Ratio):
        return value, []
    constant, found = ONE, []
    for side, sign in ((value.top, 1), (value.bottom, -1)):
        small = len(side) <= _MOST_TERMS and side.total_degree() <= 2 * limits.DEGREE
        content, pieces = side.factor() if small else (ONE, [(side, 1)])
        constant *= content**sign
        found += [(Ratio(p, p.context().constant(1)), sign * int(k)) for p, k in pieces]
    return constant, sorted(found, key=lambda pair: (len(pair[0].top), str(pair[0])))


def factored(value: Scalar, at: Mapping[str, Scalar] | None = None) -> Formula:
    """Return the value in factors, each turned to be positive `at` a point or to spare a minus."""
    constant, found = factors(value)
    if [(len(p.top) > 1, k) for p, k in found] == [(True, 1)]:
        return expanded(value)
    above: list[Formula] = []
    below: list[Formula] = []
    for piece, power in found:
        mixed = any(c < 0 for c, _ in piece.terms[0])
        if at is not None and len(piece.top) > 1 and (there := ratio.evaluate(piece, at)):
            turn = there < 0
        else:
            turn = mixed and (constant < 0 if power % 2 else piece.terms[0][-1][0] < 0)
        constant *= -1 if turn and power % 2 else 1
        side = above if power > 0 else below
        side.append(_power(expanded(-piece if turn else piece), abs(power)))
    return _product(constant, above, below)
