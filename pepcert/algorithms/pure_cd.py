"""PURE-CD for a dense operator and uniform sampling (Alacaoglu, Fercoq and Cevher, 2020)."""

from typing import Any

from pepcert.tracing import Parameter, Problem, Vector, algorithm


def primal_blocks(problem: Problem) -> None:
    problem.space("X", blocks=problem.constant("blocks", "count"))
    problem.function("f", "X", "convex", separable=True)
    problem.function("g", problem.space("Y", maximise=True), "convex")
    problem.coupling("A", "X", "Y", block_norm=problem.constant("block_norm", "bounds"))


@algorithm(
    primal_blocks,
    parameters=["tau", "sigma", Parameter("theta", default="blocks")],
    state={"x": "X", "y": "Y"},
    weights=lambda p: {"x": p.blocks / (2 * p.tau), "y": 1 / (2 * p.sigma)},
)
def step(problem: Problem, p: Any, x: Vector, y: Vector) -> tuple[Vector, Vector]:
    f, g, A = problem.f, problem.g, problem.A
    y_bar = g.prox(y + p.sigma * A(x), p.sigma)
    i = problem.draw_block()
    x_bar = f[i].prox(x[i] - p.tau * A[i].T(y_bar), p.tau)
    return x.replace(i, x_bar), y_bar + p.sigma * p.theta * A[i](x_bar - x[i])
