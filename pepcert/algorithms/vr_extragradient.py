"""The extragradient method with variance reduction (Alacaoglu and Malitsky, 2022)."""

from typing import Any

from pepcert.tracing import Problem, Vector, algorithm


def monotone_mean(problem: Problem) -> None:
    """0 = F(z), where F is monotone and the mean of Lipschitz operators."""
    lipschitz, terms = problem.constant("lipschitz", "positive"), problem.constant("terms", "count")
    space = problem.space("Z")
    problem.finite_sum("F", space, ("lipschitz", lipschitz), terms=terms, mean=["monotone"])


@algorithm(monotone_mean, parameters=["step", "probability"], state={"z": "Z", "w": "Z"})
def step(problem: Problem, p: Any, z: Vector, w: Vector) -> tuple[Vector, Vector]:
    z_bar = z + p.probability * (w - z)
    full = problem.F(w)
    z_half = z_bar - p.step * full
    i = problem.draw_term()
    z_next = z_bar - p.step * (full + problem.F[i](z_half) - problem.F[i](w))
    coin = problem.draw(p.probability, 1 - p.probability)
    problem.residual(full)
    return z_next, coin.pick(z_next, w)
