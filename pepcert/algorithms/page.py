"""PAGE, the probabilistic gradient estimator (Li, Bao, Zhang and Richtarik, 2021)."""

from typing import Any

from pepcert.tracing import Problem, Vector, algorithm


def smooth_terms(problem: Problem) -> None:
    """The mean of smooth terms is bounded below."""
    lipschitz, terms = problem.constant("lipschitz", "positive"), problem.constant("terms", "count")
    problem.finite_sum("f", problem.space("X"), ("smooth", lipschitz), terms=terms)
    problem.bounded_below()


@algorithm(smooth_terms, parameters=["step", "probability"], state={"x": "X", "g": "X"})
def step(problem: Problem, p: Any, x: Vector, g: Vector) -> tuple[Vector, Vector]:
    problem.start(g, problem.f.grad(x))
    x_next = x - p.step * g
    i = problem.draw_term()
    coin = problem.draw(p.probability, 1 - p.probability)
    corrected = g + problem.f[i].grad(x_next) - problem.f[i].grad(x)
    return x_next, coin.pick(problem.f.grad(x_next), corrected)
