"""The proximal gradient method, or forward-backward splitting."""

from typing import Any

from pepcert.algorithms.douglas_rachford import composite
from pepcert.tracing import Problem, Vector, algorithm


@algorithm(composite, parameters=["step"], state={"x": "X"})
def step(problem: Problem, p: Any, x: Vector) -> Vector:
    x_next: Vector = problem.g.prox(x - p.step * problem.f.grad(x), p.step)
    return x_next
