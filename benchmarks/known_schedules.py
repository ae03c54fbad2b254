"""Published schedules of gradient descent on smooth convex functions, for L = R = 1."""

from functools import cache
from math import sqrt
from typing import NamedTuple


class Schedule(NamedTuple):
    """Its bound on f - f* is half of `rate`."""

    rate: float
    steps: tuple


def _best_join(count, right, join):
    return min(join(_balanced(k), right(count - 1 - k)) for k in range(count))


@cache
def _balanced(count):
    """Grimmer, Shu and Wang's s-composable schedule (Composing optimized stepsize schedules)."""

    def join(left, right):
        a, b = left.rate, right.rate
        root = sqrt(a**2 + 6 * a * b + b**2)
        middle = 1 + (root - a - b) / (2 * a * b)
        return Schedule(2 * a * b / (a + b + root), (*left.steps, middle, *right.steps))

    return _best_join(count, _balanced, join) if count else Schedule(1, ())


@cache
def best_known(count):
    """Their f-composable one, which has the least known bound on the objective."""

    def join(left, right):
        a, b = left.rate, right.rate
        root = sqrt(a**2 + 8 * a * b)
        middle = 1 + (root - a) / (4 * a * b)
        return Schedule(2 * a * b / (a + 4 * b + root), (*left.steps, middle, *right.steps))

    return _best_join(count, best_known, join) if count else Schedule(1, ())


def silver(power):
    """Altschuler and Parrilo's 2^power - 1 steps, with the tight bound of Grimmer, Shu and Wang."""
    ratio = 1 + sqrt(2)
    steps = tuple(1 + ratio ** ((k & -k).bit_length() - 2) for k in range(1, 2**power))
    return Schedule(1 / (2 * ratio**power - 1), steps)


def as_written(schedule):
    """The steps as a scenario has them."""
    return [f"{step:.8g}" for step in schedule.steps]
