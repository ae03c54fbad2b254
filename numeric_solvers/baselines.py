"""The methods that the paper compares with: CEG+, the augmented Lagrangian method and SAGA."""

import numpy as np
from scipy import sparse

from numeric_solvers.errors import ParameterError, require_positive
from numeric_solvers.primal_dual import gradient
from numeric_solvers.problem import SaddleProblem, Vector
from numeric_solvers.regression import Regression
from numeric_solvers.running import Method, starting_point


class CegPlus(Method):
    """z_bar = prox(H z) and z <- z + alpha (H z_bar - H z), with H = id - gamma F."""

    problem: SaddleProblem

    def __init__(
        self,
        problem: SaddleProblem,
        gamma: float,
        alpha: float,
        x: Vector | None = None,
        y: Vector | None = None,
    ) -> None:
        require_positive(gamma=gamma, alpha=alpha)
        self.problem, self.gamma, self.alpha = problem, gamma, alpha
        self.x = starting_point(x, problem.matrix.shape[1], "x")
        self.y = starting_point(y, problem.matrix.shape[0], "y")

    def _forward(self, x: Vector, y: Vector) -> tuple[Vector, Vector]:
        problem = self.problem
        return (
            x - self.gamma * (gradient(problem.whole_grad_f2, x) + problem.adjoint @ y),
            y - self.gamma * (gradient(problem.whole_grad_g2, y) - problem.matrix @ x),
        )

    def _directions(self) -> tuple[Vector, Vector, Vector, Vector]:
        u, v = self._forward(self.x, self.y)
        x_bar = self.problem.whole_prox_f(u.copy(), self.gamma)
        y_bar = self.problem.whole_prox_g(v.copy(), self.gamma) if self.problem.whole_prox_g else v
        u_bar, v_bar = self._forward(x_bar, y_bar)
        return x_bar, y_bar, u_bar - u, v_bar - v

    def advance(self, count: int, generator: np.random.Generator) -> None:
        for _ in range(count):
            _, _, du, dv = self._directions()
            self.x, self.y = self.x + self.alpha * du, self.y + self.alpha * dv

    def measure(self) -> tuple[Vector, Vector, float]:
        x_bar, y_bar, du, dv = self._directions()
        return x_bar, y_bar, float(du @ du + dv @ dv) / self.gamma**2


class Alm(Method):
    """The augmented Lagrangian method, for min f(x) with Ax = 0 or min g2(y) with a linear f.

    An iteration is one proximal-gradient step of the inner problem. The paper leaves the inner
    stopping rule open. Here the multiplier moves once the inner gradient mapping is at most
    `inner_ratio` times the constraint's violation, or after `inner_cap` steps.
    """

    problem: SaddleProblem

    def __init__(
        self,
        problem: SaddleProblem,
        mu: float = 0.5,
        inner_ratio: float = 0.5,
        inner_cap: int = 1000,
    ) -> None:
        require_positive(mu=mu, inner_ratio=inner_ratio, inner_cap=inner_cap)
        self.problem, self.mu, self.ratio, self.cap = problem, mu, inner_ratio, inner_cap
        self.over_y = problem.whole_grad_g2 is not None
        zero = np.zeros(problem.matrix.shape[1])
        # A linear f is <b, x>, and its prox moves every point by -step b.
        self.offset = -problem.whole_prox_f(zero.copy(), 1.0) if self.over_y else 0.0
        probe = np.random.default_rng(0).normal(size=len(zero))
        if (
            problem.whole_prox_g
            or problem.whole_grad_f2
            or (
                self.over_y
                and not np.allclose(
                    problem.whole_prox_f(probe.copy(), 2.0), probe - 2 * self.offset
                )
            )
        ):
            raise ParameterError("ALM needs g = f2 = 0, and either g2 = 0 or a linear f")
        self.constraint = -problem.adjoint if self.over_y else problem.matrix
        self.transposed = self.constraint.T
        self.multiplier, self.point = (np.zeros(size) for size in self.constraint.shape)
        self.gamma = 1 / (problem.lipschitz_g2 + mu * problem.norm**2)
        self.inner_steps, self.mapping = 0, np.inf

    def _violation(self) -> Vector:
        violation: Vector = self.constraint @ self.point - self.offset
        return violation

    def advance(self, count: int, generator: np.random.Generator) -> None:
        for _ in range(count):
            slope = self.transposed @ (self.multiplier + self.mu * self._violation())
            moved = self.point - self.gamma * (
                slope + gradient(self.problem.whole_grad_g2, self.point)
            )
            if not self.over_y:
                moved = self.problem.whole_prox_f(moved, self.gamma)
            self.mapping = float(np.linalg.norm(moved - self.point)) / self.gamma
            self.point, self.inner_steps = moved, self.inner_steps + 1
            violation = self._violation()
            if (
                self.mapping <= self.ratio * np.linalg.norm(violation)
                or self.inner_steps >= self.cap
            ):
                self.multiplier, self.inner_steps = self.multiplier + self.mu * violation, 0

    def measure(self) -> tuple[Vector, Vector, float]:
        violation = self._violation()
        estimate = self.multiplier + self.mu * violation
        x, y = (estimate, self.point) if self.over_y else (self.point, estimate)
        return x, y, float(self.mapping**2 + violation @ violation)


class Saga(Method):
    """SAGA (Defazio, Bach and Lacoste-Julien, 2014) for `least_squares`. A pass is one epoch."""

    def __init__(self, problem: Regression, gamma: float) -> None:
        require_positive(gamma=gamma)
        if problem.name != "least-squares":
            raise ParameterError("SAGA solves least-squares only")
        self.problem, self.gamma, self.data = problem, gamma, problem.data
        self.rows = sparse.csr_array(self.data.features)
        self.iterations_per_pass = len(self.data.target)
        self.weights = np.zeros(self.rows.shape[1])
        self.errors = -self.data.target  # a stored gradient is its row times this
        self.average = self.rows.T @ self.errors / len(self.errors)

    def advance(self, count: int, generator: np.random.Generator) -> None:
        for i in generator.integers(len(self.errors), size=count).tolist():
            self.step(i)

    def step(self, i: int) -> None:
        part = slice(self.rows.indptr[i], self.rows.indptr[i + 1])
        where, row = self.rows.indices[part], self.rows.data[part]
        error = row @ self.weights[where] - self.data.target[i]
        change = (error - self.errors[i]) * row
        self.weights -= self.gamma * self.average
        self.weights[where] -= self.gamma * change
        self.average[where] += change / len(self.errors)
        self.errors[i] = error

    def measure(self) -> tuple[Vector, Vector, float]:
        fitted = self.rows @ self.weights
        slope = self.rows.T @ (fitted - self.data.target)
        return (
            np.concatenate([self.weights, fitted]),
            fitted - self.data.target,
            float(slope @ slope),
        )
