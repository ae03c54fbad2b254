"""Comparisons up to rounding, and the count of those that were made."""

import operator
from collections import Counter

import numpy as np

from referee.formulas import parse

TOLERANCE = 1e-8
_EXACT = {"<": operator.lt, ">": operator.gt, r"\ne": operator.ne}


class Checks(Counter):
    """How many statements of each kind were found true."""

    def require(self, kind, is_true, text):
        assert is_true, f"this {kind} is false: {text}"
        self[kind] += 1


def holds(at, text):
    sides, signs = parse(text)
    values = list(map(at, sides))
    return all(map(compare, signs, values, values[1:]))


def compare(sign, left, right):
    if sign in _EXACT:
        return _EXACT[sign](left, right)
    if sign == "=":
        return np.allclose(left, right, rtol=TOLERANCE, atol=TOLERANCE)
    return (left - right if sign == r"\ge" else right - left) >= -TOLERANCE
