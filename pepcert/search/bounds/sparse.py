"""A long, sparse program, in time that is linear in its length.

The first solve shows the size of each variable and of each block. Scaled by those, the program is
solved again without an objective, which ends deep inside the feasible set, and that is rounded.
"""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np
from flint import fmpq
from scipy import sparse

from pepcert.exact.numbers import ONE
from pepcert.exact.ratio import Scalar
from pepcert.search.programs import solvers
from pepcert.search.programs.conic import Pattern
from pepcert.search.programs.program import UNIT, Program
from pepcert.search.programs.rounding import decimal, significant
from pepcert.search.programs.scaling import Floats
from pepcert.search.programs.solvers import SolverError


class SparseFloats:
    """A long program in floats, scaled by its own solution."""

    def __init__(self, pattern: Pattern, goal: int, values: Floats) -> None:
        """`goal` is the variable to minimise, and `values` has the pattern's coefficients."""
        self.pattern, self.goal, self.values = pattern, goal, values
        self.rows, self.scales = np.ones(sum(pattern.sizes)), np.ones(len(pattern.variables))
        for _ in range(2):
            point = self._solved(None)
            sizes = np.abs(self.values * point[pattern.columns]) * (pattern.first == pattern.second)
            diagonal = np.bincount(pattern.first, sizes, len(self.rows))
            self.rows = (
                np.maximum(diagonal, 1e-3 * abs(self.least(point)) / len(diagonal) + 1e-30) ** -0.5
            )
            reach = np.zeros(len(self.scales))
            np.maximum.at(reach, pattern.columns, np.abs(self._entries()))
            self.scales = np.append(1, 1 / reach[1:])
        self.optimum = self.least(point)

    def least(self, point: Floats) -> float:
        return float(point[self.pattern.column[self.goal]])

    def _entries(self) -> Floats:
        return np.asarray(
            self.values * self.rows[self.pattern.first] * self.rows[self.pattern.second]
        )

    def _solved(self, value: float | None, around: Floats | None = None) -> Floats:
        """The best point, or with the goal's value given, a central one.

        With `around`, each block is first stretched so that this point is nearer the identity.
        """
        pattern, column = self.pattern, self.pattern.column[self.goal]
        entries = self._entries() * pattern.weights * self.scales[pattern.columns]
        matrix = sparse.csc_matrix(
            (entries, (pattern.rows, pattern.columns)), (len(pattern.identity), len(self.scales))
        )
        origin = np.eye(1, len(self.scales))[0] if around is None else around / self.scales
        if around is not None:
            matrix = (self._stretch(matrix @ origin) @ matrix).tocsc()
        if value is not None:
            origin[column] = value / self.scales[column]
        free = [k for k in range(1, len(origin)) if value is None or k != column]
        sizes = (
            np.sqrt((matrix[:, free].power(2)).sum(axis=0).A1)
            if around is not None
            else np.ones(len(free))
        )
        cost, cones = (np.array(free) == column) * 1.0, pattern.sizes[pattern.positives :]
        a = (-matrix[:, free] @ sparse.diags(1 / sizes)).tocsc()
        origin[free] += (
            solvers.solve("clarabel", cost, a, matrix @ origin, 0, pattern.positives, cones)[0]
            / sizes
        )
        return np.asarray(origin * self.scales)

    def _stretch(self, slack: Floats) -> Any:
        maps, start = [], 0
        for size in self.pattern.sizes:
            i, j, weights = solvers.triangle(size)
            values, vectors = np.linalg.eigh(solvers.unpack(slack[start : start + len(i)], size))
            w = vectors / np.sqrt(np.maximum(np.abs(values), 1e-14))
            both = w[i][:, i] * w[j][:, j] + w[j][:, i] * w[i][:, j]
            maps.append((both * np.outer(weights, weights) / 2).T)
            start += len(i)
        return sparse.block_diag(maps, format="csr")


class SparseProgram(SparseFloats):
    def __init__(self, program: Program, goal: int) -> None:
        self.program, pattern = program, Pattern(program)
        super().__init__(pattern, goal, np.array([float(c) for c in pattern.coefficients]))

    def followed(self) -> Iterator[list[Scalar]]:
        """Where doubles lose the optimum: ever better solutions, each found around the last."""
        value, inside = max(self.optimum, 1e-6), None
        while inside is None and value < 1e6:
            value *= 30
            with suppress(SolverError):
                inside = self.exactly(significant(value, 2))
        if inside is not None:
            yield inside
            point = np.array([float(inside[k]) for k in self.pattern.variables])
            for _ in range(12):
                step = self._solved(None, point) - point
                point = point + 0.9 * step
                if (inside := self._rounded(point, significant(self.least(point), 7))) is None:
                    return
                yield inside
                if -self.least(step) < 2e-3 * self.least(point):
                    return

    def _rounded(self, point: Floats, value: fmpq) -> list[Scalar] | None:
        pairs = zip(self.pattern.variables, point, self.scales, strict=True)
        free = {k: decimal(x, (abs(x) + scale * 1e-3) * 1e-14) for k, x, scale in pairs} | {
            UNIT: ONE,
            self.goal: value,
        }
        return self.program.complete(free) if self.program.is_feasible(free) else None

    def exactly(self, value: fmpq) -> list[Scalar] | None:
        return self._rounded(self._solved(float(value)), value)
