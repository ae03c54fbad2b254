"""What `tune` makes least: a cost at each point, and a step that its linearisation proposes.

Each cost is a logarithm, so that a difference of costs is a relative change.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pepcert.search.lyapunov.direct import NOISE
from pepcert.search.programs.conic import Conic
from pepcert.search.programs.rounding import FLAT
from pepcert.search.programs.scaling import Floats
from pepcert.search.programs.solvers import SolverError
from pepcert.search.tuning.family import Family, Local

#: The logarithm of a decrease is modelled by its tangents at these multiples of the present one.
_TANGENTS = np.array([1 / 8, 1 / 4, 1 / 2, 3 / 4, 1, 4 / 3, 2, 4])
#: A scaled decrease is capped, so that a class with no residual to speak of stays bounded.
_CAP = 1e4
#: A scaled bound below this is lost in the solver's tolerance.
_LEAST_BOUND = 1e-7
_NEWTON_STEPS = 25
#: A careful step gains at least this share of what the best one does.
_CAREFUL = 0.7


class Solved(NamedTuple):
    """A point's program with its solution x. `value` is the bound, the decrease or 1 - rate."""

    cost: float
    value: float
    local: Local
    x: Floats


class Proposed(NamedTuple):
    """`shares` has each parameter's move as a share of its reach, from -1 to 1."""

    shares: Floats
    gain: float  # by which the linearised cost falls


class _Linearised(NamedTuple):
    """The arguments of `Local.solve`. The first row is an equation, and no step has the cost 0."""

    cost: Floats
    own: list[Floats]
    further: Floats


@dataclass(frozen=True)
class _Rows:
    """Rows and costs for `Local.solve`, whose point is 1, x, the shares, and further unknowns."""

    local: Local
    count: int  # of the shares
    further: int = 0

    @property
    def shares(self) -> slice:
        start = 1 + len(self.local.scales)
        return slice(start, start + self.count)

    def row(self, entries: dict[int, float], shares: Floats | float = 0) -> Floats:
        """Entry 0 is the constant, and 1 + k that of x[k]."""
        found = np.zeros(self.shares.stop + self.further)
        found[self.shares] = shares
        found[list(entries)] = list(entries.values())
        return found

    def trust_region(self, reach: Floats) -> list[Floats]:
        """Each share is from -1 to 1, and a condition that could fail keeps a part of its room."""
        local = self.local
        rows = [self.row({0: 1}, sign * unit) for unit in np.eye(self.count) for sign in (1, -1)]
        changes = local.condition_slopes[:, : self.count] * reach
        for value, change in zip(local.conditions, changes, strict=True):
            if (most := np.abs(change).sum()) > (room := 0.9 * max(value, 0)):
                rows.append(self.row({0: room / most}, change / most))
        return rows


class Goal(ABC):
    """`sizes` are typical ones of the parameters, and `reach` is how far each may move."""

    has_edges = True  # past which there is no proof at all

    def __init__(self, family: Family) -> None:
        self.family = family

    @abstractmethod
    def solved(self, point: Floats, sizes: Floats, hint: float | None) -> Solved:
        """Return the solution, whose value may be near the hint. With none, raise `SolverError`."""

    @abstractmethod
    def _linearised(self, at: Solved, reach: Floats, pull: Floats) -> _Linearised:
        """Return the program for a step. The cost is less `pull` times the shares."""

    def proposed(self, at: Solved, reach: Floats, pull: Floats, is_careful: bool) -> Proposed:
        """Return the best step, or a careful one.

        The best step may run along a curved edge of the feasible set, and so leave it however short
        it is. A careful one is from the middle of those that gain most of what the best does.
        """
        cost, own, further = self._linearised(at, reach, pull)
        found = at.local.solve(cost, np.array(own), further)
        if is_careful and self.has_edges and (gain := -cost @ found) > 0:
            enough = -cost / gain - _CAREFUL * np.eye(1, len(cost))[0]
            found = at.local.solve(0 * cost, np.array([*own, enough]), further)
        return Proposed(found[_Rows(at.local, len(reach)).shares], float(-cost @ found))


class _OfAVariable(Goal):
    """The value is one of the program's variables, when its first is 1."""

    sign: int  # 1 if the value is to be least

    @property
    def column(self) -> int:
        if self.family.goal not in self.family.pattern.column:
            raise SolverError("the program does not have its goal")
        return self.family.pattern.column[self.family.goal]

    def solved(self, point: Floats, sizes: Floats, hint: float | None) -> Solved:
        local, k = self.family.at(point, sizes), self.column
        rows = _Rows(local, 0)
        own = [rows.row({0: -1, 1: 1})] + [rows.row({0: _CAP, 1 + k: -1})] * (self.sign < 0)
        nothing = np.zeros((local.matrix.shape[0], 0))
        x = local.solve(rows.row({1 + k: self.sign}), np.array(own), nothing)[1:]
        if x[k] <= (NOISE if self.sign < 0 else _LEAST_BOUND):
            raise SolverError("the optimum is zero, as far as floats can tell")
        value = float(x[k] * local.scales[k] / local.scales[0])
        return Solved(math.log(local.weight) + self.sign * math.log(value), value, local, x)


class LeastBound(_OfAVariable):
    sign, has_edges = 1, False

    def _linearised(self, at: Solved, reach: Floats, pull: Floats) -> _Linearised:
        rows, k = _Rows(at.local, len(reach)), self.column
        cost = rows.row({0: -1, 1 + k: 1 / at.x[k]})
        own = [rows.row({0: -1, 1: 1}), *rows.trust_region(reach)]
        return _Linearised(cost, own, at.local.derivatives(at.x) * reach)


class LargestDecrease(_OfAVariable):
    """The cost is that of the weight over the decrease. With a pull it is a barrier."""

    sign = -1

    def _linearised(self, at: Solved, reach: Floats, pull: Floats) -> _Linearised:
        local, rows, k = at.local, _Rows(at.local, len(reach), 1), self.column
        cost = rows.row({-1: -1}, local.weight_slopes * reach / local.weight - pull)
        own = [rows.row({0: -1, 1: 1}), *rows.trust_region(reach)]
        own += [rows.row({0: math.log(s) - 1, 1 + k: 1 / (s * at.x[k]), -1: -1}) for s in _TANGENTS]
        own += [rows.row({0: -_TANGENTS[0], 1 + k: 1 / at.x[k]}), rows.row({0: _CAP, 1 + k: -1})]
        further = np.pad(local.derivatives(at.x) * reach, ((0, 0), (0, 1)))
        return _Linearised(cost, own, further)


class LeastRate(Goal):
    """The family's last parameter is the gap 1 - rate. The value is where the margin ends."""

    def solved(self, point: Floats, sizes: Floats, hint: float | None) -> Solved:
        """Newton's method on the margin, within a bracket."""
        low, high, gap = 0.0, 1.0, min(hint or 0.01, 0.999)
        best: Solved | None = None
        for _ in range(_NEWTON_STEPS):
            local = self.family.at(np.append(point, gap), np.append(sizes, gap))
            conic = Conic(local.pattern, local.matrix.toarray(), local.row_scales, local.scales)
            inside = conic.interior("clarabel")
            slope = float(inside.dual @ local.derivatives(inside.point)[:, -1])
            step = -inside.margin / slope if slope * gap < -1e-8 else math.inf
            if abs(step) < 1e-3 * gap:
                return Solved(-math.log(gap + step), gap + step, local, inside.point)
            if inside.margin > FLAT / 10:
                low, best = gap, Solved(-math.log(gap), gap, local, inside.point)
            else:
                high = gap
            if high < 1e-7 or high - low < 1e-4 * high:
                break
            gap = gap + step if low < gap + step < high else (low + high) / 2 if low else high / 8
        if best is None:
            raise SolverError("there is no rate below 1")
        return best

    def _linearised(self, at: Solved, reach: Floats, pull: Floats) -> _Linearised:
        """The trace stays 1. The last unknown is the gap's relative change."""
        local, rows = at.local, _Rows(at.local, len(reach), 1)
        trace, identity = rows.row({0: -1}), local.pattern.identity
        trace[1 : rows.shares.start] = identity @ local.matrix / identity.sum()
        own = [trace, *rows.trust_region(reach), rows.row({0: min(1, 1 / at.value - 1), -1: -1})]
        further = local.derivatives(at.x) * np.append(reach, at.value)
        return _Linearised(rows.row({-1: -1}), own, further)
