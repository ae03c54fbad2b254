"""The optimised gradient method (Kim and Fessler, 2016). Both momenta are schedules."""

from typing import Any

from pepcert import problems
from pepcert.tracing import Parameter, Problem, Vector, algorithm


@algorithm(
    problems.smooth_minimisation,
    parameters=["step", Parameter("momentum", "real"), Parameter("correction", "real")],
    state={"x": "X", "y": "X"},
)
def step(problem: Problem, p: Any, x: Vector, y: Vector) -> tuple[Vector, Vector]:
    y_next = x - p.step * problem.f.grad(x)
    return y_next + p.momentum * (y_next - y) + p.correction * (y_next - x), y_next
