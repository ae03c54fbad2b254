"""The primal-dual hybrid gradient method (Chambolle and Pock, 2011)."""

from dataclasses import replace
from typing import Any

from pepcert import problems
from pepcert.algorithms._groups import has
from pepcert.exact.fields import Field
from pepcert.tracing import Parameter, Problem, Vector, algorithm
from pepcert.tracing.recorder import Algorithm


@algorithm(
    problems.convex_saddle_point,
    parameters=["tau", "sigma", Parameter("theta", "nonnegative", default=1)],
    state={"x": "X", "y": "Y"},
    weights=lambda p: {"x": 1 / (2 * p.tau), "y": 1 / (2 * p.sigma)},
)
def step(problem: Problem, p: Any, x: Vector, y: Vector) -> tuple[Vector, Vector]:
    f, g, A = problem.f, problem.g, problem.A
    x_next = f.prox(x - p.tau * A.T(y), p.tau)
    y_next = g.prox(y + p.sigma * A(x_next + p.theta * (x_next - x)), p.sigma)
    return x_next, y_next


def strongly_convex(problem: Problem) -> None:
    for name, space in (("f", problem.space("X")), ("g", problem.space("Y", maximise=True))):
        problem.function(
            name, space, ("strongly-convex", problem.constant(f"mu_{name}", default=0))
        )
    problem.coupling("A", "X", "Y", norm=problem.constant("norm", "positive"))


_STRONG = replace(step, problem=strongly_convex)


def variant(fields: dict[str, Field]) -> Algorithm | None:
    return _STRONG if has(fields, "mu_f", "mu_g") else None
