"""The cross-check can fail, and its problems belong to the class."""

from fractions import Fraction

import numpy as np
import pytest
from flint import fmpq, fmpq_mat
from support import example, shipped

import pepcert
from numeric_solvers import FailedVariant
from pepcert.proof.quadratic import Quadratic
from pepcert.search.refutations.batch import Batch, sector_form
from pepcert.trials.instances import instances


def test_it_catches_the_failed_variants_update():
    found = pepcert.crosscheck(shipped("nc-spdhg"), method=FailedVariant)
    assert {"V's decrease", "the solver's step is the trace's"} <= set(found.violated)


@pytest.mark.parametrize(
    ("name", "decrease"),
    [("nc-spdhg", "1/10"), ("chambolle-pock", "18/1000"), ("gradient-descent", "101/100")],
)
def test_it_catches_a_raised_decrease(name, decrease):
    certificate = shipped(name)
    certificate["claim"]["decrease"] = decrease
    found = pepcert.crosscheck(certificate)
    assert "V's decrease" in found.violated
    assert found.smallest_decrease < found.decrease


@pytest.mark.parametrize(
    ("name", "key", "value", "what"),
    [
        ("nc-spdhg", "decrease", "1", "the summed bound"),
        ("gradient-descent-rate", "rate", "8/10", "V's contraction"),
        ("theorem-2-erratum", "growth", "2", "the growth"),
    ],
)
def test_it_catches_other_false_claims(name, key, value, what):
    certificate = shipped(name)
    certificate["claim"][key] = value
    assert what in pepcert.crosscheck(certificate).violated


def test_the_same_seed_gives_the_same_report():
    first, again, other = (
        pepcert.crosscheck(shipped("nc-pdhg"), instances=12, seed=k) for k in (1, 1, 2)
    )
    assert first == again != other


def members(scenario):
    return list(instances(scenario.setting, 36, np.random.default_rng(0)))


def matrices_of(problem):
    return {name: term.matrix for name, term in problem.terms.items()} | dict(problem.matrices)


def test_its_quadratics_pass_the_exact_test_of_membership():
    scenario = example(norm=1.2)
    for problem in (p for p in members(scenario) if p.is_quadratic):
        exact = {}
        for name, matrix in matrices_of(problem).items():
            symmetric = matrix if name == "A" else (matrix + matrix.T) / 2
            exact[name] = fmpq_mat(
                [[fmpq(*entry.as_integer_ratio()) for entry in row] for row in symmetric.tolist()]
            )
        assert list(Quadratic(scenario.setting, problem.shape.dimensions, exact).failures()) == []


def test_its_problems_are_varied():
    problems = members(example())
    terms = [term for problem in problems for term in problem.terms.values()]
    assert any(term.wobble for term in terms)
    assert any(term.l0 for term in terms)
    assert any(
        term.l1 for problem in members(example(f="convex")) for term in problem.terms.values()
    )
    assert len({problem.shape.state_size for problem in problems}) >= 3
    at_the_edge = 0
    for problem in problems:
        operator = Batch(
            problem.shape, {k: m[None] for k, m in matrices_of(problem).items()}
        ).saddle_operator[0]
        slack = np.linalg.eigvalsh(
            sector_form(example().setting.assumptions()["weak_mvi"], operator)
        )[0]
        at_the_edge += slack < 1e-3 and np.linalg.eigvalsh(operator + operator.T)[0] < -0.01
    assert at_the_edge >= 5


@pytest.mark.parametrize("name", ["nc-pdhg", "nc-spdhg"])
def test_a_decrease_that_is_overclaimed_by_a_quarter_is_caught(name):
    certificate = shipped(name)
    certificate["claim"]["decrease"] = str(
        Fraction(certificate["claim"]["decrease"]) * Fraction(5, 4)
    )
    assert "V's decrease" in pepcert.crosscheck(certificate).violated
