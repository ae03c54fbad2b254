"""NC-PURE-CD: a step moves one block of x, and y only in the rows that this block touches.

Let g and g2 be separable over the rows of A, and f and f2 over the m blocks. Let w_j blocks touch
row j, so that y_j moves with probability w_j / m. Under weak MVI, the expected value of

    W = m |x - x*|^2 / (2 gamma_x) + the sum over j of m (y_j - y*_j)^2 / (2 gamma_y w_j)

falls by `closed_form_decrease` times the squared subgradient, with S = overlap B^2 and
N = min(|A|^2, S). Here overlap is the largest w_j, and B the largest norm of a block.

A row that no block touches has no term in W. Such rows form a problem of their own, with A = 0,
which inherits weak MVI. They take one step of NC-PDHG in each pass.
"""

import math

import numpy as np

from numeric_solvers.errors import ParameterError
from numeric_solvers.primal_dual import NcPdhg
from numeric_solvers.problem import SaddleProblem, Vector, require_matrix
from numeric_solvers.rules import Steps
from numeric_solvers.running import Method, starting_point
from numeric_solvers.sharp import sharp_rule
from numeric_solvers.sparsity import Rows

#: For each term: its function of the whole vector, and the one of a part that a step calls.
_SEPARABLE_FORMS = {
    "prox_f": "prox_f_block",
    "grad_f2": "grad_f2_block",
    "prox_g": "prox_g_rows",
    "grad_g2": "grad_g2_rows",
}


class NcPureCd(Method):
    """NC-PURE-CD from (x, y), by default zero. A step costs the nonzeros of one block.

    The problem gives each of its terms in separable form: `prox_f_block`, `grad_f2_block`,
    `prox_g_rows` and `grad_g2_rows`. For example:

        problem = SaddleProblem(A, grad_g2_rows=lambda y, rows: y + b[rows], lipschitz_g2=1)
        run = solve(NcPureCd(problem, nc_pure_cd_rule(problem, rho=0)))
    """

    problem: SaddleProblem

    def __init__(
        self, problem: SaddleProblem, steps: Steps, x: Vector | None = None, y: Vector | None = None
    ) -> None:
        require_matrix(problem, "NcPureCd")
        for whole, part in _SEPARABLE_FORMS.items():
            if getattr(problem, whole) is not None and getattr(problem, part) is None:
                raise ParameterError(
                    f"NC-PURE-CD needs separable terms, but the problem has only {whole}: "
                    f"give {part} if that term is separable"
                )
        if steps.theta is not None:
            raise ParameterError(
                "NC-PURE-CD takes no theta: each row extrapolates by the number of its blocks"
            )
        self.problem, self.steps, self.iterations_per_pass = problem, steps, problem.blocks
        self.x = starting_point(x, problem.matrix.shape[1], "x")
        self.y = starting_point(y, problem.matrix.shape[0], "y")
        self._image = problem.matrix @ self.x
        self._extrapolation = steps.gamma_y * problem.sparsity.counts
        self._untouched_rows = np.flatnonzero(problem.sparsity.counts == 0)
        self._iterations = 0

    def step(self, i: int) -> None:
        """Take one iteration in which block i is drawn."""
        problem, steps = self.problem, self.steps
        rows, block = problem.sparsity.columns(i)
        y, image = self.y[rows], self._image[rows]
        y_bar, y_move = self._dual_move(y, image, rows)
        x = self.x[problem.edges[i] : problem.edges[i + 1]]
        prox_move, x_move = self._primal_move(x, block.T.dot(y_bar), i)
        # The extrapolation takes the prox step alone, without the correction for f2.
        change = block.dot(prox_move)
        self.y[rows] = y + steps.alpha * (y_move + self._extrapolation[rows] * change)
        if problem.grad_f2_block is not None:
            change = block.dot(x_move)
        self._image[rows] = image + steps.alpha * change
        x += steps.alpha * x_move

    def _dual_move(self, y: Vector, image: Vector, rows: Rows) -> tuple[Vector, Vector]:
        """Return y_bar and y_bar - y + gamma_y (g2'(y) - g2'(y_bar)), on those rows."""
        prox, grad = self.problem.prox_g_rows, self.problem.grad_g2_rows
        gamma_y = self.steps.gamma_y
        if len(rows) == 0:
            return y, y  # both are empty, and the user's functions need not take that
        slope = 0.0 if grad is None else grad(y, rows)
        y_bar = y + gamma_y * (image - slope)
        if prox is not None:
            y_bar = prox(y_bar, gamma_y, rows)
        if grad is None:
            return y_bar, y_bar - y
        return y_bar, y_bar - y + gamma_y * (slope - grad(y_bar, rows))

    def _primal_move(self, x: Vector, pulled: Vector, i: int) -> tuple[Vector, Vector]:
        """Return x_bar - x and x_bar - x + gamma_x (f2'(x) - f2'(x_bar)), on block i."""
        prox, grad = self.problem.prox_f_block, self.problem.grad_f2_block
        gamma_x = self.steps.gamma_x
        slope = 0.0 if grad is None else grad(x, i)
        x_bar = x - gamma_x * (pulled if grad is None else slope + pulled)
        if prox is not None:
            x_bar = prox(x_bar, gamma_x, i)
        move = x_bar - x
        if grad is None:
            return move, move
        return move, move + gamma_x * (slope - grad(x_bar, i))

    def advance(self, count: int, generator: np.random.Generator) -> None:
        """Take `count` iterations. The rows that no block touches move at the end of each pass."""
        blocks, rows = self.problem.blocks, self._untouched_rows
        for i in generator.integers(blocks, size=count).tolist():
            self.step(i)
            self._iterations += 1
            if self._iterations % blocks == 0:
                _, move = self._dual_move(self.y[rows], self._image[rows], rows)
                self.y[rows] += self.steps.alpha * move

    def measure(self) -> tuple[Vector, Vector, float]:
        """Return NC-PDHG's x_bar and y_bar, and the squared norm of its subgradient there."""
        return NcPdhg(self.problem, self.steps, self.x, self.y).measure()


def nc_pure_cd_rule(problem: SaddleProblem, rho: float, *, ratio: float = 1.0) -> Steps:
    """Return the longest moves for which the closed form gives NC-PURE-CD a decrease.

    `rho` is the weak MVI constant, and `ratio` is gamma_x / gamma_y, as in `sharp_rule`. The
    overlap, the bounds on the norms and the Lipschitz constants are the problem's. For example:

        steps = nc_pure_cd_rule(problem, rho=0)
    """
    require_matrix(problem, "nc_pure_cd_rule")
    for term, grad, lipschitz in (
        ("f2", problem.whole_grad_f2, problem.lipschitz_f2),
        ("g2", problem.whole_grad_g2, problem.lipschitz_g2),
    ):
        if grad is not None and not 0 < lipschitz < math.inf:
            raise ParameterError(
                f"the problem has a term {term}, so its lipschitz_{term} must be a positive bound "
                f"on that gradient's Lipschitz constant, found {lipschitz}"
            )
    sparsity = problem.sparsity
    if sparsity.overlap == 0:
        raise ParameterError("the operator is zero, so the rule has no scale: give Steps yourself")
    # The conditions are NC-SPDHG's, with the overlap in place of the number of blocks.
    return sharp_rule(
        min(sparsity.norm_bound, math.sqrt(sparsity.overlap) * sparsity.block_norm_bound),
        rho,
        problem.lipschitz_g2,
        lipschitz_f2=problem.lipschitz_f2,
        block_norm=sparsity.block_norm_bound,
        blocks=sparsity.overlap,
        ratio=ratio,
    )
