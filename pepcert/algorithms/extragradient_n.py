"""The extragradient method with n extrapolations, under weak MVI. Its keys give n."""

from functools import cache
from typing import Any

from pepcert.algorithms._groups import has
from pepcert.exact.fields import Field
from pepcert.tracing import Problem, Vector, algorithm
from pepcert.tracing.recorder import Algorithm

_MOST = 24


def weak_mvi_equation(problem: Problem) -> None:
    """F(z) = 0, with F Lipschitz, under weak MVI."""
    lipschitz = problem.constant("lipschitz", "positive")
    problem.function("F", problem.space("Z"), ("lipschitz", lipschitz))
    problem.weak_mvi(problem.constant("rho", "real"))


@cache
def with_extrapolations(count: int) -> Algorithm:
    """Each starts from z again, with its own step `gamma_j` and F at the point before it."""
    steps = [f"gamma_{j}" for j in range(1, count + 1)]

    @algorithm(weak_mvi_equation, parameters=[*steps, "alpha"], state={"z": "Z"})
    def step(problem: Problem, p: Any, z: Vector) -> Vector:
        points: list[Any] = [z]
        for name in steps:
            points.append(z - getattr(p, name) * problem.F(points[-1]))
        # A point is printed under the name of a variable that holds it.
        z1, z2, z3, z4, z5, z6 = (points + [None] * 5)[1:7]  # noqa: RUF059
        last = points[-1]
        problem.measure_at(last)
        z_next: Vector = z - p.alpha * problem.F(last)
        return z_next

    return step


step = with_extrapolations(2)


def variant(fields: dict[str, Field]) -> Algorithm:
    given = (j for j in range(1, _MOST + 1) if has(fields, f"gamma_{j}"))
    return with_extrapolations(max(given, default=1))
