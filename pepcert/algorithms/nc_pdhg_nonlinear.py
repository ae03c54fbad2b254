"""NC-PDHG on a coupling h(x, y) that need not be bilinear, which the paper leaves open.

The step is z+ = z - alpha gamma D, where D is the saddle subgradient at the two prox points. For
h = f2(x) + <Ax, y> - g2(y) this is NC-PDHG.
"""

from typing import Any

from pepcert import problems
from pepcert.tracing import Problem, Vector, algorithm


def smooth_constants(problem: Problem) -> dict[str, Any]:
    """Declare the three constants of h, and return them as `problem.saddle` takes them."""
    return {
        "lipschitz_x": problem.constant("lipschitz_x", default=0),
        "lipschitz_y": problem.constant("lipschitz_y", default=0),
        "cross": problem.constant("cross", "positive"),
    }


def nonlinear_saddle_point(problem: Problem) -> None:
    problem.function("f", problem.space("X"))
    problem.function("g", problem.space("Y", maximise=True))
    problem.saddle("h", "X", "Y", **smooth_constants(problem))
    problems._assume_weak_mvi(problem)


@algorithm(
    nonlinear_saddle_point,
    parameters=["gamma_x", "gamma_y", "alpha"],
    state={"x": "X", "y": "Y"},
    weights=lambda p: {"x": 1 / (2 * p.gamma_x), "y": 1 / (2 * p.gamma_y)},
)
def step(problem: Problem, p: Any, x: Vector, y: Vector) -> tuple[Vector, Vector]:
    f, g, h = problem.f, problem.g, problem.h
    y_bar = g.prox(y + p.gamma_y * h.grad_y(x, y), p.gamma_y)
    x_bar = f.prox(x - p.gamma_x * h.grad_x(x, y_bar), p.gamma_x)
    x_next = x + p.alpha * (x_bar - x + p.gamma_x * (h.grad_x(x, y_bar) - h.grad_x(x_bar, y_bar)))
    y_next = y + p.alpha * (y_bar - y + p.gamma_y * (h.grad_y(x_bar, y_bar) - h.grad_y(x, y)))
    return x_next, y_next
