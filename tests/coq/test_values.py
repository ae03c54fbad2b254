"""Exports whose V has values and slopes at the state, or that use textbook inequalities."""

import pytest
from compiling import accepted, needs_coq, rejected

import pepcert


@pepcert.algorithm(
    pepcert.problems.finite_sum, parameters=["step"], state={"x": "X", "table": "X_table"}
)
def sag(problem, p, x, table):
    i = problem.draw_term()
    new = table.replace(i, problem.f[i].grad(x))
    return x - p.step * new.mean(), new


SCENARIOS = {
    "slopes": {"algorithm": "heavy-ball", "step": 1, "momentum": 0.3},
    "nonsmooth": {"algorithm": "fista", "step": 1, "momentum": "1/3"},
    "drawn-block": {"algorithm": "coordinate-descent", "step": 1, "blocks": 3},
    "drawn-term": {"algorithm": sag, "step": "1/16", "terms": 3},
    "noisy": {"algorithm": "sgd", "step": 0.1, "terms": 3},
}


def rate(name):
    scenario = SCENARIOS[name] | {"mu": 0.1, "lipschitz": 1, "lyapunov": "values"}
    return pepcert.rate(scenario).certificate


@needs_coq
@pytest.mark.slow
@pytest.mark.parametrize("name", SCENARIOS)
def test_a_rate_with_values_in_v_compiles(name, tmp_path):
    assert accepted(pepcert.export(rate(name)), tmp_path)


def test_a_rate_is_stated_for_the_starts_at_which_v_is_finite():
    text = pepcert.export(rate("nonsmooth"))
    assert "Definition finite (z : State) := dom_g (x z)." in text
    assert "forall z, finite z -> forall k," in text


@needs_coq
@pytest.mark.slow
def test_a_point_certificate_may_use_convexity_and_the_descent_lemma(tmp_path):
    """With the step 1/L, gradient descent contracts |x - x*|^2 + 2 (f(x) - f*) / L by 1 - mu/L."""
    scenario = {"algorithm": "gradient-descent", "step": 1, "mu": 0.1, "lipschitz": 1}
    document = pepcert.rate(scenario | {"lyapunov": "values"}).certificate.to_dict()
    name = "smooth-strongly-convex f"
    document["claim"]["rate"] = "9/10"
    document["evidence"]["V"] = {"|x|^2": "1", "f(x)": "2"}
    document["evidence"]["multipliers"] = {
        "contraction": {
            f"above {name} (*, x)": "2",
            f"below {name} (x+1, x)": "2",
            f"above {name} (x, *)": "9/5",
        },
        "lower": {f"above {name} (x, *)": "2"},
    }
    text = pepcert.export(document)
    assert accepted(text, tmp_path)
    assert rejected(text, "(9 / 10) ^ k", "(8 / 10) ^ k", tmp_path)
