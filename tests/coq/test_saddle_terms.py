"""Exports of claims about a saddle term phi(x, y)."""

from functools import cache

import pytest
from compiling import LINE, accepted, needs_coq, rejected, statement, stored
from support import ROOT

import pepcert

STATE = {"x": "X", "y": "Y"}
STRONG = {"mu_x": 0.5, "mu_y": 0.25}


def saddle(blocks=None, **constants):
    def declare(problem):
        x, y = problem.space("X", blocks=blocks), problem.space("Y", maximise=True)
        given = {"lipschitz_x": 1, "lipschitz_y": 2, "cross": 0.75} | constants
        problem.saddle("phi", x, y, **given)

    return declare


def method(step, declare, /, **keys):
    algorithm = pepcert.algorithm(declare, parameters=["step"], state=STATE)(step)
    return {"algorithm": algorithm, "lyapunov": "diagonal", "step": 0.125, **keys}


def descent_ascent(problem, p, x, y):
    return x - p.step * problem.phi.grad_x(x, y), y + p.step * problem.phi.grad_y(x, y)


def block_then_ascent(problem, p, x, y):
    i = problem.draw_block()
    x_next = x.replace(i, x[i] - p.step * problem.phi.grad_x(x, y)[i])
    return x_next, y + p.step * problem.phi.grad_y(x_next, y)


def beside_other_terms(problem):
    saddle(**STRONG)(problem)
    problem.saddle("psi", "X", "Y", lipschitz_x=0, lipschitz_y=0, cross=0)
    problem.function("f", "X", "convex")
    problem.coupling("A", "X", "Y", norm=0.25)
    problem.error_bound(0.25)


def sometimes_a_step(problem, p, x, y):
    phi, psi, A = problem.phi, problem.psi, problem.A
    u = problem.f.prox(x - p.step * (phi.grad_x(x, y) + psi.grad_x(x, y) + A.T(y)), p.step)
    v = y + p.step * (phi.grad_y(u, y) + psi.grad_y(u, y) + A(u))
    problem.measure_at(u, y)
    coin = problem.draw(0.75, 0.25)
    return coin.pick(u, x), coin.pick(v, y)


def rate(step, declare, **options):
    return pepcert.rate(method(step, declare), **options).certificate


def chain():
    scenario = method(descent_ascent, saddle(mu_x=1, mu_y=2))
    return pepcert.bound(scenario, 2, measure="distance", initial="state", proof="chain")


def for_every_k():
    """Its V may have the gradients."""
    claim = {"iterations": "all", "measure": "distance", "initial": "state", "bound": "2"}
    return pepcert.prove(method(descent_ascent, saddle(**STRONG), claim=claim, lyapunov="values"))


def enumerated_sum():
    """Each term has a cross constant of its own."""
    keys = {"claim": None, "blocks": 2, "block_cross": [1, 0.5]}
    return pepcert.certify(pepcert.load_scenario("nc-spdhg-nonlinear", **keys), model="enumerated")


def size_free_sum(blocks):
    declare = saddle(blocks, block_cross=0.5, **STRONG)
    return pepcert.rate(method(block_then_ascent, declare), model="symmetric")


RESULTS = {
    "other-terms": lambda: pepcert.rate(method(sometimes_a_step, beside_other_terms)),
    "chain": chain,
    "every-k": for_every_k,
    "listed-sum": lambda: size_free_sum(2),
    "enumerated-sum": enumerated_sum,
    "unlisted-sum": lambda: size_free_sum(20),
}


def test_the_statement_has_each_slices_class_and_both_cross_conditions():
    said = statement(pepcert.export(rate(descent_ascent, saddle(**STRONG))))
    for hypothesis in (
        "Variable phi : X -> Y -> R.",
        "forall v, smooth 1 (fun u => phi u v) (fun u => grad_x_phi u v).",
        "forall v, convex (1/2) everywhere (fun u => phi u v).",
        "forall u, smooth 2 (fun v => - phi u v) (fun v => ((-1) *: grad_y_phi u v)%V).",
        "forall u, convex (1/4) everywhere (fun v => - phi u v).",
        "sq (grad_y_phi u1 v - grad_y_phi u2 v) <= (3/4) ^ 2 * sq (u1 - u2).",
        "sq (grad_x_phi u v1 - grad_x_phi u v2) <= (3/4) ^ 2 * sq (v1 - v2).",
        "(grad_x_phi x_star y_star)%V = zero.",
        "((-1) *: grad_y_phi x_star y_star)%V = zero.",
    ):
        assert hypothesis in said
    assert "Lemmas" not in said


def test_a_term_that_is_not_declared_convex_is_not_assumed_to_be():
    said = statement(pepcert.export(stored("nc-pdhg-nonlinear")))
    assert "convex (" not in said
    assert "let v_Y := (s_g - grad_y_h u_X u_Y)%V in" in said


def test_a_sum_is_stated_for_every_number_of_blocks_unless_one_is_chosen():
    said = statement(pepcert.export(stored("nc-spdhg-nonlinear")))
    assert "for every number of blocks" in said
    assert "Variable h_ : forall i, X_ i -> Y -> R." in said
    assert "sq (grad_y_h_ i u1 v - grad_y_h_ i u2 v) <= block_cross ^ 2 * sq (u1 - u2)." in said
    assert "Lemmas" not in said
    listed = statement(pepcert.export(stored("nc-spdhg-nonlinear"), blocks=2))
    assert "proves it only for blocks = 2" in listed
    assert "h_1 (head u) v + h_2 (tail u) v." in listed


@needs_coq
@pytest.mark.slow
@pytest.mark.parametrize("name", ["nc-pdhg-nonlinear", "nc-spdhg-nonlinear"])
def test_a_shipped_theorem_compiles(name, tmp_path):
    assert accepted(pepcert.export(stored(name)), tmp_path)


@needs_coq
@pytest.mark.slow
@pytest.mark.parametrize("name", RESULTS)
def test_a_fresh_certificate_compiles(name, tmp_path):
    assert accepted(pepcert.export(RESULTS[name]().certificate), tmp_path)


@cache
def with_a_decrease():
    """Its term is strongly convex in x and a quadratic in y."""
    scenario = method(descent_ascent, saddle(mu_x=0.5, mu_y=2))
    return pepcert.export(pepcert.certify(scenario).certificate)


@needs_coq
@pytest.mark.slow
def test_the_hypotheses_hold_on_a_concrete_saddle_term(tmp_path):
    problem = (ROOT / "tests" / "coq" / "saddle.v").read_text()
    assert accepted(with_a_decrease() + LINE + problem, tmp_path)


TAMPERED = {
    "larger-decrease": ("<= W z / ", "<= W z / 2 / "),
    "other-cross-constant": ("u2 v) <= (3/4) ^ 2", "u2 v) <= (1/2) ^ 2"),
    "dropped-convexity": (
        "convex (1/2) everywhere (fun u => phi u v).",
        "phi x_star v = phi x_star v.",
    ),
}


@needs_coq
@pytest.mark.slow
@pytest.mark.parametrize("change", TAMPERED)
def test_a_stronger_claim_or_another_hypothesis_is_rejected(change, tmp_path):
    assert rejected(with_a_decrease(), *TAMPERED[change], tmp_path)


def test_a_sum_that_is_called_at_a_y_with_the_draw_in_it_lists_its_blocks():
    def back_at_the_start(problem, p, x, y):
        phi, i = problem.phi, problem.draw_block()
        x_next = x.replace(i, x[i] - p.step * phi.grad_x(x, y)[i])
        idle = phi.grad_y(x.replace(i, x[i]), y) - phi.grad_y(x, y)
        return x_next, y + p.step * phi.grad_y(x, y + idle)

    certificate = rate(back_at_the_start, saddle(9, separable=True, **STRONG))
    with pytest.raises(pepcert.InputError, match="up to 8; this has 9"):
        pepcert.export(certificate)


def sparse(problem):
    problem.function("f", problem.space("X", blocks=4), ("smooth-strongly-convex", 0.5, 1))
    problem.function("g", problem.space("Y", maximise=True), ("smooth-strongly-convex", 0.5, 1))
    problem.coupling("A", "X", "Y", block_norm=0.5, overlap=2)


def without_rows(problem, p, x, y):
    f, g, A = problem.f, problem.g, problem.A
    return x - p.step * (f.grad(x) + A.T(y)), y + p.step * (A(x) - g.grad(y))


@pytest.mark.parametrize("model", ["symmetric", "enumerated"])
def test_an_overlap_is_refused_even_if_no_line_uses_the_rows(model):
    with pytest.raises(pepcert.InputError, match=r"does not cover A, .* sparse coupling"):
        pepcert.export(rate(without_rows, sparse, model=model))


def test_a_term_that_no_line_calls_is_stated_all_the_same():
    def declare(problem):
        saddle()(problem)
        problem.function("f", problem.space("Z"), ("smooth-strongly-convex", 0.5, 1))

    @pepcert.algorithm(declare, parameters=["step"], state={"w": "Z"})
    def elsewhere(problem, p, w):
        problem.residual(slope := problem.f.grad(w))
        return w - p.step * slope

    certificate = pepcert.certify({"algorithm": elsewhere, "step": 1}).certificate
    said = statement(pepcert.export(certificate))
    assert "Hypothesis cross_x_phi" in said
    assert "(grad_x_phi x_star y_star)%V = zero." in said
