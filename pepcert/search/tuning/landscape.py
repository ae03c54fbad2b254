"""Moving through the parameters, guided by the numerical decrease."""

import math
from collections.abc import Callable

import numpy as np
from scipy import optimize

from pepcert.exact.errors import InputError
from pepcert.search.lyapunov.template import numerical_decrease
from pepcert.search.programs.rounding import significant
from pepcert.search.programs.scaling import Floats
from pepcert.search.programs.solvers import SolverError
from pepcert.statement.scenario import Scenario

#: No key moves further from its starting value than this factor.
REACH = 1e6
Point = dict[str, float]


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


def towards_edge(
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
