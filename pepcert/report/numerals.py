"""Numbers as text: exact, or rounded to the side on which the statement stays true."""

import math
from decimal import Decimal, localcontext
from fractions import Fraction

from flint import fmpq

from pepcert.exact.numbers import fraction, rational
from pepcert.exact.ratio import Ratio, Scalar
from pepcert.statement.conclusions import CONCLUSIONS

_LARGEST_FLOAT = Fraction(10) ** 308
_SHORT = 15
#: For each number that a result has, the direction in which the claim gets weaker.
WEAKER = {
    "growth": -1,
    "period": 0,
    "floor": 1,
    "bound": 1,
    "offset": 1,
    "noise": 1,
    "lower_bound": -1,
    "constant": 1,
    "shift": -1,
    "order": -1,
    "certified_fraction": -1,
} | {k: c.weaker for k, c in CONCLUSIONS.items()}


def _exact(value: Fraction | Scalar) -> fmpq:
    return rational(value) if isinstance(value, fmpq | Ratio) else fmpq(*value.as_integer_ratio())


def as_float(value: Fraction | Scalar | None, direction: int = 0) -> float | None:
    """For JSON, which has no infinity. Its digits never lie against the direction."""
    if value is None:
        return None
    exact = fraction(_exact(value))
    near = float(max(min(exact, _LARGEST_FLOAT), -_LARGEST_FLOAT))
    wrong = (Fraction(repr(near)) - exact) * direction < 0
    return math.nextafter(near, direction * math.inf) if wrong else near


def decimal_text(value: Fraction | Scalar) -> str | None:
    """The number as a decimal, if that is exact and of a readable length."""
    exact = _exact(value)
    if exact.height_bits() > 200 or 10**40 % int(exact.q):
        return None
    with localcontext(prec=120):
        digits = (Decimal(int(exact.p)) / Decimal(int(exact.q))).normalize()
    return f"{digits:f}" if -6 <= digits.adjusted() < 9 else f"{digits:e}"


def number(value: Fraction | Scalar) -> str:
    """Exact: a decimal where there is one, and otherwise a fraction."""
    return decimal_text(value) or str(_exact(value))


def rounded(value: Fraction | Scalar, direction: int, digits: int = 6) -> fmpq:
    """To that many digits of the value, or of its distance from 1 if that is less."""
    exact = _exact(value)
    size = min(abs(exact), abs(exact - 1) * 100 or abs(exact))
    if not size:
        return exact
    power = math.floor(math.log10(int(size.p)) - math.log10(int(size.q))) + 1 - digits
    steps = exact / fmpq(10) ** power
    return (steps.ceil() if direction > 0 else steps.floor()) * fmpq(10) ** power


def safely(value: Fraction | Scalar, direction: int, digits: int = 6) -> fmpq:
    """The number itself if it is short, and otherwise rounded in that direction."""
    return _exact(value) if len(number(value)) <= _SHORT else rounded(value, direction, digits)
