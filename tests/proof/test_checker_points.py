"""The checker rejects damaged proofs of a decrease or a rate, and damaged witnesses."""

from fractions import Fraction

import pytest
from support import example, rejection, shipped

import pepcert

MVI = "weak MVI (x_bar, y_bar)"


def scaled(value, factor):
    if isinstance(value, dict):
        return {key: scaled(item, factor) for key, item in value.items()}
    if isinstance(value, list):
        return [scaled(item, factor) for item in value]
    return str(Fraction(value) * factor)


@pytest.mark.parametrize(
    ("table", "key", "value"),
    [
        ("parameters", "alpha", "9/10"),
        ("parameters", "gamma_x", "501/1000"),
        ("parameters", "theta", "3/2"),
        ("problem", "rho", "-8/100"),
        ("problem", "blocks", 3),
        ("problem", "block_norm", "11/10"),
        ("problem", "lipschitz_g2", "2"),
    ],
)
def test_checker_rejects_a_changed_parameter(table, key, value):
    certificate = shipped("nc-spdhg")
    certificate["scenario"][table][key] = value
    assert "not positive semidefinite" in rejection(certificate)


@pytest.mark.parametrize(
    ("decrease", "reason"), [("112/10000", "semidefinite"), ("0", "positive"), ("-1", "positive")]
)
def test_checker_rejects_a_raised_or_vanishing_decrease(decrease, reason):
    certificate = shipped("nc-spdhg")
    certificate["claim"]["decrease"] = decrease
    assert reason in rejection(certificate)


def test_checker_rejects_a_negative_multiplier():
    certificate = shipped("nc-spdhg")
    certificate["evidence"]["multipliers"]["decrease"][MVI] = "-3/4"
    assert f"multiplier of {MVI} is negative" in rejection(certificate)


@pytest.mark.parametrize(
    "matrix", [[["1", "2"], ["2", "1"]], [["1", "1"], ["0", "1"]], [["1"]], [["1", "0"]], []]
)
def test_checker_rejects_a_multiplier_that_is_no_semidefinite_matrix_of_the_right_size(matrix):
    certificate = shipped("nc-spdhg")
    certificate["evidence"]["multipliers"]["decrease"]["block norm A"] = matrix
    assert "multiplier of block norm A is not a positive semidefinite" in rejection(certificate)


@pytest.mark.parametrize(
    "name",
    ["convex f (x_bar, *)", "potential f (x_bar, *)", "norm A", "error bound (x_bar, y_bar)"],
)
def test_checker_rejects_an_inequality_that_the_scenario_does_not_grant(name):
    certificate = shipped("nc-spdhg")
    certificate["evidence"]["multipliers"]["decrease"][name] = "0"
    assert "does not grant" in rejection(certificate)


def test_checker_rejects_a_convex_proof_for_a_nonconvex_scenario():
    certificate = shipped("failed-variant-lookahead")
    certificate["scenario"]["problem"]["f"] = "nonconvex"
    assert "does not grant" in rejection(certificate)


def test_checker_rejects_a_trace_that_is_not_the_named_algorithms():
    certificate = shipped("nc-spdhg")
    certificate["scenario"]["algorithm"] = "failed-variant"
    assert "not that of failed-variant" in rejection(certificate)


@pytest.mark.parametrize("part", ["state", "assumptions", "couplings", "next"])
def test_checker_compares_every_part_of_a_named_trace(part):
    certificate = shipped("nc-spdhg")
    trace = certificate["trace"]
    if part == "state":
        trace["state"]["x"]["weight"] = "100"
    elif part == "assumptions":
        trace["assumptions"]["weak_mvi"] = "0"
    elif part == "couplings":
        trace["couplings"]["A"]["block_norm"] = "1/2*block_norm"
    else:
        trace["next"]["x"] = "x_bar"
    assert "not that of nc-spdhg" in rejection(certificate)


def test_checker_rejects_function_values_that_do_not_cancel():
    certificate = shipped("nc-spdhg")
    del certificate["evidence"]["multipliers"]["decrease"]["smooth g2 (y, y_bar)"]
    assert "values do not cancel" in rejection(certificate)


def test_checker_rejects_a_function_above_w():
    certificate = shipped("nc-spdhg")
    for table, key in (
        (certificate["evidence"], "V"),
        (certificate["evidence"], "multipliers"),
        (certificate["claim"], "decrease"),
    ):
        table[key] = scaled(table[key], 2)
    assert rejection(certificate).startswith("upper")


def test_checker_rejects_a_negative_function():
    # At step 30 the distance grows, so its negative decreases.
    certificate = pepcert.certify(
        pepcert.load_scenario("gradient-descent", mu=1)
    ).certificate.to_dict()
    certificate["scenario"]["parameters"]["step"] = "30"
    certificate["evidence"]["V"] = {"|x|^2": "-1"}
    assert rejection(certificate).startswith("lower")


def test_checker_rejects_a_term_outside_the_class():
    certificate = shipped("failed-variant-lookahead")
    certificate["scenario"]["lyapunov"] = "state"
    assert "not in its class" in rejection(certificate)


def test_the_diagonal_class_has_no_cross_terms():
    certificate = pepcert.certify(
        pepcert.load_scenario("heavy-ball", lyapunov="state", momentum=0.05)
    ).certificate.to_dict()
    assert "<x, x_old>" in certificate["evidence"]["V"]
    certificate["scenario"]["lyapunov"] = "diagonal"
    assert "not in its class" in rejection(certificate)


@pytest.mark.parametrize(
    "name",
    [
        "nc-spdhg",
        "failed-variant",
        "theorem-2-erratum",
        "gradient-descent-rate",
        "theorem-1",
        "nc-spdhg-box",
    ],
)
def test_checker_rejects_a_verdict_that_the_evidence_is_not_for(name):
    for verdict in {"certified", "no-certificate", "diverges", "undecided"} - {
        shipped(name)["claim"]["verdict"]
    }:
        certificate = shipped(name)
        certificate["claim"]["verdict"] = verdict
        assert "the evidence is for" in rejection(certificate)


@pytest.mark.parametrize(
    ("rate", "reason"), [("8099/10000", "contraction"), ("1", "below 1"), ("-1", "at least 0")]
)
def test_checker_rejects_a_rate_that_is_too_good_or_says_nothing(rate, reason):
    certificate = shipped("gradient-descent-rate")
    certificate["claim"]["rate"] = rate
    assert reason in rejection(certificate)


def test_checker_rejects_a_rate_whose_function_is_below_the_distance():
    certificate = shipped("gradient-descent-rate")
    for key in ("V", "multipliers"):
        certificate["evidence"][key] = scaled(certificate["evidence"][key], Fraction(1, 100))
    assert rejection(certificate).startswith("lower")


@pytest.mark.parametrize("changes", [{"block_norm": [1, 1]}, {"lyapunov": "lookahead"}])
def test_the_symmetric_model_is_refused_where_it_does_not_apply(changes):
    certificate = shipped("nc-spdhg")
    certificate["scenario"] = example(**changes).to_dict()
    with pytest.raises(pepcert.InputError, match="symmetric model does not apply"):
        pepcert.check(certificate)


def test_checker_rejects_a_witness_for_a_method_that_has_a_certificate():
    certificate = shipped("failed-variant")
    certificate["scenario"]["parameters"]["theta"] = "8/3"
    assert "does not grow as claimed" in rejection(certificate)


def test_checker_rejects_the_zero_witness():
    certificate = shipped("failed-variant")
    for key in ("step", "growth"):
        certificate["evidence"][key] = scaled(certificate["evidence"][key], 0)
    assert "residual is not positive" in rejection(certificate)


@pytest.mark.parametrize(
    ("key", "value", "broken"),
    [
        ("rho", "10", "weak MVI"),
        ("block_norm", "1/100", "block norm"),
        ("lipschitz_g2", "1/100", "smooth g2"),
    ],
)
def test_checker_rejects_a_witness_that_breaks_an_inequality(key, value, broken):
    certificate = shipped("failed-variant")
    certificate["scenario"]["problem"][key] = value
    assert f"violates {broken}" in rejection(certificate)


@pytest.mark.parametrize("shift", [1, -1])
def test_checker_rejects_a_witness_that_breaks_adjointness(shift):
    certificate = shipped("failed-variant")
    gram = certificate["evidence"]["step"]["gram"]["X"]  # x, A^T(y_bar), x_bar
    gram[0][1] = gram[1][0] = str(Fraction(gram[0][1]) + Fraction(shift, 10**12))
    assert "violates adjoint" in rejection(certificate) or "weak MVI" in rejection(certificate)


@pytest.mark.parametrize("part", ["step", "growth"])
def test_checker_rejects_a_witness_that_is_no_gram_matrix(part):
    certificate = shipped("failed-variant")
    certificate["evidence"][part]["gram"]["X"][0][0] = "-1"
    assert "not a positive semidefinite" in rejection(certificate)
    certificate = shipped("failed-variant")
    certificate["evidence"][part]["gram"]["Y"] = [["1"]]
    assert "of size" in rejection(certificate)
    certificate["evidence"][part]["values"].append("0")
    assert "does not have the model's" in rejection(certificate)


@pytest.mark.parametrize("factor", [2, Fraction(1, 2)])
def test_checker_rejects_a_witness_with_another_growth(factor):
    certificate = shipped("failed-variant")
    certificate["evidence"]["growth"] = scaled(certificate["evidence"]["growth"], factor)
    assert "does not grow as claimed" in rejection(certificate)
