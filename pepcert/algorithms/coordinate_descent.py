"""Gradient descent on one uniformly drawn block. f need not be separable."""

from typing import Any

from pepcert.tracing import Problem, Vector, algorithm


def smooth_on_blocks(problem: Problem) -> None:
    problem.space("X", blocks=problem.constant("blocks", "count"))
    mu, lipschitz = problem.constant("mu", default=0), problem.constant("lipschitz", "positive")
    problem.function("f", "X", ("smooth-strongly-convex", mu, lipschitz))


@algorithm(smooth_on_blocks, parameters=["step"], state={"x": "X"})
def step(problem: Problem, p: Any, x: Vector) -> Vector:
    i = problem.draw_block()
    return x.replace(i, x[i] - p.step * problem.f.grad(x)[i])
