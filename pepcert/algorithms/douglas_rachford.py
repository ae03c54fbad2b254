"""Douglas-Rachford splitting for f + g. A relaxation of 2 is Peaceman-Rachford."""

from typing import Any

from pepcert import problems
from pepcert.tracing import Parameter, Problem, Vector, algorithm


def composite(problem: Problem) -> None:
    problems.smooth_minimisation(problem)
    problem.function("g", "X", "convex")


@algorithm(composite, parameters=["step", Parameter("relaxation", default=1)], state={"z": "X"})
def step(problem: Problem, p: Any, z: Vector) -> Vector:
    x = problem.f.prox(z, p.step)
    y = problem.g.prox(2 * x - z, p.step)
    gap = (x - y) / p.step  # grad f(x) plus a subgradient of g at y
    problem.residual(gap)
    z_next: Vector = z + p.relaxation * (y - x)
    return z_next
