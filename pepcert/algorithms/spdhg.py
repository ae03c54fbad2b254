"""SPDHG with uniform serial sampling (Chambolle, Ehrhardt, Richtarik and Schoenlieb, 2018).

The dual variable has the blocks. The coupling K maps it to X, so K is the adjoint of their A.
"""

from typing import Any

from pepcert.tracing import Parameter, Problem, Vector, algorithm


def dual_blocks(problem: Problem) -> None:
    problem.function("f", problem.space("X"), "convex")
    problem.space("Y", blocks=problem.constant("blocks", "count"), maximise=True)
    problem.function("g", "Y", "convex", separable=True)
    problem.coupling("K", "Y", "X", block_norm=problem.constant("block_norm", "bounds"))


@algorithm(
    dual_blocks,
    parameters=["tau", "sigma", Parameter("theta", "nonnegative", default=1)],
    state={"x": "X", "y": "Y", "y_bar": "Y"},
    weights=lambda p: {"x": 1 / p.tau, "y": p.blocks / p.sigma, "y_bar": p.blocks / p.sigma},
)
def step(problem: Problem, p: Any, x: Vector, y: Vector, y_bar: Vector) -> tuple[Vector, ...]:
    f, g, K = problem.f, problem.g, problem.K
    x_next = f.prox(x - p.tau * K(y_bar), p.tau)
    y_hat = g.prox(y + p.sigma * K.T(x_next), p.sigma)
    i = problem.draw_block()
    y_next = y.replace(i, y_hat[i])
    return x_next, y_next, y_next + p.theta * p.blocks * (y_next - y)
