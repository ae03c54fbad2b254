"""The two engines, the solvers, and what happens when a solver fails."""

import importlib.util
import sys
from types import SimpleNamespace

import numpy as np
import pytest
from support import example

import pepcert
from pepcert.exact.numbers import rational
from pepcert.model.model import build_model
from pepcert.search.lyapunov import direct, dsp_engine
from pepcert.search.lyapunov.template import numerical_decrease
from pepcert.search.programs import solvers


@pytest.mark.parametrize("solver", ["Clarabel", "SCS"])
@pytest.mark.parametrize("engine", ["direct", "dsp"])
def test_each_engine_and_solver_gives_the_papers_two_results(engine, solver):
    result = pepcert.certify("nc-spdhg", engine=engine, solver=solver)
    assert result.decrease >= 0.98 * 0.0111218
    assert pepcert.check(result.certificate).valid
    assert (
        pepcert.certify("failed-variant", engine=engine, solver=solver).verdict == "no-certificate"
    )


@pytest.mark.slow
@pytest.mark.parametrize("engine", ["direct", "dsp"])
@pytest.mark.parametrize("name", ["chambolle-pock", "spdhg"])
def test_scs_finds_the_decrease_that_clarabel_does(name, engine):
    found = pepcert.certify(name, engine=engine, solver="scs")
    assert found.decrease >= 0.98 * pepcert.certify(name).decrease


@pytest.mark.parametrize(
    ("changes", "value"),
    [
        ({"lyapunov": "diagonal"}, 0.0111218),
        ({"lyapunov": "lookahead", "f": "convex", "g": "convex"}, 0.03603),
    ],
)
def test_the_saddle_problem_has_the_known_value(changes, value):
    problem, _ = dsp_engine.saddle_problem(build_model(example(**changes), "enumerated"), 100.0)
    assert -problem.solve(solver="CLARABEL") == pytest.approx(value, rel=0.01)


def test_the_dsp_engines_own_function_is_the_one_that_is_proved(monkeypatch):
    real = dsp_engine.saddle_problem

    def halved(model, trace):
        problem, coefficients = real(model, trace)
        return problem, {name: entry / 2 for name, entry in coefficients.items()}

    monkeypatch.setattr(dsp_engine, "saddle_problem", halved)
    assert float(pepcert.certify("nc-spdhg", engine="dsp").decrease) == pytest.approx(
        0.0111218 / 2, rel=0.03
    )


@pytest.mark.skipif(importlib.util.find_spec("mosek") is not None, reason="MOSEK is installed")
@pytest.mark.parametrize("engine", ["direct", "dsp"])
def test_asking_for_mosek_without_it_says_so(cli, engine):
    status, output, error = cli("certify", "nc-spdhg", "--solver", "MOSEK", "--engine", engine)
    assert (status, output) == (2, "")
    assert "MOSEK is not installed" in error


def test_asking_for_mosek_without_a_licence_says_so(monkeypatch):
    def unlicensed():
        raise OSError("License cannot be located.")

    fake = SimpleNamespace(Env=unlicensed, Error=OSError, __spec__=object())
    monkeypatch.setitem(sys.modules, "mosek", fake)
    with pytest.raises(pepcert.InputError, match="no valid licence: License cannot"):
        pepcert.certify("nc-spdhg", solver="mosek")


def test_a_crashing_solver_gives_undecided(monkeypatch):
    def crash(*arguments):
        raise BaseException("panic")

    pepcert.certify("nc-spdhg")  # so that the face, which is remembered, is the true one
    monkeypatch.setattr(solvers, "clarabel_solver", crash)
    result = pepcert.certify("nc-spdhg")
    assert (result.verdict, result.certificate) == ("undecided", None)
    assert "panic" in result.reason


def test_a_lying_solver_cannot_certify_the_failed_variant(monkeypatch):
    generator = np.random.default_rng(0)
    pepcert.certify("failed-variant")
    monkeypatch.setattr(
        solvers,
        "solve",
        lambda solver, c, a, b, *cones: (generator.random(len(c)), np.ones(len(b))),
    )
    assert all(pepcert.certify("failed-variant").verdict != "certified" for _ in range(10))


def test_a_faulty_rounding_step_is_stopped_by_the_checker(monkeypatch):
    real = direct.round_decrease

    def boastful(*arguments):
        decrease, evidence = real(*arguments)
        return 2 * decrease, evidence

    monkeypatch.setattr(direct, "round_decrease", boastful)
    result = pepcert.certify("nc-spdhg")
    assert result.verdict == "undecided"
    assert "the checker rejected" in result.reason


@pytest.mark.parametrize("options", [{"engine": "dsp"}, {"model": "enumerated"}])
def test_too_large_an_enumeration_names_the_limit_and_the_way_out(options):
    with pytest.raises(pepcert.LimitError, match=r"limit is 24\); use equal bounds"):
        pepcert.certify("nc-spdhg-74-blocks", **options)


@pytest.mark.parametrize(
    "point",
    [
        {"alpha": 0.5},
        {"alpha": 1, "rho": 0},
        {"rho": 0.05},
        {"lipschitz_g2": 0},
        {"blocks": 3, "alpha": 0.3},
        {"norm": 1.1},
        {"theta": 1.5},
    ],
)
def test_the_fast_path_agrees_with_the_exact_one(point):
    fast = numerical_decrease(example(), {key: rational(value) for key, value in point.items()})
    assert fast == pytest.approx(float(pepcert.certify(example(**point)).decrease or 0), rel=0.02)
