"""Methods on finite sums, against their published rates and the bounds that no rate can pass."""

import json
import math
from fractions import Fraction

import pytest
from flint import fmpq
from support import rejection, shipped

import pepcert
from pepcert.model.model import build_model
from pepcert.search.lyapunov import direct, floors

load = pepcert.load_scenario
NAMES = ["saga", "point-saga", "l-svrg", "sgd"]


@pytest.mark.parametrize("kappa", [10, 1000])
@pytest.mark.parametrize("n", [2, 100, 10**6])
@pytest.mark.parametrize("name", NAMES)
def test_a_rate_is_between_the_published_one_and_the_lower_bound(name, n, kappa):
    mu, scenario = Fraction(1, kappa), load(name, terms=n, mu=f"1/{kappa}")
    if name == "point-saga":
        scenario = scenario.replace(
            step=f"{math.sqrt((n - 1) ** 2 + 4 * n * kappa) / (2 * n) - (1 - 1 / n) / 2:.6g}"
        )
    step, result = scenario["step"], pepcert.rate(scenario)
    slow, stale = (1 - step * mu) ** 2, 1 - Fraction(1, n)
    least, published = {
        "saga": (max(stale, slow), 1 - min(Fraction(1, 4 * n), mu / 3)),
        "point-saga": (stale, 1 / (1 + step * mu)),
        "l-svrg": (max(stale, slow), max(1 - mu / 6, 1 - Fraction(1, 2 * n))),
        "sgd": (slow, 1 - step * mu),
    }[name]
    assert least <= result.rate <= published + (1 - published) / 1000
    if name == "sgd":
        assert step / (mu * (2 - step * mu)) <= result.floor <= 2 * step / mu


def with_prox(problem):
    pepcert.problems.finite_sum(problem)
    problem.function("g", "X", "convex")


def saga(declare=pepcert.problems.finite_sum, mean=1, **keys):
    @pepcert.algorithm(
        declare, parameters=["step"], state={"x": "X", "table": "X_table", "average": "X"}
    )
    def step(problem, p, x, table, average):
        problem.invariant(average, table.mean())
        i = problem.draw_term()
        g = problem.f[i].grad(x)
        x_next = x - p.step * (g - table[i] + mean * average)
        x_next = problem.g.prox(x_next, p.step) if declare is with_prox else x_next
        return x_next, table.replace(i, g), average + (g - table[i]) / p.terms

    return load(
        {
            "algorithm": step,
            "step": "1/3",
            "terms": 3,
            "mu": 0.1,
            "lipschitz": 1,
            "lyapunov": "state",
        }
        | keys
    )


@pytest.mark.parametrize("terms", [2, 3, 5])
@pytest.mark.parametrize("name", [*NAMES, "with a prox"])
def test_the_symmetric_and_the_enumerated_model_agree(name, terms):
    scenario = saga(with_prox, terms=terms) if name == "with a prox" else load(name, terms=terms)
    models = [build_model(scenario, layout) for layout in ("symmetric", "enumerated")]
    if name == "sgd":
        first, second = (floors._least_floor(model, fmpq(19, 20), "clarabel") for model in models)
    else:
        first, second = (
            direct.best_decrease(direct.decrease_program(scenario, m), "clarabel")[0]
            for m in models
        )
    assert first == pytest.approx(second, abs=1e-6, rel=1e-6)
    assert first > 0.01


def test_saga_takes_a_prox_and_a_stored_mean():
    assert pepcert.rate(saga()).rate == pytest.approx(0.93447, abs=4e-5)
    result = pepcert.rate(saga(with_prox, terms=10**4))
    assert result.rate < 1 - Fraction(1, 4 * 10**4)
    assert (
        pepcert.crosscheck(pepcert.rate(saga(with_prox)).certificate, instances=12).violations == 0
    )


def test_saga_without_its_mean_and_sgd_without_a_floor_are_not_certified():
    for ask in (pepcert.certify, pepcert.rate):
        assert ask(saga(mean=0)).verdict != "certified"
    assert pepcert.certify("sgd").verdict == "no-certificate"
    assert pepcert.rate("sgd", floor=0).verdict == "undecided"
    certificate = shipped("sgd-rate")
    del certificate["claim"]["floor"]
    assert "not positive semidefinite" in rejection(certificate)
    certificate["scenario"]["algorithm"], certificate["trace"]["noisy"] = "mine.py:step", False
    with pytest.raises(pepcert.InputError, match="no fixed point with residual"):
        pepcert.check(certificate)


def test_fixing_the_rate_or_the_floor_gives_the_best_of_the_other(cli):
    floor = json.loads(cli("rate", "sgd", "--rate=0.95", "--json")[1])["floor"]
    assert 0.5 / 0.195 < floor <= 10
    assert pepcert.rate("sgd", floor=floor).rate < 0.95
    assert cli("rate", "saga", "--floor=1")[0] == 2


def test_the_cross_check_runs_the_numpy_saga_and_sees_a_false_floor():
    assert pepcert.crosscheck(shipped("saga-rate"), instances=12).runner == "numeric_solvers"
    certificate = shipped("sgd-rate")
    certificate["claim"]["floor"] = "1/2"
    assert "V's contraction" in pepcert.crosscheck(certificate).violated


@pytest.mark.slow
def test_the_other_questions_take_a_finite_sum(tmp_path):
    refuted = pepcert.refute(load("saga", step=3, terms=10**6))
    assert refuted.verdict == "diverges"
    assert pepcert.crosscheck(pepcert.refute(load("saga", step=3)).certificate).violations == 0
    assert pepcert.map_parameters("saga", {"step": "0.3:3:2"}, out=tmp_path, jobs=1).counts == {
        "certified": 1,
        "diverges": 1,
    }
    assert pepcert.tune("saga").result.decrease >= pepcert.certify("saga").decrease
    bounded = pepcert.bound(load("saga", lyapunov=None, terms=2), 3, initial="state")
    assert pepcert.crosscheck(bounded.certificate, instances=6).violations == 0
    hints = {"V": {"|x|^2": 9, "|table|^2": "terms"}}
    claim = {
        "for_all": ["terms"],
        "assume": ["terms >= 2"],
        "rate": "1 - 1/(60*terms)",
        "hints": hints,
    }
    assert pepcert.prove(load("saga", step="1/6", claim=claim)).verdict == "certified"


def test_solve_takes_sagas_step_from_a_certificate():
    tuned, published = (
        pepcert.solve("least-squares", method="saga", parameters=k) for k in ("tuned", "published")
    )
    assert tuned.proof.verdict == "certified"
    assert tuned.run.iterations < published.run.iterations
