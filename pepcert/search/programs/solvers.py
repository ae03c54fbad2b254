"""One conic program, three solvers.

The program: minimise c'x with b - Ax in a product of {0}, a nonnegative orthant and cones of
positive semidefinite matrices, each stored as its upper triangle by columns, off-diagonal entries
times sqrt(2).
"""

import importlib.util
import warnings
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import clarabel
import numpy as np
from scipy import sparse

from pepcert.exact.budget import can_spend, spend
from pepcert.exact.errors import InputError, LimitError, PepcertError
from pepcert.exact.fields import Field
from pepcert.search.programs.scaling import Floats, Ints

SOLVERS = ("clarabel", "scs", "mosek")
CVXPY_OPTIONS: dict[str, dict[str, Any]] = {
    "clarabel": {},
    "scs": {"eps_abs": 1e-8, "eps_rel": 1e-8, "max_iters": 50_000},
    "mosek": {},
}
_USUAL_ITERATIONS = 15


class SolverError(PepcertError):
    """A solver gave nothing to round."""


def usable(name: str) -> str:
    """The solver's name in lower case, or an error that says why it cannot run."""
    solver = Field(name, "solver").choice(SOLVERS)
    if solver == "mosek":
        if importlib.util.find_spec("mosek") is None:
            raise InputError("solver: MOSEK is not installed; install pepcert's `mosek` extra")
        mosek = importlib.import_module("mosek")
        try:
            with mosek.Env() as environment:
                environment.checkoutlicense(mosek.feature.pts)
        except mosek.Error as error:
            cause = " ".join(str(error).split())
            raise InputError(f"solver: MOSEK has no valid licence: {cause}") from None
    return solver


@lru_cache(maxsize=128)
def triangle(size: int) -> tuple[Ints, Ints, Floats]:
    """Rows, columns and weights of a stored triangle."""
    columns, rows = np.tril_indices(size)
    return rows, columns, np.where(rows == columns, 1, np.sqrt(2))


def unpack(vector: Floats, size: int) -> Floats:
    rows, columns, weights = triangle(size)
    matrix = np.zeros((size, size))
    matrix[rows, columns] = matrix[columns, rows] = vector / weights
    return matrix


class _Columns:
    """A matrix as Clarabel reads one of SciPy's, which costs as much to make as a small solve."""

    has_canonical_format = True

    def __init__(self, a: Floats | int) -> None:
        """A number stands for the zero matrix of that size."""
        if isinstance(a, int):
            self.shape, self.data, self.indices, self.indptr = (a, a), [], [], [0] * (a + 1)
            return
        columns, rows = np.nonzero(a.T)
        self.shape, self.data, self.indices = (
            (len(a), len(a.T)),
            a[rows, columns].tolist(),
            rows.tolist(),
        )
        self.indptr = np.searchsorted(columns, np.arange(a.shape[1] + 1)).tolist()


def clarabel_solver(
    c: Floats,
    a: Floats,
    b: Floats,
    zeros: int,
    positives: int,
    sizes: Sequence[int],
    ridge: Floats | None = None,
    tolerance: float | None = None,
) -> Any:
    """Half of each variable's square, times its `ridge`, is added to the objective.

    A `tolerance` asks for fewer digits than usual, and takes about half the time.
    """
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    settings.chordal_decomposition_enable = False  # the blocks are small and dense
    settings.max_threads = 1
    if sparse.issparse(a):  # a long chain shares its margin among many links
        settings.tol_feas = settings.tol_gap_abs = 1e-12 if ridge is None else 1e-9
    if tolerance is not None:
        settings.tol_feas = settings.tol_gap_abs = settings.tol_gap_rel = tolerance
        settings.iterative_refinement_enable = False
    cones = [clarabel.ZeroConeT(zeros), clarabel.NonnegativeConeT(positives)]
    cones += [clarabel.PSDTriangleConeT(size) for size in sizes]
    return clarabel.DefaultSolver(
        _Columns(len(c)) if ridge is None else sparse.diags_array(ridge, format="csc"),
        c.tolist(),
        a if sparse.issparse(a) else _Columns(a),
        b.tolist(),
        cones,
        settings,
    )


def require_affordable(steps: int) -> None:
    """Refuse work in floats that a limited search cannot pay for. Once begun, nothing ends it."""
    if not can_spend(steps):
        raise LimitError("a program is too large to solve within the search's limit")


def _clarabel(
    c: Floats,
    a: Floats,
    b: Floats,
    zeros: int,
    positives: int,
    sizes: Sequence[int],
    ridge: Floats | None = None,
    tolerance: float | None = None,
) -> Any:
    """Clarabel's solution. Its work counts, by the rows and the entries of the factorisation."""

    def steps(entries: int, iterations: int = _USUAL_ITERATIONS) -> int:
        return 200 + iterations * (10 * len(b) + entries) // 16

    # Each cone is a dense block of the factorisation, and only to set that up can take gigabytes.
    require_affordable(steps(sum((size * (size + 1) // 2) ** 2 // 2 for size in sizes)))
    solver = clarabel_solver(c, a, b, zeros, positives, sizes, ridge, tolerance)
    entries = solver.get_info().linsolver.nnzL
    require_affordable(steps(entries))
    solution = solver.solve()
    spend(steps(entries, solution.iterations))
    return solution


def solve(
    solver: str,
    c: Floats,
    a: Floats,
    b: Floats,
    zeros: int,
    positives: int,
    sizes: Sequence[int],
    tolerance: float | None = None,
) -> tuple[Floats, Floats]:
    """The solver's last primal and dual points, whatever it thinks of them.

    Only Clarabel takes the `tolerance`. The others work to their usual accuracy.
    """
    if not (np.isfinite(a.data if sparse.issparse(a) else a).all() and np.isfinite(b).all()):
        raise SolverError("the program's numbers do not fit in floating point")
    try:
        if solver == "clarabel":
            solution = _clarabel(c, a, b, zeros, positives, sizes, tolerance=tolerance)
            if "Infeasible" in str(solution.status):
                raise SolverError(f"Clarabel ended with {solution.status}")
            x, z = np.array(solution.x), np.array(solution.z)
        else:
            x, z = _through_cvxpy(solver, c, a, b, zeros, positives, sizes)
    except (SolverError, LimitError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a panic in Clarabel's Rust code is not an Exception
        raise SolverError(f"{solver} failed: {error}") from None
    if not np.isfinite(x).all():
        raise SolverError(f"{solver} returned no finite point")
    return x, z


def ridged(
    c: Floats, ridge: Floats, a: Floats, b: Floats, zeros: int, positives: int, sizes: Sequence[int]
) -> Floats:
    """Clarabel's point for a sparse program with a small ridge, if that is nearly feasible."""
    try:
        solution = _clarabel(c, a, b, zeros, positives, sizes, ridge)
    except (LimitError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a panic in Clarabel's Rust code is not an Exception
        raise SolverError(f"clarabel failed: {error}") from None
    x = np.array(solution.x)
    is_close = "Infeasible" not in str(solution.status) and abs(a @ x + solution.s - b).max() < 1e-6
    if not ("Solved" in str(solution.status) or is_close):
        raise SolverError(f"Clarabel ended with {solution.status}")
    return x


def cvxpy_cones(slack: Any, zeros: int, positives: int, sizes: Sequence[int]) -> list[Any]:
    """That a CVXPY vector lies in the cone: one constraint for each nonempty part."""
    import cvxpy

    start = zeros + positives
    constraints = [slack[:zeros] == 0] if zeros else []
    constraints += [slack[zeros:start] >= 0] if positives else []
    for size in sizes:
        rows, columns, weights = triangle(size)
        place = np.zeros((size, size), dtype=int)
        place[rows, columns] = place[columns, rows] = np.arange(len(rows))
        flat = cvxpy.multiply(slack[start + place.ravel()], 1 / weights[place.ravel()])
        constraints.append(cvxpy.reshape(flat, (size, size), order="C") >> 0)
        start += len(rows)
    return constraints


def _through_cvxpy(
    solver: str, c: Floats, a: Floats, b: Floats, zeros: int, positives: int, sizes: Sequence[int]
) -> tuple[Floats, Floats]:
    import cvxpy

    x = cvxpy.Variable(len(c))
    constraints = cvxpy_cones(b - sparse.csc_matrix(a) @ x, zeros, positives, sizes)
    problem = cvxpy.Problem(cvxpy.Minimize(c @ x), constraints)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # "may be inaccurate": the checker decides that
        problem.solve(solver=solver.upper(), **CVXPY_OPTIONS[solver])
    if x.value is None:
        raise SolverError(f"{solver} ended with {problem.status}")
    duals = [np.asarray(constraint.dual_value) for constraint in constraints]
    for k, size in enumerate(sizes, len(duals) - len(sizes)):
        rows, columns, weights = triangle(size)
        duals[k] = duals[k].reshape(size, size)[rows, columns] * weights
    return np.asarray(x.value), np.concatenate([dual.ravel() for dual in duals])
