"""SAGA (Defazio, Bach and Lacoste-Julien, 2014)."""

from typing import Any

from pepcert import problems
from pepcert.tracing import Problem, Vector, algorithm


@algorithm(problems.finite_sum, parameters=["step"], state={"x": "X", "table": "X_table"})
def step(problem: Problem, p: Any, x: Vector, table: Vector) -> tuple[Vector, Vector]:
    i = problem.draw_term()
    g = problem.f[i].grad(x)
    return x - p.step * (g - table[i] + table.mean()), table.replace(i, g)
