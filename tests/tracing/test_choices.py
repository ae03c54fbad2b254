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


def test_a_subgradient_after_a_draw_is_not_the_slope_of_a_value_before_it():
    """For the terms h u^2 / 2 with h = 0.9 and 1.1, and g = max(u - 1, 0), start at the kink.

    The subgradients 1 and 0, by the term drawn, give the residual 4 from the gap 1/2.
    """

    def declare(problem):
        problems.finite_sum(problem)
        problem.function("g", "X", "convex")

    @method(declare, mu=0.9, lipschitz=1.1, terms=2, lyapunov="state")
    def step(problem, p, x):
        f, g = problem.f, problem.g
        near = g.prox(x - f.grad(x), 1)
        i = problem.draw_term()
        back = g.prox(near + g.grad(x), 1)
        noise = f[i].grad(near) - f[i].grad(x) - f.grad(near) + f.grad(x)
        problem.residual(2 * back - x - near + 10 * noise)
        return x

    assert bound(step, 1, measure="residual", initial="objective").bound >= 8


def test_two_subgradients_of_a_separable_function_may_differ_in_a_block_that_they_share():
    def declare(problem):
        problem.function("f", problem.space("X", blocks=2), ("strongly-convex", 1), separable=True)

    def scenario(stays):
        @method(declare, lyapunov="lookahead")
        def step(problem, p, x):
            near, slope = problem.f.prox(x, 1), problem.f.grad(x)
            problem.residual(near - x)
            if stays:  # the next iteration asks about the first block again
                return x.replace(1, near[1])
            other = problem.f.grad(x.replace(1, near[1]))
            return near.replace(0, (near + 10 * (slope - other))[0])

        return step

    assert bound(scenario(False), 1, measure="distance").verdict == "undecided"
    assumed = bound(scenario(True), 2, measure="distance").statement.assumed
    assert assumed[-1].endswith("the same argument, in each block by itself")


@pytest.mark.slow
def test_a_cocoercive_operator_with_the_constant_zero_has_a_choice():
    def scenario(constant):
        def declare(problem):
            beta = problem.constant("beta") if constant is None else constant
            problem.function(
                "F", problem.space("X"), ("strongly-monotone", 1), ("cocoercive", beta)
            )

        @method(declare, **({"beta": 0} if constant is None else {}))
        def step(problem, p, x):
            near = problem.F.prox(x, 1)
            return near + 10 * (problem.F(near) - problem.F(near))

        return step

    assert pepcert.rate(scenario(0)).rate is None
    assert pepcert.rate(scenario(0.5)).statement.assumed == ()
    assert "gives the same answer" in pepcert.rate(scenario(None)).statement.assumed[-1]
