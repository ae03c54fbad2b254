"""A bound for every k where the user gave no formula: a simple one, close to the least."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import product
from math import ceil, inf
from typing import NamedTuple

from flint import fmpq

from pepcert.exact.forms import total
from pepcert.exact.numbers import HALF, ONE, ZERO
from pepcert.exact.ratio import Scalar
from pepcert.search.theorems.functions import FunctionSearch
from pepcert.search.theorems.grading import Degree
from pepcert.search.theorems.patience import Patience
from pepcert.search.theorems.space import COUNTS
from pepcert.search.theorems.timed import Timed
from pepcert.statement.clock import TERM, power_text, quotient_text
from pepcert.statement.declarations import CLOCK

_SHIFTS = (fmpq(3), fmpq(2), ONE, HALF)
#: How far above the least constant each attempt may be.
_ROOM = (1.02, 1.25)
_NOISE = 1.002
#: Up to this k a constant is about as large as for every k, if the order is right.
_FEW = 30


class Formula(NamedTuple):
    """constant / (base + shift)^order, where the base is k, or the term t of a recursion.

    It is in multiples of the `unit`, which is a monomial in the task's symbols.
    """

    constant: fmpq
    base: str
    shift: fmpq
    order: int
    unit: Scalar

    def __str__(self) -> str:
        return quotient_text(self.constant, power_text(self.base, self.shift, self.order))

    def value(self, task: Timed) -> Scalar:
        below = (task.time.symbols[self.base] + self.shift) ** self.order
        return self.constant * self.unit / below


def _least(task: Timed, formula: Formula, patience: Patience, last: int = COUNTS[-1]) -> float:
    """The least factor of the formula that floats can show, for the k up to the `last`."""
    task.bounded_by(formula.value(task))
    *others, start = task.goals
    free = replace(start, fixed=total([(-task.shares.start, task.first.measure)]))
    free = replace(free, rooms=[total([(-ONE, task.first.initial)])])
    search = FunctionSearch([*others, free], task.terms, task.space, patience)
    units = dict.fromkeys(task.given.domain.symbols, ONE)
    points = [units | moment for moment in task.moments(units) if moment[CLOCK] <= last]
    return search.least_room(search.bases(Degree(0, True)), points)


def _simplest(low: float, high: float) -> fmpq:
    """The fraction in that range with the least denominator."""
    bottom = max(int(1 / high), 1)
    while ceil(low * bottom) > high * bottom:
        bottom += 1
    return fmpq(ceil(low * bottom), bottom)


def formulas(
    tasks: Sequence[Timed], order: int, unit: Scalar, patience: Patience
) -> Iterator[tuple[Timed, Formula]]:
    """Yield bounds of that order to try, each with a task for it.

    The least constant, the poorest class of V and the largest shift come first.
    """
    base = TERM if tasks[0].time.terms and tasks[0].aim.at == "last" else CLOCK
    plain = Formula(ONE, base, ZERO, order, unit)
    least = [_least(task, plain, patience) for task in tasks]
    if not 1e-9 < (best := min(least)) < inf:
        return
    able = [task for task, c in zip(tasks, least, strict=True) if c < best * _ROOM[0]]
    # The constant for every k is larger than the sampled one, by about as much as it last grew.
    growth = best / _least(able[0], plain, patience, _FEW)
    rooms = [room * max(growth, 1) for room in _ROOM] if growth < 2 else []
    shifts = (*_SHIFTS, ZERO) if base == CLOCK else (ZERO,)
    for constant in dict.fromkeys(_simplest(best / _NOISE, best * room) for room in rooms):
        for task, shift in product(able, shifts):
            formula = Formula(constant, base, shift, order, unit)
            if _least(task, formula, patience) < _NOISE:
                yield task, formula
