"""The Frank-Wolfe method, or conditional gradient."""

from typing import Any

from pepcert import problems
from pepcert.tracing import Parameter, Problem, Vector, algorithm


def constrained(problem: Problem) -> None:
    problems.smooth_minimisation(problem)
    problem.function("g", "X", ("bounded-indicator", problem.constant("diameter", "positive")))


@algorithm(constrained, parameters=[Parameter("step", default="2/(k + 2)")], state={"x": "X"})
def step(problem: Problem, p: Any, x: Vector) -> Vector:
    vertex = problem.g.lmo(problem.f.grad(x))
    x_next: Vector = x + p.step * (vertex - x)
    return x_next
