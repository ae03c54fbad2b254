"""Rational numbers, read exactly as they are written."""

import re
from fractions import Fraction
from numbers import Number

from flint import fmpq

from pepcert.exact import limits
from pepcert.exact.errors import InputError, LimitError

ZERO = fmpq(0)
ONE = fmpq(1)
HALF = fmpq(1, 2)

_DECIMAL = re.compile(r"([+-]?)(?=\.?\d)(\d*)(?:\.(\d*))?(?:[eE]([+-]?\d+))?", re.ASCII)
#: Most numbers of a certificate, which need none of the further tests.
_SHORT = re.compile(r"(-?\d{1,99})(?:/([1-9]\d{0,98}))?", re.ASCII)
_DASHES = str.maketrans("\u2212\u2013", "--")


def _is_huge(value: object) -> bool:
    """An integer so far past the limit on digits that `str` might refuse it."""
    return isinstance(value, int) and value.bit_length() > 4 * limits.DIGITS


def quoted(value: object) -> str:
    """Return a value for an error message: short, on one line, without control characters."""
    if isinstance(value, dict | list | tuple):
        return "a table" if isinstance(value, dict) else "a list"
    if value is None:
        return "no value"
    if _is_huge(value):
        return "a very long number"
    text = str(value)
    return '"' + repr(text[:60] + ("..." if len(text) > 60 else ""))[1:-1] + '"'


def rational(value: object) -> fmpq:
    """Read `0.07`, `"1/3"` or `"1e-2"`. A Python number means the digits that it prints."""
    if isinstance(value, fmpq):
        return value
    if isinstance(value, str) and (short := _SHORT.fullmatch(value)):
        return fmpq(int(short[1]), int(short[2] or 1))
    if isinstance(value, bool) or not isinstance(value, str | Number):
        raise InputError(f"expected a number, found {quoted(value)}")
    if _is_huge(value) or len(text := str(value).translate(_DASHES)) > limits.DIGITS:
        raise LimitError(f"a number has more than {limits.DIGITS} digits")
    top, slash, bottom = text.partition("/")
    numerator, denominator = _decimal(top), _decimal(bottom) if slash else ONE
    if numerator is None or denominator is None:
        hint = "; write decimals with a point" if re.fullmatch(r"-?\d+,\d+", text) else ""
        raise InputError(f"expected a number, found {quoted(value)}{hint}")
    if denominator == 0:
        raise InputError(f"{quoted(value)} divides by zero")
    return numerator / denominator


def _decimal(text: str) -> fmpq | None:
    match = _DECIMAL.fullmatch(text.strip())
    if match is None:
        return None
    sign, whole, fraction, exponent = match.groups(default="")
    power = int(exponent or 0)
    if abs(power) > limits.EXPONENT:
        raise LimitError(f"the exponent of {quoted(text)} is beyond {limits.EXPONENT}")
    return fmpq(int(sign + whole + fraction)) * fmpq(10) ** (power - len(fraction))


def fraction(value: fmpq) -> Fraction:
    """Return the standard library's rational, which is what public results hold."""
    return Fraction(int(value.p), int(value.q))
