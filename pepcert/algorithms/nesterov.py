"""Nesterov's accelerated gradient method, with the momentum k / (k + 3)."""

from typing import Any

from pepcert import problems
from pepcert.tracing import Problem, Vector, algorithm


@algorithm(problems.smooth_minimisation, parameters=["step"], state={"x": "X", "y": "X"})
def step(problem: Problem, p: Any, x: Vector, y: Vector) -> tuple[Vector, Vector]:
    problem.measure_at(y)
    x_next = y - p.step * problem.f.grad(y)
    return x_next, x_next + p.k / (p.k + 3) * (x_next - x)
