"""NC-SPDHG on a coupling h(x, y) that is a sum of terms h_i(x_i, y), none of them bilinear.

The drawn block moves as in `nc-pdhg-nonlinear`. In the dual update, m times the change of its own
term stands for the change of the sum. For h = f2(x) + <Ax, y> - g2(y) this is `nc-spdhg-smooth`.
"""

from typing import Any

from pepcert import problems
from pepcert.algorithms.nc_pdhg_nonlinear import smooth_constants
from pepcert.algorithms.nc_spdhg import STATE, weights
from pepcert.tracing import Problem, Vector, algorithm


def sum_over_blocks(problem: Problem) -> None:
    blocks = problem.constant("blocks", "count")
    problem.function("f", problem.space("X", blocks=blocks), separable=True)
    problem.function("g", problem.space("Y", maximise=True))
    block_cross = problem.constant("block_cross", "bounds")
    problem.saddle("h", "X", "Y", **smooth_constants(problem), block_cross=block_cross)
    problems._assume_weak_mvi(problem)


@algorithm(
    sum_over_blocks, parameters=["gamma_x", "gamma_y", "alpha"], state=STATE, weights=weights
)
def step(problem: Problem, p: Any, x: Vector, y: Vector) -> tuple[Vector, Vector]:
    f, g, h = problem.f, problem.g, problem.h
    y_bar = g.prox(y + p.gamma_y * h.grad_y(x, y), p.gamma_y)
    x_bar = f.prox(x - p.gamma_x * h.grad_x(x, y_bar), p.gamma_x)
    i = problem.draw_block()
    x_hat = x.replace(i, x_bar[i])
    move = x_bar - x + p.gamma_x * (h.grad_x(x, y_bar) - h.grad_x(x_bar, y_bar))
    x_next = x.replace(i, x[i] + p.alpha * move[i])
    y_next = y + p.alpha * (
        y_bar
        - y
        + p.gamma_y * (h.grad_y(x, y_bar) - h.grad_y(x, y))
        + p.gamma_y * p.blocks * (h.grad_y(x_hat, y_bar) - h.grad_y(x, y_bar))
    )
    return x_next, y_next
