"""Attempts to pass a false theorem, and the sharp conditions against the program's optimum."""

import json

import numpy as np
import pytest
from support import FORMAT_2, rejection, shipped

import numeric_solvers
import pepcert
from pepcert.model.model import build_model
from pepcert.search.lyapunov import direct


def stored():
    """Gradient descent's rate (1 - step mu)^2, for 0 < mu < L and step (mu + L) <= 2."""
    return json.loads((FORMAT_2 / "theorem-rate.json").read_text())


@pytest.mark.parametrize("k", range(3))
def test_no_hypothesis_can_go(k):
    certificate = stored()
    del certificate["claim"]["assume"][k]
    assert "does not follow" in rejection(certificate)


@pytest.mark.parametrize(
    "weight",
    [
        "step - 1",
        "1 - step*lipschitz",
        "1/(step - 1)^2",
        "step/(2 - step*(mu + lipschitz))",
        "(step - 1)/(step - 1)",
    ],
)
def test_checker_rejects_a_weight_that_changes_sign_or_has_a_pole_in_the_set(weight):
    certificate = stored()
    certificate["evidence"]["proof"]["identities"]["lower"] = [
        {"weight": weight, "square": {"x": "0"}}
    ]
    assert "does not follow" in rejection(certificate)


def test_checker_rejects_a_smaller_rate_and_hypotheses_that_cannot_hold():
    certificate = stored()
    certificate["claim"]["assume"].append("step < 0")
    assert "own values break" in rejection(certificate)
    certificate = stored()
    certificate["claim"]["rate"] = "(1 - step * mu)^2 / 2"
    assert rejection(certificate)


def test_a_lemma_grants_only_the_sign_that_is_evident():
    certificate = stored()
    proof = certificate["evidence"]["proof"]
    proof["lemmas"] = [*proof.get("lemmas", []), "step - 1"]
    proof["identities"]["lower"] = [{"weight": "step - 1", "square": {"x": "0"}}]
    assert "does not follow" in rejection(certificate)


@pytest.mark.parametrize("side", ["positive", "negative", "zero"])
def test_checker_rejects_a_split_without_one_of_its_cases(side):
    certificate = stored()
    cases = {
        k: certificate["evidence"]["proof"] for k in ("positive", "negative", "zero") if k != side
    }
    certificate["evidence"]["proof"] = {"split": "step - 1", "solve": "step", **cases}
    assert rejection(certificate)


def test_checker_rejects_a_case_that_is_solved_for_a_symbol_with_a_vanishing_coefficient():
    certificate = shipped("nc-spdhg-sharp")
    certificate["evidence"]["proof"] |= {"split": "lipschitz_g2 * rho^2", "solve": "lipschitz_g2"}
    assert rejection(certificate)


def test_a_witness_against_one_number_does_not_serve_for_a_provable_one():
    certificate = json.loads((FORMAT_2 / "witness-rate.json").read_text())
    certificate["claim"]["rate"] = "0.81"
    assert rejection(certificate)


@pytest.mark.slow
@pytest.mark.parametrize("algorithm", ["nc-pdhg", "nc-spdhg"])
def test_the_closed_form_is_the_semidefinite_optimum(algorithm):
    generator, matched = np.random.default_rng(0), 0
    while matched < 200:
        low, high = [0.1, 0.1, 0.05, -0.1, 0, 0.5, 0], [1, 1, 1.3, 0, 1, 1.5, 1]
        gx, gy, alpha, rho, lg, norm, other = generator.uniform(low, high).round(3).tolist()
        keys = {
            "gamma_x": gx,
            "gamma_y": gy,
            "alpha": alpha,
            "rho": rho,
            "lipschitz_g2": lg,
            "norm": norm,
        }
        blocks = {
            "blocks": int(generator.integers(2, 6)),
            "block_norm": round(norm * (0.3 + 0.7 * other), 3),
        }
        keys |= blocks if algorithm == "nc-spdhg" else {"lipschitz_f2": other}
        scenario = pepcert.load_scenario({"algorithm": algorithm, "lyapunov": "diagonal", **keys})
        closed = numeric_solvers.sharp_decrease(**keys)
        program = direct.decrease_program(scenario, build_model(scenario))
        assert direct.best_decrease(program, "clarabel")[0] == pytest.approx(
            closed, abs=1e-6, rel=1e-5
        )
        matched += closed > 0


@pytest.mark.parametrize(("lipschitz", "count"), [(1, 42), (0, 81)])
def test_the_sharp_conditions_cover_the_certified_points_of_the_grid(lipschitz, count):
    gamma, alpha = np.meshgrid(*[np.arange(1, 16) / 10] * 2)
    keys = {"rho": -0.07, "lipschitz_g2": lipschitz, "block_norm": 1, "blocks": 2}
    assert (numeric_solvers.sharp_decrease(gamma, gamma, alpha, **keys) > 1e-12).sum() == count


@pytest.mark.parametrize(
    ("keys", "edge"),
    [
        ({"lipschitz_g2": 1, "block_norm": 1, "blocks": 4}, 8**-0.5),
        ({}, 0.5),
        ({"lipschitz_f2": 1, "lipschitz_g2": 1}, (5**0.5 - 1) / 4),
    ],
)
def test_the_range_of_rho_ends_where_the_findings_say(keys, edge):
    steps = np.append(np.geomspace(0.01, 10, 150), 2 * edge)
    for share, reached in ((0.999, True), (1.001, False)):
        found = numeric_solvers.sharp_decrease(
            steps, steps[:, None], 1e-5, rho=-share * edge, norm=1, **keys
        )
        assert found.any() == reached


@pytest.mark.parametrize("method", ["nc-pdhg", "nc-spdhg"])
def test_sharp_parameters_need_fewer_iterations_than_the_rule(method):
    rule, sharp = (
        pepcert.solve("sigmoid", method=method, parameters=k).run for k in ("rule", "sharp")
    )
    assert sharp.converged
    assert sharp.iterations < rule.iterations
