"""NC-PDHG for min over x, max over y of f(x) + h(x, y) - g(y), where h need not be bilinear.

Let h_x be L_x-Lipschitz in x, and let h_y be L_y-Lipschitz in y and `cross`-Lipschitz in x. Under
weak MVI, |x - x*|^2 / (2 gamma_x) + |y - y*|^2 / (2 gamma_y) then falls by `closed_form_decrease`
times the squared subgradient, with N = S = cross^2.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from numbers import Integral

import numpy as np

from numeric_solvers.errors import ParameterError
from numeric_solvers.primal_dual import WholeStep
from numeric_solvers.problem import Measure, Prox, Vector
from numeric_solvers.rules import Steps
from numeric_solvers.running import starting_point


@dataclass(frozen=True, eq=False)
class CoupledProblem:
    """A saddle problem whose smooth part h is given by `grad_x(x, y)` and `grad_y(x, y)`.

    x has `x_size` entries and y has `y_size`. `prox_f`, `prox_g`, `kkt` and `loss` are as in
    `SaddleProblem`, whose f2 and g2 belong to h here. For example, h = sin(x) sin(y) is:

        CoupledProblem(
            lambda x, y: np.cos(x) * np.sin(y), lambda x, y: np.sin(x) * np.cos(y), 1, 1
        )
    """

    grad_x: Callable[[Vector, Vector], Vector]
    grad_y: Callable[[Vector, Vector], Vector]
    x_size: int
    y_size: int
    prox_f: Prox | None = field(default=None, kw_only=True)
    prox_g: Prox | None = field(default=None, kw_only=True)
    kkt: Measure | None = field(default=None, kw_only=True)
    loss: Measure | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        for name, grad in (("grad_x", self.grad_x), ("grad_y", self.grad_y)):
            if not callable(grad):
                raise ParameterError(f"{name} must be a function of x and y")
        for name, size in (("x_size", self.x_size), ("y_size", self.y_size)):
            if not isinstance(size, Integral) or size < 1:
                raise ParameterError(f"{name} must be a positive whole number, found {size!r}")


class CoupledNcPdhg(WholeStep):
    """NC-PDHG on a `CoupledProblem`, from (x, y), by default zero.

    Its conditions are NC-PDHG's, with `cross` in place of the operator's norm. For example:

        steps = sharp_rule(cross, rho, lipschitz_y, lipschitz_f2=lipschitz_x)
        run = solve(CoupledNcPdhg(problem, steps))
    """

    problem: CoupledProblem

    def __init__(
        self,
        problem: CoupledProblem,
        steps: Steps,
        x: Vector | None = None,
        y: Vector | None = None,
    ) -> None:
        if not isinstance(problem, CoupledProblem):
            raise ParameterError("CoupledNcPdhg takes a CoupledProblem: for a matrix, use NcPdhg")
        self.problem, self.steps = problem, steps
        self.x = starting_point(x, problem.x_size, "x")
        self.y = starting_point(y, problem.y_size, "y")

    def _forward_backward(self) -> tuple[Vector, Vector, Vector, Vector]:
        problem, x, y = self.problem, self.x, self.y
        gamma_x, gamma_y = self.steps.gamma_x, self.steps.gamma_y
        y_bar = y_hat = y + gamma_y * _shaped(problem.grad_y(x, y), y, "grad_y")
        if problem.prox_g is not None:
            y_bar = _shaped(problem.prox_g(y_hat.copy(), gamma_y), y, "prox_g")
        x_bar = x_hat = x - gamma_x * _shaped(problem.grad_x(x, y_bar), x, "grad_x")
        if problem.prox_f is not None:
            x_bar = _shaped(problem.prox_f(x_hat.copy(), gamma_x), x, "prox_f")
        f = (x_hat - x_bar) / gamma_x + problem.grad_x(x_bar, y_bar)
        g = (y_hat - y_bar) / gamma_y - problem.grad_y(x_bar, y_bar)
        return x_bar, y_bar, f, g


def _shaped(answer: Vector, like: Vector, name: str) -> Vector:
    """Return a function's answer, unless NumPy would have to broadcast it."""
    if np.shape(answer) != like.shape:
        raise ParameterError(f"{name} must return shape {like.shape}, found {np.shape(answer)}")
    return np.asarray(answer, dtype=float)
