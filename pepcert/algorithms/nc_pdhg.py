"""NC-PDHG (Walwil and Fercoq, Algorithm 1)."""

from typing import Any

from pepcert import problems
from pepcert.tracing import Problem, Vector, algorithm


@algorithm(
    problems.saddle_point,
    parameters=["gamma_x", "gamma_y", "alpha"],
    state={"x": "X", "y": "Y"},
    weights=lambda p: {"x": 1 / (2 * p.gamma_x), "y": 1 / (2 * p.gamma_y)},
)
def step(problem: Problem, p: Any, x: Vector, y: Vector) -> tuple[Vector, Vector]:
    f, f2, g, g2, A = problem.f, problem.f2, problem.g, problem.g2, problem.A
    y_hat = y + p.gamma_y * (A(x) - g2.grad(y))
    y_bar = g.prox(y_hat, p.gamma_y)
    x_hat = x - p.gamma_x * (f2.grad(x) + A.T(y_bar))
    x_bar = f.prox(x_hat, p.gamma_x)
    x_next = x + p.alpha * (x_bar - x_hat - p.gamma_x * (f2.grad(x_bar) + A.T(y_bar)))
    y_next = y + p.alpha * (y_bar - y_hat + p.gamma_y * (A(x_bar) - g2.grad(y_bar)))
    return x_next, y_next
