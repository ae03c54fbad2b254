"""A search ends at a count of its work, so what it finds does not depend on the machine's speed."""

import itertools
import time

import pytest
from support import ROOT

import pepcert
from pepcert.exact.budget import spend
from pepcert.exact.errors import LimitError
from pepcert.exact.limits import DERIVED_BITS
from pepcert.search.programs import solvers
from pepcert.search.programs.scaling import Scaler
from pepcert.search.theorems.patience import MOST_SECONDS, ImpatientError, searching

THEOREMS = ROOT / "examples" / "theorems"
MILLION = 10**6
CLOCKS = ("thread_time", "process_time", "monotonic", "perf_counter")


def set_clocks(monkeypatch, later):
    """Each clock shows 0 when it is first read, and `later` from then on."""
    for name in CLOCKS:
        monkeypatch.setattr(time, name, itertools.chain([0], itertools.repeat(later)).__next__)


def test_a_share_is_of_what_is_left_and_counts_for_the_whole():
    with searching(10) as whole:
        spend(2 * MILLION)
        share = whole.share(1 / 4)
        spend(MILLION)
        assert (whole.left, share.left, whole.anew(20).left) == (7, 1, 20)
        share.check()
        spend(MILLION)
        with pytest.raises(ImpatientError):
            share.check()
        whole.shorten(2)
        assert (whole.used, whole.left) == (4, 2)


def test_work_that_never_asks_is_ended_and_the_next_attempt_goes_on():
    with searching(100) as whole:
        with pytest.raises(ImpatientError), whole.anew(1).enforced():
            for _ in range(100):
                spend(MILLION)
        assert 1 < whole.used < 10
        with whole.enforced():
            spend(50 * MILLION)
        assert whole.left > 40


def test_another_limit_keeps_its_own_message():
    with searching(1) as patience, pytest.raises(LimitError, match="bits"), patience.enforced():
        spend(1, DERIVED_BITS + 1)


def test_the_checker_has_its_own_budget_inside_a_search():
    with searching(0) as patience, patience.enforced():
        spend(3 * MILLION)
        assert pepcert.check(THEOREMS / "nesterov.json").valid


@pytest.mark.slow
def test_a_program_that_would_take_minutes_is_never_set_up(monkeypatch):
    monkeypatch.delattr(solvers, "clarabel_solver")
    monkeypatch.delattr(Scaler, "scales")
    large = pepcert.load_scenario("nc-spdhg-lookahead", blocks=5)
    assert "a program is too large" in pepcert.bound(large, "all", initial="state").reason


def test_a_program_that_is_too_large_is_not_taken_for_one_without_a_solution(monkeypatch):
    monkeypatch.setattr(solvers, "_USUAL_ITERATIONS", MILLION**2)
    result = pepcert.prove(THEOREMS / "halpern.toml")
    assert (result.verdict, result.point) == ("undecided", None)


QUESTIONS = {
    "prove": lambda: pepcert.prove(THEOREMS / "douglas-rachford.toml").certificate.to_dict(),
    "bound": lambda: pepcert.bound("halpern", "all").certificate.to_dict(),
    "explain": lambda: pepcert.explain(ROOT / "certificates" / "nc-pdhg.json").text,
}


@pytest.mark.slow
@pytest.mark.parametrize("name", QUESTIONS)
def test_a_slow_machine_finds_the_same_proof(name, monkeypatch):
    with monkeypatch.context() as instant:
        set_clocks(instant, 0)
        expected = QUESTIONS[name]()
    set_clocks(monkeypatch, MOST_SECONDS - 1)
    assert QUESTIONS[name]() == expected


@pytest.mark.parametrize(
    "ask",
    [lambda: pepcert.prove(THEOREMS / "halpern.toml"), lambda: pepcert.bound("halpern", "all")],
    ids=["prove", "bound"],
)
def test_a_search_that_the_clock_ends_says_so(ask, monkeypatch):
    set_clocks(monkeypatch, MOST_SECONDS)
    result = ask()
    assert (result.verdict, result.point) == ("undecided", None)
    assert f"stopped after {MOST_SECONDS} s of processor time" in result.reason
