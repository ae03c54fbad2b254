"""CEG+ with constant steps (Pethick, Latafat, Patrinos, Fercoq and Cevher, 2022)."""

from typing import Any

from pepcert.tracing import Problem, Vector, algorithm


def inclusion(problem: Problem) -> None:
    """0 in B(z) + F(z), with B monotone and F Lipschitz, under weak MVI."""
    problem.function("B", problem.space("Z"), "monotone")
    problem.function("F", "Z", ("lipschitz", problem.constant("lipschitz", "positive")))
    problem.weak_mvi(problem.constant("rho", "real"))


@algorithm(
    inclusion,
    parameters=["gamma", "alpha"],
    state={"z": "Z"},
    weights=lambda p: {"z": 1 / (2 * p.gamma)},
)
def step(problem: Problem, p: Any, z: Vector) -> Vector:
    z_hat = z - p.gamma * problem.F(z)
    z_bar = problem.B.prox(z_hat, p.gamma)
    z_next: Vector = z + p.alpha * (z_bar - p.gamma * problem.F(z_bar) - z_hat)
    return z_next
