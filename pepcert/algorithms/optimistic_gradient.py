"""The optimistic gradient method (Popov, 1980)."""

from typing import Any

from pepcert.algorithms.extragradient import monotone_equation
from pepcert.tracing import Problem, Vector, algorithm


@algorithm(monotone_equation, parameters=["step"], state={"z": "Z", "z_old": "Z"})
def step(problem: Problem, p: Any, z: Vector, z_old: Vector) -> tuple[Vector, Vector]:
    return z - p.step * (2 * problem.F(z) - problem.F(z_old)), z
