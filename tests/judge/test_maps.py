"""The judge on maps of random methods, and on the choice of a class of V for a bound."""

from dataclasses import replace
from fractions import Fraction
from unittest import mock

import pytest

import pepcert
from judge.court import case_of, heard, heard_when_tuned
from judge.maps import faults_at_another_count, heard_as_a_map
from judge.test_designs import SMOOTH, faults_of
from judge.test_judge import PAIRS, PLAIN, mutate
from pepcert.questions import tightest
from pepcert.questions.map import figure, pools, worker
from pepcert.questions.tuning import proving
from pepcert.report import looseness
from pepcert.search.bounds import attempts

QUESTIONS = ("decrease", "chain", "decrease", "full")
CONTRACTION = replace(
    SMOOTH, source=SMOOTH.source.replace("0, 1", "0.1, 1"), options={}, features=PLAIN
)
SGD = replace(
    SMOOTH,
    source="def declare(problem):\n"
    "    problem.finite_sum('f', problem.space('X'), ('smooth-strongly-convex', 0.1, 1), terms=2)\n"
    "def step(problem, p, x):\n"
    "    new = x - p.step * problem.f[problem.draw_term()].grad(x)\n"
    "    return new,",
    options={"iterations": 2, "measure": "objective"},
    features=SMOOTH.features | {"sum": "sampled"},
)


@pytest.fixture(autouse=True)
def _maps_in_this_process(monkeypatch):
    """Neither the judge's limit on time nor a wrong function would reach a worker."""
    monkeypatch.setattr(pools, "on_cores", lambda job, points, _: pools.here(job, points))


@pytest.mark.slow
@pytest.mark.parametrize("first", range(0, 48, 12))
def test_no_map_of_a_random_method_is_false(first):
    asked = {k: [("question", QUESTIONS[k % 4])] for k in range(first, first + 12)}
    records = [heard_as_a_map(case_of(k, PAIRS, having), k) for k, having in asked.items()]
    assert faults_of(records) == []
    assert sum("a map's point" in each.tested for each in records) >= 4


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "key"),
    [("ef21", "terms"), ("page", "terms"), ("saga", "terms"), ("nc-spdhg", "blocks")],
)
def test_a_fast_map_does_not_depend_on_the_count_that_its_axis_replaces(tmp_path, name, key):
    assert list(faults_at_another_count(pepcert.load_scenario(name), key, tmp_path)) == []


@pytest.mark.slow
def test_the_judge_finds_a_fast_map_with_the_classes_of_its_base(tmp_path, monkeypatch):
    def with_those_of_the_base(numerically, job, point):
        names = worker.class_names(worker._scenario(job))
        with mock.patch.object(worker, "class_names", lambda _: names):
            return numerically(job, point)

    mutate(monkeypatch, worker, "_numerically", with_those_of_the_base)
    assert "fast" in dict(faults_at_another_count(pepcert.load_scenario("ef21"), "terms", tmp_path))


def a_smaller_bound(answer_from, result):
    answer = answer_from(result)
    return answer | {"bound": answer["bound"] * 0.999}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("case", "owner", "name", "change", "kind"),
    [
        (SMOOTH, figure, "_subject", lambda *_: "python:step, state class", "title"),
        (CONTRACTION, figure, "_subject", lambda *_: "python:step, diagonal class", "title"),
        (CONTRACTION, worker, "numerical_decrease", lambda *_: 0.0, "fast"),
        (SMOOTH, worker, "answer_from", a_smaller_bound, "point"),
        (SGD, attempts, "_rivals", lambda *_: (), "looser"),
    ],
)
def test_the_judge_finds_a_wrong_map(monkeypatch, case, owner, name, change, kind):
    honest = heard_as_a_map(case)
    assert (honest.faults, "a map's point" in honest.tested) == ([], True)
    mutate(monkeypatch, owner, name, change)
    assert kind in dict(heard_as_a_map(case).faults)


@pytest.mark.slow
def test_the_judge_finds_a_tuned_bound_that_is_worse_than_that_of_bound(monkeypatch):
    def in_one_class(answer, *arguments):
        with mock.patch.object(attempts, "_rivals", lambda *_: ()):
            return answer(*arguments)

    assert heard_when_tuned(SGD, seconds=60).faults == []
    mutate(monkeypatch, proving, "_answer", in_one_class)
    assert "tuned" in dict(heard_when_tuned(SGD, seconds=60).faults)


def test_the_judge_finds_advice_to_try_a_class_that_lost(monkeypatch):
    case = replace(SGD, options=SGD.options | {"iterations": 1})
    assert heard(case).faults == []
    mutate(monkeypatch, looseness, "_of_a_chain", lambda *_: 'lyapunov = "lookahead" is richer')
    assert "advice" in dict(heard(case).faults)


@pytest.mark.slow
def test_the_judge_finds_a_class_that_is_said_to_be_no_better_and_is(monkeypatch):
    """Here "lookahead" is better by 0.02%, which is too little for the search to prove it."""
    options = {"iterations": 1, "measure": "residual"}
    case = replace(SGD, keys={"step": Fraction(1, 100)}, options=options)
    assert heard(case).faults == []
    monkeypatch.setattr(tightest, "listed", lambda names: f"no smaller {' '.join(names)}")
    assert "advice" in dict(heard(case).faults)
