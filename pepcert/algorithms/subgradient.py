"""The subgradient method."""

from typing import Any

from pepcert.tracing import Problem, Vector, algorithm


def lipschitz_minimisation(problem: Problem) -> None:
    problem.function(
        "f", problem.space("X"), ("lipschitz-convex", problem.constant("lipschitz", "positive"))
    )


@algorithm(lipschitz_minimisation, parameters=["step"], state={"x": "X"})
def step(problem: Problem, p: Any, x: Vector) -> Vector:
    x_next: Vector = x - p.step * problem.f.grad(x)
    return x_next
