"""The saddle problem: min over x, max over y of f(x) + f2(x) + <Ax, y> - g2(y) - g(y)."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from numeric_solvers.errors import ParameterError
from numeric_solvers.sparsity import Rows, Sparsity

Vector: TypeAlias = NDArray[np.float64]
Prox: TypeAlias = Callable[[Vector, float], Vector]
Gradient: TypeAlias = Callable[[Vector], Vector]
Measure: TypeAlias = Callable[[Vector, Vector], float]


@dataclass(frozen=True, eq=False)
class SaddleProblem:
    """A term that is left out is zero.

    `operator` is a dense or a `scipy.sparse` matrix. `block_sizes` splits x into consecutive
    blocks, by default of one coordinate each. `prox_f(v, step)` acts on all of x and
    `prox_f_block(v, step, i)` on block i: the stochastic methods need the second, and the first is
    made from it when missing. In the same way `grad_f2_block(v, i)` stands to `grad_f2(v)`, and
    `prox_g_rows(v, step, rows)` and `grad_g2_rows(v, rows)` to `prox_g` and `grad_g2`. There `rows`
    is an array of row numbers, and v holds those entries alone. NC-PURE-CD needs these forms.
    `kkt(x, y)` replaces the default error, which is the squared norm of the subgradient that the
    method computes.
    """

    operator: Any
    block_sizes: Sequence[int] | None = field(default=None, kw_only=True)
    prox_f: Prox | None = field(default=None, kw_only=True)
    prox_f_block: Callable[[Vector, float, int], Vector] | None = field(default=None, kw_only=True)
    prox_g: Prox | None = field(default=None, kw_only=True)
    prox_g_rows: Callable[[Vector, float, Rows], Vector] | None = field(default=None, kw_only=True)
    grad_f2: Gradient | None = field(default=None, kw_only=True)
    grad_f2_block: Callable[[Vector, int], Vector] | None = field(default=None, kw_only=True)
    grad_g2: Gradient | None = field(default=None, kw_only=True)
    grad_g2_rows: Callable[[Vector, Rows], Vector] | None = field(default=None, kw_only=True)
    lipschitz_f2: float = field(default=0.0, kw_only=True)
    lipschitz_g2: float = field(default=0.0, kw_only=True)
    kkt: Measure | None = field(default=None, kw_only=True)
    loss: Measure | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        shape = self.matrix.shape
        if len(shape) != 2 or 0 in shape:
            raise ParameterError(f"the operator must be a nonempty matrix, found shape {shape}")
        if not np.isfinite(self.matrix.data if self.is_sparse else self.matrix).all():
            raise ParameterError("the operator has an entry that is not finite")
        if self.edges[-1] != shape[1] or min(np.diff(self.edges)) < 1:
            raise ParameterError(
                f"the block sizes must be positive and add up to {shape[1]} columns"
            )

    @cached_property
    def is_sparse(self) -> bool:
        return bool(sparse.issparse(self.operator))

    @cached_property
    def matrix(self) -> Any:
        """The operator, stored by columns."""
        if not self.is_sparse:
            return np.asfortranarray(self.operator, dtype=float)
        matrix = sparse.csc_array(self.operator, dtype=float, copy=True)
        matrix.sum_duplicates()
        matrix.eliminate_zeros()
        return matrix

    @cached_property
    def adjoint(self) -> Any:
        return self.matrix.T

    @cached_property
    def edges(self) -> list[int]:
        """Block i is x[edges[i] : edges[i + 1]]."""
        sizes = [1] * self.matrix.shape[1] if self.block_sizes is None else self.block_sizes
        return [0, *np.cumsum(sizes, dtype=int).tolist()]

    @property
    def blocks(self) -> int:
        return len(self.edges) - 1

    @cached_property
    def sparsity(self) -> Sparsity:
        """Where the operator's nonzeros are, whether it is stored dense or sparse."""
        matrix = self.matrix if self.is_sparse else sparse.csc_array(self.matrix)
        return Sparsity(matrix, self.edges)

    def columns(self, i: int) -> tuple[Any, Any]:
        """The rows that block i touches, and the block's matrix on those rows."""
        if self.is_sparse:
            return self.sparsity.columns(i)
        return slice(None), self.matrix[:, self.edges[i] : self.edges[i + 1]]

    def whole_prox_f(self, point: Vector, step: float) -> Vector:
        if self.prox_f is not None:
            return self.prox_f(point, step)
        if self.prox_f_block is None:
            return point
        return np.concatenate([self.prox_f_block(part, step, i) for i, part in self._parts(point)])

    def _parts(self, point: Vector) -> Iterator[tuple[int, Vector]]:
        return enumerate(np.split(point, self.edges[1:-1]))

    @cached_property
    def whole_grad_f2(self) -> Gradient | None:
        """The gradient of f2 on all of x, or None if there is no f2."""
        on_block = self.grad_f2_block
        if self.grad_f2 is not None or on_block is None:
            return self.grad_f2
        return lambda x: np.concatenate([on_block(part, i) for i, part in self._parts(x)])

    @cached_property
    def whole_prox_g(self) -> Prox | None:
        """The prox of g on all of y, or None if there is no g."""
        on_rows = self.prox_g_rows
        if self.prox_g is not None or on_rows is None:
            return self.prox_g
        rows = np.arange(self.matrix.shape[0])
        return lambda y, step: on_rows(y, step, rows)

    @cached_property
    def whole_grad_g2(self) -> Gradient | None:
        """The gradient of g2 on all of y, or None if there is no g2."""
        on_rows = self.grad_g2_rows
        if self.grad_g2 is not None or on_rows is None:
            return self.grad_g2
        rows = np.arange(self.matrix.shape[0])
        return lambda y: on_rows(y, rows)

    @cached_property
    def norm(self) -> float:
        """The operator's spectral norm."""
        return spectral_norm(self.matrix)

    @cached_property
    def block_norm(self) -> float:
        """The largest spectral norm of a block."""
        return max(spectral_norm(self.columns(i)[1]) for i in range(self.blocks))


def require_matrix(problem: object, user: str) -> None:
    """Refuse a problem whose coupling is no matrix."""
    if not hasattr(problem, "matrix"):
        raise ParameterError(f"{user} takes a SaddleProblem: for a coupling, use CoupledNcPdhg")


def spectral_norm(matrix: Any) -> float:
    if min(matrix.shape) <= 1 or abs(matrix).sum() == 0:
        return float(np.sqrt((matrix * matrix).sum()))
    if sparse.issparse(matrix) or min(matrix.shape) > 500:
        from scipy.sparse.linalg import svds  # slow to load, and rarely needed

        start = np.random.default_rng(0).normal(size=min(matrix.shape))
        return float(svds(matrix, k=1, v0=start, return_singular_vectors=False)[0])
    return float(np.linalg.norm(matrix, 2))
