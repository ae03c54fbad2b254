"""NC-SPDHG with a smooth term f2, which the paper leaves open.

The drawn block moves as it would in NC-PDHG. The dual extrapolation takes the block's prox step
without the gradient correction, so that its expectation is NC-PDHG's. With f2 = 0 this is NC-SPDHG.
f2 need not be separable, but a step costs only one block's work if it is.
"""

from typing import Any

from pepcert import problems
from pepcert.algorithms.nc_spdhg import PARAMETERS, STATE, weights
from pepcert.tracing import Problem, Vector, algorithm


def with_smooth_term(problem: Problem) -> None:
    problems.block_saddle_point(problem)
    problem.function("f2", "X", ("smooth", problem.constant("lipschitz_f2", default=0)))


@algorithm(with_smooth_term, parameters=PARAMETERS, state=STATE, weights=weights)
def step(problem: Problem, p: Any, x: Vector, y: Vector) -> tuple[Vector, Vector]:
    f, f2, g, g2, A = problem.f, problem.f2, problem.g, problem.g2, problem.A
    y_bar = g.prox(y + p.gamma_y * (A(x) - g2.grad(y)), p.gamma_y)
    x_bar = f.prox(x - p.gamma_x * (f2.grad(x) + A.T(y_bar)), p.gamma_x)
    i = problem.draw_block()
    move = x_bar - x + p.gamma_x * (f2.grad(x) - f2.grad(x_bar))
    x_next = x.replace(i, x[i] + p.alpha * move[i])
    y_next = y + p.alpha * (
        y_bar
        - y
        + p.gamma_y * p.theta * A[i](x_bar[i] - x[i])
        + p.gamma_y * (g2.grad(y) - g2.grad(y_bar))
    )
    return x_next, y_next
