"""PURE-CD for a dense operator and uniform sampling (Alacaoglu, Fercoq and Cevher, 2020)."""

from functools import cache
from typing import Any

from pepcert.algorithms._groups import Groups, grouped
from pepcert.exact.fields import Field
from pepcert.tracing import Parameter, Problem, Vector, algorithm
from pepcert.tracing.recorder import Algorithm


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


@cache
def in_groups(count: int) -> Algorithm:
    """With a step and a probability for each group. theta is 1 over that probability."""
    groups = Groups(count, "X")

    def declare(problem: Problem) -> None:
        problem.function("g", problem.space("Y", maximise=True), "convex")
        groups.declare(problem, "f", "convex", "A", "Y")

    def weights(p: Any) -> dict[str, Any]:
        each = zip(groups.names("x"), groups.inverse_chances(p), groups.of(p, "tau_"), strict=True)
        return {name: r / (2 * tau) for name, r, tau in each} | {"y": 1 / (2 * p.sigma)}

    @algorithm(
        declare,
        parameters=["sigma", *groups.parameters("tau")],
        state={"y": "Y"} | dict(zip(groups.names("x"), groups.spaces, strict=True)),
        weights=weights,
    )
    def step(problem: Problem, p: Any, y: Vector, *xs: Vector) -> tuple[Vector, ...]:
        As = groups.of(problem, "A")
        y_bar = problem.g.prox(
            y + p.sigma * sum(A(x) for A, x in zip(As, xs, strict=True)), p.sigma
        )
        each = zip(xs, groups.of(problem, "f"), As, groups.of(p, "tau_"), strict=True)
        moves = groups.moves(problem, p, xs, [f.prox(x - t * A.T(y_bar), t) for x, f, A, t in each])
        push = sum(r * A(d) for r, A, d in zip(groups.inverse_chances(p), As, moves, strict=True))
        return y_bar + p.sigma * push, *(x + move for x, move in zip(xs, moves, strict=True))

    return step


def variant(fields: dict[str, Field]) -> Algorithm | None:
    return in_groups(count) if (count := grouped(fields, "tau")) else None
