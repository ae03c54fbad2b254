"""The extragradient method (Korpelevich, 1976)."""

from typing import Any

from pepcert.tracing import Problem, Vector, algorithm


def monotone_equation(problem: Problem) -> None:
    """F(z) = 0, with F `mu`-strongly monotone (0 by default) and Lipschitz."""
    mu, lipschitz = problem.constant("mu", default=0), problem.constant("lipschitz", "positive")
    problem.function("F", problem.space("Z"), ("strongly-monotone", mu), ("lipschitz", lipschitz))


@algorithm(monotone_equation, parameters=["step"], state={"z": "Z"})
def step(problem: Problem, p: Any, z: Vector) -> Vector:
    z_half = z - p.step * problem.F(z)
    z_next: Vector = z - p.step * problem.F(z_half)
    return z_next
