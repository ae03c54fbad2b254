"""Halpern's iteration for a nonexpansive T. The problem's term is F = I - T."""

from typing import Any

from pepcert.tracing import Problem, Vector, algorithm


def fixed_point(problem: Problem) -> None:
    problem.function("F", problem.space("X"), "nonexpansive")


@algorithm(fixed_point, parameters=[], state={"x": "X", "anchor": "X"})
def step(problem: Problem, p: Any, x: Vector, anchor: Vector) -> tuple[Vector, Vector]:
    Tx = x - problem.F(x)
    return anchor / (p.k + 2) + (p.k + 1) / (p.k + 2) * Tx, anchor
