"""The triple momentum method (Van Scoy, Freeman and Lynch, 2018), for r = 1 - sqrt(mu / L)."""

from typing import Any

from pepcert import problems
from pepcert.tracing import Problem, Vector, algorithm


@algorithm(problems.smooth_minimisation, parameters=["r"], state={"x": "X", "x_old": "X"})
def step(problem: Problem, p: Any, x: Vector, x_old: Vector) -> tuple[Vector, Vector]:
    beta = p.r**2 / (2 - p.r)
    y = x + beta / (1 + p.r) * (x - x_old)
    problem.measure_at(y)
    return x + beta * (x - x_old) - (1 + p.r) / p.lipschitz * problem.f.grad(y), x
