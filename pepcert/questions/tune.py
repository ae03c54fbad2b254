"""Choosing parameters: numerically on the fast path, and then proved."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction
from types import MappingProxyType
from typing import Any

import numpy as np
from flint import fmpq

from pepcert.exact.errors import InputError, LimitError
from pepcert.exact.fields import Field
from pepcert.exact.numbers import ZERO, fraction, rational
from pepcert.exact.ratio import Ratio
from pepcert.files.scenarios import Source, load_scenario
from pepcert.questions.bound import asked, bound, is_bound, numerical_bound
from pepcert.questions.certify import certify
from pepcert.questions.result import Result, right_side, undecided, with_notes
from pepcert.report.coverage import is_papers, squared_norms
from pepcert.search.lyapunov.candidates import quick_classes
from pepcert.search.programs.rounding import significant
from pepcert.search.tuning.closed_form import closed_form
from pepcert.search.tuning.landscape import Landscape, Point, towards_edge
from pepcert.statement.scenario import Scenario


@dataclass(frozen=True)
class Tuning:
    """`bound` is W(z_0) / decrease at the given distances: a bound on the sum of all residuals.

    With `iterations` it is the whole right side of that bound, its terms for the noise included.
    """

    parameters: Mapping[str, Fraction]
    bound: Fraction | None
    result: Result = field(repr=False)

    @property
    def verdict(self) -> str:
        return self.result.verdict


def tune(
    scenario: Source,
    *,
    fixed: Collection[str] = (),
    distances: Mapping[str, object] | None = None,
    maximize: str | None = None,
    minimize: str | None = None,
    iterations: int | str | None = None,
) -> Tuning:
    """The parameters with the best certified bound, or at the edge of the certified set.

    The keys of [parameters] that the scenario gives are free, unless they are `fixed`. `distances`
    has the expected distance of each state variable from the solution, 1 by default. With
    `lyapunov = "auto"` each class is tuned, and the best one is kept. With `iterations`, the aim is
    the least `bound` after that many.
    """
    base = replace(load_scenario(scenario), expect=None)
    if maximize is not None and minimize is not None:
        raise InputError("give maximize or minimize, not both")
    target = base.numeric_key(word) if (word := maximize or minimize) else None
    free = _free_keys(base, {base.numeric_key(key) for key in fixed}, target)
    if iterations is not None or is_bound(base):
        if target or distances:
            raise InputError("with iterations, tune takes no distances and no key to push")
        return _for_bound(base, free, iterations)
    classes, notes = quick_classes(base)
    given = Field(dict(distances or {}), "distances").table((), base.trace.state)
    squares = {name: given[name].number() ** 2 if name in given else 1 for name in base.trace.state}
    if not any(squares.values()):
        raise InputError("distances: at least one must be different from 0")
    sign = 1 if maximize else -1
    found = [_tuned(each, free, squares, target, sign) for each in classes]
    best = min(
        (each for each in found if each.bound is not None),
        key=lambda t: -sign * t.parameters[target] if target else t.bound or 0,
        default=found[-1],
    )
    return replace(best, result=with_notes(best.result, notes))


def _free_keys(base: Scenario, held: Collection[str], target: str | None) -> list[str]:
    keys, values = base.trace.keys, base.setting.values
    real = {k for k, v in values.items() if isinstance(v, fmpq) and keys[k].domain != "count"}
    if target is not None and (target in held or target not in real):
        raise InputError(f"{target}: only a free key with one real value can be pushed to its edge")
    given = [k for k, v in base.given if keys[k].table == "parameters" and isinstance(v, fmpq)]
    return [key for key in given if key in real and key not in held and key != target]


def _for_bound(base: Scenario, free: list[str], iterations: int | str | None) -> Tuning:
    count = asked(base, iterations=iterations)[1].iterations
    if count is None:
        raise InputError("iterations: tune needs a number of them")

    def cost(point: Point) -> float:
        try:
            at = base.replace(**{key: significant(value, 8) for key, value in point.items()})
            return math.log(max(numerical_bound(at, count), 1e-300))
        except InputError:  # outside a key's domain
            return math.inf

    landscape, point = Landscape(base), {key: float(base.setting.numbers[key]) for key in free}
    point = landscape.descend(cost, landscape.descend(cost, point, free, 0.5), free, 0.05)
    result = bound(
        base.replace(**{key: significant(value, 4) for key, value in point.items()}), count
    )
    if result.bound is None:
        return Tuning(MappingProxyType({}), None, result)
    chosen = MappingProxyType({key: result.scenario[key] for key in free})
    return Tuning(chosen, right_side(result), result)


def _sharp_start(base: Scenario, point: Point, squares: Mapping[str, fmpq | int]) -> Point:
    """For the paper's methods, the best of many points by the sharp conditions."""
    keys = [key for key in ("gamma_x", "gamma_y", "alpha") if key in point]
    values: dict[str, Any] = dict(base.setting.values)
    if not keys or not is_papers(base) or any(isinstance(v, Ratio) for _, v in base.given):
        return point
    unit = 1 / float(squared_norms(values)["norm"]) ** 0.5
    draws = np.random.default_rng(0).uniform(-1, 1, (len(keys), 20_000))
    for key, draw in zip(keys, draws, strict=True):
        values[key] = 2 * 30 ** (draw - 1) if key == "alpha" else unit * 100 ** (draw - 0.3)
    decrease = closed_form(base.algorithm, values)
    if decrease is None or not decrease.any():
        return point
    blocks = float(values["blocks"]) if base.algorithm == "nc-spdhg" else 1.0
    sides = ((blocks * float(squares["x"]), "gamma_x"), (float(squares["y"]), "gamma_y"))
    weight = sum(size / (values[key] if key in keys else float(values[key])) for size, key in sides)
    best = int(np.argmax(decrease / weight))
    return point | {key: float(values[key][best]) for key in keys}


def _tuned(
    base: Scenario,
    free: list[str],
    squares: Mapping[str, fmpq | int],
    target: str | None,
    sign: int,
) -> Tuning:
    """`tune` in one class of V."""
    keys = base.trace.keys

    def nothing(reason: str) -> Tuning:
        return Tuning(MappingProxyType({}), None, undecided(base, reason))

    def weight(at: Scenario) -> fmpq:
        terms = (at.setting(v.weight) * squares[k] for k, v in at.trace.state.items())
        return rational(sum(terms, ZERO))

    landscape = Landscape(base)

    def cost(point: Point) -> float:
        at, decrease = landscape.at(point)
        return (
            math.log(float(weight(at)) / decrease) if at is not None and decrease > 0 else math.inf
        )

    moving = [*free, *([target] if target else [])]
    given = {key: float(base.setting.numbers[key]) for key in moving}
    start = landscape.feasible_near(_sharp_start(base, given, squares), moving)
    if start is None:
        return nothing("no feasible parameters were found to start from")
    path = [landscape.descend(cost, landscape.descend(cost, start, free, 0.5), free, 0.1)]
    if target is not None:
        path += towards_edge(landscape, cost, path[0], free, target, sign)
    for point, digits in ((point, digits) for point in reversed(path) for digits in (4, 6)):
        exact = {key: significant(value, digits) for key, value in point.items()}
        rounded = {key: float(value) for key, value in exact.items()}
        if cost(rounded) > cost(point) + (0.005 if target is None else 1):
            continue
        try:
            result = certify(base.replace(**exact))
        except LimitError:
            continue
        if result.decrease is not None:
            shown = [
                k
                for k in result.scenario.setting.values
                if keys[k].table == "parameters" or k == target
            ]
            parameters = MappingProxyType({key: result.scenario[key] for key in shown})
            return Tuning(parameters, fraction(weight(result.scenario)) / result.decrease, result)
    return nothing("no numerical optimum could be made exact")
