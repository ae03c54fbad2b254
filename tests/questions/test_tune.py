"""`tune`."""

from fractions import Fraction

import pytest
from support import example

import pepcert


def test_gradient_descents_best_step_is_one_over_l():
    # |x|^2 falls by step (2 / L - step) |grad f|^2.
    found = pepcert.tune(pepcert.load_scenario("gradient-descent", mu=0, lipschitz=4, step=3))
    assert float(found.parameters["step"]) == pytest.approx(1 / 4, rel=0.05)
    assert float(found.bound) == pytest.approx(16, rel=0.01)


def test_the_edge_of_gradient_descent_is_two_over_l():
    assert 1.99 < pepcert.tune("gradient-descent", maximize="step").parameters["step"] < 2


def test_tuning_beats_the_papers_example_and_a_grid():
    found = pepcert.tune("nc-spdhg")
    assert pepcert.check(found.result.certificate).valid
    for gamma in (0.4, 0.5, 0.6):
        for alpha in (0.3, 0.5):
            assert (
                found.bound
                < 1.5
                / gamma
                / pepcert.certify(example(gamma_x=gamma, gamma_y=gamma, alpha=alpha)).decrease
            )


def test_fixed_keys_stay_and_distances_matter():
    near, far = (pepcert.tune("nc-spdhg", fixed=["alpha"], distances={"x": d}) for d in (0.01, 100))
    assert near.parameters["alpha"] == far.parameters["alpha"] == Fraction(3, 4)
    assert far.parameters["gamma_x"] > near.parameters["gamma_x"]


def test_the_largest_alpha_is_at_the_edge():
    alpha = pepcert.tune("nc-spdhg", maximize="alpha", fixed=["gamma_x", "gamma_y"]).parameters[
        "alpha"
    ]
    assert pepcert.certify(example(alpha=alpha + Fraction(1, 500))).verdict == "no-certificate"


def test_nc_pdhg_is_certified_far_beyond_the_papers_rho():
    found = pepcert.tune(
        pepcert.load_scenario("nc-pdhg", lipschitz_f2=0, lipschitz_g2=0), minimize="rho"
    )
    assert found.verdict == "certified"
    assert Fraction(-1, 2) <= found.parameters["rho"] <= Fraction(-48, 100)


def test_nothing_to_find_is_undecided():
    found = pepcert.tune("failed-variant", fixed=["gamma_x", "gamma_y", "alpha"])
    assert (found.verdict, found.bound, dict(found.parameters)) == ("undecided", None, {})


def test_auto_says_which_class_it_left_out():
    scenario = example(lyapunov="auto", blocks=4, gamma_x=0.2, alpha=0.3)
    found = pepcert.tune(scenario, fixed=["gamma_x", "gamma_y"])
    assert found.verdict == "certified"
    assert "lookahead was not tried" in found.result.reason
