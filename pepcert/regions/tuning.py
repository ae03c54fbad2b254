"""Choosing parameters: numerically on the fast path, and then proved."""

import math
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction
from types import MappingProxyType

import numpy as np
from flint import fmpq
from scipy import optimize

from pepcert.certification import certify, quick_classes
from pepcert.exact.errors import InputError, LimitError
from pepcert.exact.fields import Field
from pepcert.exact.numbers import ZERO, fraction
from pepcert.files.scenarios import Source, load_scenario
from pepcert.results import Result, undecided, with_notes
from pepcert.search.rounding import decimal
from pepcert.search.scaling import Floats
from pepcert.search.solvers import SolverError
from pepcert.search.template import numerical_decrease
from pepcert.statement.scenario import Scenario

#: No key moves further from its starting value than this factor.
REACH = 1e6
Point = dict[str, float]


@dataclass(frozen=True)
class Tuning:
    """`bound` is W(z_0) / decrease at the given distances: a bound on the sum of all residuals."""

    parameters: Mapping[str, Fraction]
    bound: Fraction | None
    result: Result = field(repr=False)

    @property
    def verdict(self) -> str:
        return self.result.verdict


def significant(value: float, digits: int, how: str = "nearest") -> fmpq:
    return decimal(value, abs(value) * 10.0 ** (1 - digits), how) if value else ZERO


class Landscape:
    """The numerical decrease, as a function of some keys."""

    def __init__(self, base: Scenario) -> None:
        self.base = base

    def at(self, point: Point) -> tuple[Scenario | None, float]:
        try:
            exact = {key: significant(value, 12) for key, value in point.items()}
            return self.base.replace(**exact), numerical_decrease(self.base, exact)
        except (InputError, SolverError):  # outside a key's domain, or too extreme to solve
            return None, 0.0

    def decrease(self, point: Point) -> float:
        return self.at(point)[1]

    def edge(self, point: Point, key: str, sign: int, precision: float = 1e-4) -> float:
        """From a feasible point, the furthest feasible value of `key` in that direction."""
        inside = point[key]
        size = abs(inside) or 0.1
        step, outside = size / 8, None
        while outside is None or abs(outside - inside) > precision * max(abs(inside), size / 10):
            trial = inside + sign * step if outside is None else (inside + outside) / 2
            if abs(trial) < REACH * size and self.decrease(point | {key: trial}) > 0:
                inside, step = trial, 2 * step
            else:
                outside = trial
        return inside

    def _moved(self, point: Point, keys: list[str], moves: Floats) -> Point:
        """Positive keys move by factors, and the others by steps."""
        moved = dict(point)
        for key, move in zip(keys, moves.tolist(), strict=True):
            if self.base.trace.keys[key].domain in ("positive", "bounds"):
                moved[key] *= math.exp(move)
            else:
                moved[key] += move * max(abs(point[key]), 0.1)
        return moved

    def feasible_near(self, point: Point, keys: list[str]) -> Point | None:
        generator = np.random.default_rng(0)
        for spread in [0.0, *np.geomspace(0.1, 8, 1500 if keys else 0)]:
            trial = self._moved(point, keys, spread * generator.normal(-0.3, 1, len(keys)))
            if self.decrease(trial) > 0:
                return trial
        return None

    def descend(
        self, cost: Callable[[Point], float], point: Point, keys: list[str], spread: float
    ) -> Point:
        """Nelder-Mead, since the optimum is usually a kink.

        The cost is infinite where infeasible.
        """
        if not keys:
            return point
        reach = math.log(REACH)
        with np.errstate(invalid="ignore"):
            found = optimize.minimize(
                lambda moves: cost(self._moved(point, keys, moves)),
                np.zeros(len(keys)),
                method="Nelder-Mead",
                bounds=[(-reach, reach)] * len(keys),
                options={
                    "initial_simplex": np.vstack(
                        [np.zeros(len(keys)), -spread * np.eye(len(keys))]
                    ),
                    "xatol": spread / 100,
                    "fatol": 1e-3,
                    "maxfev": 150 * len(keys),
                },
            )
        return self._moved(point, keys, found.x)


def tune(
    scenario: Source,
    *,
    fixed: Collection[str] = (),
    distances: Mapping[str, object] | None = None,
    maximize: str | None = None,
    minimize: str | None = None,
) -> Tuning:
    """The parameters with the best certified bound, or at the edge of the certified set.

    The keys of [parameters] that the scenario gives are free, unless they are `fixed`. `distances`
    has the expected distance of each state variable from the solution, 1 by default. With
    `lyapunov = "auto"` each class is tuned, and the best one is kept.
    """
    base = replace(load_scenario(scenario), expect=None)
    classes, notes = quick_classes(base)
    if maximize is not None and minimize is not None:
        raise InputError("give maximize or minimize, not both")
    target = base.numeric_key(word) if (word := maximize or minimize) else None
    held = {base.numeric_key(key) for key in fixed}
    keys, values = base.trace.keys, base.setting.values
    if target is not None and (
        target in held or keys[target].domain == "count" or not isinstance(values.get(target), fmpq)
    ):
        raise InputError(f"{target}: only a free key with one real value can be pushed to its edge")
    free = [k for k, v in base.given if keys[k].table == "parameters" and isinstance(v, fmpq)]
    free = [k for k in free if k not in held and k != target and keys[k].domain != "count"]
    given = Field(dict(distances or {}), "distances").table((), base.trace.state)
    squares = {name: given[name].number() ** 2 if name in given else 1 for name in base.trace.state}
    if not any(squares.values()):
        raise InputError("distances: at least one must be different from 0")
    sign = 1 if maximize else -1
    found = [_tuned(each, free, squares, target, sign) for each in classes]
    if certified := [each for each in found if each.bound is not None]:
        best = min(
            certified, key=lambda t: -sign * t.parameters[target] if target else t.bound or 0
        )
    else:
        best = found[-1]
    return replace(best, result=with_notes(best.result, notes))


def _tuned(
    base: Scenario,
    free: list[str],
    squares: Mapping[str, fmpq | int],
    target: str | None,
    sign: int,
) -> Tuning:
    """`tune` in one class of V."""
    keys, values = base.trace.keys, base.setting.values

    def nothing(reason: str) -> Tuning:
        return Tuning(MappingProxyType({}), None, undecided(base, reason))

    def weight(at: Scenario) -> fmpq:
        return sum((at.setting(v.weight) * squares[k] for k, v in at.trace.state.items()), ZERO)

    landscape = Landscape(base)

    def cost(point: Point) -> float:
        at, decrease = landscape.at(point)
        return (
            math.log(float(weight(at)) / decrease) if at is not None and decrease > 0 else math.inf
        )

    moving = [*free, *([target] if target else [])]
    start = landscape.feasible_near({key: float(values[key]) for key in moving}, moving)
    if start is None:
        return nothing("no feasible parameters were found to start from")
    path = [landscape.descend(cost, landscape.descend(cost, start, free, 0.5), free, 0.1)]
    if target is not None:
        path += _towards_edge(landscape, cost, path[0], free, target, sign)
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


def _towards_edge(
    landscape: Landscape,
    cost: Callable[[Point], float],
    point: Point,
    free: list[str],
    key: str,
    sign: int,
) -> list[Point]:
    """Go most of the way to the edge, recentre the other keys, and repeat."""
    path, start = [], abs(point[key]) or 1.0
    for _ in range(40):
        gain = landscape.edge(point, key, sign) - point[key]
        size = max(abs(point[key]), start / 100)
        if abs(gain) < 2e-4 * size or size > REACH * start:
            break
        point = landscape.descend(
            cost, point | {key: point[key] + 0.85 * gain}, free, min(0.3, 3 * abs(gain) / size)
        )
        path.append(point)
    return path
