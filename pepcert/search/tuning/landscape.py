"""Moving through the parameters: linearise, step within a trust region, and solve again.

Each parameter has a radius of its own, which shrinks when it turns back. The edge of a key is the
end of a path: the key is pulled ever harder, and the decrease's logarithm is the barrier.
"""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pepcert.exact.errors import InputError
from pepcert.search.programs.scaling import Floats
from pepcert.search.programs.solvers import SolverError
from pepcert.search.tuning.goals import Goal, Solved

#: No key moves further from its starting value than this factor.
REACH = 1e6
_FIRST_RADIUS, _LARGEST_RADIUS, _LEAST_RADIUS = 0.3, 1.0, 1e-6
_MOST_POWERS = 16


class Effort(NamedTuple):
    """A descent ends after so many steps, or when it hopes for less than the tolerance."""

    steps: int
    tolerance: float
    pull: float = 0  # on the relative change of the key that is pushed. With 0 that key is held


class Reached(NamedTuple):
    """Where a descent ended. The lower its `rank`, the better."""

    point: Floats
    cost: float
    rank: float


@dataclass
class Landscape:
    """A point has a value for each parameter. The key that is pushed, if any, is the last."""

    start: Floats
    is_positive: NDArray[np.bool_]  # those move by factors, and the others by steps
    #: The goal near a point. A program's shape depends on the sign of the key that is pushed.
    goal_near: Callable[[Floats, Floats], Goal]
    push: int = 0  # the direction of that key
    _goals: dict[bool, Goal] = field(default_factory=dict)

    def sizes(self, point: Floats) -> Floats:
        """One that moves by steps is taken to have no unit, unless it is pushed or starts tiny."""
        first = np.abs(self.start)
        has_unit = (first > 0) & (first < 1e-6)
        has_unit[-1:] |= bool(self.push) & (first[-1:] > 0)
        least = np.where(has_unit, first / 10, np.maximum(first / 10, 0.1))
        return np.where(self.is_positive, point, np.maximum(np.abs(point), least))

    def moved(self, point: Floats, moves: Floats) -> Floats:
        with np.errstate(over="ignore"):
            stepped = point + moves * self.sizes(point)
            return np.where(self.is_positive, point * np.exp(moves), stepped)

    def within_reach(self, point: Floats) -> Floats:
        most = REACH * self.sizes(self.start)
        least = np.where(self.is_positive, self.start / REACH, -most)
        return np.asarray(np.clip(point, least, most))

    def is_far(self, point: Floats) -> NDArray[np.bool_]:
        """Return for each parameter whether it is near the end of its reach."""
        is_tiny = self.is_positive & (point < 2 * self.start / REACH)
        return np.asarray(is_tiny | (np.abs(point) > REACH * self.sizes(self.start) / 2))

    def _goal(self, point: Floats) -> Goal:
        is_negative = bool(self.push and point[-1] < 0)
        if is_negative not in self._goals:
            self._goals[is_negative] = self.goal_near(point, self.sizes(point))
        return self._goals[is_negative]

    def solved(self, point: Floats, hint: float | None = None) -> Solved | None:
        """Return the solution there. None if there is none, or if the point is too extreme."""
        with suppress(InputError, SolverError, ZeroDivisionError):
            return self._goal(point).solved(point, self.sizes(point), hint)
        return None

    def cost(self, point: Floats) -> float:
        return found.cost if (found := self.solved(point)) else math.inf

    def _height(self, point: Floats, size: float) -> float:
        """How far the pushed key is, in units of that size or on a logarithmic scale."""
        if not self.push:
            return 0
        return self.push * (math.log(point[-1]) if self.is_positive[-1] else point[-1] / size)

    def descend(self, point: Floats, effort: Effort) -> Reached:
        """Return a local minimum of the cost less the pull, as nearly as the effort allows."""
        point = self.within_reach(point)
        at, last, is_careful = self.solved(point), np.zeros(len(point)), False
        radii = np.full(len(point), min(_FIRST_RADIUS, 10 / effort.pull if effort.pull else 1))
        radii[-1:] *= bool(effort.pull or not self.push)
        for _ in range(effort.steps if len(point) else 0):
            if at is None or radii.max() < _LEAST_RADIUS:
                break
            sizes, pull = self.sizes(point), np.zeros(len(point))
            pull[-1] = self.push * effort.pull * radii[-1]
            try:
                shares, hope = self._goal(point).proposed(at, radii * sizes, pull, is_careful)
            except SolverError:
                radii /= 3
                continue
            if hope < effort.tolerance:
                break
            shares = np.clip(shares, -1, 1)
            trial = self.within_reach(self.moved(point, shares * radii))
            found = self.solved(trial, at.value * math.exp(min(hope, 1)))
            rise = self._height(trial, sizes[-1]) - self._height(point, sizes[-1])
            gain = at.cost - found.cost + effort.pull * rise if found else -math.inf
            if found is None or gain <= 0:
                radii, is_careful = radii / 3, is_careful or found is None
                continue
            point, at = trial, found
            grown = 1.6 if gain > 0.6 * hope else 1 if gain > 0.2 * hope else 0.6
            factors = np.where(np.abs(shares) > 0.8, grown, min(grown, 1))
            radii *= np.where(shares * last < -0.25, 0.6, factors)
            radii, last = np.minimum(radii, _LARGEST_RADIUS), shares
        cost = at.cost if at else math.inf
        return Reached(point, cost, -self.push * point[-1] if at and effort.pull else cost)

    def in_other_units(self) -> Iterator[Floats]:
        """Yield the start with its positive parameters scaled alike, if it is far from any use.

        That is so where it is infeasible, or where a factor of 10 changes next to nothing.
        """
        scaled = self.is_positive.astype(float)
        scaled[-1:] *= not self.push
        here = self.cost(self.start)

        def cost(power: int) -> float:
            return self.cost(self.start * 10 ** (power * scaled))

        if scaled.any() and (here == math.inf or abs(cost(1) - here) < 1e-2):
            for power in (sign * size for size in range(1, _MOST_POWERS) for sign in (-1, 1)):
                if cost(power) < here - 0.1:
                    yield self.start * 10 ** (power * scaled)
                    return

    def feasible_near(self, point: Floats, tries: int) -> Iterator[Floats]:
        """Yield the feasible ones of ever more distant points, around that one."""
        spreads = np.geomspace(0.02, 8, tries if len(point) else 0).tolist()
        return self._feasible(point, spreads, np.random.default_rng(0), np.ones(len(point)))

    def random_near(self, point: Floats, seed: int) -> Floats | None:
        """Return a feasible point at some distance, if one is soon found. A pushed key stays."""
        moving = np.ones(len(point))
        moving[-1:] = 0 if self.push else 1
        spreads = np.geomspace(0.7, 0.1, 20).tolist()
        return next(self._feasible(point, spreads, np.random.default_rng(seed), moving), None)

    def _feasible(
        self, point: Floats, spreads: list[float], generator: np.random.Generator, moving: Floats
    ) -> Iterator[Floats]:
        """The points tend to be smaller, as safe steps are."""
        for spread in spreads:
            trial = self.moved(point, moving * spread * generator.normal(-0.3, 1, len(point)))
            if self.solved(trial):
                yield trial
