"""A bound's measures on a concrete problem."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from pepcert.exact.errors import InputError
from pepcert.exact.ratio import Scalar
from pepcert.search.programs.scaling import Floats
from pepcert.trials.concrete import Concrete


@dataclass(frozen=True)
class States:
    """As a `Gauge`, it has a number for each of the stacked states in its columns."""

    problem: Concrete
    columns: Floats

    def distance(self, weights: Mapping[str, Scalar], by_rows: bool = False) -> Floats:
        shape, total = self.problem.shape, np.zeros(self.columns.shape[1])
        squares = (self.columns - self.problem.fixed_state) ** 2
        for name, weight in weights.items():
            space = shape.trace.space_of(name)
            entries = len(shape.blocks[space]) if space == shape.trace.table else 1
            counts = shape.counts if by_rows and space == shape.trace.row_space else entries
            total += shape.number(weight) * (squares[shape.state[name]] / counts).sum(axis=0)
        return total

    def gap(self, variable: str) -> Floats:
        x = self.columns[self.problem.shape.state[variable]]
        copies = [(term, len(term.centre) // len(x)) for term in self.problem.terms.values()]
        return np.asarray(sum((t.value(np.tile(x, (n, 1))) - t.least) / n for t, n in copies))

    def first_gap(self) -> Floats:
        raise InputError("crosscheck does not cover bounded_below")

    def divergence(self, variable: str) -> Floats:
        h, x = self.problem.kernel, self.columns[self.problem.shape.state[variable]]
        return np.asarray(h.least - h.value(x) - (h.grad(x) * (h.centre - x)).sum(0))

    def residual(self) -> Floats:
        vectors = self.problem.residuals(self.columns)
        return np.asarray(sum(p * (v * v).sum(axis=0) for p, v in vectors))
