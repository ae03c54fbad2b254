"""EF21, error feedback with a contractive compressor (Richtarik, Sokolov and Fatkhullin, 2021).

Each worker has one term. Its compressor is any map with a relative error of at most `delta`.
"""

from typing import Any

from pepcert import problems
from pepcert.tracing import Parameter, Problem, Vector, algorithm


@algorithm(
    problems.finite_sum,
    parameters=["step", Parameter("delta", "nonnegative")],
    state={"x": "X", "g": "X_table"},
)
def step(problem: Problem, p: Any, x: Vector, g: Vector) -> tuple[Vector, Vector]:
    problem.start(g, problem.f.each(x))
    x_next = x - p.step * g.mean()
    message = problem.perturb(problem.f.each(x_next) - g, relative_error=p.delta)
    return x_next, g + message
