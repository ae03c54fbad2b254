"""The proximal point method."""

from typing import Any

from pepcert.tracing import Problem, Vector, algorithm


def strongly_convex(problem: Problem) -> None:
    problem.function(
        "f", problem.space("X"), ("strongly-convex", problem.constant("mu", default=0))
    )


@algorithm(strongly_convex, parameters=["step"], state={"x": "X"})
def step(problem: Problem, p: Any, x: Vector) -> Vector:
    x_next: Vector = problem.f.prox(x, p.step)
    return x_next
