"""Rational functions of named parameters, with rational coefficients.

The model is generic in its coefficients: an `fmpq` for a proof at one point, a `Ratio` for a
region. Arithmetic returns an `fmpq` whenever the result is constant, so a `Ratio` is never zero.
"""

from __future__ import annotations

import re
from collections.abc import Mapping
from functools import cached_property
from typing import Any, TypeAlias

from flint import fmpq, fmpq_mpoly_ctx

from pepcert.exact import limits
from pepcert.exact.errors import InputError, LimitError
from pepcert.exact.numbers import ONE, ZERO, quoted, rational

#: An `fmpq` or a `Ratio`.
Scalar: TypeAlias = Any
Polynomial: TypeAlias = Any
Terms: TypeAlias = list[tuple[fmpq, tuple[tuple[str, int], ...]]]


class Ratio:
    """A non-constant quotient of coprime polynomials, with a monic denominator."""

    def __init__(self, top: Polynomial, bottom: Polynomial) -> None:
        self.top, self.bottom = top, bottom

    @cached_property
    def terms(self) -> tuple[Terms, Terms]:
        """Numerator and denominator, as coefficients with their powers."""
        return _terms(self.top), _terms(self.bottom)

    def _pair(self, other: Scalar) -> tuple[Polynomial, Polynomial, Polynomial, Polynomial]:
        if not isinstance(other, Ratio):
            return self.top, self.bottom, fmpq(other), ONE
        parts = (self.top, self.bottom, other.top, other.bottom)
        mine, theirs = self.top.context(), other.top.context()
        if mine is theirs:
            return parts
        common = fmpq_mpoly_ctx.get(tuple(sorted({*mine.names(), *theirs.names()})))
        a, b, c, d = (part.project_to_context(common) for part in parts)
        return a, b, c, d

    def __add__(self, other: Scalar) -> Scalar:
        a, b, c, d = self._pair(other)
        return _quotient(a * d + c * b, b * d)

    def __mul__(self, other: Scalar) -> Scalar:
        a, b, c, d = self._pair(other)
        return _quotient(a * c, b * d)

    __radd__ = __add__
    __rmul__ = __mul__

    def __truediv__(self, other: Scalar) -> Scalar:
        a, b, c, d = self._pair(other)
        return _quotient(a * d, b * c)

    def __rtruediv__(self, other: Scalar) -> Scalar:
        a, b, c, d = self._pair(other)
        return _quotient(b * c, a * d)

    def __neg__(self) -> Ratio:
        return Ratio(-self.top, self.bottom)

    def __sub__(self, other: Scalar) -> Scalar:
        return self + -other

    def __rsub__(self, other: Scalar) -> Scalar:
        return -self + other

    def __pow__(self, power: int) -> Scalar:
        result = ONE
        for _ in range(abs(power)):
            result = self * result
        return result if power >= 0 else ONE / result

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Ratio) and self.terms == other.terms

    def __hash__(self) -> int:
        return hash(str(self))

    def __repr__(self) -> str:
        top, bottom = map(_text, self.terms)
        return top if bottom == "1" else f"({top})/({bottom})"


def _quotient(top: Polynomial, bottom: Polynomial) -> Scalar:
    if bottom.is_zero():
        raise ZeroDivisionError
    if top.is_zero():
        return ZERO
    if max(len(top), len(bottom)) > limits.POLYNOMIAL_TERMS:
        raise LimitError(f"a coefficient has more than {limits.POLYNOMIAL_TERMS} terms")
    if max(top.total_degree(), bottom.total_degree()) > limits.DERIVED_DEGREE:
        raise LimitError(f"a coefficient has a degree above {limits.DERIVED_DEGREE}")
    if not bottom.is_one():
        common = top.gcd(bottom) * bottom.leading_coefficient()
        top, bottom = top / common, bottom / common
    if top.is_constant() and bottom.is_constant():
        return top.leading_coefficient() / bottom.leading_coefficient()
    return Ratio(top, bottom)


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
    """One symbol for each name."""
    ordered = tuple(sorted(names))
    context = fmpq_mpoly_ctx.get(ordered)
    return {name: Ratio(context.gen(ordered.index(name)), context.constant(1)) for name in names}


def names_in(value: Scalar) -> set[str]:
    """The symbols that `value` depends on."""
    if not isinstance(value, Ratio):
        return set()
    return {name for terms in value.terms for _, powers in terms for name, _ in powers}


def split(value: Scalar) -> tuple[Scalar, Scalar]:
    """Numerator and denominator, each a polynomial."""
    if not isinstance(value, Ratio):
        return value, ONE
    one = value.top.context().constant(1)
    return _quotient(value.top, one), _quotient(value.bottom, one)


def evaluate(value: Scalar, values: Mapping[str, Scalar]) -> Scalar:
    """Substitute numbers or other ratios for the symbols. A pole is a `ZeroDivisionError`."""
    if not isinstance(value, Ratio):
        return value
    totals = []
    for terms in value.terms:
        total = ZERO
        for factor, powers in terms:
            for name, power in powers:
                factor = factor * values[name] ** power
            total = total + factor
        totals.append(total)
    return totals[0] / totals[1]


_FACTOR = re.compile(r"([A-Za-z_]\w*)(?:\^(\d{1,3}))?", re.ASCII)


def parse(text: object, known: Mapping[str, Scalar]) -> Scalar:
    """Read a number, a sum such as `1/2*alpha^2 - rho`, or `(sum)/(sum)`. Nothing is executed."""
    if not isinstance(text, str):
        return rational(text)
    top, slash, bottom = text.strip().partition(")/(")
    if not slash:
        return _sum(top, known)
    if not (top.startswith("(") and bottom.endswith(")")):
        raise InputError(f"expected (sum)/(sum), found {quoted(text)}")
    denominator = _sum(bottom[:-1], known)
    if denominator == 0:
        raise InputError(f"{quoted(text)} divides by zero")
    return _sum(top[1:], known) / denominator


def _sum(text: str, known: Mapping[str, Scalar]) -> Scalar:
    terms = text.replace("\u2212", "-").replace(" - ", " + -").split(" + ", limits.POLYNOMIAL_TERMS)
    if len(terms) > limits.POLYNOMIAL_TERMS:
        raise LimitError(f"a coefficient has more than {limits.POLYNOMIAL_TERMS} terms")
    total = ZERO
    for term in terms:
        product, degree = (-ONE if term.startswith("-") else ONE), 0
        for factor in term.removeprefix("-").split("*", limits.DEGREE + 1):
            match = _FACTOR.fullmatch(factor.strip())
            if match is None or match[1] not in known:
                product = product * rational(factor)
                continue
            power = int(match[2] or 1)
            degree += power
            if degree > limits.DEGREE:
                raise LimitError(f"a coefficient has a degree above {limits.DEGREE}")
            product = product * known[match[1]] ** power
        total = total + product
    return total
