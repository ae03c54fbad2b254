"""Stochastic gradient descent with a constant step. It has no fixed point, and so a floor."""

from typing import Any

from pepcert import problems
from pepcert.tracing import Problem, Vector, algorithm


@algorithm(problems.finite_sum, parameters=["step"], state={"x": "X"})
def step(problem: Problem, p: Any, x: Vector) -> Vector:
    x_next: Vector = x - p.step * problem.f[problem.draw_term()].grad(x)
    return x_next
