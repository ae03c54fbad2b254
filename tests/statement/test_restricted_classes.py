"""The classes that a tilt does not preserve, and the oracles that are not linear."""

from fractions import Fraction

import census
import census_methods as methods
import numpy as np
import pytest
from support import rejection

import pepcert
from pepcert.model.model import build_model
from pepcert.statement.classes import CLASSES
from pepcert.statement.needs import Need
from pepcert.trials.instances import instances
from pepcert.trials.realisation import Realisation

#: For each class or oracle, an example of PEPit's that has it.
EXAMPLES = {
    "lipschitz-convex": "unconstrained_convex_minimization.subgradient_method",
    "indicator": "monotone_inclusions_variational_inequalities.past_extragradient",
    "bounded-indicator": "composite_convex_minimization.frank_wolfe",
    "polyak-lojasiewicz": "nonconvex_optimization.gradient_descent_quadratic_lojasiewicz_naive",
    "restricted-secant": "unconstrained_convex_minimization.subgradient_method_rsi_eb",
    "gradient-bounded": "unconstrained_convex_minimization.subgradient_method_rsi_eb",
    "convex-quadratically-bounded": "unconstrained_convex_minimization.gradient_descent_qg_convex",
    "nonexpansive": "fixed_point_problems.krasnoselskii_mann_constant_step_sizes",
    "relative_error": "unconstrained_convex_minimization.inexact_gradient_descent",
    "relatively-smooth": "composite_convex_minimization.no_lips_in_function_value",
    "mirror": "composite_convex_minimization.bregman_proximal_point",
    "search": "unconstrained_convex_minimization.inexact_gradient_exact_line_search",
}


@pytest.mark.parametrize("name", EXAMPLES)
def test_a_class_gives_pepits_value_and_nothing_less(name, monkeypatch):
    monkeypatch.setattr(census, "CALLS", 0)  # no times are needed
    folder, _, example = EXAMPLES[name].partition(".")
    arguments, ask, *_ = census.EXAMPLES[f"{folder.partition('_')[0]}.{example}"]
    assert census.row(f"PEPit.examples.{EXAMPLES[name]}", arguments, ask)[0]
    certificate = ask().certificate.to_dict()
    found = pepcert.crosscheck(certificate, instances=12)
    assert (found.violations, found.instances > 0) == (0, True)
    for key in {"bound", "offset"} & certificate["claim"].keys():
        certificate["claim"][key] = str(Fraction(certificate["claim"][key]) * Fraction(99, 100))
    assert rejection(certificate)


def noisy(problem, p, x):
    return x - p.step * problem.f.grad(x, absolute_error=0.1)


NOISY = pepcert.algorithm(
    methods.terms(f=[methods.smooth(0.5)]), parameters=["step"], state={"x": "X"}
)(noisy)


def composite(kind):
    @pepcert.algorithm(
        methods.terms(f=[methods.smooth(0.1)], g=[kind]), parameters=["step"], state={"x": "X"}
    )
    def step(problem, p, x):
        return problem.g.prox(x - p.step * problem.f.grad(x), p.step)

    return step


RESTRICTED = {
    name: (name, *[3] * len(kind.constants))
    for name, kind in CLASSES.items()
    if kind.untilted and name != "relatively-smooth"
}


@pytest.mark.parametrize(
    "method",
    [
        *(
            methods.descent(k) if Need.ONLY_TERM in CLASSES[k[0]].needs else composite(k)
            for k in RESTRICTED.values()
        ),
        NOISY,
        methods.no_lips,
        methods.mirror_descent,
        methods.bregman_proximal,
        methods.line_search(methods.smooth(0.1), 0.1),
        "frank-wolfe",
    ],
)
def test_each_inequality_holds_on_members_whose_solution_is_not_zero(method):
    scenario, generator = (
        pepcert.load_scenario({"algorithm": method}, **_keys(method)),
        np.random.default_rng(1),
    )
    model, tried = build_model(scenario), 0
    for problem in instances(scenario.setting, 12, generator):
        states = problem.fixed_state + generator.normal(size=(problem.shape.state_size, 10))
        at, tried = (
            Realisation(model, model.after, problem, states),
            tried + bool(problem.fixed_state.all()),
        )
        for fact in model.after.inequalities.values():
            values = at.value(fact.form)
            assert (-abs(values) if fact.equality else values).min() > -1e-6
    assert tried > 3


def _keys(method):
    if method == "frank-wolfe":
        return {"step": 0.5, "lipschitz": 1, "diameter": 2}
    return {"step": 0.2} if method.parameters else {}


def test_quadratic_growth_gives_the_known_rate_of_the_proximal_point_method():
    @pepcert.algorithm(
        methods.terms(f=["convex", ("quadratic-growth", 1)]), parameters=[], state={"x": "X"}
    )
    def step(problem, p, x):
        return problem.f.prox(x, 1)

    assert (
        4 / 9 <= pepcert.rate({"algorithm": step, "lyapunov": "state"}).rate < 0.4445
    )  # (1 + step mu / 2)^-2


def test_nothing_false_follows_from_them():
    # No minimiser, an error that does not vanish, and steps that stay long each rule convergence
    # out.
    assert (
        pepcert.rate({"algorithm": methods.descent(("smooth-bounded-below", 1)), "step": 1}).verdict
        != "certified"
    )
    assert pepcert.rate({"algorithm": NOISY, "step": 1}).verdict != "certified"
    assert pepcert.certify(pepcert.load_scenario("subgradient", step=0.1)).verdict != "certified"
    result = pepcert.bound({"algorithm": NOISY, "step": 1}, 1, measure="distance")
    assert 0.36 <= result.bound + result.offset < 0.3604  # (0.5 + 0.1)^2
    assert "no minimiser is assumed" in str(
        pepcert.bound(
            {"algorithm": methods.descent(("smooth-bounded-below", 1)), "step": 1},
            1,
            measure="residual",
            initial="objective",
        )
    )


@pytest.mark.parametrize("kind", [("quadratic-growth", 1), ("smooth-bounded-below", 1)])
def test_a_class_that_needs_a_zero_slope_must_be_alone(kind):
    with pytest.raises(pepcert.InputError, match="the only term of its space"):
        pepcert.load_scenario({"algorithm": composite(kind), "step": 1})
