"""Theorems of format 1: the paper's two, as the first release proved them."""

from fractions import Fraction

import pytest
import sympy
from support import example, rejection, released

import pepcert


def hypotheses(name):
    names = {word: sympy.Symbol(word) for word in released(name)["claim"]["for_all"]}
    return {
        sympy.expand(sympy.sympify(text, names))
        for text in released(name)["claim"]["hypotheses"].values()
    }


def test_the_stored_hypotheses_are_the_papers():
    gx, gy, a, rho, lf, lg, n, b, m, c = sympy.symbols(
        "gamma_x gamma_y alpha rho lipschitz_f2 lipschitz_g2 norm block_norm blocks decrease"
    )
    shared = [1 - 2 * gy**2 * lg**2, a * (rho + gy * (1 - a) / 2) - c]
    first = [1 - a, 1 - 2 * gx * gy * n**2 - gx**2 * lf**2, a * (gx * (1 - a) / 2 + rho) - c]
    cx = rho + gx * (1 - a / 2) - gx**2 * gy * ((1 - a / 2) * n**2 + a * m * b**2 / 2)
    assert hypotheses("theorem-1") == set(map(sympy.expand, shared + first))
    assert hypotheses("theorem-2") == set(map(sympy.expand, [*shared, 2 - a, a * cx - c]))
    assert "blocks" in released("theorem-2")["claim"]["for_all"]


def test_theorem_2_is_false_without_alpha_at_most_2():
    # rho + gamma_y (1 - alpha) / 2 and C_x are both positive here, for a loose bound on |A|.
    keys = {"gamma_x": 10, "gamma_y": 0.1, "alpha": 3, "rho": 0.25, "norm": 2, "block_norm": 0.1}
    gx, gy, a, rho, n, b = keys.values()
    assert (
        min(
            rho + gy * (1 - a) / 2,
            rho + gx * (1 - a / 2) - gx**2 * gy * ((1 - a / 2) * n**2 + a * b**2),
        )
        > 0
    )
    assert pepcert.refute(example(lipschitz_g2=0, **keys)).verdict == "diverges"


@pytest.mark.parametrize("name", ["theorem-1", "theorem-2"])
def test_no_hypothesis_and_no_summand_can_go(name):
    for key in released(name)["claim"]["hypotheses"]:
        if key != "alpha_at_most_1":  # it only makes C the smaller of C_x and C_y
            certificate = released(name)
            certificate["claim"]["hypotheses"][key] = "1"
            assert "identity differ" in rejection(certificate)
    for goal in ("decrease", "lower"):
        for k in range(len(released(name)["evidence"]["identities"][goal])):
            certificate = released(name)
            del certificate["evidence"]["identities"][goal][k]
            assert rejection(certificate).startswith(goal)


@pytest.mark.parametrize(
    "weight",
    [
        "-1",
        "rho",
        "-alpha",
        "alpha - 1",
        "(1)/(lipschitz_g2)",
        "(1)/(C_x)",
        "(1)/(alpha - 1)",
        "(1)/(rho)",
        "alpha*rho + 1",
    ],
)
def test_checker_rejects_a_weight_whose_sign_does_not_follow(weight):
    certificate = released("theorem-1")
    certificate["evidence"]["identities"]["upper"] = [{"weight": weight, "square": {"x": "0"}}]
    assert "does not follow from the hypotheses" in rejection(certificate)


@pytest.mark.parametrize(
    ("summand", "reason"),
    [
        ({"square": {"x": "1", "y": "1"}}, "mixes spaces"),
        ({"square": {"x_bar": "1"}}, "unknown vector"),
        ({"square": {"x": "(1)/(rho)"}}, "may divide by zero"),
        ({"inequality": "convex f (x_bar, *)"}, "does not grant"),
    ],
)
def test_checker_rejects_a_summand_that_is_not_known_to_be_nonnegative(summand, reason):
    certificate = released("theorem-1")
    certificate["evidence"]["identities"]["upper"] = [{"weight": "0", **summand}]
    assert reason in rejection(certificate)


def test_checker_rejects_a_direction_of_the_wrong_length():
    certificate = released("theorem-1")
    next(s for s in certificate["evidence"]["identities"]["decrease"] if "along" in s)[
        "along"
    ].append("0")
    assert 'entries in "along"' in rejection(certificate)


def test_checker_rejects_hypotheses_that_the_example_does_not_meet():
    certificate = released("theorem-2")
    certificate["claim"]["hypotheses"]["impossible"] = "-1"
    assert "break impossible" in rejection(certificate)
    certificate = released("theorem-2")
    certificate["claim"]["decrease"] = str(Fraction(certificate["claim"]["decrease"]) * 2)
    assert "own values break" in rejection(certificate)
    certificate["claim"]["decrease"] = "0"
    assert "must give an example" in rejection(certificate)


def test_checker_rejects_a_hypothesis_that_shadows_a_key():
    certificate = released("theorem-1")
    certificate["claim"]["hypotheses"]["rho"] = "1"
    assert "named like a key" in rejection(certificate)


def test_checker_rejects_a_function_with_a_pole():
    certificate = released("theorem-1")
    certificate["evidence"]["V"]["|x|^2"] = "(1)/(rho)"
    assert "may divide by zero" in rejection(certificate)


@pytest.mark.parametrize(
    ("weight", "reason"),
    [
        ("-rho", "the weight of x > 0"),
        ("lipschitz_g2", "the weight of x > 0"),
        ("(1)/(lipschitz_g2)", "> 0"),
    ],
)
def test_checker_rejects_a_trace_that_is_not_defined_for_all_parameters(weight, reason):
    certificate = released("theorem-1")
    certificate["scenario"]["algorithm"] = "mine.py:step"
    certificate["trace"]["state"]["x"]["weight"] = weight
    assert reason in rejection(certificate)


def test_checker_rejects_a_coefficient_that_may_divide_by_zero():
    certificate = released("theorem-1")
    certificate["scenario"]["algorithm"] = "mine.py:step"
    certificate["trace"]["lines"].append(
        {"name": "z", "op": "sum", "of": "X", "inputs": [{"x": "(1)/(rho)"}]}
    )
    assert "rho != 0 does not follow" in rejection(certificate)


def test_checker_rejects_a_key_for_which_the_scenario_has_no_example():
    certificate = released("theorem-1")
    certificate["claim"]["for_all"].append("error_bound")
    assert "must give an example" in rejection(certificate)
