"""Bounds for every k: what the checker must refuse, and what the searches give."""

import json
import re
import tomllib
from fractions import Fraction

import pytest
from support import FORMAT_3, ROOT

import pepcert

FOLDER = ROOT / "examples" / "theorems"


def stored(name):
    return json.loads((FORMAT_3 / f"theorem-{name}.json").read_text())


def reason(certificate):
    try:
        outcome = pepcert.check(certificate)
    except pepcert.InputError as error:
        return str(error)
    assert not outcome.valid
    return outcome.reason


@pytest.mark.parametrize(
    ("name", "changes", "cause"),
    [
        ("every-k", {"bound": "2/(step*(k + 2)^2)"}, "lower: the two sides"),
        ("every-k", {"bound": "2/(step*(k - 1)^2)"}, "may divide by zero"),
        ("every-k", {"bound": "-2/(step*(k + 1)^2)"}, "the scale > 0"),
        ("every-k", {"assume": ["step*lipschitz <= 2"]}, "does not follow from the hypotheses"),
        ("every-k", {"assume": ["step*lipschitz <= 1", "k <= 2"]}, '"k" is not one of'),
        ("every-k", {"for_all": ["step", "lipschitz", "k"]}, "belongs to the count"),
        ("every-k", {"iterations": 5}, "for all iterations"),
        ("every-k", {"at": "best"}, "the two sides"),
        ("every-k", {"at": "average"}, "k times the bound"),
        ("every-k", {"start": {}}, "start"),
        ("recursion", {"bound": "1/(2*step*t_next^2)"}, "lower: the two sides"),
        ("recursion", {"at": "best"}, "only the last iterate"),
        ("best", {"at": "last"}, "the two sides"),
        ("best", {"bound": "2/(step*(k - 1/2))"}, "does not follow|may divide by zero"),
        ("average", {"at": "last"}, "the two sides"),
        ("average", {"measure": "residual"}, "convex measure"),
    ],
)
def test_another_claim_does_not_pass_with_the_same_proof(name, changes, cause):
    certificate = stored(name)
    certificate["claim"] |= changes
    assert re.search(cause, reason(certificate))


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"next": "(1 + sqrt(1 + 5*t^2))/2"}, "does not follow|not shown to keep|divide by zero"),
        ({"next": "(1 - sqrt(1 + 4*t^2))/2"}, "sequence.lemmas|not shown to keep"),
        ({"next": "(1 + sqrt(4*t^2 - 9))/2"}, "root of a negative number"),
        ({"next": "1/sqrt(1 + 4*t^2)"}, "may divide by zero"),
        ({"start": "2"}, "start|keep|does not follow"),
        ({"start": "1/2"}, "not shown to keep"),
        ({"value": "t/t_next"}, "the two sides"),
        ({"last": "t"}, "no last iteration"),
    ],
)
def test_another_recursion_does_not_pass_with_the_same_proof(changes, cause):
    certificate = stored("recursion")
    certificate["scenario"]["parameters"]["momentum"] |= changes
    assert re.search(cause, reason(certificate))


def test_a_comparison_that_the_recursion_does_not_keep_is_refused():
    certificate = stored("recursion")
    certificate["evidence"]["sequence"]["keeps"].append("t <= 1")
    assert "not shown to keep" in reason(certificate)


def test_a_run_cannot_change_its_case():
    certificate = stored("every-k")
    case = certificate["evidence"]["proof"]
    sides = {"positive": case, "negative": case, "zero": case}
    certificate["evidence"]["proof"] = {"split": "k - 2", "solve": "step", **sides}
    assert "depends on the iteration" in reason(certificate)


@pytest.mark.parametrize("key", ["mu", "momentum"])
def test_a_key_cannot_hide_that_it_depends_on_k_at_the_scenarios_values(key):
    certificate = stored("recursion")
    certificate["scenario"]["problem" if key == "mu" else "parameters"][key] = "(step - 1)*k"
    assert re.search('depends on the iteration|"k" is not one of', reason(certificate))


def test_the_average_is_refused_for_a_nonconvex_objective():
    def declare(problem):
        problem.function("f", problem.space("X"), ("smooth", 1))

    @pepcert.algorithm(declare, parameters=[], state={"x": "X"})
    def step(problem, p, x):
        return x - problem.f.grad(x)

    with pytest.raises(pepcert.InputError, match="terms are convex"):
        pepcert.bound({"algorithm": step}, "all", at="average")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("scenario", "options", "numbers"),
    [
        ("nesterov", {}, (2, 1, 2)),
        ("halpern", {}, (4, 1, 2)),
        (pepcert.load_scenario("proximal-gradient", mu=0, step=1), {"at": "average"}, (0.5, 0, 1)),
    ],
)
def test_without_a_formula_the_constant_is_the_textbooks(scenario, options, numbers):
    result = pepcert.bound(scenario, "all", **options)
    assert (result.constant, result.shift, result.order) == numbers
    assert result.certificate.to_dict()["kind"] == "bound"


@pytest.mark.slow
def test_fista_gets_its_own_bound_without_a_formula(cli):
    status, out, _ = cli("bound", "fista", "--iterations", "all", "--json")
    assert (status, json.loads(out)["formula"]) == (0, "1/(2*t^2)")


@pytest.mark.slow
def test_converges_has_its_formula_in_json_and_that_is_a_decrease(cli):
    status, out, _ = cli("prove", FOLDER / "heavy-ball.toml", "--json")
    formula = json.loads(out)["formula"].replace("^", "**")
    keys = {"step": Fraction(9, 10), "momentum": Fraction(1, 2), "lipschitz": 1}
    best = pepcert.certify({"algorithm": "heavy-ball", "lyapunov": "lookahead", **keys}).decrease
    assert status == 0
    assert 0 < eval(formula, {}, keys) <= best


def test_a_false_bound_is_called_false_only_with_a_worst_case():
    claim = {"iterations": "all", "bound": "3/(k + 1)^2"}
    result = pepcert.prove(pepcert.load_scenario("halpern", claim=claim))
    assert (result.verdict, result.point) == ("undecided", {"k": 1})
    assert "the claim is false" in result.reason
    assert pepcert.bound("halpern", 1).lower_bound > Fraction(3, 4)


def halpern(hints):
    claim = {"iterations": "all", "bound": "4/(k + 1)^2", "hints": hints}
    return pepcert.prove(pepcert.load_scenario("halpern", claim=claim))


def test_a_hints_terms_are_matched_by_meaning():
    function = {
        "<anchor,anchor>": 1,
        "<F(x), x>": "k + 1",
        "< F(x) , anchor >": "-k",
        "<anchor, F(x)>": -1,
        "|F(x)|^2": "k*(k + 1)/2",
    }
    result = halpern({"V": function, "use": ["nonexpansive F (x+1, x)"]})
    assert (result.verdict, result.scenario.lyapunov) == ("certified", "values")
    assert halpern({"V": function | {"|F(x)|^2": "k^2"}}).verdict == "undecided"


@pytest.mark.slow
def test_a_failed_search_shows_hints_that_prove_the_claim_at_the_scenarios_values():
    # It follows that step (mu + L) <= 1, but only by taking a seventh root.
    assume = ["0 < mu < lipschitz", "step^7 + step*(mu + lipschitz)^7 <= 1", "mu + lipschitz >= 1"]
    claim = {"for_all": ["step", "mu", "lipschitz"], "assume": assume, "rate": "(1 - step*mu)^2"}
    keys = {"algorithm": "gradient-descent", "step": 0.1, "mu": 0.1, "lipschitz": 1}
    result = pepcert.prove(keys | {"claim": claim})
    assert result.hints in str(result)
    hints = tomllib.loads(result.hints)["claim"]["hints"]
    assert hints.keys() == {"use", "V", "multipliers"}
    there = {"assume": ["step = 0.1", "mu = 0.1", "lipschitz = 1"], "hints": hints}
    assert pepcert.prove(keys | {"claim": claim | there}).verdict == "certified"
