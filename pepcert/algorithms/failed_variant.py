"""The paper's failed algorithm: NC-SPDHG with an extra factor alpha on the dual extrapolation."""

from typing import Any

from pepcert import problems
from pepcert.algorithms.nc_spdhg import PARAMETERS, STATE, weights
from pepcert.tracing import Problem, Vector, algorithm


@algorithm(problems.block_saddle_point, parameters=PARAMETERS, state=STATE, weights=weights)
def step(problem: Problem, p: Any, x: Vector, y: Vector) -> tuple[Vector, Vector]:
    f, g, g2, A = problem.f, problem.g, problem.g2, problem.A
    y_bar = g.prox(y + p.gamma_y * (A(x) - g2.grad(y)), p.gamma_y)
    x_bar = f.prox(x - p.gamma_x * A.T(y_bar), p.gamma_x)
    i = problem.draw_block()
    x_next = x.replace(i, (1 - p.alpha) * x[i] + p.alpha * x_bar[i])
    y_next = (
        (1 - p.alpha) * y
        + p.alpha * y_bar
        + p.alpha * p.gamma_y * p.theta * A(x_next - x)
        + p.alpha * p.gamma_y * (g2.grad(y) - g2.grad(y_bar))
    )
    return x_next, y_next
