"""Which rows each block of columns touches, and upper bounds on a sparse matrix's norms.

A block touches a row if it has a nonzero entry there. For every positive vector v, the squared
norm of A is at most the largest ratio (M v)_k / v_k, where M = |A|' |A| and |A| holds the entries'
absolute values (Collatz and Wielandt).
"""

import math
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from numeric_solvers.errors import ParameterError

Rows: TypeAlias = NDArray[np.intp]

#: A computed norm is multiplied by this, which covers its rounding error many times over.
_MARGIN = 1 + 1e-6
#: With at most this many rows or columns, a norm comes from all eigenvalues of the Gram matrix.
_SMALL_SIDE = 500
_POWER_STEPS = 30
_LARGEST_ENTRY = 1e140


class Sparsity:
    """A matrix split into blocks of columns, where block i is edges[i] : edges[i + 1].

    `matrix` is a CSC array without duplicates and without stored zeros.
    """

    def __init__(self, matrix: Any, edges: list[int]) -> None:
        self._matrix, self._edges = matrix, edges
        self._rows: Rows = matrix.indices.astype(np.intp)
        self._rows.flags.writeable = False  # the user's functions get views of it
        self._wide_blocks: dict[int, tuple[Rows, Any]] = {}

    def columns(self, i: int) -> tuple[Rows, Any]:
        """Return the rows that block i touches, and the block's matrix on those rows.

        The work depends on that block alone, in the first call too.
        """
        start, stop = self._edges[i], self._edges[i + 1]
        pointers = self._matrix.indptr
        if stop - start == 1:
            part = slice(pointers[start], pointers[stop])
            return self._rows[part], self._matrix.data[part, None]
        if i not in self._wide_blocks:
            part = slice(pointers[start], pointers[stop])
            rows, renumbered = np.unique(self._rows[part], return_inverse=True)
            rows.flags.writeable = False
            block = sparse.csc_array(
                (self._matrix.data[part], renumbered, pointers[start : stop + 1] - pointers[start]),
                shape=(len(rows), stop - start),
            )
            is_full = math.prod(block.shape) <= 4 * block.nnz + 16
            self._wide_blocks[i] = rows, block.toarray() if is_full else block
        return self._wide_blocks[i]

    @cached_property
    def counts(self) -> NDArray[np.intp]:
        """For each row j, the number w_j of blocks that touch it."""
        height, blocks = self._matrix.shape[0], len(self._edges) - 1
        touched = sparse.csc_array(
            (np.ones(len(self._rows)), self._rows, self._matrix.indptr[self._edges]),
            shape=(height, blocks),
            copy=True,
        )
        touched.sum_duplicates()  # two columns of one block can share a row
        return np.bincount(touched.indices, minlength=height)

    @cached_property
    def overlap(self) -> int:
        """The most blocks that touch one row."""
        return int(self.counts.max())

    def _require_squares(self) -> None:
        """Refuse a matrix whose squared entries would overflow, or all be lost to underflow."""
        largest = np.abs(self._matrix.data).max(initial=0)
        if largest and not 1 / _LARGEST_ENTRY <= largest <= _LARGEST_ENTRY:
            raise ParameterError(
                f"the operator's largest entry has the size {largest:.3g}, which is too far from 1 "
                "to bound its norm in floating point: scale the problem"
            )

    @cached_property
    def norm_bound(self) -> float:
        """An upper bound on the matrix's spectral norm."""
        self._require_squares()
        return _norm_bound(self._matrix)

    @cached_property
    def block_norm_bound(self) -> float:
        """An upper bound on the spectral norm of every block."""
        self._require_squares()
        # No column is longer than its block's norm, and a block of one column has just that norm.
        longest_column = math.sqrt(self._matrix.power(2).sum(axis=0).max())
        wide = np.flatnonzero(np.diff(self._edges) > 1).tolist()
        return max([_MARGIN * longest_column, *(_norm_bound(self.columns(i)[1]) for i in wide)])


def _norm_bound(matrix: Any) -> float:
    """Return an upper bound on the spectral norm, which is tight if one side is small.

    An iterative eigensolver would not do for a large matrix: it approaches the norm from below.
    """
    if 0 in matrix.shape:
        return 0.0
    if matrix.shape[0] < matrix.shape[1]:
        matrix = matrix.T
    if matrix.shape[1] <= _SMALL_SIDE:
        gram = matrix.T @ matrix
        eigenvalues = np.linalg.eigvalsh(gram.toarray() if sparse.issparse(gram) else gram)
        return _MARGIN * math.sqrt(eigenvalues[-1])
    absolute, vector, square = abs(matrix), np.ones(matrix.shape[1]), math.inf
    for _ in range(_POWER_STEPS):
        image = absolute.T @ (absolute @ vector)
        square = min(square, float((image / vector).max()))
        if square == 0:
            break
        vector = np.maximum(image / image.max(), 1e-12)  # the bound needs a positive vector
    return _MARGIN * math.sqrt(square)
