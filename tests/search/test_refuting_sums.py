"""A diverging problem keeps to what is assumed of a whole sum, in the search and in the checker."""

from fractions import Fraction

import numpy as np
import pytest
from support import rejection, slow

import pepcert
from pepcert import algorithm
from pepcert.exact import limits
from pepcert.search.refutations.climb import slowest

PROXIMAL = {"algorithm": "nonconvex-proximal-gradient", "lipschitz": 1, "g": "convex"}
PAGE = {"algorithm": "page", "probability": 0.2, "lipschitz": 1}
VR = {"algorithm": "vr-extragradient", "probability": 0.25, "lipschitz": 1}
BC = {"algorithm": "bc-seg-plus", "alpha": 0.5, "rho": -0.1, "lipschitz": 1, "variance": 1}


def descent(step, assume=lambda problem: None, draws=0, **of_the_sum):
    """On the mean of two 1-smooth terms: with its gradient, or with that of so many drawn terms."""

    def declare(problem):
        problem.finite_sum("f", problem.space("X"), ("smooth", 1), terms=2, **of_the_sum)
        assume(problem)

    @algorithm(declare, parameters=["step"], state={"x": "X"})
    def method(problem, p, x):
        problem.residual(whole := problem.f.grad(x))
        drawn = [problem.f[problem.draw_term()].grad(x) / draws for _ in range(draws)]
        return x - p.step * (sum(drawn[1:], drawn[0]) if drawn else whole)

    return pepcert.load_scenario({"algorithm": method, "step": step})


def bounded_below(problem):
    problem.bounded_below()


def verdict(scenario):
    return pepcert.refute(scenario).verdict


@pytest.mark.parametrize(
    ("scenario", "key", "textbook", "too_large"),
    [
        (PROXIMAL, "step", 1.9, 2.1),
        (PAGE | {"terms": 2}, "step", "1/3", 1.5),
        (PAGE | {"terms": 10**6}, "step", "1/3", 2.1),
        (VR | {"terms": 3}, "step", 0.45, 2),
        (VR | {"terms": 100}, "step", 0.45, 2),
        (BC | {"terms": 2}, "gamma", 0.5, 3),
        slow(PAGE | {"terms": 10}, "step", "1/3", 1.5),
    ],
)
def test_only_a_step_that_is_too_large_diverges(scenario, key, textbook, too_large):
    result = pepcert.refute(scenario | {key: too_large})
    assert result.verdict == "diverges"
    if scenario.get("terms", 1) <= limits.CROSSCHECK_BLOCKS:
        assert pepcert.crosscheck(result.certificate).violated == ()
    assert verdict(scenario | {key: textbook}) == "undecided"


def test_gradient_descent_grows_no_faster_than_on_the_steepest_convex_sum():
    growth = float(pepcert.refute(PROXIMAL | {"step": 2.1}).growth)
    assert 1.19 < growth <= (1 - 2.1) ** 2


def test_a_concave_sum_diverges_unless_it_must_be_bounded_below():
    assert verdict(descent(0.5)) == "diverges"
    assert verdict(descent(0.5, bounded_below)) == "undecided"


#: Gradient descent on a mean of curvature h has the growth (1 - step h)^2.
@pytest.mark.parametrize(
    ("scenario", "curvature"),
    [
        (descent(0.5), -1),
        (descent(0.5, mean=[("weakly-convex", 0.4)]), -0.4),
        (descent(0.5, mean=[("strongly-convex", 0.4)]), 0.4),
        (descent(3, mean=["convex", ("smooth", 0.8)]), 0.8),
        (descent(0.5, lambda problem: problem.weak_mvi(0)), 0),
        (descent(0.5, lambda problem: problem.error_bound(0.4), mean=["convex"]), 0.4),
    ],
)
def test_the_slowest_problem_is_at_the_edge_of_what_is_assumed_of_the_mean(scenario, curvature):
    growth = (1 - float(scenario.setting.numbers["step"]) * curvature) ** 2
    assert 0.9 * growth < slowest(scenario.setting) <= growth + 1e-6


@pytest.mark.parametrize("draws", [1, 2])
def test_sgd_diverges_just_beyond_the_step_that_the_relative_variance_allows(draws):
    """With the mean h and the variance h^2, the growth is 1 - 2 s h + (1 + 1/draws) s^2 h^2.

    The terms are then 0 and 2 h <= 1, and the mean's class leaves no larger h.
    """
    edge = Fraction(4) / (1 + Fraction(1, draws))
    assumed = {"mean": ["convex", ("smooth", 0.5)], "relative_variance": 1}
    verdicts = [
        verdict(descent(str(edge * Fraction(share, 100)), draws=draws, **assumed))
        for share in (99, 103)
    ]
    assert verdicts == ["undecided", "diverges"]


def test_a_variance_with_no_relative_part_leaves_only_terms_of_one_curvature():
    assert verdict(descent(1.9, bounded_below, draws=1)) == "diverges"
    assert verdict(descent(1.9, bounded_below, draws=1, variance=1)) == "undecided"
    result = pepcert.refute(descent(2.1, bounded_below, draws=1, variance=1))
    (first, _), (_, second) = result.certificate.to_dict()["evidence"]["matrices"]["f"]
    assert first == second


def test_many_terms_with_several_draws_are_refused():
    with pytest.raises(pepcert.InputError, match="any number of terms if one is drawn"):
        pepcert.refute(BC | {"terms": 100, "gamma": 3})


@pytest.mark.parametrize(
    ("assumed", "inside", "outside", "cause"),
    [
        ({"assume": bounded_below}, (1, -1), (0.9, -1), "the objective is not bounded below"),
        ({"mean": [("smooth", 0.9)]}, (1, 0.8), (1, 0.81), "the mean of f is not in its class"),
        ({"relative_variance": 1}, (1, 0), (1, -0.01), "the variance of f is above its bound"),
        ({"variance": 100}, (1, 1), (1, 0.99), "the variance of f is above its bound"),
        ({"assume": lambda each: each.weak_mvi(0)}, (1, -1), (0.9, -1), "weak_mvi does not hold"),
    ],
)
def test_the_checker_rejects_a_diverging_sum_outside_the_class(assumed, inside, outside, cause):
    table = pepcert.refute(descent(5, draws=1, **assumed)).certificate.to_dict()

    def with_curvatures(curvatures):
        assert np.mean((1 - 5 * np.array(curvatures)) ** 2) > 2
        first, second = map(str, curvatures)
        table["claim"]["growth"] = "2"
        table["evidence"] |= {"form": [["1"]], "start": [["1"]]}
        table["evidence"]["matrices"]["f"] = [[first, "0"], ["0", second]]
        return table

    assert pepcert.check(with_curvatures(inside)).valid
    assert cause in rejection(with_curvatures(outside))
