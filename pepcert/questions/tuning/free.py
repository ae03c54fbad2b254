"""Which keys `tune` moves, from where, and what it says of the others."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from flint import fmpq

from pepcert.exact.errors import InputError
from pepcert.exact.numbers import ZERO, rational
from pepcert.exact.ratio import Ratio
from pepcert.files.schedules import is_in_residual
from pepcert.questions.bound import asked
from pepcert.questions.tuning.design import Design, landscape_of, new_landscape
from pepcert.report.coverage import is_papers, squared_norms
from pepcert.report.premises import listed
from pepcert.search.programs.rounding import significant
from pepcert.search.programs.scaling import Floats
from pepcert.search.tuning.closed_form import closed_form
from pepcert.statement.scenario import Scenario

#: A schedule may have this many free values.
_MOST_VALUES = 200


def _is_real_parameter(scenario: Scenario, name: str) -> bool:
    key = scenario.trace.keys[name]
    return key.table == "parameters" and key.domain not in ("count", "class")


def free_numbers(scenario: Scenario, held: Collection[str]) -> tuple[str, ...]:
    """Return the parameters that the scenario gives as one number each."""
    given = (key for key, value in scenario.given if isinstance(value, fmpq) and key not in held)
    return tuple(key for key in given if _is_real_parameter(scenario, key))


def _may_vary(scenario: Scenario, name: str) -> bool:
    return _is_real_parameter(scenario, name) and scenario.trace.keys[name].domain != "bounds"


def free_lists(scenario: Scenario, held: Collection[str], each: Collection[str]) -> tuple[str, ...]:
    """Return the parameters that get a value for each iteration: those named, and any list."""
    for key in each:
        if key in held:
            raise InputError(f"{key}: it cannot be fixed, and have a value for each iteration too")
        if not _may_vary(scenario, key):
            raise InputError(f"{key}: only a real parameter can have a value for each iteration")
    lists = [key for key, value in scenario.given if isinstance(value, tuple) and key not in held]
    return tuple(k for k in scenario.trace.keys if k in (*each, *lists) and _may_vary(scenario, k))


def list_lengths(scenario: Scenario, lists: Collection[str], count: int) -> dict[str, int]:
    """Return how many values each has. The last residual is computed by one more iteration."""
    has_residual = asked(scenario, iterations=count)[1].measure.has_residual
    return {key: count + bool(has_residual and is_in_residual(scenario, key)) for key in lists}


def with_lists(scenario: Scenario, lists: Collection[str], count: int) -> Scenario:
    """Return the scenario with those keys as lists of one length, of the values that they have."""
    length = max(list_lengths(scenario, lists, count).values(), default=0)
    if length * len(lists) > _MOST_VALUES:
        cause = f"{length * len(lists)} free values are more than the limit of {_MOST_VALUES}"
        raise InputError(f"{listed(list(lists))}: {cause}")
    posed, aim = asked(scenario, iterations=count)
    changes = {}
    for key in lists:
        known = (aim.setting(posed, fmpq(k)).numbers.get(key) for k in range(length))
        values = [rational(value) for value in known if value is not None]
        if not values:
            raise InputError(f"{key}: give it a value to start from")
        changes[key] = values + values[-1:] * (length - len(values))
    return scenario.replace(**changes)


def with_means(scenario: Scenario, lists: Collection[str]) -> Scenario:
    """Return the scenario with one number for each of those lists: its mean."""
    given = ((k, each) for k, each in scenario.given if k in lists and isinstance(each, tuple))
    means = {key: significant(float(sum(each, ZERO) / len(each)), 8) for key, each in given}
    return scenario.replace(**means)


def held_notes(
    scenario: Scenario, moving: Collection[str], fixed: Collection[str]
) -> Iterator[str]:
    """Yield that a formula or a recursion stays as it is, unless that was asked for."""
    given = (key for key, _ in scenario.given if key not in moving and key not in fixed)
    if kept := [key for key in given if _may_vary(scenario, key)]:
        yield f"Kept as written: {listed(kept)}. Only numbers and lists are tuned."


def far_notes(design: Design, point: Sequence[fmpq]) -> Iterator[str]:
    """Yield that a key has run to the end of the search's reach."""
    is_far = landscape_of(design).is_far(np.array(point, dtype=float))
    names = (name for name, flag in zip(design.names, is_far, strict=True) if flag)
    if far := list(dict.fromkeys(names)):
        yield f"The search took {listed(far)} to the end of its reach. More may be gained beyond."


def pinned(design: Design) -> list[str]:
    """Return the keys that have a proof at their value, and at no value just beside it."""

    def is_feasible(**changes: object) -> bool:
        try:
            at = replace(design, scenario=design.scenario.replace(**changes), numbers=(), push=0)
        except InputError:
            return False
        return new_landscape(at).solved(at.start) is not None

    keys = design.numbers[:-1] if design.push else design.numbers
    beside = zip(keys, design.start, landscape_of(design).sizes(design.start) / 200, strict=False)
    return [
        key
        for key, value, step in (list(beside) if is_feasible() else ())
        if not any(is_feasible(**{key: significant(value + s * step, 6)}) for s in (1, -1))
    ]


def sharp_start(design: Design) -> Floats:
    """Return for the paper's methods the best of many points by the sharp conditions."""
    base, point = design.scenario, dict(zip(design.numbers, design.start, strict=True))
    keys = [key for key in ("gamma_x", "gamma_y", "alpha") if key in point]
    values: dict[str, Any] = dict(base.setting.values)
    if not keys or not is_papers(base) or any(isinstance(v, Ratio) for _, v in base.given):
        return design.start
    unit = 1 / float(squared_norms(values)["norm"]) ** 0.5
    draws = np.random.default_rng(0).uniform(-1, 1, (len(keys), 20_000))
    for key, draw in zip(keys, draws, strict=True):
        values[key] = 2 * 30 ** (draw - 1) if key == "alpha" else unit * 100 ** (draw - 0.3)
    decrease = closed_form(base.algorithm, values)
    if decrease is None or not decrease.any():
        return design.start
    blocks, squares = (
        float(values["blocks"]) if base.algorithm == "nc-spdhg" else 1.0,
        dict(design.squares),
    )
    sides = ((blocks * float(squares["x"]), "gamma_x"), (float(squares["y"]), "gamma_y"))
    weight = sum(size / (values[key] if key in keys else float(values[key])) for size, key in sides)
    best = int(np.argmax(decrease / weight))
    return np.array(list((point | {key: float(values[key][best]) for key in keys}).values()))
