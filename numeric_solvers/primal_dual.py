"""NC-PDHG, NC-SPDHG and the failed variant (Walwil and Fercoq, Algorithms 1 to 3)."""

from abc import abstractmethod

import numpy as np

from numeric_solvers.errors import ParameterError
from numeric_solvers.problem import Gradient, SaddleProblem, Vector, require_matrix
from numeric_solvers.rules import Steps
from numeric_solvers.running import Method, starting_point


def gradient(function: Gradient | None, point: Vector) -> Vector | float:
    return 0.0 if function is None else function(point)


class WholeStep(Method):
    """A method that moves all of z = (x, y) by -alpha gamma times a subgradient at z_bar."""

    steps: Steps
    x: Vector
    y: Vector

    @abstractmethod
    def _forward_backward(self) -> tuple[Vector, Vector, Vector, Vector]:
        """Return x_bar, y_bar, and the two parts of the saddle subgradient there."""

    def step(self) -> None:
        _, _, f, g = self._forward_backward()
        self.x = self.x - self.steps.alpha * self.steps.gamma_x * f
        self.y = self.y - self.steps.alpha * self.steps.gamma_y * g

    def advance(self, count: int, generator: np.random.Generator) -> None:
        for _ in range(count):
            self.step()

    def measure(self) -> tuple[Vector, Vector, float]:
        x_bar, y_bar, f, g = self._forward_backward()
        return x_bar, y_bar, float(f @ f + g @ g)


class NcPdhg(WholeStep):
    problem: SaddleProblem

    def __init__(
        self, problem: SaddleProblem, steps: Steps, x: Vector | None = None, y: Vector | None = None
    ) -> None:
        require_matrix(problem, "NcPdhg")
        self.problem, self.steps = problem, steps
        self.x = starting_point(x, problem.matrix.shape[1], "x")
        self.y = starting_point(y, problem.matrix.shape[0], "y")

    def _forward_backward(self) -> tuple[Vector, Vector, Vector, Vector]:
        """x_bar, y_bar, and the subgradient (F, G) there, from the paper's Lemma 1."""
        problem, x, y = self.problem, self.x, self.y
        gamma_x, gamma_y = self.steps.gamma_x, self.steps.gamma_y
        y_hat = y + gamma_y * (problem.matrix @ x - gradient(problem.whole_grad_g2, y))
        y_bar = problem.whole_prox_g(y_hat.copy(), gamma_y) if problem.whole_prox_g else y_hat
        pulled = problem.adjoint @ y_bar
        x_hat = x - gamma_x * (gradient(problem.whole_grad_f2, x) + pulled)
        x_bar = problem.whole_prox_f(x_hat.copy(), gamma_x)
        f = (x_hat - x_bar) / gamma_x + gradient(problem.whole_grad_f2, x_bar) + pulled
        g = (
            (y_hat - y_bar) / gamma_y
            + gradient(problem.whole_grad_g2, y_bar)
            - problem.matrix @ x_bar
        )
        return x_bar, y_bar, f, g


class NcSpdhg(Method):
    """A step reads one block's columns, and keeps A x up to date."""

    problem: SaddleProblem

    def __init__(
        self, problem: SaddleProblem, steps: Steps, x: Vector | None = None, y: Vector | None = None
    ) -> None:
        require_matrix(problem, type(self).__name__)
        if problem.whole_grad_f2 is not None:
            raise ParameterError(
                "NC-SPDHG and its variant take no f2; NcPureCd takes a separable one"
            )
        if problem.prox_f is not None and problem.prox_f_block is None:
            raise ParameterError("the stochastic methods need prox_f_block")
        self.problem, self.steps, self.iterations_per_pass = problem, steps, problem.blocks
        self.x = starting_point(x, problem.matrix.shape[1], "x")
        self.y = starting_point(y, problem.matrix.shape[0], "y")
        self.image = problem.matrix @ self.x
        self.extrapolation = steps.gamma_y * (steps.theta or problem.blocks)

    def step(self, i: int) -> None:
        """One iteration in which block i is drawn."""
        problem, steps, y = self.problem, self.steps, self.y
        slope = gradient(problem.whole_grad_g2, y)
        y_bar = y + steps.gamma_y * (self.image - slope)
        if problem.whole_prox_g is not None:
            y_bar = problem.whole_prox_g(y_bar, steps.gamma_y)
        rows, block = problem.columns(i)
        x_i = self.x[problem.edges[i] : problem.edges[i + 1]]
        x_bar = x_i - steps.gamma_x * (y_bar[rows] @ block)
        if problem.prox_f_block is not None:
            x_bar = problem.prox_f_block(x_bar, steps.gamma_x, i)
        move = steps.alpha * (x_bar - x_i)
        x_i += move
        change = block @ move
        self.image[rows] += change
        direction = y_bar - y
        if problem.whole_grad_g2 is not None:
            direction += steps.gamma_y * (slope - problem.whole_grad_g2(y_bar))
        self.y = y + steps.alpha * direction
        self.y[rows] += self.extrapolation * change

    def advance(self, count: int, generator: np.random.Generator) -> None:
        for i in generator.integers(self.problem.blocks, size=count).tolist():
            self.step(i)

    def measure(self) -> tuple[Vector, Vector, float]:
        return NcPdhg(self.problem, self.steps, self.x, self.y).measure()


class FailedVariant(NcSpdhg):
    """NC-SPDHG with an extra factor alpha on the dual extrapolation."""

    def __init__(
        self, problem: SaddleProblem, steps: Steps, x: Vector | None = None, y: Vector | None = None
    ) -> None:
        super().__init__(problem, steps, x, y)
        self.extrapolation *= steps.alpha
