"""FISTA (Beck and Teboulle, 2009). The momentum is a schedule."""

from typing import Any

from pepcert.algorithms.douglas_rachford import composite
from pepcert.tracing import Parameter, Problem, Vector, algorithm


@algorithm(
    composite,
    parameters=["step", Parameter("momentum", "real", "k/(k + 3)")],
    state={"x": "X", "y": "X"},
)
def step(problem: Problem, p: Any, x: Vector, y: Vector) -> tuple[Vector, Vector]:
    x_next = problem.g.prox(y - p.step * problem.f.grad(y), p.step)
    return x_next, x_next + p.momentum * (x_next - x)
