"""Rational functions of named parameters, with rational coefficients.

The model is generic in its coefficients: an `fmpq` for a proof at one point, a `Ratio` for a
region. Arithmetic returns an `fmpq` whenever the result is constant, so a `Ratio` is never zero.
"""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property
from math import prod
from typing import NoReturn, TypeAlias

from flint import fmpq, fmpq_mpoly, fmpq_mpoly_ctx

from pepcert.exact import limits
from pepcert.exact.budget import spend
from pepcert.exact.errors import LimitError
from pepcert.exact.numbers import ONE, ZERO

Polynomial: TypeAlias = fmpq_mpoly
Terms: TypeAlias = list[tuple[fmpq, tuple[tuple[str, int], ...]]]


class Ratio:
    """A non-constant quotient of coprime polynomials, with a monic denominator."""

    def __init__(self, top: Polynomial, bottom: Polynomial) -> None:
        self.top, self.bottom = top, bottom

    @cached_property
    def terms(self) -> tuple[Terms, Terms]:
        """Numerator and denominator, as coefficients with their powers."""
        return _terms(self.top), _terms(self.bottom)

    @cached_property
    def size(self) -> tuple[int, int]:
        """The number of terms, and the bits of the longest coefficient."""
        coefficients = [*self.top.coeffs(), *self.bottom.coeffs()]
        return len(coefficients), max(map(fmpq.height_bits, coefficients))

    def _pair(self, other: Scalar | int) -> tuple[Polynomial, Polynomial, Polynomial, Polynomial]:
        count, bits = self.size
        if not isinstance(other, Ratio):
            spend(10 + count, bits + fmpq(other).height_bits())
            constant = self.top.context().constant
            return self.top, self.bottom, constant(other), constant(1)
        spend(20 + count + other.size[0] + count * other.size[0] // 8, bits + other.size[1])
        parts = (self.top, self.bottom, other.top, other.bottom)
        mine, theirs = self.top.context(), other.top.context()
        if mine is theirs:
            return parts
        common = fmpq_mpoly_ctx.get(tuple(sorted({*mine.names(), *theirs.names()})))
        a, b, c, d = (part.project_to_context(common) for part in parts)
        return a, b, c, d

    def __add__(self, other: Scalar | int) -> Scalar:
        a, b, c, d = self._pair(other)
        b_part, d_part = _coprime(b, d)
        top, shared = _coprime(a * d_part + c * b_part, b / b_part)
        return _reduced(top, shared * b_part * d_part)

    def __mul__(self, other: Scalar | int) -> Scalar:
        a, b, c, d = self._pair(other)
        return _times(a, b, c, d)

    __radd__ = __add__
    __rmul__ = __mul__

    def __truediv__(self, other: Scalar | int) -> Scalar:
        a, b, c, d = self._pair(other)
        return _times(a, b, d, c)

    def __rtruediv__(self, other: Scalar | int) -> Scalar:
        a, b, c, d = self._pair(other)
        return _times(b, a, c, d)

    def __neg__(self) -> Ratio:
        return Ratio(-self.top, self.bottom)

    def __sub__(self, other: Scalar | int) -> Scalar:
        return self + -other

    def __rsub__(self, other: Scalar | int) -> Scalar:
        return -self + other

    def __pow__(self, power: int) -> Scalar:
        result: Scalar = ONE
        for _ in range(abs(power)):
            result = self * result
        return result if power >= 0 else ONE / result

    def _no_number(self, other: object = None) -> NoReturn:
        raise TypeError(f"{self} is not a number")

    __lt__ = __le__ = __gt__ = __ge__ = __float__ = __abs__ = _no_number

    @cached_property
    def _key(self) -> str:
        """The symbols are always in sorted order, so this does not depend on the unused ones."""
        return f"{self.top}|{self.bottom}"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Ratio) and self._key == other._key

    def __hash__(self) -> int:
        return hash(self._key)

    def __repr__(self) -> str:
        return self._written

    @cached_property
    def _written(self) -> str:
        top, bottom = map(_text, self.terms)
        return top if bottom == "1" else f"({top})/({bottom})"


Scalar: TypeAlias = fmpq | Ratio


def _coprime(top: Polynomial, bottom: Polynomial) -> tuple[Polynomial, Polynomial]:
    """Both, less their common factor."""
    if top.is_constant() or bottom.is_constant():
        return top, bottom
    if len(top) > 1 and len(bottom) > 1:
        # A quotient of sparse polynomials can be dense in the symbols that they share.
        degrees = ((side / side.term_content()).degrees() for side in (top, bottom))
        dense = prod(int(max(pair)) + 1 for pair in zip(*degrees, strict=True) if min(pair))
        if dense > limits.DENSE_TERMS:
            raise LimitError(f"a coefficient has more than {limits.DENSE_TERMS:,} possible terms")
        spend(50 + dense // 10 + 4 * (len(top) + len(bottom)))
    common = top.gcd(bottom)
    return top / common, bottom / common


def _times(a: Polynomial, b: Polynomial, c: Polynomial, d: Polynomial) -> Scalar:
    """a/b times c/d. Cancelling first keeps the products small."""
    (a, d), (c, b) = _coprime(a, d), _coprime(c, b)
    return _reduced(a * c, b * d)


def _reduced(top: Polynomial, bottom: Polynomial) -> Scalar:
    """From coprime polynomials."""
    if bottom.is_zero():
        raise ZeroDivisionError
    if top.is_zero():
        return ZERO
    if max(len(top), len(bottom)) > limits.POLYNOMIAL_TERMS:
        raise LimitError(f"a coefficient has more than {limits.POLYNOMIAL_TERMS} terms")
    if max(top.total_degree(), bottom.total_degree()) > limits.DERIVED_DEGREE:
        raise LimitError(f"a coefficient has a degree above {limits.DERIVED_DEGREE}")
    if (lead := bottom.leading_coefficient()) != 1:
        top, bottom = top / lead, bottom / lead
    if top.is_constant() and bottom.is_constant():
        return fmpq(top.leading_coefficient())
    return Ratio(top, bottom)


def quotient(top: Polynomial, bottom: Polynomial) -> Scalar:
    """Return top / bottom in lowest terms."""
    return _reduced(*_coprime(top, bottom))


def _terms(polynomial: Polynomial) -> Terms:
    names = polynomial.context().names()
    return [
        (factor, tuple([(n, int(p)) for n, p in zip(names, powers, strict=True) if p]))
        for powers, factor in polynomial.terms()
    ]


def _text(terms: Terms) -> str:
    pieces = []
    for factor, powers in terms:
        factors = [name if power == 1 else f"{name}^{power}" for name, power in powers]
        if abs(factor) != 1 or not factors:
            factors.insert(0, str(abs(factor)))
        pieces.append(("- " if factor < 0 else "+ ") + "*".join(factors))
    return ("-" if terms[0][0] < 0 else "") + " ".join(pieces)[2:]


def symbols(*names: str) -> dict[str, Scalar]:
    """Return one symbol for each name."""
    ordered = tuple(sorted(names))
    context = fmpq_mpoly_ctx.get(ordered)
    return {name: Ratio(context.gen(ordered.index(name)), context.constant(1)) for name in names}


def names_in(value: object) -> set[str]:
    """Return the symbols that `value` depends on. Only a `Ratio` has any."""
    if not isinstance(value, Ratio):
        return set()
    return {name for terms in value.terms for _, powers in terms for name, _ in powers}


def split(value: Scalar) -> tuple[Scalar, Scalar]:
    """Return numerator and denominator, each a polynomial."""
    if not isinstance(value, Ratio):
        return value, ONE
    one = value.top.context().constant(1)
    return quotient(value.top, one), quotient(value.bottom, one)


def in_powers(value: Scalar, name: str) -> list[Scalar] | None:
    """Return the coefficients of the symbol's powers, from 0 up.

    None if it is in the denominator.
    """
    if not isinstance(value, Ratio) or name not in names_in(value):
        return [value]
    if name in names_in(split(value)[1]):
        return None
    top, found = value.top, list[Scalar]()
    while not top.is_zero():
        found.append(quotient(top.subs({name: 0}), value.bottom))
        top = top.derivative(name) / len(found)
    return found


def evaluate(value: Scalar, values: Mapping[str, Scalar]) -> Scalar:
    """Substitute numbers or other ratios for the symbols. A pole is a `ZeroDivisionError`."""
    if not isinstance(value, Ratio):
        return value
    totals = []
    for terms in value.terms:
        total: Scalar = ZERO
        factor: Scalar
        for factor, powers in terms:
            for name, power in powers:
                factor = sized(factor * raised(values[name], power))
            total = sized(total + factor)
        totals.append(total)
    return totals[0] / totals[1]


def sized(value: Scalar) -> Scalar:
    """Return the value, unless it is too long."""
    if isinstance(value, fmpq):
        spend(2, value.height_bits())
    return value


def raised(value: Scalar, power: int) -> Scalar:
    """Return a power, which is refused before it is computed if it would be too long."""
    if isinstance(value, fmpq):
        spend(1, value.height_bits() * abs(power))
    return value**power
