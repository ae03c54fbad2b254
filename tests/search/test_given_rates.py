"""The rate of a given V, whose search leaves out the samples that V does not depend on."""

from fractions import Fraction

import census_methods as methods
import pytest

import pepcert
from pepcert.model.model import build_model
from pepcert.search.lyapunov import rates
from pepcert.search.lyapunov.idle import idle_inequalities

TENTH = Fraction(1, 10)


def given(method, function, lyapunov="values", **keys):
    keys |= {"lyapunov": lyapunov, "lyapunov_function": function}
    return pepcert.load_scenario({"algorithm": method}, **keys)


def idle(scenario):
    model = build_model(scenario)
    return idle_inequalities(model, [*model.now.values(), *model.later.values()])


def saga(step):
    """With the V of Defazio, Bach and Lacoste-Julien (2014)."""
    function = {"|x|^2": 1 / (6 * step * (1 - step / 10))}
    function |= {f"f{i}(u{i})": Fraction(1, 3) for i in "123"}
    return given(methods.saga_on_points, function, step=step)


def test_sagas_own_potential_has_the_published_rate():
    step = 1 / (2 * (3 * TENTH + 1))
    assert 0 <= pepcert.rate(saga(step)).rate - (1 - TENTH * step) < 4e-5


def test_only_the_points_that_saga_reads_stay():
    """Those are x and u_i for f_i, and three answers for h. Each term has the solution too."""
    scenario = saga(Fraction(5, 13))
    assert len(build_model(scenario).after.inequalities) - len(idle(scenario)) == 3 * 3 * 2 + 4 * 3


@pytest.mark.parametrize("term", ["|x|^2", "f(x)"])
@pytest.mark.parametrize("step", [Fraction(1, 1000), 1, Fraction(19, 10)])
def test_gradient_descent_has_its_known_rate_in_the_distance_and_in_the_value(term, step):
    """Both are max |1 - step c|^2 over the curvatures (Taylor, Hendrickx and Glineur, 2018)."""
    found = pepcert.rate(given(methods.descent(methods.smooth(0.1)), {term: 1}, step=step))
    assert 0 <= found.rate - max((1 - step * c) ** 2 for c in (TENTH, 1)) < 4e-5


@pytest.mark.parametrize(("mu", "step"), [("0.999", "0.01"), ("0.5", "0.001"), ("0.9", "0.001")])
def test_a_rate_near_1_is_within_a_thousandth_of_its_gap(mu, step):
    """For short steps Douglas-Rachford contracts by 1 / (1 + step mu) (Giselsson and Boyd)."""
    keys = {"mu": mu, "lipschitz": 1, "step": step, "lyapunov_function": {"|z|^2": 1}}
    true = 1 / (1 + Fraction(step) * Fraction(mu)) ** 2
    found = pepcert.rate(pepcert.load_scenario("douglas-rachford", **keys))
    assert 0 <= found.rate - true < (1 - true) / 1000


def test_a_class_with_a_constant_leaves_the_rate_sharp():
    """A prox is nonexpansive, and g may be 0. So the rate is that of the gradient step."""

    @pepcert.algorithm(
        methods.terms(f=[methods.smooth(0.1)], g=[("lipschitz-convex", 1)]),
        parameters=["step"],
        state={"x": "X"},
    )
    def step(problem, p, x):
        return problem.g.prox(x - p.step * problem.f.grad(x), p.step)

    found = pepcert.rate(given(step, {"|x|^2": 1}, "lookahead", step=0.01))
    assert 0 <= found.rate - Fraction(999, 1000) ** 2 < 2e-6


def test_a_function_that_grows_gets_no_rate():
    """From x = 0 and any x_old, heavy ball moves x away."""
    function = {"|x|^2": 1, "|x_old|^2": Fraction(1, 1000)}
    scenario = pepcert.load_scenario("heavy-ball", lyapunov_function=function)
    assert pepcert.rate(scenario).verdict == "undecided"


@pytest.mark.parametrize(
    "kinds",
    [
        [("smooth", 1), ("polyak-lojasiewicz", 0.2)],
        [("restricted-secant", 0.1), ("gradient-bounded", 1)],
    ],
)
def test_nothing_is_left_out_where_a_further_point_may_help(kinds):
    assert idle(given(methods.descent(methods.smooth(0.1)), {"|x|^2": 1}, step=0.1))
    assert not idle(given(methods.descent(*kinds), {"|x|^2": 1}, step=0.1))


@pytest.mark.parametrize(
    ("name", "function", "lyapunov"),
    [
        ("proximal-gradient", {"|x|^2": 1}, "values"),
        ("proximal-gradient", {"|x|^2": 1}, "lookahead"),
        ("proximal-point", {"|x|^2": 3}, "values"),
        ("douglas-rachford", {"|z|^2": 1}, "lookahead"),
    ],
)
def test_the_rate_is_that_with_all_inequalities(monkeypatch, name, function, lyapunov):
    scenario = pepcert.load_scenario(name, lyapunov=lyapunov, lyapunov_function=function)
    assert idle(scenario)
    short = pepcert.rate(scenario).rate
    monkeypatch.setattr(rates, "idle_inequalities", lambda *_: set())
    assert short == pytest.approx(pepcert.rate(scenario).rate, abs=4e-5)
