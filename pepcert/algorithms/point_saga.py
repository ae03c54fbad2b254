"""Point-SAGA (Defazio, 2016)."""

from typing import Any

from pepcert import problems
from pepcert.tracing import Problem, Vector, algorithm


@algorithm(problems.finite_sum, parameters=["step"], state={"x": "X", "table": "X_table"})
def step(problem: Problem, p: Any, x: Vector, table: Vector) -> tuple[Vector, Vector]:
    i = problem.draw_term()
    z = x + p.step * (table[i] - table.mean())
    x_next = problem.f[i].prox(z, p.step)
    return x_next, table.replace(i, (z - x_next) / p.step)
