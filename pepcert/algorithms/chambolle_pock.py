"""The primal-dual hybrid gradient method (Chambolle and Pock, 2011)."""

from typing import Any

from pepcert import problems
from pepcert.tracing import Parameter, Problem, Vector, algorithm


@algorithm(
    problems.convex_saddle_point,
    parameters=["tau", "sigma", Parameter("theta", "nonnegative", default=1)],
    state={"x": "X", "y": "Y"},
    weights=lambda p: {"x": 1 / (2 * p.tau), "y": 1 / (2 * p.sigma)},
)
def step(problem: Problem, p: Any, x: Vector, y: Vector) -> tuple[Vector, Vector]:
    f, g, A = problem.f, problem.g, problem.A
    x_next = f.prox(x - p.tau * A.T(y), p.tau)
    y_next = g.prox(y + p.sigma * A(x_next + p.theta * (x_next - x)), p.sigma)
    return x_next, y_next
