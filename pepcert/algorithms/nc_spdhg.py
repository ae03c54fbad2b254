"""NC-SPDHG (Walwil and Fercoq, Algorithm 2)."""

from functools import cache
from typing import Any

from pepcert import problems
from pepcert.algorithms._groups import Groups, grouped
from pepcert.exact.fields import Field, spelled
from pepcert.tracing import Parameter, Problem, Vector, algorithm
from pepcert.tracing.recorder import Algorithm

PARAMETERS = ("gamma_x", "gamma_y", "alpha", Parameter("theta", default="blocks"))
STATE = {"x": "X", "y": "Y"}


def weights(p: Any) -> dict[str, Any]:
    return {"x": p.blocks / (2 * p.gamma_x), "y": 1 / (2 * p.gamma_y)}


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
        + p.gamma_y * p.theta * A(x_next - x)
        + p.alpha * p.gamma_y * (g2.grad(y) - g2.grad(y_bar))
    )
    return x_next, y_next


@cache
def in_groups(count: int) -> Algorithm:
    """With a step and a probability for each group. theta is 1 over that probability."""
    groups = Groups(count, "X")

    def declare(problem: Problem) -> None:
        problem.function("g", problem.space("Y", maximise=True))
        problem.function("g2", "Y", ("smooth", problem.constant("lipschitz_g2", default=0)))
        groups.declare(problem, "f_", "nonconvex", "A", "Y")
        problems._assume_weak_mvi(problem)

    def weights(p: Any) -> dict[str, Any]:
        each = zip(
            groups.names("x"), groups.inverse_chances(p), groups.of(p, "gamma_x_"), strict=True
        )
        return {name: r / (2 * gamma) for name, r, gamma in each} | {"y": 1 / (2 * p.gamma_y)}

    @algorithm(
        declare,
        parameters=["gamma_y", "alpha", *groups.parameters("gamma_x")],
        state={"y": "Y"} | dict(zip(groups.names("x"), groups.spaces, strict=True)),
        weights=weights,
    )
    def step(problem: Problem, p: Any, y: Vector, *xs: Vector) -> tuple[Vector, ...]:
        g, g2, As = problem.g, problem.g2, groups.of(problem, "A")
        y_bar = g.prox(
            y + p.gamma_y * (sum(A(x) for A, x in zip(As, xs, strict=True)) - g2.grad(y)), p.gamma_y
        )
        each = zip(xs, groups.of(problem, "f_"), As, groups.of(p, "gamma_x_"), strict=True)
        moves = groups.moves(problem, p, xs, [f.prox(x - t * A.T(y_bar), t) for x, f, A, t in each])
        push = sum(r * A(d) for r, A, d in zip(groups.inverse_chances(p), As, moves, strict=True))
        y_next = y + p.alpha * (y_bar - y + p.gamma_y * (push + g2.grad(y) - g2.grad(y_bar)))
        return y_next, *(x + p.alpha * move for x, move in zip(xs, moves, strict=True))

    return step


def variant(fields: dict[str, Field]) -> Algorithm | None:
    if not (count := grouped(fields, "gamma_x")):
        return None
    if "f" in fields and spelled(str(fields["f"].value), ["nonconvex"]):
        del fields["f"]  # the groups' functions are that in any case
    return in_groups(count)
