"""A reduced program in floating point, scaled, and the two questions that are put to it."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from pepcert.exact.budget import spend
from pepcert.exact.ratio import Scalar
from pepcert.search.programs import solvers
from pepcert.search.programs.program import UNIT, Program
from pepcert.search.programs.scaling import Floats, Scaler

#: Scaled objectives are capped, so that a class with no residual to speak of stays bounded.
_CAP = 1e4
#: SCS measures its error against the largest number in the program, so it tries a low cap first.
_LOW_CAP = 10.0


class Pattern:
    """Where a reduced program's coefficients go. Blocks of size 1 come first."""

    def __init__(self, program: Program) -> None:
        blocks, self.negligible = program.blocks, program.negligible
        self.names = sorted(blocks, key=lambda name: len(blocks[name].indices) > 1)
        self.sizes = [len(blocks[name].indices) for name in self.names]
        self.positives = self.sizes.count(1)
        used = {k for block in blocks.values() for row in block.entries.values() for k in row}
        self.variables = sorted(used | {UNIT})
        self.column = {variable: k for k, variable in enumerate(self.variables)}
        self.coefficients: list[Scalar] = []
        places: list[tuple[int, int, int, int]] = []
        diagonal = []
        start = index = 0
        for name, size in zip(self.names, self.sizes, strict=True):
            position = {i: k for k, i in enumerate(blocks[name].indices)}
            for (i, j), row in blocks[name].entries.items():
                a, b = position[i], position[j]
                place = start + b * (b + 1) // 2 + a
                places += [(place, self.column[k], index + a, index + b) for k in row]
                self.coefficients += row.values()
            diagonal += [start + k * (k + 3) // 2 for k in range(size)]
            start, index = start + size * (size + 1) // 2, index + size
        if not places:
            raise solvers.SolverError("the program has no constraints left")
        self.rows, self.columns, first, second = np.array(places).T
        self.weights = np.where(first == second, 1, np.sqrt(2))
        self.identity = np.zeros(start)
        self.identity[diagonal] = 1
        self.first, self.second = first, second  # each coefficient's row and column in its block

    @cached_property
    def scaler(self) -> Scaler:
        return Scaler(self.first, self.second, self.columns, sum(self.sizes), len(self.variables))

    def conic(self, values: Floats | None = None, magnitudes: Floats | None = None) -> Conic:
        """The program with these coefficients; by default its own, which must be numbers."""
        steps = 15 + 3 * len(self.coefficients) + len(self.identity) * len(self.variables) // 4
        solvers.require_affordable(steps)
        spend(steps)
        if values is None:
            try:
                values = np.array([float(c) for c in self.coefficients])
            except OverflowError:
                raise solvers.SolverError("a coefficient does not fit in floating point") from None
        sizes = np.abs(values) if magnitudes is None else magnitudes
        sizes = np.where(sizes < self.negligible, 1, sizes) if self.negligible else sizes
        row_scales, scales, factors = self.scaler.scales(np.maximum(sizes, 1e-300))
        matrix = np.zeros((len(self.identity), len(self.variables)))
        matrix[self.rows, self.columns] = values * factors * self.weights
        return Conic(self, matrix, row_scales, scales)


@dataclass(frozen=True)
class Interior:
    """The point that is deepest inside every cone, at a fixed total trace."""

    margin: float
    point: Floats
    dual: Floats
    pulls: Floats  # the multipliers of further equations


@dataclass(frozen=True)
class Conic:
    """`matrix @ x` must lie in the cones. Variable k is `scales[k] * x[k]`."""

    pattern: Pattern
    matrix: Floats
    row_scales: Floats
    scales: Floats

    @cached_property
    def matrix_sizes(self) -> Sequence[int]:
        return self.pattern.sizes[self.pattern.positives :]

    def maximisation(self, variable: int, sign: int = 1, cap: float = _CAP) -> tuple[Any, ...]:
        """The arguments of `solvers.solve` for the largest value of a variable when UNIT is 1."""
        cost = np.zeros(self.matrix.shape[1] - 1)
        cost[self.pattern.column[variable] - 1] = -sign
        a, b = np.vstack([-cost, -self.matrix[:, 1:]]), np.append(cap, self.matrix[:, 0])
        return cost, a, b, 0, self.pattern.positives + 1, self.matrix_sizes

    def maximise(self, variable: int, solver: str, sign: int = 1) -> tuple[float, float]:
        """The variable's largest value (its least for `sign` -1), unscaled and scaled."""
        if variable not in self.pattern.column:
            return 0.0, 0.0
        k = self.pattern.column[variable]
        for cap in (_LOW_CAP, _CAP) if solver == "scs" else (_CAP,):
            scaled = float(solvers.solve(solver, *self.maximisation(variable, sign, cap))[0][k - 1])
            if sign * scaled < 0.9 * cap:
                break
        return scaled * float(self.scales[k] / self.scales[0]), scaled

    def violation(self) -> float:
        """The least multiple of the identity that makes the program feasible when UNIT is 1."""
        cost = np.append(np.zeros(self.matrix.shape[1] - 1), 1)
        a = np.vstack([-cost, -np.column_stack([self.matrix[:, 1:], self.pattern.identity])])
        b, positives = np.append(1, self.matrix[:, 0]), self.pattern.positives + 1
        return float(solvers.solve("clarabel", cost, a, b, 0, positives, self.matrix_sizes)[0][-1])

    def interior(
        self, solver: str, equations: Floats | None = None, tolerance: float | None = None
    ) -> Interior:
        identity, count = self.pattern.identity, 0 if equations is None else len(equations)
        a = np.zeros((1 + count + len(identity), self.matrix.shape[1] + 1))
        a[0, :-1], a[1 + count :, :-1] = identity @ self.matrix / identity.sum(), -self.matrix
        a[1 : 1 + count, :-1], a[1 + count :, -1] = equations if count else 0, identity
        b, cost = np.zeros(len(a)), np.zeros(a.shape[1])
        b[0], cost[-1] = 1, -1
        x, z = solvers.solve(
            solver, cost, a, b, 1 + count, self.pattern.positives, self.matrix_sizes, tolerance
        )
        return Interior(float(x[-1]), x[:-1], z[1 + count :], z[1 : 1 + count])

    def matrices(self, vector: Floats) -> Iterator[Floats]:
        """The blocks of a point of the cone, in the order of `pattern.names`."""
        start = 0
        for size in self.pattern.sizes:
            length = size * (size + 1) // 2
            yield solvers.unpack(vector[start : start + length], size)
            start += length

    def least_eigenvalue(self, point: Floats) -> float:
        vector, start = self.matrix @ point, self.pattern.positives
        least = float(vector[:start].min(initial=np.inf))
        for size in self.matrix_sizes:
            if least < -1e-9:
                break
            length = size * (size + 1) // 2
            least = min(
                least, np.linalg.eigvalsh(solvers.unpack(vector[start : start + length], size))[0]
            )
            start += length
        return least
