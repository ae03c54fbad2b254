"""SPDHG with uniform serial sampling (Chambolle, Ehrhardt, Richtarik and Schoenlieb, 2018).

The dual variable has the blocks. The coupling K maps it to X, so K is the adjoint of their A.
"""

from functools import cache
from typing import Any

from pepcert.algorithms._groups import Groups, grouped, has
from pepcert.exact.fields import Field
from pepcert.tracing import Parameter, Problem, Vector, algorithm
from pepcert.tracing.recorder import Algorithm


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


@cache
def in_groups(count: int) -> Algorithm:
    """With strong convexity, and a step and a probability for each group of blocks."""
    groups = Groups(count, "Y")
    names = [*groups.names("y"), *(f"{name}_bar" for name in groups.names("y"))]

    def declare(problem: Problem) -> None:
        mu_f, mu_g = (problem.constant(name, default=0) for name in ("mu_f", "mu_g"))
        problem.function("f", problem.space("X"), ("strongly-convex", mu_f))
        groups.declare(problem, "g", ("strongly-convex", mu_g), "K", "X")

    def weights(p: Any) -> dict[str, Any]:
        duals = [
            r / sigma
            for r, sigma in zip(groups.inverse_chances(p), groups.of(p, "sigma_"), strict=True)
        ]
        return {"x": 1 / p.tau} | dict(zip(names, duals * 2, strict=True))

    @algorithm(
        declare,
        parameters=[
            "tau",
            *groups.parameters("sigma"),
            Parameter("theta", "nonnegative", default=1),
        ],
        state={"x": "X"} | dict(zip(names, groups.spaces * 2, strict=True)),
        weights=weights,
    )
    def step(problem: Problem, p: Any, x: Vector, *duals: Vector) -> tuple[Vector, ...]:
        ys, Ks = duals[:count], groups.of(problem, "K")
        x_next = problem.f.prox(
            x - p.tau * sum(K(bar) for K, bar in zip(Ks, duals[count:], strict=True)), p.tau
        )
        each = zip(ys, groups.of(problem, "g"), Ks, groups.of(p, "sigma_"), strict=True)
        moves = groups.moves(
            problem, p, ys, [g.prox(y + s * K.T(x_next), s) for y, g, K, s in each]
        )
        moved = [y + move for y, move in zip(ys, moves, strict=True)]
        ahead = zip(moved, groups.inverse_chances(p), moves, strict=True)
        return x_next, *moved, *(y + p.theta * r * move for y, r, move in ahead)

    return step


def variant(fields: dict[str, Field]) -> Algorithm | None:
    count = grouped(fields, "sigma", always=has(fields, "mu_f", "mu_g"))
    return in_groups(count) if count else None
