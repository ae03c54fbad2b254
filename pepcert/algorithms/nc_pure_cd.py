"""NC-PURE-CD: a sparse dual update under weak MVI, which the paper leaves open.

The drawn block moves as it would in NC-PDHG, and y moves only in the rows that this block touches.
In row j the extrapolation has the factor w_j, the number of blocks that touch the row. If all terms
are separable, a step costs the nonzeros of one block. On a dense coupling this is NC-SPDHG.
"""

from typing import Any

from pepcert import problems
from pepcert.tracing import Problem, Vector, algorithm


def sparse_saddle_point(problem: Problem) -> None:
    problem.function("f", problem.space("X", blocks=problem.constant("blocks", "count")))
    problem.function("f2", "X", ("smooth", problem.constant("lipschitz_f2", default=0)))
    problem.function("g", problem.space("Y", maximise=True))
    problem.function("g2", "Y", ("smooth", problem.constant("lipschitz_g2", default=0)))
    problem.coupling(
        "A",
        "X",
        "Y",
        norm=problem.constant("norm", "positive", optional=True),
        block_norm=problem.constant("block_norm", "positive", optional=True),
        overlap=problem.constant("overlap", "count"),
    )
    problems._assume_weak_mvi(problem)


@algorithm(
    sparse_saddle_point,
    parameters=["gamma_x", "gamma_y", "alpha"],
    state={"x": "X", "y": "Y"},
    weights=lambda p: {"x": p.blocks / (2 * p.gamma_x), "y": p.blocks / (2 * p.gamma_y)},
)
def step(problem: Problem, p: Any, x: Vector, y: Vector) -> tuple[Vector, Vector]:
    f, f2, g, g2, A = problem.f, problem.f2, problem.g, problem.g2, problem.A
    y_bar = g.prox(y + p.gamma_y * (A(x) - g2.grad(y)), p.gamma_y)
    x_bar = f.prox(x - p.gamma_x * (f2.grad(x) + A.T(y_bar)), p.gamma_x)
    i = problem.draw_block()
    rows = A.rows(i)
    x_move = x_bar - x + p.gamma_x * (f2.grad(x) - f2.grad(x_bar))
    push = A.weighted(A[i](x_bar[i] - x[i]))
    y_move = y_bar - y + p.gamma_y * (g2.grad(y) - g2.grad(y_bar) + push)
    x_next = x.replace(i, x[i] + p.alpha * x_move[i])
    y_next = y.replace(rows, y[rows] + p.alpha * y_move[rows])
    return x_next, y_next
