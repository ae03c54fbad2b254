"""Diagonal scaling of a semidefinite program, so that units and magnitudes do not matter.

An entry in row a and column b of a block, for variable k, is multiplied by d_a d_b s_k. Least
squares on the logarithms removes any scaling that the input came with. A few rounds of Ruiz's
method then bring the largest entry of each row and variable to 1.
"""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import linalg

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.int64]


class Scaler:
    """The part of the work that depends only on where the entries are."""

    def __init__(
        self, first: Ints, second: Ints, variable: Ints, indices: int, variables: int
    ) -> None:
        self.members = np.stack([first, second, variable + indices])
        self.indices, self.size = indices, indices + variables
        pairs = (self.members[:, None] * self.size + self.members[None, :]).ravel()
        normal = np.bincount(pairs, minlength=self.size**2).reshape(self.size, self.size)
        self.factor = linalg.cho_factor(normal + 1e-7 * np.eye(self.size), check_finite=False)
        self.flat = self.members.ravel()
        self.order = np.argsort(self.flat, kind="stable")
        self.present, self.starts = np.unique(self.flat[self.order], return_index=True)
        self.order %= len(first)

    def scales(self, magnitudes: Floats) -> tuple[Floats, Floats, Floats]:
        """d, s, and the factor of each entry."""
        logs = np.log(magnitudes)
        right = np.bincount(self.flat, np.tile(logs, 3), self.size)
        x = -linalg.cho_solve(self.factor, right, check_finite=False)
        for _ in range(6):
            scaled = logs + x[self.members].sum(axis=0)
            x[self.present] -= np.maximum.reduceat(scaled[self.order], self.starts) / 3
        factors = np.exp(x[self.members].sum(axis=0))
        return np.exp(x[: self.indices]), np.exp(x[self.indices :]), factors
