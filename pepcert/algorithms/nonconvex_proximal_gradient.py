"""The proximal gradient method on a smooth f plus a g that may be nonconvex, with no minimiser."""

from typing import Any

from pepcert.tracing import Problem, Vector, algorithm


def composite(problem: Problem) -> None:
    """f + g is bounded below. The key `g` says whether g is convex."""
    problem.function("f", problem.space("X"), ("smooth", problem.constant("lipschitz", "positive")))
    problem.function("g", "X")
    problem.bounded_below()


@algorithm(composite, parameters=["step"], state={"x": "X"})
def step(problem: Problem, p: Any, x: Vector) -> Vector:
    x_next: Vector = problem.g.prox(x - p.step * problem.f.grad(x), p.step)
    problem.residual((x - x_next) / p.step)
    return x_next
