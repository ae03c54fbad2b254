"""ADMM for f(x) + g(z) with x = z, in scaled form. The penalty is 1 / step."""

from typing import Any

from pepcert.algorithms.douglas_rachford import composite
from pepcert.tracing import Problem, Vector, algorithm


@algorithm(composite, parameters=["step"], state={"z": "X", "u": "X"})
def step(problem: Problem, p: Any, z: Vector, u: Vector) -> tuple[Vector, Vector]:
    x = problem.f.prox(z - u, p.step)
    z_next = problem.g.prox(x + u, p.step)
    return z_next, u + x - z_next
