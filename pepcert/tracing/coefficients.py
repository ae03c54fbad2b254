"""The numbers that an algorithm sees while it is recorded: symbols that cannot be branched on."""

from __future__ import annotations

from collections.abc import Callable
from fractions import Fraction
from numbers import Real
from operator import add, mul, sub, truediv
from typing import Any, NoReturn, TypeAlias

from pepcert.exact.errors import InputError
from pepcert.exact.numbers import rational
from pepcert.exact.ratio import Scalar


class Coefficient:
    """A rational function of the scenario's keys."""

    def __init__(self, value: Scalar) -> None:
        self.value = value

    def _with(self, other: object, operation: Callable[..., Scalar], flip: bool = False) -> Any:
        if not isinstance(other, Coefficient | Real):
            return NotImplemented
        pair = (self.value, exact(other))
        return Coefficient(operation(*(reversed(pair) if flip else pair)))

    def __add__(self, other: object) -> Any:
        return self._with(other, add)

    def __sub__(self, other: object) -> Any:
        return self._with(other, sub)

    def __rsub__(self, other: object) -> Any:
        return self._with(other, sub, flip=True)

    def __mul__(self, other: object) -> Any:
        return self._with(other, mul)

    def __truediv__(self, other: object) -> Any:
        return self._with(other, truediv)

    def __rtruediv__(self, other: object) -> Any:
        return self._with(other, truediv, flip=True)

    __radd__ = __add__
    __rmul__ = __mul__

    def __neg__(self) -> Coefficient:
        return Coefficient(-self.value)

    def __pow__(self, power: int) -> Coefficient:
        if not isinstance(power, int):
            raise InputError("only whole powers are rational; make the root a parameter of its own")
        return Coefficient(self.value**power)

    def _branch(self, other: object = None) -> NoReturn:
        raise InputError(
            "a parameter has no value while the algorithm is recorded, so it cannot be compared "
            "or converted; use +, -, *, / and whole powers"
        )

    __bool__ = __float__ = __index__ = __lt__ = __le__ = __gt__ = __ge__ = _branch
    __eq__ = __ne__ = _branch


Number: TypeAlias = Coefficient | int | float | Fraction


def exact(number: object) -> Scalar:
    """A float means the simple fraction that it was written as: 0.1 is 1/10, and 1 / 3 is 1/3."""
    if isinstance(number, Coefficient):
        return number.value
    if isinstance(number, float) and len(repr(abs(number)).partition("e")[0].strip("0.")) > 12:
        simple = Fraction(number).limit_denominator(10**5)
        if float(simple) != number:
            raise InputError(f"{number!r} is not a simple fraction; write it with Fraction")
        return rational(simple)
    return rational(number)
