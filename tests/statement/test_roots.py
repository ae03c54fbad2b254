"""Keys whose formulas have sqrt or N. The claim says which value it is about."""

import math
from fractions import Fraction

import pytest
from flint import fmpq

import pepcert
from pepcert.exact import roots


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("sqrt(2)", "1.4142136"),
        ("1/sqrt(2)", "0.70710678"),
        ("sqrt(1 + sqrt(2))", "1.5537740"),
        ("sqrt(2e-20)", "1.4142136e-10"),
        ("sqrt(1/9) + 1/7", "10/21"),
        ("sqrt(2)*sqrt(2)/3", "0.66666667"),
        ("1e20*(sqrt(1 + 1e-20) - 1)", "0.5"),
        ("2/sqrt(lipschitz + 3)", "1"),
    ],
)
def test_an_irrational_value_has_eight_digits_and_a_rational_one_is_exact(text, value):
    assert pepcert.load_scenario("gradient-descent", step=text)["step"] == Fraction(value)


@pytest.mark.parametrize(
    "text",
    [
        "sqrt(8) - 2*sqrt(2)",
        "1/(sqrt(8) - 2*sqrt(2))",
        "1 + sqrt(sqrt(8) - 2*sqrt(2))",
        "1 + 1e39*(sqrt(8) - 2*sqrt(2))",
        "1e45*(sqrt(1 + 1e-45*sqrt(2)) - 1)",
        "1/(2e45*(sqrt(1e45^2 + 1) - 1e45))",
        "1 + sqrt(sqrt(2)*sqrt(3) - sqrt(6))",
    ],
)
def test_a_value_whose_digits_are_in_doubt_is_refused(text):
    with pytest.raises(pepcert.InputError, match="step: its roots cancel"):
        pepcert.load_scenario("gradient-descent", step=text)


@pytest.mark.parametrize(
    ("text", "cause"), [("sqrt(2)/(1 - 1)", "divides by zero"), ("sqrt(1 - sqrt(2))", "at least 0")]
)
def test_a_true_zero_or_sign_beside_a_root_is_named(text, cause):
    with pytest.raises(pepcert.InputError, match=cause):
        pepcert.load_scenario("gradient-descent", step=text)


def test_rounding_is_to_the_nearest_at_any_size():
    for value in (
        Fraction(999999996, 10**9),
        Fraction(-2, 3),
        Fraction(10**12, 7),
        Fraction(1, 999),
    ):
        rounded = roots.rounded(fmpq(value.numerator, value.denominator))
        assert Fraction(str(rounded)) == Fraction(f"{float(value):.7e}")


def test_the_statement_says_that_a_value_is_rounded():
    result = pepcert.certify(pepcert.load_scenario("gradient-descent", step="sqrt(2)"))
    said = "step is sqrt(2) rounded to 8 significant digits; the claim is about the rounded value"
    assert said in pepcert.check(result.certificate).result.statement.problem


def test_a_step_with_the_root_of_k_has_the_textbook_bound():
    scenario = pepcert.load_scenario("subgradient", step="1/sqrt(k + 1)", lipschitz=1)
    result = pepcert.bound(scenario, 5, at="best")
    steps = [1 / math.sqrt(k + 1) for k in range(6)]
    assert float(result.bound + result.offset) == pytest.approx(0.4733, abs=1e-4)
    assert result.bound + result.offset <= (1 + sum(s * s for s in steps)) / (2 * sum(steps))
    assert any("the claim is about the rounded values" in k for k in result.statement.problem)


def test_n_is_the_number_of_iterations():
    result = pepcert.bound(pepcert.load_scenario("subgradient", step="1/sqrt(N + 1)"), 3)
    assert result.scenario["step"] == Fraction(1, 2)
    assert result.lower_bound <= Fraction(1, 2) <= result.bound + result.offset < 0.5005


def test_a_norm_whose_square_alone_is_used_is_exact():
    """With tau sigma |A|^2 = 1 exactly, the steps are those for a norm of 1."""
    keys = {"measure": "gap", "at": "average"}
    exact = pepcert.load_scenario("chambolle-pock", norm="sqrt(8)", tau=1, sigma="1/norm^2")
    result = pepcert.bound(exact, 1, **keys)
    assert (exact["norm"], exact["sigma"]) == ("sqrt(8)", Fraction(1, 8))
    assert result.lower_bound <= 1 <= result.bound < 1.001
    said = "norm = sqrt(8); only its square is used, so the claim is about the exact value"
    assert said in result.statement.problem


@pytest.mark.parametrize(
    "changes", [{"tau": "1/norm"}, {"tau": "sqrt(norm)/2"}, {"norm": "1 + sqrt(2)"}]
)
def test_any_other_norm_is_rounded(changes):
    scenario = pepcert.load_scenario("chambolle-pock", **{"norm": "sqrt(8)"} | changes)
    assert isinstance(scenario["norm"], Fraction)


def test_a_norm_is_rounded_in_the_last_iteration_too():
    scenario = pepcert.load_scenario("chambolle-pock", norm="sqrt(2)", tau="1/norm")
    assert scenario.at(fmpq(3), only=()).norms("A")[0] == fmpq(14142136, 10**7)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("sqrt(-1)", "at least 0"),
        ("sqrt(2", "expected a number or a formula"),
        ("sqrt(nu)", '"nu" is not one of'),
        ("sqrt(step)", "in a circle"),
        ("-sqrt(2)", "must be positive"),
        ("1/N", "only `bound` can take"),
    ],
)
def test_a_formula_that_makes_no_sense_is_refused(text, cause):
    with pytest.raises(pepcert.InputError, match=cause):
        pepcert.certify(pepcert.load_scenario("gradient-descent", step=text))


@pytest.mark.parametrize("step", ["1/sqrt(k + 1)", "1/N"])
def test_a_bound_for_every_k_takes_no_rounded_schedule(step):
    with pytest.raises(pepcert.InputError, match=r"needs a number"):
        pepcert.bound(pepcert.load_scenario("subgradient", step=step), "all")


def test_a_theorem_takes_no_symbol_under_a_root():
    claim = {"for_all": ["lipschitz"], "assume": ["lipschitz <= 1"], "converges": True}
    scenario = pepcert.load_scenario("gradient-descent", step="1/sqrt(lipschitz)", claim=claim)
    with pytest.raises(pepcert.InputError, match='name the root, as in lipschitz = "q\\^2"'):
        pepcert.prove(scenario)


def test_a_theorem_takes_only_even_powers_of_an_exact_root():
    claim = {"for_all": ["tau"], "assume": ["tau*norm < 1"], "converges": True}
    scenario = pepcert.load_scenario("chambolle-pock", norm="sqrt(2)", tau=0.5, claim=claim)
    with pytest.raises(pepcert.InputError, match="norm is a square root, so write only its even"):
        pepcert.prove(scenario)


@pytest.mark.slow
@pytest.mark.parametrize("fast", [False, True])
def test_a_map_follows_a_key_under_a_root(fast, tmp_path):
    # The step times L is the root of L, and must be below 2.
    scenario = pepcert.load_scenario("gradient-descent", step="1/sqrt(lipschitz)")
    found = pepcert.map_parameters(
        scenario, {"lipschitz": (3, 5, 2)}, out=tmp_path, fast=fast, jobs=1
    )
    verdicts = (
        ["numerically-feasible", "numerically-infeasible"] if fast else ["certified", "diverges"]
    )
    assert [point.verdict for point in found.points] == verdicts


def test_a_key_named_n_keeps_its_meaning():
    @pepcert.algorithm(
        pepcert.problems.smooth_minimisation, parameters=["N", "s"], state={"x": "X"}
    )
    def step(problem, p, x):
        return x - p.s * problem.f.grad(x)

    keys = {"algorithm": step, "lipschitz": 1, "N": 4, "s": "1/sqrt(N)"}
    assert pepcert.bound(keys, 9).scenario["s"] == Fraction(1, 2)


@pytest.mark.parametrize("schedule", [[2, 2, 1], "2/(k + 1)"])
def test_a_root_that_follows_a_schedule_is_rounded_as_the_statement_says(schedule):
    def declare(problem):
        problem.constant("c")
        problem.function("f", problem.space("X"), ("smooth-strongly-convex", 0, 1))

    @pepcert.algorithm(declare, parameters=["t"], state={"x": "X"})
    def descent(problem, p, x):
        return x - p.c**2 * problem.f.grad(x)

    scenario = {"algorithm": descent, "t": schedule, "c": "sqrt(t)"}
    result = pepcert.bound(scenario, 1, potential="distance")
    assert "the claim is about the rounded values" in str(result)
    assert result.bound >= (1 - Fraction("1.4142136") ** 2) ** 2 > 1


def test_a_key_with_n_is_not_said_to_change_with_the_iteration():
    with pytest.raises(pepcert.InputError, match="or on the number of iterations"):
        pepcert.certify(pepcert.load_scenario("gradient-descent", step="3/N"))
