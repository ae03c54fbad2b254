"""A bound uses nothing from beyond its horizon, and its worst case is a real run."""

import json
from dataclasses import replace

import meeting
import pytest
from meeting import method, terms
from support import FORMAT_2, FORMAT_3, put, rejection

import pepcert
from pepcert import Parameter, bound, load_scenario
from pepcert.statement.classes import CLASSES

CONVEX = load_scenario("gradient-descent", mu=0, lyapunov=None)


@pytest.mark.parametrize("measure", ["objective", "residual"])
@pytest.mark.parametrize("proof", ["full", "chain"])
def test_a_step_that_is_not_taken_changes_nothing(proof, measure):
    steps = ([0.5, 1], [0.5, 1, 0], [0.5, 1, -7], "1/(2 - k)")
    results = [bound(CONVEX.replace(step=s), 2, proof=proof, measure=measure) for s in steps]
    assert len({each.bound for each in results}) == 1
    assert all(
        pepcert.crosscheck(each.certificate, instances=2).violations == 0 for each in results
    )


def test_a_residual_that_needs_the_next_step_needs_it_to_make_sense():
    scenario = load_scenario("proximal-point", mu=0, step=[1, 1, 0])
    assert bound(scenario, 2).verdict == "certified"
    with pytest.raises(pepcert.InputError, match="fails in iteration 2"):
        bound(scenario, 2, measure="residual")


def test_a_chain_that_looked_beyond_its_horizon_cannot_be_passed_off_as_one_that_does_not():
    certificate = json.loads((FORMAT_2 / "meeting" / "beyond-the-horizon.json").read_text())
    assert rejection(certificate | {"format": 3})


def test_a_prox_that_need_not_be_unique_gives_no_worst_case():
    smooth = ("smooth-bounded-below", 1)
    short, long = (
        bound(meeting.backward(smooth, size=s), 1, initial="objective") for s in (0.5, 2.5)
    )
    assert 0.99 < short.lower_bound <= 1  # a prox never increases f
    assert long.verdict == "certified"
    assert "worst" not in long.certificate.to_dict()["evidence"]


def test_a_coupling_of_norm_zero_cannot_balance_a_slope_at_the_solution():
    zero, one = (bound(meeting.coupled(n), 1, measure="distance", initial="state") for n in (0, 1))
    assert (zero.lower_bound or 0) <= 1.25  # x* minimises f, so |x - g / 2|^2 <= |x|^2 + 1/4
    assert one.lower_bound > 2
    assert pepcert.crosscheck(one.certificate).violations == 0


def test_a_function_of_curvature_zero_without_a_minimiser_gives_no_worst_case():
    scenario = meeting.descent(("smooth-bounded-below", 0))
    assert bound(scenario, 1, initial="objective").lower_bound is None  # f is its infimum


WORST = {
    "a set": lambda: bound("frank-wolfe", 3),
    "a Lipschitz function": lambda: bound("subgradient", 3),
    "an average": lambda: bound("subgradient", 2, at="average"),
    "no minimiser": lambda: bound(
        meeting.descent(("smooth-bounded-below", 1)), 2, measure="residual", initial="objective"
    ),
    "errors": lambda: bound(meeting.two_errors, 2, measure="distance"),
}


@pytest.mark.parametrize("name", WORST)
def test_the_cross_check_runs_the_method_on_a_worst_case(name):
    certificate = WORST[name]().certificate.to_dict()
    assert pepcert.crosscheck(certificate, instances=1).violations == 0
    put(certificate, "claim.lower_bound", lambda value: f"{eval(value) * 1.02:.8f}")
    assert pepcert.crosscheck(certificate, instances=1).violated == ("the lower bound",)


@pytest.mark.parametrize("name", ["long-prox", "norm-0"])
def test_the_cross_check_exposes_a_worst_case_that_is_no_problem_of_the_class(name):
    found = pepcert.crosscheck(FORMAT_2 / "meeting" / f"{name}.json", instances=1)
    assert found.violated == ("the worst case's class",)


@pytest.mark.parametrize("name", ["lipschitz-convex", "bounded-indicator"])
def test_a_copy_of_a_class_under_another_name_has_its_constant(name, monkeypatch):
    other = f"copy-{name}"
    monkeypatch.setitem(CLASSES, other, replace(CLASSES[name], name=other))

    def scenario(kind):
        return method(terms(f=[(kind, 1)]))(lambda problem, p, x: x - 100 * problem.f.grad(x))

    original, copy = (bound(scenario(kind), 1, measure="distance") for kind in (name, other))
    assert CLASSES[other].has_constant
    assert (copy.verdict, copy.bound, copy.offset) == (
        original.verdict,
        original.bound,
        original.offset,
    )


def test_a_class_that_hides_its_use_of_the_constant_is_refused(monkeypatch):
    honest = CLASSES["lipschitz-convex"]

    def shy(samples, *rest):
        return honest.untilted(samples, *rest) if len(samples) < 3 else iter(())

    monkeypatch.setitem(CLASSES, "shy", replace(honest, name="shy", untilted=shy))
    with pytest.raises(pepcert.InputError, match="uses the number 1"):
        bound(meeting.descent(("shy", 1)), 1)


def test_empty_links_earn_no_more_budget_than_their_bytes():
    certificate = json.loads((FORMAT_3 / "bound-chain.json").read_text())
    certificate["claim"]["iterations"] = 2000
    certificate["scenario"] |= {"lyapunov": "lookahead", "depth": 3}
    certificate["scenario"]["parameters"]["step"] = "1/(k + 1)"
    empty = {"multipliers": {}, "V": {}}
    certificate["evidence"]["links"] = [{"multipliers": {}}, *[empty] * 1999, empty | {"weight": 1}]
    size = len(json.dumps(certificate["evidence"], separators=(",", ":")))
    with pytest.raises(pepcert.LimitError, match=f"budget of {(5_000_000 + 20 * size) // 10:,} "):
        pepcert.check(certificate, budget=0.1)


@pytest.mark.slow
@pytest.mark.parametrize("count", [14, 18, 19, 40])
def test_frank_wolfe_is_within_the_published_bound(count):
    result = bound("frank-wolfe", count)
    assert result.bound + result.offset <= 2 / (count + 2)  # Jaggi (2013)
    assert count > 18 or result.lower_bound >= 0.998 * result.offset


@pytest.mark.parametrize(
    "ask",
    [
        lambda: bound(meeting.descent(("smooth", 0)), "all", measure="residual"),
        lambda: bound(meeting.descent(("smooth", 0)), 2, measure="residual"),
        lambda: bound(meeting.descent(("smooth-strongly-convex", 1, 1)), 2, at="best"),
    ],
)
def test_a_measure_that_is_identically_zero_is_no_crash(ask):
    assert "rejected" not in ask().reason


def test_a_coupling_of_norm_zero_can_be_refuted():
    def declare(problem):
        problem.function("f", problem.space("X"), ("smooth", 1))
        problem.function("g", problem.space("Y", maximise=True), "convex")
        problem.coupling("A", "X", "Y", norm=0)

    @method(declare, {"x": "X", "y": "Y"})
    def step(problem, p, x, y):
        return x - problem.f.grad(x) - problem.A.T(y), problem.g.prox(y + problem.A(x), 1)

    assert 1 < pepcert.refute(step).growth <= 4  # for f = -x^2 / 2 the point doubles


def test_a_worst_case_gives_the_same_answer_where_the_claim_assumes_so():
    """With one subgradient for each point, and beta = 0, the method stays where it is."""

    @method(terms(f=[("lipschitz-convex", 1)]), parameters=[Parameter("beta", "real")], beta=0)
    def step(problem, p, x):
        first, second = problem.f.grad(x), problem.f.grad(x)
        third = problem.f.grad(x - first)
        return x - first + second - p.beta * problem.f.grad(x - first - p.beta * third)

    result = bound(step, 1, measure="distance")
    assert "gives the same answer" in result.statement.assumed[0]
    assert (result.lower_bound or 0) <= 1


def test_a_recursion_need_not_go_on_after_the_last_iteration():
    step = {"start": 1, "next": "sqrt(t - 3/4)"}
    assert (
        bound(CONVEX.replace(step=step), 2).bound == bound(CONVEX.replace(step=[1, 0.5]), 2).bound
    )
