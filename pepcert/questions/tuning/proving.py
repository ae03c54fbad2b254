"""From points in floats to short numbers with a certificate. Only proved values are compared."""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import islice, product
from types import MappingProxyType
from typing import NamedTuple

import numpy as np
from flint import fmpq

from pepcert.exact.errors import InputError, LimitError
from pepcert.exact.numbers import fraction, rational
from pepcert.questions.bound import bound
from pepcert.questions.certify import certify
from pepcert.questions.rate import rate
from pepcert.questions.result import Result, right_side
from pepcert.questions.tuning import free
from pepcert.questions.tuning.design import Design, landscape_of
from pepcert.questions.tuning.result import Tuning
from pepcert.search.programs.rounding import decimal
from pepcert.search.programs.scaling import Floats
from pepcert.statement.scenario import Scenario


class _Losses(NamedTuple):
    """The shares of a goal's value that short numbers may cost, and those with an exact proof."""

    short: float
    proved: float


_LOSSES = {
    "bound": _Losses(2e-4, 8e-4),
    "rate": _Losses(1e-3, 4e-3),
    "decrease": _Losses(2e-3, 2e-2),
}
_DIGITS = (2, 3, 4, 5, 6, 8)
#: A key at its edge goes back by one of these shares, since rounding the others moves that edge.
_BACK = (0, 2e-4, 5e-4)
#: For one point, at most so many roundings get a search for their proof.
_MOST_PROOFS = 4


def rank(design: Design, found: Tuning) -> float:
    """Return the goal's cost, as `search.tuning.goals` has it. With a push, it is minus the key."""
    if design.push:
        return float(-design.push * found.parameters[design.numbers[-1]])
    if found.result.rate is not None:
        return -math.log(1 - found.result.rate)
    return math.log(found.bound) if found.bound else -math.inf


def _answer(design: Design, scenario: Scenario) -> Result:
    if design.goal == "bound":
        return bound(scenario, proof="chain" if design.layout else "auto")
    return rate(scenario) if design.goal == "rate" else certify(scenario)


def proved_at(design: Design, point: Sequence[fmpq]) -> Tuning | None:
    """Return the tuning with just those values, if they are certified."""
    base, values = design.scenario, design.values(point)
    lengths = free.list_lengths(base, design.lists, design.iterations) if design.lists else {}
    values |= {k: v[: lengths[k]] for k, v in values.items() if isinstance(v, tuple)}
    with suppress(InputError, LimitError):  # rounding has left a key's domain
        if (result := _answer(design, at := base.replace(**values))).verdict == "certified":
            return _tuning(design, at, result, tuple(free.far_notes(design, point)))
    return None


def _tuning(design: Design, at: Scenario, result: Result, notes: tuple[str, ...]) -> Tuning:
    shown, total = [*design.lists, *design.numbers], None
    if design.goal == "bound":
        total = right_side(result)
    else:
        keys = at.trace.keys
        shown = [k for k in at.setting.values if keys[k].table == "parameters" or k in shown]
    if result.decrease is not None:
        total = fraction(rational(design.weight(at))) / result.decrease
    lists = {k: tuple(map(fraction, v)) for k, v in at.given if isinstance(v, tuple)}
    parameters = {key: lists[key] if key in lists else at[key] for key in shown}
    return Tuning(MappingProxyType(parameters), total, result, at, notes)


def _roundings(design: Design, point: Floats, cost: float) -> Iterator[list[fmpq]]:
    """Yield the point with ever more digits, where floats see little loss, and at last anyway."""
    landscape, seen = landscape_of(design), list[list[fmpq]]()
    allowed = cost + (1 if design.push else _LOSSES[design.goal].short)
    sizes = landscape.sizes(point).tolist()
    for digits, back in product(_DIGITS[2:], _BACK) if design.push else product(_DIGITS, [0]):
        grids = [size * 10.0 ** (1 - digits) for size in sizes]
        short = list(map(decimal, point.tolist(), grids))
        if design.push:
            inside = point[-1] - design.push * back * sizes[-1]
            short[-1] = decimal(inside, grids[-1], "down" if design.push > 0 else "up")
        there = landscape.cost(np.array(short, dtype=float))
        is_special = design.goal == "bound" and there == math.inf  # such as a step of just 1
        if short not in seen and (there <= allowed or is_special or digits == _DIGITS[-1]):
            seen.append(short)
            yield short


def best_proved(design: Design, path: Sequence[Floats]) -> tuple[Tuning | None, bool]:
    """Return the best that is certified near the path, and whether that is all that floats saw.

    The last point comes first. Floats can be wrong either way, so the search ends only at a proof
    that is nearly as good as they promise.
    """
    found: list[Tuning] = []
    promised = math.inf
    for point in reversed(path):
        cost = landscape_of(design).cost(point)
        promised = min(promised, cost)
        for short in islice(_roundings(design, point, cost), _MOST_PROOFS):
            if each := proved_at(design, short):
                found.append(each)
                if design.push or rank(design, each) <= cost + _LOSSES[design.goal].proved:
                    break
        else:
            continue
        break
    best = min(found, key=lambda each: rank(design, each), default=None)
    return best, best is not None and (bool(design.push) or rank(design, best) < promised + 0.1)
