"""The primal-dual method of Condat (2013) and Vu (2013): Chambolle-Pock with a smooth term h."""

from typing import Any

from pepcert import problems
from pepcert.tracing import Problem, Vector, algorithm


def with_smooth_term(problem: Problem) -> None:
    problems.convex_saddle_point(problem)
    problem.function(
        "h", "X", ("smooth-strongly-convex", 0, problem.constant("lipschitz", "positive"))
    )


@algorithm(
    with_smooth_term,
    parameters=["tau", "sigma"],
    state={"x": "X", "y": "Y"},
    weights=lambda p: {"x": 1 / (2 * p.tau), "y": 1 / (2 * p.sigma)},
)
def step(problem: Problem, p: Any, x: Vector, y: Vector) -> tuple[Vector, Vector]:
    f, g, h, A = problem.f, problem.g, problem.h, problem.A
    x_next = f.prox(x - p.tau * (h.grad(x) + A.T(y)), p.tau)
    y_next = g.prox(y + p.sigma * A(2 * x_next - x), p.sigma)
    return x_next, y_next
