"""Polyak's heavy-ball method."""

from typing import Any

from pepcert import problems
from pepcert.tracing import Parameter, Problem, Vector, algorithm


@algorithm(
    problems.smooth_minimisation,
    parameters=["step", Parameter("momentum", "real")],
    state={"x": "X", "x_old": "X"},
)
def step(problem: Problem, p: Any, x: Vector, x_old: Vector) -> tuple[Vector, Vector]:
    return x - p.step * problem.f.grad(x) + p.momentum * (x - x_old), x
