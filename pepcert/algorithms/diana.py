"""DIANA (Mishchenko, Gorbunov, Takac and Richtarik, 2019).

Each worker has one term and one shift, and compresses its gradient less that shift. The compressors
are unbiased and independent, and have the relative variance `omega`.
"""

from typing import Any

from pepcert import problems
from pepcert.tracing import Parameter, Problem, Vector, algorithm


@algorithm(
    problems.finite_sum,
    parameters=[
        "step",
        Parameter("omega", "nonnegative"),
        Parameter("shift", default="1/(1 + omega)"),
    ],
    state={"x": "X", "h": "X_table"},
)
def step(problem: Problem, p: Any, x: Vector, h: Vector) -> tuple[Vector, Vector]:
    message = problem.estimate(problem.f.each(x) - h, relative_variance=p.omega)
    return x - p.step * (h + message).mean(), h + p.shift * message
