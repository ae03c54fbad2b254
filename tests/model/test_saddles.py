"""Saddle terms: against published rates, against bilinear couplings, and on concrete functions."""

import math

import numpy as np
import pytest
from support import put, rejection, slow

import pepcert
from pepcert.exact.forms import VALUE
from pepcert.model.model import build_model
from pepcert.model.saddle_facts import saddle_facts
from pepcert.statement.declarations import Map
from pepcert.trials.instances import instances

STATE = {"x": "X", "y": "Y"}


def saddle(blocks=None, **constants):
    def declare(problem):
        x, y = problem.space("X", blocks=blocks), problem.space("Y", maximise=True)
        problem.saddle(
            "phi", x, y, **({"lipschitz_x": 1, "lipschitz_y": 1, "cross": 1} | constants)
        )

    return declare


def method(step, declare, /, **keys):
    algorithm = pepcert.algorithm(declare, parameters=["step"], state=STATE)(step)
    return {"algorithm": algorithm, "lyapunov": "diagonal", **keys}


def descent_ascent(problem, p, x, y):
    return x - p.step * problem.phi.grad_x(x, y), y + p.step * problem.phi.grad_y(x, y)


def extragradient(problem, p, x, y):
    u, v = descent_ascent(problem, p, x, y)
    return x - p.step * problem.phi.grad_x(u, v), y + p.step * problem.phi.grad_y(u, v)


@pytest.mark.parametrize(("mu", "cross", "step"), [(0.2, 1, 0.15), (0.5, 0.3, 1), (0.05, 2, 0.02)])
def test_descent_ascent_has_its_published_tight_rate(mu, cross, step):
    """Zamani, Abbaszadehpeivasti and de Klerk (2024), with L = 1."""
    root = math.sqrt((step + mu * step - 2) ** 2 + 4 * cross**2 * step**2)
    published = 1 + (1 + mu**2 + 2 * cross**2) * step**2 / 2 - (1 + mu) * step
    published += (1 - mu) * step * root / 2
    result = pepcert.rate(method(descent_ascent, saddle(mu_x=mu, mu_y=mu, cross=cross), step=step))
    assert 1 - published >= 1 - result.rate >= 0.99 * (1 - published)


def test_descent_ascent_diverges_on_a_bilinear_term_at_its_known_growth():
    result = pepcert.refute(method(descent_ascent, saddle(convex_concave=True), step=0.5))
    assert result.growth == pytest.approx(1 + 0.5**2, rel=0.005)
    assert pepcert.crosscheck(result.certificate).violations == 0
    assert "phi(u, v) = phi.x(u) + <phi.xy(u), v> - phi.y(v)" in str(result)


@pytest.mark.parametrize(
    ("part", "entry", "cause"),
    [("x", "-1/2", "phi.x is not"), ("y", "2", "phi.y is not"), ("xy", "2", "norm of phi.xy")],
)
def test_a_counterexample_is_held_to_each_of_the_three_constants(part, entry, cause):
    scenario = method(descent_ascent, saddle(convex_concave=True), step=0.5)
    certificate = pepcert.refute(scenario).certificate.to_dict()
    certificate["evidence"]["matrices"][f"phi.{part}"] = [[entry]]
    assert cause in rejection(certificate)


def _blocks_of_y(problem):
    x, y = problem.space("X"), problem.space("Y", maximise=True, blocks=4)
    problem.saddle("phi", x, y, lipschitz_x=1, lipschitz_y=1, cross=1, mu_x=0.5, mu_y=0.5)


def test_copies_of_a_block_of_y_are_no_counterexample():
    """Four copies of the coupling 1 have the norm 2, on which the step 0.5 does diverge."""
    scenario = method(descent_ascent, _blocks_of_y, step=0.5)
    assert pepcert.rate(scenario).verdict == "certified"
    certificate = pepcert.refute(scenario | {"step": 2}).certificate.to_dict()
    assert "copies" not in certificate["evidence"]
    put(certificate, "scenario.parameters.step", "1/2")
    put(certificate, "claim.growth", "3/2")
    certificate["evidence"] = {
        "copies": True,
        "dimensions": {"X": [1], "Y": [1]},
        "matrices": {"phi.x": [["1/2"]], "phi.xy": [["1"]], "phi.y": [["1/2"]]},
        "form": [["1", "0", "0"], ["0", "4", "0"], ["0", "0", "-1"]],
        "start": [["1"], ["0"]],
    }
    assert "copies need one space" in rejection(certificate)


def test_the_statement_says_in_which_space_each_gradient_is():
    def declare(problem):
        y, x = problem.space("Y"), problem.space("X", maximise=True)
        problem.saddle("phi", y, x, lipschitz_x=1, lipschitz_y=1, cross=1, mu_x=0.5, mu_y=0.5)

    algorithm = pepcert.algorithm(declare, parameters=["step"], state={"y": "Y", "x": "X"})
    result = pepcert.rate({"algorithm": algorithm(descent_ascent), "step": 0.5})
    assert "with the gradients grad_x phi in Y and grad_y phi in X" in str(result)


def test_with_no_curvature_extragradient_has_the_decrease_of_a_rotation():
    """On x y it multiplies |z|^2 by 1 - s^2 + s^4, and |D| is |z|."""
    flat = saddle(lipschitz_x=0, lipschitz_y=0)
    result = pepcert.certify(method(extragradient, flat, step=0.9))
    assert 0.99 <= result.decrease / (0.9**2 - 0.9**4) <= 1


def test_convexity_is_used_only_where_it_is_declared():
    for constants, verdict in (({"convex_concave": True}, "certified"), ({"mu_x": 0}, "diverges")):
        scenario = method(extragradient, saddle(**constants), step=0.3, lyapunov="auto")
        assert pepcert.certify(scenario).verdict == verdict


def test_a_bound_after_some_steps_is_the_power_of_a_tight_rate_or_better():
    scenario = method(descent_ascent, saddle(mu_x=0.2, mu_y=0.2), step=0.15)
    result = pepcert.bound(scenario, 3, measure="distance", initial="state")
    on_a_quadratic = ((1 - 0.15 * 0.2) ** 2 + 0.15**2) ** 3
    assert on_a_quadratic <= result.bound <= 1.001 * pepcert.rate(scenario).rate ** 3
    assert "worst" not in result.certificate.to_dict()["evidence"]
    assert result.lower_bound == pytest.approx(on_a_quadratic, rel=1e-4)
    assert pepcert.crosscheck(result.certificate, instances=12).violations == 0


@pytest.mark.slow
def test_a_long_run_on_a_saddle_term_is_bounded_by_a_chain():
    scenario = method(extragradient, saddle(convex_concave=True), step=0.3)
    result = pepcert.bound(scenario, 30, initial="state", at="best")
    assert result.bound <= 1 / (30 * pepcert.certify(scenario).decrease)


@pytest.mark.slow
def test_a_users_method_gets_a_theorem_without_hints():
    claim = {"for_all": ["step"], "assume": ["step <= 1/4"], "converges": True}
    result = pepcert.prove(
        method(extragradient, saddle(convex_concave=True), step=0.2, claim=claim)
    )
    assert result.verdict == "certified"
    assert pepcert.crosscheck(result.certificate, instances=16).violations == 0


@pytest.mark.parametrize("blocks", [1, 2, slow(3)])
def test_listing_the_terms_of_a_sum_gives_the_size_free_decrease(blocks):
    scenario = pepcert.load_scenario("nc-spdhg-nonlinear", claim=None, blocks=blocks)
    listed, free = (pepcert.certify(scenario, model=k) for k in ("enumerated", "symmetric"))
    assert listed.decrease == pytest.approx(free.decrease, rel=0.01)
    assert pepcert.crosscheck(listed.certificate, instances=12).violations == 0
    written = pepcert.explain(listed.certificate, simplify=False).text
    assert "cross constant" in written or "too long to print" in written


def test_the_dsp_engine_takes_a_saddle_term():
    scenario = pepcert.load_scenario("nc-pdhg-nonlinear", claim=None)
    expected = pepcert.certify(scenario).decrease
    assert pepcert.certify(scenario, engine="dsp").decrease == pytest.approx(expected, rel=0.01)


class Waves:
    """The sum over i of a sin(x_i + p_i) sin(y + q_i), less its tangent plane at the origin.

    Each term's second derivatives are at most a, and the sum's at most a, sqrt(m) a and m a.
    """

    def __init__(self, generator, blocks, size=0.5):
        self.size, (self.p, self.q) = size, generator.uniform(0, 7, (2, blocks))

    def _true(self, x, y):
        (s, c), (t, d) = ((np.sin(u), np.cos(u)) for u in (x + self.p, y + self.q))
        return self.size * s * t, self.size * c * t, self.size * s * d

    def terms(self, x, y):
        """The terms' values, and their gradients in x and in y."""
        (value, in_x, in_y), (least, s_x, s_y) = self._true(x, y), self._true(0 * x, 0)
        return value - least - s_x * x - s_y * y, in_x - s_x, in_y - s_y


def _realised(gram, waves, generator, blocks):
    """Each basis vector and value, from what its label says that it is. Each block is a number."""
    vectors = []

    def point(parts, size):
        each = (sum((float(c) * vectors[k] for k, c in v.items()), np.zeros(size)) for v in parts)
        return np.concatenate(list(each))

    def at(origin):
        x, y = origin.x.vector, origin.y.vector
        return point(x, blocks // len(x)), point(y, 1)[0]

    def of_term(which, label, origin):
        x, y = at(origin)
        found = waves.terms(x, y)[which]
        return (
            found.sum()
            if label.part is None
            else (found - waves.terms(0 * x, y)[which])[label.part]
        )

    for leaf in gram.leaves:
        label, origin = leaf.label, leaf.origin
        if getattr(label, "of", "") != "h":
            vectors.append(generator.normal(0, 1, blocks if leaf.space == "X" else 1))
        elif label.map is Map.GRAD_X:
            whole = waves.terms(*at(origin))[1]
            vectors.append(whole if label.block is None else whole[[label.block]])
        elif label.map is Map.GRAD_Y:
            vectors.append(np.array([of_term(2, label, origin)]))
        else:
            (x, y), since = at(origin), point(origin.since.vector, blocks)
            change = waves.terms(x, y)[2] - waves.terms(since, y)[2]
            vectors.append(change - change.mean())
    return vectors, [of_term(0, *each) if each[0].of == "h" else 0 for each in gram.values]


@pytest.mark.parametrize("layout", ["symmetric", "enumerated"])
def test_every_fact_holds_of_a_trigonometric_sum_and_none_is_idle(layout):
    keys = {"blocks": 2, "lipschitz_x": 0.5, "lipschitz_y": 1, "cross": 0.71, "block_cross": 0.5}
    generator = np.random.default_rng(0)

    def failing(**changes):
        scenario = pepcert.load_scenario("nc-spdhg-nonlinear", claim=None, **(keys | changes))
        gram = build_model(scenario, layout).layout.gram
        facts = list(saddle_facts(gram.saddles["h"], scenario.setting))
        found = set()
        for _ in range(25):
            vectors, values = _realised(gram, Waves(generator, 2), generator, 2)
            for fact in facts:
                entries = fact.inequality.form.entries.items()
                terms = (
                    float(c) * (values[b] if a == VALUE else vectors[a] @ vectors[b])
                    for (a, b), c in entries
                )
                found |= {fact.sort} if sum(terms) < -1e-9 else set()
        return found, {fact.sort for fact in facts}

    assert failing()[0] == set()
    broken, sorts = failing(**{k: v / 5 for k, v in keys.items() if k != "blocks"})
    assert broken == sorts >= {"curvature", "cross", "block cross", "monotone", "lipschitz"}


def test_the_cross_check_tries_couplings_that_are_not_bilinear():
    setting = pepcert.load_scenario("nc-spdhg-nonlinear").setting
    problems = list(instances(setting, 30, np.random.default_rng(0)))
    assert sum(bool(problem.ripples) for problem in problems) >= 2


@pytest.mark.parametrize("key", ["lipschitz_x", "lipschitz_y", "cross"])
def test_a_proof_for_a_smaller_constant_is_rejected_and_fails_on_a_problem(key):
    scenario = pepcert.load_scenario("nc-pdhg-nonlinear", claim=None)
    certificate = pepcert.certify(scenario).certificate.to_dict()
    put(certificate, f"scenario.problem.{key}", str(2 * scenario[key]))
    assert not pepcert.check(certificate)
    assert "V's decrease" in pepcert.crosscheck(certificate).violated


def test_a_residual_that_leaves_out_a_partial_gradient_is_not_called_faithful():
    def measuring(*which):
        def step(problem, p, x, y):
            problem.residual(*(getattr(problem.phi, name)(x, y) for name in which))
            return descent_ascent(problem, p, x, y)

        result = pepcert.certify(method(step, saddle(mu_x=0.5, mu_y=0.5), step=0.2))
        return result.statement.residual_vanishes_only_at_solutions

    assert measuring("grad_x", "grad_y")
    assert not measuring("grad_x")


def test_a_stored_gradient_tends_to_its_value_at_the_solution():
    def declare(problem):
        saddle(mu_x=0.5, mu_y=0.5)(problem)
        problem.function("f", "X", "convex")

    @pepcert.algorithm(declare, parameters=["step"], state=STATE | {"old": "X"})
    def step(problem, p, x, y, old):
        slope = problem.phi.grad_x(x, y)
        x_next = problem.f.prox(x - p.step * (2 * slope - old), p.step)
        return x_next, y + p.step * problem.phi.grad_y(x, y), slope

    result = pepcert.rate({"algorithm": step, "step": 0.1, "lyapunov": "state"})
    assert result.statement.limit["old"] == "grad_x phi(x*, y*)"
    assert pepcert.crosscheck(result.certificate, instances=12).violations == 0


def _one_terms_gradient(problem, p, x, y):
    i = problem.draw_block()
    return x, y + problem.phi[i].grad_y(x[i], y)


def _swapped(problem, p, x, y):
    return x - problem.phi.grad_x(y, x), y


def _off_the_solution(problem, p, x, y):
    return x - problem.phi.grad_x(x, 2 * y), y + problem.phi.grad_y(x, y)


def _backwards(problem):
    x, y = problem.space("X"), problem.space("Y", maximise=True)
    problem.saddle("phi", y, x, lipschitz_x=1, lipschitz_y=1, cross=1)


@pytest.mark.parametrize(
    ("step", "declare", "cause"),
    [
        (_one_terms_gradient, saddle(2, separable=True), r"phi.grad_y\(x.replace\(i, u\), y\) -"),
        (_one_terms_gradient, saddle(2), "phi is not separable"),
        (_swapped, saddle(), "first argument of phi.grad_x across spaces"),
        (_off_the_solution, saddle(), "no fixed point with residual"),
        (descent_ascent, saddle(mu_x=2), "L - mu of phi in x: must be at least 0"),
        (descent_ascent, saddle(cross=-1), "a cross constant of phi: must be at least 0"),
        (descent_ascent, saddle(block_cross=1), "a sum over blocks needs them"),
        (lambda problem, p, x, y: (x, y), _backwards, "a minimised space, and then a maximised"),
    ],
)
def test_a_wrong_use_of_a_saddle_term_is_refused_by_name(step, declare, cause):
    with pytest.raises(pepcert.InputError, match=cause):
        pepcert.certify(method(step, declare, step=0.1))


def test_points_that_mix_iterations_are_refused():
    with pytest.raises(pepcert.InputError, match="no known gradient at a point that mixes"):
        pepcert.certify(pepcert.load_scenario("nc-pdhg-nonlinear", lyapunov="mixed"))


def test_a_constant_of_a_saddle_term_cannot_follow_a_schedule():
    def declare(problem):
        saddle(cross=problem.constant("c", default=1))(problem)

    with pytest.raises(pepcert.InputError, match="must not depend on the iteration"):
        pepcert.bound(method(descent_ascent, declare, step="1/(k + 1)", c="step"), 2)
