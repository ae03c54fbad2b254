"""One semidefinite program at each value of some parameters, and its linearisation at a solution.

The program is linear in its unknowns, which are V and the multipliers, and smooth in the
parameters. Linearised in both, it is again a semidefinite program. Its solution is a step that
follows the kinks of the optimal value, since the multipliers may change with it.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from flint import fmpq
from scipy import sparse

from pepcert.exact.numbers import rational
from pepcert.exact.ratio import Scalar
from pepcert.search.bounds.sparse import SparseFloats
from pepcert.search.programs import solvers
from pepcert.search.programs.conic import Pattern
from pepcert.search.programs.program import Program
from pepcert.search.programs.rounding import significant
from pepcert.search.programs.scaling import Floats
from pepcert.search.programs.signed import solve_if_signed
from pepcert.search.programs.solvers import SolverError
from pepcert.search.tuning.tape import Replay, Tape

#: From this size of a matrix on, the normal equations are faster than Clarabel.
_LARGE = 14
#: A program with more entries than this goes to the solver as a sparse matrix.
_MOST_DENSE = 10**6
#: Finite differences take this share of a parameter's size. A root has ten digits.
_DIFFERENCE = 1e-5


class Posed(NamedTuple):
    """A program with exact coefficients, and what goes with it."""

    program: Program
    goal: int  # the variable to make best
    weight: Scalar  # a further positive number that the cost has
    conditions: Sequence[Scalar]  # these must be at least 0 for the parameters to make sense
    is_chain: bool = False


Poser = Callable[[Sequence[fmpq]], Posed]


@dataclass(frozen=True)
class Local:
    """The program at one point. Variable k is `scales[k] * x[k]`, and `matrix @ x` is in the cones.

    Each of the `slopes` has a column for each parameter.
    """

    pattern: Pattern
    values: Floats
    slopes: Floats
    weight: float
    weight_slopes: Floats
    conditions: Floats
    condition_slopes: Floats
    row_scales: Floats
    scales: Floats

    @cached_property
    def _factors(self) -> Floats:
        pattern, rows = self.pattern, self.row_scales
        scales = rows[pattern.first] * rows[pattern.second] * self.scales[pattern.columns]
        return np.asarray(scales * pattern.weights)

    @cached_property
    def matrix(self) -> Any:
        pattern = self.pattern
        shape, places = (len(pattern.identity), len(self.scales)), (pattern.rows, pattern.columns)
        return sparse.csc_array((self.values * self._factors, places), shape)

    def derivatives(self, x: Floats) -> Floats:
        """Return those of `matrix @ x`, as a column for each parameter."""
        pattern, terms = self.pattern, self._factors * x[self.pattern.columns]
        shape = len(pattern.identity), len(terms)
        by_row = sparse.csr_array((terms, (pattern.rows, np.arange(len(terms)))), shape)
        return np.asarray(by_row @ self.slopes)

    def solve(self, cost: Floats, own: Floats, further: Floats) -> Floats:
        """Return the cheapest point (1, x, u) with `matrix @ x + further @ u` in the cones.

        Each row of `own` times that point must be at least 0, and the first must be 0.
        """
        pattern, (height, width) = self.pattern, self.matrix.shape
        cones = 1, len(own) - 1 + pattern.positives, pattern.sizes[pattern.positives :]
        a: Any
        if height * width <= _MOST_DENSE:
            below = np.hstack([np.zeros((height, 1)), self.matrix.toarray(), further])
            a = np.vstack([own, below])
        else:
            below = sparse.hstack([sparse.csc_array((height, 1)), self.matrix, further])
            a = sparse.vstack([sparse.csc_array(own), below], format="csc")
        b = a[:, [0]].toarray().ravel() if sparse.issparse(a) else a[:, 0]
        found = None
        if cost.any() and max(pattern.sizes) >= _LARGE and len(cones[2]) < _LARGE:
            found = solve_if_signed(cost[1:], -a[:, 1:], b, *cones)
        if found is None:
            found = solvers.solve("clarabel", cost[1:], -a[:, 1:], b, *cones)[0]
        return np.append(1, found)


def _results(posed: Posed, pattern: Pattern) -> list[Scalar]:
    return [*pattern.coefficients, posed.weight, *posed.conditions]


class Family:
    """The programs that `pose` gives, for points at which they have the shape that `near` has."""

    def __init__(self, pose: Poser, near: Floats, sizes: Floats) -> None:
        """`sizes` has a typical size of each parameter."""
        self.pose, generator = pose, np.random.default_rng(0)
        first, second = (
            [significant(c, 7) for c in near + sizes * generator.uniform(1e-3, 3e-2, len(near))]
            for _ in range(2)
        )
        tape = Tape(first)
        posed = pose(tape.parameters)
        self.pattern, self.goal, self.is_chain = Pattern(posed.program), posed.goal, posed.is_chain
        self.replay: Replay | None = Replay(tape, _results(posed, self.pattern))
        # A rounded root leaves the tape. So it is tried at another point.
        replayed = self.replay(np.array(second, dtype=float))[0]
        if len(near) and not np.allclose(replayed, self._rebuilt(second), rtol=1e-6, atol=0):
            self.replay = None

    def _rebuilt(self, point: Sequence[fmpq]) -> Floats:
        posed = self.pose(point)
        pattern = Pattern(posed.program)
        places = ((each.rows.tolist(), each.columns.tolist()) for each in (pattern, self.pattern))
        if next(places) != next(places):
            raise SolverError("the program has another shape at this point")
        return np.array([float(rational(c)) for c in _results(posed, pattern)])

    def _differences(self, point: Floats, sizes: Floats) -> tuple[Floats, Floats]:
        """The point is moved a little, so that nothing cancels by chance."""
        steps = _DIFFERENCE * sizes
        first = point + steps * np.random.default_rng(0).uniform(1e-3, 1e-2, len(point))
        points = [first, *(first + np.diag(steps))]
        values, *moved = (self._rebuilt([significant(c, 12) for c in each]) for each in points)
        return values, (np.array(moved) - values).T / steps

    def at(self, point: Floats, sizes: Floats) -> Local:
        """Return the program there. It is scaled for the changes that steps of those sizes make."""
        values, slopes = self.replay(point) if self.replay else self._differences(point, sizes)
        if not (np.isfinite(values).all() and np.isfinite(slopes).all()):
            raise SolverError("the program has a pole at this point")
        count = len(self.pattern.coefficients)
        if (values[count + 1 :] < -1e-12).any() or values[count] <= 0:
            raise SolverError("the parameters make no sense at this point")
        if self.is_chain:
            long = SparseFloats(self.pattern, self.goal, values[:count])
            rows, scales = long.rows, long.scales
        else:
            magnitudes = np.abs(values[:count]) + np.abs(slopes[:count]) @ sizes / 10
            rows, scales, _ = self.pattern.scaler.scales(np.maximum(magnitudes, 1e-300))
        of_weight, of_conditions = (values[count], slopes[count]), slice(count + 1, None)
        return Local(
            self.pattern,
            values[:count],
            slopes[:count],
            *of_weight,
            values[of_conditions],
            slopes[of_conditions],
            rows,
            scales,
        )
