"""What a proof takes for granted is printed, with the points that it is about, and no more."""

from fractions import Fraction

import meeting
import pytest
from meeting import CONVEX, SMOOTH, method, terms
from printed import rows
from support import FORMAT_2, rejection

import pepcert
from pepcert import Parameter, bound, load_scenario, problems


def assumed(result):
    assert list(result.statement.assumed) == rows(result).get("assumed", [])
    return result.statement.assumed


def stored(name):
    return pepcert.check(FORMAT_2 / "meeting" / f"{name}.json").result


@pytest.mark.parametrize("proof", ["full", "chain"])
def test_frank_wolfe_assumes_a_feasible_start_and_proves_the_rest(proof):
    result = bound(load_scenario("frank-wolfe", step="(k+1)/2"), 2, proof=proof)
    assert assumed(result) == ("x_0 lies in the set of g",)
    assert result.offset >= Fraction(81, 200)  # (x - 1/10)^2 / 2 on [0, 1] ends at x = 1


@pytest.mark.slow
def test_a_step_that_may_leave_the_set_makes_that_iterate_a_hypothesis():
    """A chain measures each iterate, and a full proof only the last."""
    for proof, point in (("full", "x_3"), ("chain", "x_2")):
        result = bound(load_scenario("frank-wolfe", step=[0.5, 1.5, 0.5]), 3, proof=proof)
        assert assumed(result) == (f"x_0, {point} lie in the set of g",)


def test_a_worst_case_starts_in_the_set_where_the_claim_does():
    inside, free = bound("frank-wolfe", 2), bound("frank-wolfe", 2, initial="distance")
    assert assumed(free) == ("x_0 lies in the set of g",)
    assert (free.lower_bound or 0) <= inside.offset  # which holds from any start in the set


@pytest.mark.parametrize("proof", ["full", "chain"])
def test_a_subgradient_of_an_indicator_needs_only_the_start_in_the_set(proof):
    result = bound(meeting.normal_at_the_iterate, 3, measure="distance", proof=proof)
    assert assumed(result) == ("x_0 lies in the set of g",)
    assert pepcert.crosscheck(result.certificate).violations == 0


@pytest.mark.slow
def test_a_convex_function_is_finite_between_points_where_it_is():
    assert assumed(bound("fista", 3, at="average")) == ()
    for proof in ("full", "chain"):
        result = bound(meeting.half_way, 3, initial="objective", proof=proof)
        assert assumed(result) == ("g is finite at x_0",)


def test_a_subgradient_in_a_rate_is_assumed_to_exist_at_its_point():
    def scenario(stays_inside):
        @method(terms(f=[("strongly-convex", 1)]), lyapunov="state")
        def step(problem, p, x):
            ahead = problem.f.prox(x + 0 * problem.f.grad(x), 1)
            return ahead if stays_inside else (x + ahead) / 2

        return step

    assert assumed(pepcert.rate(scenario(True))) == ("f has a subgradient at x_0",)
    later = "f has a subgradient at x_k for every k >= 0"
    assert assumed(pepcert.rate(scenario(False))) == (later,)


@pytest.mark.parametrize("kind", ["polyak-lojasiewicz", "quadratic-growth"])
def test_a_growth_condition_says_that_the_solution_is_a_minimiser(kind):
    result = bound(meeting.descent((kind, 0), ("smooth", 1)), 3, measure="residual")
    assert assumed(result) == ("x* is a global minimiser of f",)


def test_only_the_space_without_a_minimiser_has_any_point_as_its_origin():
    def declare(problem):
        problem.function("f", problem.space("X"), ("smooth-bounded-below", 1))
        problem.function("g", problem.space("Y"), ("smooth-strongly-convex", 0.5, 1))

    @method(declare, {"y": "Y", "x": "X"})
    def step(problem, p, y, x):
        return y - problem.g.grad(y), x - problem.f.grad(x)

    about = bound(step, 1, measure="distance").statement.about
    assert "x* is any point" in about[1]
    assert about[2].startswith("y* is a solution")


def test_the_papers_method_names_what_it_assumes_of_its_nonconvex_proxes():
    assert assumed(pepcert.certify("nc-spdhg")) == (
        "each prox of f and g exists",
        "a tie in a prox of f and g does not depend on the draws of its iteration",
    )
    assert assumed(pepcert.certify(load_scenario("nc-spdhg", f="convex", g="convex"))) == ()


def test_explain_prints_the_same_hypotheses():
    text = pepcert.explain(bound("frank-wolfe", 2).certificate).text
    assert "Assume that $x_{0}$ lies in the set of $g$" in text


@pytest.mark.parametrize(
    ("name", "hypotheses"),
    [
        ("beyond-the-horizon", ("x_0, x_4 lie in the set of g",)),
        ("within-the-set", ("x_0 lies in the set of g",)),
        ("start-outside", ()),  # the first step is 1, so any start will do
        ("normal", ("x_0 lies in the set of g",)),
        (
            "error-after-draw",
            ("the choice of the error v1 does not depend on the draws of its iteration",),
        ),
        ("same-subgradient", ("the subgradient of f gives the same answer to the same argument",)),
        ("constant-invariant", ()),
        ("norm-1", ()),
        ("whole-last-iteration", ()),
        ("key-with-a-denominator", ()),
    ],
)
def test_an_older_certificate_checks_and_prints_what_it_rests_on(name, hypotheses):
    assert assumed(stored(name)) == hypotheses


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("changing-invariant", "does not keep its invariant"),
        ("long-prox", "need not be unique"),
        ("norm-0", "balance the slopes"),
    ],
)
def test_an_older_certificate_of_a_false_claim_is_rejected(name, cause):
    assert cause in rejection(FORMAT_2 / "meeting" / f"{name}.json")


def test_a_noisy_table_is_measured_from_the_mean_gradient():
    def declare(problem):
        problems.finite_sum(problem)
        problem.function("h", "X", "convex")

    @method(declare, {"x": "X", "table": "X_table"}, mu=0.5, lipschitz=1, terms=2, lyapunov="state")
    def composite(problem, p, x, table):
        i = problem.draw_term()
        blend = (3 * problem.f.grad(x) + problem.f[i].grad(x)) / 4
        return problem.h.prox(x - table.mean() / 4, "1/4"), table.replace(i, blend)

    assert pepcert.rate(composite).statement.limit["table"] == "grad f(x*)"
    assert pepcert.rate("saga").statement.limit["table"] == "grad f[i](x*)"


@pytest.mark.parametrize("count", [2, 3])
def test_a_finite_sum_in_v_is_the_mean_of_its_terms(count):
    """For terms mu x^2 / 2, only a multiple of f of at least 2 / mu is above x^2."""
    keys = {"mu": 0.5, "lipschitz": 1, "terms": count, "lyapunov": "lookahead"}
    scenario = method(problems.finite_sum, lyapunov_function={"f(_1)": 1}, **keys)(
        lambda problem, p, x: x - problem.f.grad(x)
    )
    factor, term = rows(pepcert.rate(scenario))["V"][0].split(" ", 1)
    assert (term, Fraction(factor) >= 4) == ("f(spread(x))", True)


@method(SMOOTH, mu=0.1, lipschitz=1)
def lazy(problem, p, x):
    moved = problem.draw(0.5, 0.5).pick(x - problem.f.grad(x), x)
    problem.residual(moved - x)
    return moved


def test_a_random_residual_is_printed_with_its_expectation():
    result = bound(lazy, 2, measure="distance", initial="residual")
    assert rows(result)["bound"][0].endswith("E [R_0]")
    assert "its expectation is known to vanish" in rows(result)["residual"][1]
    assert rows(pepcert.certify(lazy))["proved"][0].endswith("E R <= V")


def test_a_line_or_a_key_is_not_named_like_an_iterate_a_counter_or_a_constant():
    def declare(problem):
        terms(f=[CONVEX], g=[("bounded-indicator", 2)])(problem)

    @method(declare, parameters=[Parameter("k"), Parameter("D")], k=[1, 0.5], D=1)
    def step(problem, p, x):
        x_1 = x - p.k * p.D * problem.f.grad(x)
        return problem.g.prox(x_1, p.k * p.D)

    found = rows(bound(step, 1))
    assert "k' counts the iterations from 0" in found["iteration"]
    assert any(line.startswith("x_1' = ") for line in found["iteration"])
    assert found["bound"][0].startswith("F(x_1) - F*")
    assert found["problem"][-1].endswith("at most D'' (D'' = 2)")  # D' is the residual's


@pytest.mark.parametrize("chance", [1, 0.5])
def test_a_point_is_named_after_its_earliest_use_whatever_the_probabilities(chance):
    @method(terms(f=[CONVEX], g=[("bounded-indicator", 1)]))
    def step(problem, p, x):
        vertex = problem.g.lmo(problem.f.grad(x))
        return problem.draw(chance, 1 - chance).pick(vertex, x)

    assert assumed(bound(step, 1, initial="objective"))[0] == "x_0 lies in the set of g"


def test_a_hypothesis_on_an_outcome_that_is_never_drawn_says_so():
    @method(terms(f=[CONVEX], g=[("bounded-indicator", 1)]))
    def step(problem, p, x):
        vertex = problem.g.lmo(problem.f.grad(x))
        return problem.draw(1, 0).pick(vertex, 2 * vertex - x)

    assert assumed(bound(step, 1))[0].endswith("even with probability 0")


def test_the_limit_of_the_whole_state_is_not_named_like_a_part_of_the_solution():
    def declare(problem):
        problem.function("f", problem.space("Z"), ("smooth-strongly-convex", 0.5, 1))
        problem.function("g", problem.space("W"), ("smooth-strongly-convex", 0.5, 1))
        problem.function("h", "W", "convex")

    @method(declare, {"x": "Z", "u": "W"})
    def step(problem, p, x, u):
        near = problem.g.prox(u, 1)
        return x - problem.f.grad(x), u + problem.h.prox(2 * near - u, 1) - near

    about = pepcert.rate(step).statement.about
    assert about[:2] == ("w' = (u, x), and w'* = (u*, x*)", "u* = w* + grad g(w*)")
