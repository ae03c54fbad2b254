"""Loopless SVRG (Kovalev, Horvath and Richtarik, 2020).

The reference point enters only through the terms' gradients at it, so those are the state.
"""

from typing import Any

from pepcert import problems
from pepcert.tracing import Problem, Vector, algorithm


@algorithm(
    problems.finite_sum, parameters=["step", "probability"], state={"x": "X", "table": "X_table"}
)
def step(problem: Problem, p: Any, x: Vector, table: Vector) -> tuple[Vector, Vector]:
    i = problem.draw_term()
    x_next = x - p.step * (problem.f[i].grad(x) - table[i] + table.mean())
    coin = problem.draw(p.probability, 1 - p.probability)
    return x_next, coin.pick(problem.f.each(x), table)
