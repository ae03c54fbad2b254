"""What is proved is what was written: each call that has a choice makes its own."""

from fractions import Fraction

import meeting
import pytest
from meeting import SMOOTH, method, terms

import pepcert
from pepcert import bound, problems


def lines(scenario):
    return pepcert.trace(pepcert.load_scenario(scenario))["lines"]


def test_two_inexact_calls_have_two_errors():
    """On x^2 / 2 the step is -3 e1 + 2 e2, which is at most half of x."""
    assert Fraction(1, 4) <= pepcert.rate(meeting.two_errors).rate <= Fraction(251, 1000)


def test_an_error_after_a_draw_may_depend_on_it():
    assert pepcert.rate(meeting.gamble(True)).rate is None
    assert bound(meeting.gamble(True), 1, measure="distance").bound >= Fraction(101, 100)
    before = pepcert.rate(meeting.gamble(False))
    assert before.rate < 1
    assert "does not depend on the draws" in before.statement.assumed[0]


@pytest.mark.parametrize("scenario", [meeting.two_subgradients, meeting.optimistic_subgradient])
def test_two_subgradients_at_one_point_may_differ(scenario):
    """For |x - 1| + 0 with its kink at the start, the subgradients 1 and -1 move the point by 3."""
    result = bound(scenario, 1, measure="distance")
    assert (result.offset >= 9, result.statement.assumed) == (True, ())
    assert pepcert.check(result.certificate.to_dict()).result.lower_bound >= 9
    assert pepcert.crosscheck(result.certificate).violations == 0


def test_a_subgradient_after_a_draw_may_depend_on_it():
    """At the kink of |x|, the subgradient can have the sign that the coin's weight wants."""

    def scenario(draws_first):
        @method(terms(f=[("lipschitz-convex", 1)]))
        def step(problem, p, x):
            coin = problem.draw(0.5, 0.5) if draws_first else None
            slope = problem.f.grad(x)
            coin = coin if draws_first else problem.draw(0.5, 0.5)
            return x - coin.pick(slope, -slope)

        return step

    after, before = (bound(scenario(first), 1, measure="distance") for first in (True, False))
    assert before.bound + before.offset < Fraction(201, 100)  # the mean of the two moves is 0
    assert after.statement.assumed == ()
    assert after.bound + after.offset >= 3  # max(0, |x| - 1) from 1: the answers 0 and 1
    assert "random" in lines(scenario(True))[0]


def test_a_call_without_a_choice_is_not_marked_or_repeated():
    @method(SMOOTH, lipschitz=1)
    def step(problem, p, x):
        coin = problem.draw(0.5, 0.5)
        return coin.pick(x - problem.f.grad(x), problem.f.prox(x - problem.f.grad(x) / 2, 1))

    found = lines(step)
    assert [line["op"] for line in found if line["inputs"] == [{"x": "1"}]] == ["grad"]
    assert not any(line.keys() & {"anew", "random"} for line in found)


def test_a_method_may_begin_with_its_draw_and_keep_the_size_free_model():
    @pepcert.algorithm(problems.block_saddle_point, parameters=["step"], state={"x": "X", "y": "Y"})
    def step(problem, p, x, y):
        i, f, g, g2, A = problem.draw_block(), problem.f, problem.g, problem.g2, problem.A
        y_bar = g.prox(y + p.step * (A(x) - g2.grad(y)), p.step)
        x_next = x.replace(i, (x[i] + f[i].prox(x[i] - p.step * A[i].T(y_bar), p.step)) / 2)
        return x_next, (y + y_bar) / 2 + p.step * p.blocks * A(x_next - x)

    result = pepcert.certify(
        {"algorithm": step, "step": 0.01, "blocks": 1000, "block_norm": 1, "rho": 0}
    )
    assert (result.verdict, result.certificate.to_dict()["format"]) == ("certified", 1)


@pytest.mark.parametrize("beta", [[2, 0], "k/(k + 3)"])
def test_an_invariant_whose_definition_follows_a_schedule_is_refused(beta):
    with pytest.raises(pepcert.InputError, match="schedule changes a coefficient"):
        bound(meeting.stored_momentum(beta), 2, initial="state")


def test_an_invariant_in_k_is_checked_against_the_next_iteration():
    def scenario(shift):
        @method(SMOOTH, {"x": "X", "v": "X", "y": "X"}, lipschitz=1)
        def step(problem, p, x, v, y):
            problem.invariant(y, x + p.k / (p.k + 3) * v)
            ahead = y - problem.f.grad(y)
            return ahead, ahead - x, ahead + (p.k + shift) / (p.k + shift + 3) * (ahead - x)

        return step

    assert bound(scenario(1), 3, initial="state").verdict == "certified"
    with pytest.raises(pepcert.InputError, match="does not keep its invariant"):
        bound(scenario(0), 3, initial="state")


def test_a_table_entry_can_be_set_to_zero():
    @method(problems.finite_sum, {"x": "X", "t": "X_table"}, mu=0.5, lipschitz=1, terms=4)
    def step(problem, p, x, t):
        return x - problem.f.grad(x) - t.mean() / 4, t.replace(problem.draw_term(), 0 * x)

    assert Fraction(3, 4) <= pepcert.rate(step).rate < 1  # one entry of four is cleared
