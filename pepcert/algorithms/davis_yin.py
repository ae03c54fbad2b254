"""Three-operator splitting for f + g + h, with f smooth (Davis and Yin, 2017)."""

from typing import Any

from pepcert.algorithms.douglas_rachford import composite
from pepcert.tracing import Parameter, Problem, Vector, algorithm


def three_terms(problem: Problem) -> None:
    composite(problem)
    problem.function("h", "X", "convex")


@algorithm(three_terms, parameters=["step", Parameter("relaxation", default=1)], state={"z": "X"})
def step(problem: Problem, p: Any, z: Vector) -> Vector:
    x = problem.g.prox(z, p.step)
    y = problem.h.prox(2 * x - z - p.step * problem.f.grad(x), p.step)
    gap = (x - y) / p.step
    problem.residual(gap)
    z_next: Vector = z + p.relaxation * (y - x)
    return z_next
