"""Bounds for long runs are tight, and one that may be loose says so."""

import json
import re

import pytest
from known_schedules import as_written, best_known, silver
from support import slow

import pepcert
from pepcert import load_scenario as load
from pepcert.questions.result import right_side


def descent(schedule, **changes):
    return load("gradient-descent", mu=0, step=as_written(schedule), **changes)


def assert_tight(result, truth):
    assert truth * (1 - 1e-3) < result.lower_bound <= result.bound < truth * (1 + 1e-3)
    assert not result.looseness
    assert "loose" not in str(result)
    assert pepcert.check(result.certificate).valid


@pytest.mark.parametrize(
    ("schedule", "proof"),
    [
        (best_known(25), "auto"),
        (best_known(37), "auto"),
        slow(best_known(50), "auto"),
        slow(silver(6), "auto"),
        slow(best_known(100), "full"),
    ],
)
def test_a_published_schedule_gets_its_bound(schedule, proof):
    result = pepcert.bound(descent(schedule), len(schedule.steps), proof=proof)
    assert_tight(result, schedule.rate / 2)


@pytest.mark.parametrize("lipschitz", [1e-6, 1e6])
def test_the_units_of_a_long_run_do_not_matter(lipschitz):
    scenario = load("gradient-descent", mu=0, lipschitz=lipschitz, step=1 / lipschitz)
    assert_tight(pepcert.bound(scenario, 15), lipschitz / 62)


@pytest.mark.parametrize(
    ("scenario", "options", "truth"),
    [
        (load("gradient-descent"), {"measure": "distance"}, 0.81**20),
        (load("proximal-point", mu=0, step=1), {}, 1 / 80),
        (load("halpern", claim=None), {}, (2 / 21) ** 2),
    ],
)
def test_twenty_iterations_on_other_classes_get_the_published_bound(scenario, options, truth):
    result = pepcert.bound(scenario, 20, **options)
    assert "worst" in result.certificate.to_dict()["evidence"]
    assert_tight(result, truth)


def test_a_run_whose_vectors_are_nearly_dependent_is_tight_too():
    assert_tight(pepcert.bound(load("proximal-point", mu=0, step=1), 40, proof="full"), 1 / 160)


def test_a_chain_that_an_example_shows_to_be_tight_stands():
    result = pepcert.bound(load("gradient-descent", mu=0), 200)
    assert {"links", "example"} <= result.certificate.to_dict()["evidence"].keys()
    assert_tight(result, 1 / 802)


def test_a_loose_chain_says_so_with_a_lower_bound_and_the_option(cli, tmp_path):
    schedule, file = best_known(25), tmp_path / "chain.json"
    steps = f"--set=step=[{','.join(as_written(schedule))}]"
    command = ("bound", "gradient-descent", "--set=mu=0", steps, "--iterations=25", "--proof=chain")
    text, data = cli(*command, "--out", file)[1], json.loads(cli(*command, "--json")[1])
    assert data["bound"] > 100 * data["lower_bound"]
    assert data["lower_bound"] == pytest.approx(schedule.rate / 2, rel=1e-3)
    assert "`--proof full`" in data["looseness"]
    for said in (text, cli("check", file)[1]):
        assert "which may be loose" in said
        assert data["looseness"] in said
    assert "not claimed to be the least possible" in cli("explain", file)[1]


def test_an_operators_example_turns():
    # On a rotation by a right angle, a step multiplies |F z|^2 by 1 - s^2 + s^4.
    result = pepcert.bound(load("extragradient", mu=0, step=0.5), 3)
    assert (1 - 1 / 4 + 1 / 16) ** 3 * (1 - 1e-3) < result.lower_bound < result.bound
    assert "do not suffice for interpolation" in result.looseness


def test_a_random_method_has_an_example_too():
    # On |x|^2 / 2, the drawn one of four coordinates is halved.
    scenario = load("coordinate-descent", mu=1, lipschitz=1, step=0.5, blocks=4, lyapunov="state")
    assert_tight(pepcert.bound(scenario, 5, measure="distance"), (1 - 3 / 16) ** 5)


def test_a_run_that_is_too_long_to_take_at_once_is_not_told_to():
    assert "--proof full" not in pepcert.bound(load("extragradient", mu=0), 200).looseness


@pytest.mark.parametrize(
    ("mu", "step", "count"), [(0.99, 1, 1), (0.9, 1, 4), (0.5, 1, 12), (0.5, 1, 20), (0.1, 2.5, 20)]
)
def test_where_floats_lose_all_iterations_at_once_a_chain_is_tight(mu, step, count):
    on_quadratics = max(c / 2 * (1 - step * c) ** (2 * count) for c in (mu, 1))
    assert_tight(pepcert.bound(load("gradient-descent", mu=mu, step=step), count), on_quadratics)


def test_a_bound_with_a_noise_is_never_called_tight():
    result = pepcert.bound(load("sgd", step="1/10000"), 2, measure="distance")
    assert result.lower_bound > 0.999 * (result.bound + result.noise)
    assert "says nothing of the term for the noise" in result.looseness


@pytest.mark.parametrize(
    ("name", "changes", "has_option"),
    [
        ("page", {}, False),
        ("sgd", {"terms": 100}, False),
        ("ef21", {"terms": 30}, False),
        ("nc-pure-cd", {}, False),
        ("bc-seg-plus", {}, False),
        ("sgd", {"terms": 2}, True),
        ("nc-spdhg", {}, True),
        ("extragradient", {}, True),
        slow("coordinate-descent", {"blocks": 2, "lyapunov": "lookahead"}, True),
    ],
)
def test_an_option_is_named_only_where_it_gives_a_bound(name, changes, has_option):
    scenario, question = load(name, claim=None, **changes), {"initial": "state", "proof": "chain"}
    question |= {"measure": "distance"} if name == "sgd" else {}
    advice = pepcert.bound(scenario, 2, **question).looseness
    assert ("no option" not in advice) == has_option
    if found := re.search(r'(lyapunov|depth) = "?(\w+)', advice):
        scenario = scenario.replace(**{found[1]: found[2]})
    question |= {"proof": "full"} if "--proof full" in advice else {}
    assert pepcert.bound(scenario, 2, **question).verdict == "certified"


def chain(scenario, **options):
    return pepcert.bound(scenario, 4, proof="chain", **options).certificate.to_dict()


def forged(certificate, path, value):
    *parents, last = path.split(".")
    table = certificate
    for key in parents:
        table = table[key]
    table[last] = value
    return pepcert.check(certificate).reason


@pytest.mark.parametrize(
    ("name", "path", "value", "reason"),
    [
        ("gradient-descent", "claim.lower_bound", "1", "below the lower bound"),
        ("gradient-descent", "evidence.example.terms.f", {"curvature": "2"}, "not known to be"),
        ("gradient-descent", "evidence.example.terms.f", {"rise": "1"}, "not known to be"),
        ("gradient-descent", "evidence.example.terms.f", {"rise": "-1"}, "negative"),
        ("gradient-descent", "evidence.example.start.x", "0", "not positive"),
        ("heavy-ball", "evidence.example.start.x_old", "50", "not tied"),
        (
            "gradient-descent",
            "evidence.example.terms.f",
            {"curvature": "1/10", "rise": "1", "reach": "1"},
            "not known to be",
        ),
        ("subgradient", "evidence.example.start.x", "2", "does not start at 1"),
        ("extragradient", "evidence.example.matrices.F", [[0, 2], [-2, 0]], "is not lipschitz"),
    ],
)
def test_the_checker_rejects_a_forged_example(name, path, value, reason):
    assert reason in forged(chain(load(name, claim=None)), path, value)


def test_an_example_needs_a_lower_bound_and_a_lower_bound_an_example():
    for table, key in (("claim", "lower_bound"), ("evidence", "example")):
        certificate = chain("gradient-descent")
        del certificate[table][key]
        assert "needs a worst case" in pepcert.check(certificate).reason


@pytest.mark.parametrize(
    ("name", "keys", "count", "classes"),
    [
        ("sgd", {"step": 0.5, "terms": 2}, 3, ["state", "values", "lookahead"]),
        slow("sgd", {"step": 0.5}, 6, ["state", "lookahead"]),
        slow("proximal-gradient", {}, 150, ["state", "lookahead"]),  # a rich V loses digits
    ],
)
def test_with_no_class_named_a_quick_chain_is_as_good_as_with_any(name, keys, count, classes):
    unnamed = right_side(pepcert.bound(load(name, lyapunov=None, **keys), count))
    named = [right_side(pepcert.bound(load(name, lyapunov=k, **keys), count)) for k in classes]
    assert unnamed <= 1.002 * min(named)
    assert max(named) > 1.05 * unnamed


def test_a_chain_is_not_followed_by_one_that_would_be_slow():
    found = pepcert.bound(load("sgd", lyapunov=None, step=0.5), 40)
    assert found.certificate.to_dict()["evidence"]["model"] == "symmetric"
    assert 'try lyapunov = "lookahead"' in found.looseness
    assert "lookahead" not in found.reason


def test_a_loose_chain_names_the_classes_that_lost():
    found = pepcert.bound(load("sgd", lyapunov=None, step=0.5, terms=2), 2)
    assert found.reason == 'chains with lyapunov = "state" and "lookahead" too'
    assert pepcert.bound(load("sgd", step=0.5, terms=2), 2).reason == ""


def test_a_chain_that_a_given_function_keeps_loose_says_so():
    given = load("gradient-descent", mu=0, step=1, lyapunov_function={"|x|^2": 1})
    found = pepcert.bound(given, 4, proof="chain")
    assert "`--proof full`" in found.looseness
    found = pepcert.bound(given, 120)
    assert "without lyapunov_function" in found.looseness
    assert pepcert.bound(given.replace(lyapunov_function=None), 120).bound < found.bound / 100


@pytest.mark.slow
def test_a_tuned_step_is_a_local_optimum_of_the_chain_that_proves_it():
    start = load("sgd", lyapunov="auto", terms=2)
    found = pepcert.tune(start, iterations=5, measure="residual", jobs=1)
    near = [found.scenario.replace(step=found.parameters["step"] * k / 10) for k in (9, 10, 11)]
    below, there, above = (right_side(pepcert.bound(each)) for each in near)
    assert found.bound == there < min(below, above)
    assert found.scenario.lyapunov == "auto"
