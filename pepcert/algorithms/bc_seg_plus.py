"""BC-SEG+, the bias-corrected stochastic extragradient method.

It is that of Pethick, Fercoq, Latafat, Patrinos and Cevher (2023), without constraints. The state
has the last iterate, and the last move to the extrapolated point.
"""

from typing import Any

from pepcert.tracing import Problem, Vector, algorithm


def noisy_operator(problem: Problem) -> None:
    """0 = F(z) under weak MVI, where F is the mean of Lipschitz operators of bounded variance."""
    lipschitz, terms = problem.constant("lipschitz", "positive"), problem.constant("terms", "count")
    variance, space = problem.constant("variance"), problem.space("Z")
    problem.finite_sum("F", space, ("lipschitz", lipschitz), terms=terms, variance=variance)
    problem.weak_mvi(problem.constant("rho", "real"))


@algorithm(noisy_operator, parameters=["gamma", "alpha"], state={"z": "Z", "old": "Z", "move": "Z"})
def step(problem: Problem, p: Any, z: Vector, old: Vector, move: Vector) -> tuple[Vector, ...]:
    problem.start(move, 0 * z)
    problem.residual(problem.F(z))
    i = problem.draw_term()
    correction = move + p.gamma * problem.F[i](old)
    z_bar = z - p.gamma * problem.F[i](z) + (1 - p.alpha) * correction
    j = problem.draw_term()
    return z - p.alpha * p.gamma * problem.F[j](z_bar), z, z_bar - z
