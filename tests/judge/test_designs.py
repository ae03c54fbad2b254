"""The judge on tuned methods, on long runs, and on the examples that give lower bounds."""

from contextlib import suppress
from dataclasses import replace
from fractions import Fraction

import pytest

import pepcert
from judge.court import case_of, heard, heard_when_tuned
from judge.methods import Case
from judge.test_judge import PAIRS, PLAIN, mutate
from pepcert.proof import example, huber
from pepcert.report import looseness


def faults_of(records):
    return [(each.number, each.faults) for each in records if each.faults]


@pytest.mark.slow
@pytest.mark.parametrize("first", range(0, 48, 8))
def test_no_statement_about_a_tuned_random_method_is_false(first):
    questions = ["decrease", "rate", "full", "chain"] * 2
    cases = {k: case_of(k, PAIRS, [("question", q)]) for k, q in enumerate(questions, first)}
    records = [heard_when_tuned(case, number) for number, case in cases.items()]
    assert faults_of(records) == []
    assert any("tuned values" in each.tested for each in records)


@pytest.mark.slow
@pytest.mark.parametrize("first", [0, 15])
def test_no_statement_about_a_long_run_is_false(first):
    records = []
    for number in range(first, first + 15):
        case = case_of(number, PAIRS, [("question", "full"), ("draws", "none")])
        with suppress(KeyError):
            records.append(heard(replace(case, options=case.options | {"iterations": 7}), number))
    assert faults_of(records) == []
    assert sum("bound" in each.tested for each in records) >= 3


def descent(kind, call="x - p.step * problem.f.grad(x)"):
    source = (
        f"def declare(problem):\n    problem.function('f', problem.space('X'), {kind})\n"
        f"def step(problem, p, x):\n    new = {call}\n    return new,"
    )
    options = {"iterations": 3, "proof": "chain", "measure": "residual"}
    keys, features = {"step": Fraction(1, 2)}, PLAIN | {"question": "chain"}
    return Case(features, source, {"x": "X"}, (("step", "positive"),), keys, options)


SMOOTH = descent("('smooth-strongly-convex', 0, 1)")
OPERATOR = descent("('monotone',), ('lipschitz', 1)")


def twice_the_square(square, *arguments):
    return square(*arguments) * (2 if arguments[-1] != 1 else 1)


def a_little_more(on_a_quadratic, field, settings, aim):
    initial, measure = on_a_quadratic(field, settings, aim)
    return initial, measure * 21 / 20


@pytest.mark.parametrize(
    ("case", "owner", "name", "change", "kind"),
    [
        (SMOOTH, huber.OnALine, "square", twice_the_square, "example"),
        (OPERATOR, example, "_on_a_quadratic", a_little_more, "example"),
        (OPERATOR, looseness, "may_be_loose", lambda *_: True, "notice"),
    ],
)
def test_the_judge_finds_a_false_example_or_notice(monkeypatch, case, owner, name, change, kind):
    case = replace(case, options=case.options | {"iterations": 6})
    honest = heard(case)
    assert (honest.faults, "example" in honest.tested) == ([], True)
    mutate(monkeypatch, owner, name, change)
    assert kind in dict(heard(case).faults)


def test_the_judge_finds_tuned_values_that_are_not_those_of_the_certificate(monkeypatch):
    def misreported(*arguments, **options):
        found = tune(*arguments, **options)
        return replace(found, parameters={"step": (Fraction(1),) * 3})

    tune = pepcert.tune
    assert heard_when_tuned(SMOOTH).faults == []
    monkeypatch.setattr(pepcert, "tune", misreported)
    assert "tuned" in dict(heard_when_tuned(SMOOTH).faults)
