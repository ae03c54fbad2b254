"""Exports that are stated for every number of blocks, and do not list them."""

import re

import pytest
from compiling import LINE, accepted, needs_coq, rejected, statement, stored
from flint import fmpq
from support import ROOT, shipped

import pepcert
from pepcert.cli.main import main

THEOREMS = ["theorem-2", "nc-spdhg-sharp"]
#: With a smooth term, with an f that need not be separable, and with an error bound.
VARIANTS = ["nc-spdhg-smooth", "nc-spdhg-nonseparable", "nc-spdhg-linear"]


@pytest.mark.parametrize("name", THEOREMS)
def test_the_statement_is_for_every_number_of_blocks(name):
    text = pepcert.export(stored(name))
    said = statement(text)
    assert "Variable m : nat. Hypothesis some_block : (1 <= m)%nat." in said
    assert "Definition blocks : R := INR m." in said
    assert "Variable X_ : nat -> Space." in said
    assert "Definition f : X -> R := separable m f_." in said
    assert "(i < m)%nat -> forall u, sq (A_ i u) <= block_norm ^ 2 * sq u." in said
    assert "uniform m update." in said
    assert "They hold at gamma_x = 1/2," in said
    assert "Lemmas" not in said
    assert "number_of_blocks" not in said
    assert "Check (convergence : forall m some_block " in text


def test_the_command_lists_the_blocks_only_if_it_is_given_their_number(tmp_path):
    out = tmp_path / "claim.v"
    command = ["export", str(stored("theorem-2")), "--out", str(out)]
    assert main(command) == 0
    assert "for every number of blocks" in statement(out.read_text())
    assert main([*command, "--blocks", "2"]) == 0
    assert "proves it only for blocks = 2" in statement(out.read_text())
    assert "Variable m " not in out.read_text()


@needs_coq
@pytest.mark.slow
@pytest.mark.parametrize("name", [*THEOREMS, *VARIANTS, "nc-spdhg-74-blocks"])
def test_a_shipped_proof_compiles_without_a_list_of_the_blocks(name, tmp_path):
    text = pepcert.export(stored(name))
    assert "Variable m : nat." in text
    assert accepted(text, tmp_path)


def test_a_point_with_many_blocks_is_stated_for_its_own_number():
    said = statement(pepcert.export(stored("nc-spdhg-74-blocks")))
    assert "Definition blocks : R := 74." in said
    assert "Hypothesis number_of_blocks : INR m = blocks." in said
    assert "every number" not in said


@needs_coq
@pytest.mark.slow
def test_the_hypotheses_hold_on_a_concrete_problem_for_every_number_of_blocks(tmp_path):
    problem = (ROOT / "tests" / "coq" / "bilinear.v").read_text()
    assert accepted(pepcert.export(stored("theorem-2")) + LINE + problem, tmp_path)


TAMPERED = {
    "larger-decrease": ("<= W z / c.", "<= W z / (2 * c)."),
    "larger-decrease-allowed": ("c <= alpha * C_x.", "c <= 2 * alpha * C_x."),
    "dropped-hypothesis": (": 2 * gamma_y ^ 2 * lipschitz_g2 ^ 2 <= 1.", ": 0 <= 1."),
    "weaker-block-bound": ("(A_ i u) <= block_norm ^ 2", "(A_ i u) <= (2 * block_norm) ^ 2"),
    "bound-on-one-block": ("(i < m)%nat ->\n  forall u, sq", "(i < 1)%nat ->\n  forall u, sq"),
    "no-extrapolation": ("theta : R := blocks.", "theta : R := 1."),
    "first-block-only": ("  only i (alpha", "  only 0 (alpha"),
}


@needs_coq
@pytest.mark.slow
@pytest.mark.parametrize("change", TAMPERED)
def test_a_stronger_claim_or_another_iteration_is_rejected(change, tmp_path):
    assert rejected(pepcert.export(stored("theorem-2")), *TAMPERED[change], tmp_path)


@needs_coq
@pytest.mark.slow
def test_a_number_of_blocks_that_is_slipped_in_after_the_statement_is_rejected(tmp_path):
    heading, text = "(** * Proof *)", pepcert.export(stored("theorem-2"))
    assert rejected(text, heading, f"{heading}\nHypothesis unseen : m = 2%nat.", tmp_path)


def blocked(problem, name="X"):
    return problem.space(name, blocks=problem.constant("blocks", "count"))


def smooth_and_quadratic(problem):
    problem.function("f", blocked(problem), ("smooth-strongly-convex", 0.5, 1))
    problem.function("q", "X", ("smooth-strongly-convex", 1, 1))


@pepcert.algorithm(smooth_and_quadratic, parameters=["step"], state={"x": "X"})
def measured_by_its_move(problem, p, x):
    i = problem.draw_block()
    x_next = x.replace(i, x[i] - p.step * (problem.f.grad(x) + problem.q.grad(x))[i])
    problem.residual(x_next - x)
    return x_next


def two_couplings(problem):
    problem.function("f", blocked(problem), ("smooth-strongly-convex", 0.5, 1), separable=True)
    problem.function("g", problem.space("Y", maximise=True), ("smooth-strongly-convex", 0.5, 1))
    problem.function("h", problem.space("Z", maximise=True), ("strongly-convex", 0.5))
    problem.coupling("A", "X", "Y", norm=0.5)
    problem.coupling("B", "X", "Z", block_norm=0.1)


@pepcert.algorithm(
    two_couplings,
    parameters=["step", *(pepcert.Parameter(name, "real") for name in ("drawn", "seen"))],
    state={"x": "X", "y": "Y", "w": "Z"},
)
def descent_ascent(problem, p, x, y, w):
    """The share `drawn` of the step is taken in one block, and y sees the share `seen` of it."""
    A, B, i = problem.A, problem.B, problem.draw_block()
    slope = problem.f.grad(x) + A.T(y) + B.T(w)
    move = p.drawn * (x.replace(i, x[i] - p.step * slope[i]) - x) - (1 - p.drawn) * p.step * slope
    y_next = y + p.step * (A(x + p.seen * move) - problem.g.grad(y))
    return x + move, y_next, problem.h.prox(w + p.step * B(x), p.step)


def with_an_error_bound(problem):
    problem.function("g", problem.space("Y", maximise=True), "convex")
    problem.coupling("A", blocked(problem), "Y", block_norm=0.2)
    problem.error_bound(0.5)


@pepcert.algorithm(with_an_error_bound, parameters=["step"], state={"x": "X", "y": "Y"})
def measured_after_the_draw(problem, p, x, y):
    A, i = problem.A, problem.draw_block()
    y_bar = problem.g.prox(y + p.step * A(x), p.step)
    x_next = x.replace(i, x[i] - p.step * A[i].T(y_bar))
    problem.measure_at(x_next, y_bar)
    return x_next, y_bar + p.step * p.blocks * A(x_next - x)


def with_coqs_words(problem):
    problem.function("tuple", blocked(problem, "Blocks"), ("smooth-strongly-convex", 0.5, 1))


@pepcert.algorithm(with_coqs_words, parameters=["m"], state={"block": "Blocks"})
def named_like_the_library(problem, p, block):
    only = problem.tuple.grad(block)
    uniform = problem.draw_block()
    same_blocks = block.replace(uniform, block[uniform] - p.m * only[uniform])
    return same_blocks  # noqa: RET504


def proved(algorithm, for_all=(), assume=(), *, keys, **conclusion):
    claim = {"for_all": ["blocks", *for_all], "assume": list(assume), **conclusion}
    return pepcert.prove({"algorithm": algorithm, "blocks": 2, **keys, "claim": claim}).certificate


def coordinate_descent():
    keys = {"step": 0.25, "mu": 0.1, "lipschitz": 1, "lyapunov": "values"}
    rate = "1 - step/(10*blocks)"
    return proved("coordinate-descent", ["step"], ["step <= 1"], keys=keys, rate=rate)


def with_values(algorithm, **keys):
    keys |= {"algorithm": algorithm, "step": 0.2, "blocks": 20, "lyapunov": "values"}
    return pepcert.rate(keys).certificate


def with_a_quadratic_value():
    """q is half the squared distance, once it is tilted."""
    document = with_values(measured_by_its_move).to_dict()
    function = document["evidence"]["V"]
    function["q(x)"] = str(2 * fmpq(function.pop("|x|^2")))
    return document


def with_one_block_as_a_case():
    document = shipped("theorem-2")
    proof = document["evidence"]["proof"]
    cases = {"split": "blocks - 1", "solve": "blocks", "positive": proof, "zero": proof}
    document["evidence"]["proof"] = cases
    return document


def with_another_count(problem):
    problem.function("f", blocked(problem), ("smooth-strongly-convex", 0.5, 1), separable=True)
    problem.constant("n", "count")


@pepcert.algorithm(with_another_count, parameters=["step"], state={"x": "X"})
def with_a_divided_step(problem, p, x):
    i = problem.draw_block()
    return x.replace(i, x[i] - p.step / p.n * problem.f.grad(x)[i])


def for_every_divisor(blocks, *others):
    claim = {"for_all": ["n", *others], "rate": "1 - 1/(4*blocks*n)"}
    keys = {"algorithm": with_a_divided_step, "step": 0.5, "n": 3, "blocks": blocks}
    return pepcert.prove(keys | {"lyapunov": "diagonal", "claim": claim}).certificate


CERTIFICATES = {
    "another-count": lambda: for_every_divisor(20),
    "one-block-as-a-case": with_one_block_as_a_case,
    "smooth-value": coordinate_descent,
    "drawn-residual": lambda: proved(measured_by_its_move, keys={"step": 0.5}, decrease="1/10"),
    "coqs-words": lambda: proved(named_like_the_library, keys={"m": 1}, rate="1 - 1/(2*blocks)"),
    "quadratic-value": with_a_quadratic_value,
    "separable-value": lambda: with_values(descent_ascent, drawn=1, seen=1),
    "idle-draw": lambda: with_values(descent_ascent, drawn=0, seen=1),
    "drawn-assumption": lambda: with_values(measured_after_the_draw),
    "no-draw": lambda: pepcert.certify(pepcert.load_scenario("nc-pdhg", blocks=20)).certificate,
}


@needs_coq
@pytest.mark.slow
@pytest.mark.parametrize("name", CERTIFICATES)
def test_a_fresh_certificate_compiles_without_a_list_of_the_blocks(name, tmp_path):
    text = pepcert.export(CERTIFICATES[name]())
    assert re.search(r"Variable m'? : nat\.", text)
    assert accepted(text, tmp_path)


def test_a_whole_number_that_counts_no_blocks_is_not_said_to():
    said = statement(pepcert.export(for_every_divisor(2)))
    assert "does not fix n. This file states and proves it only for n = 3." in said
    assert "number of blocks" not in said
    both = statement(pepcert.export(for_every_divisor(2, "blocks"), blocks=4))
    assert "only for n = 3, blocks = 4." in both


@pepcert.algorithm(with_another_count, parameters=["step"], state={"x": "X"})
def with_an_unused_draw(problem, p, x):
    i = problem.draw_block()
    problem.draw(0.5, 0.5)
    return x.replace(i, x[i] - p.step * problem.f.grad(x)[i])


def test_a_second_draw_needs_the_list_of_the_blocks_even_if_it_is_unused():
    result = pepcert.certify({"algorithm": with_an_unused_draw, "step": 0.1, "n": 1, "blocks": 9})
    with pytest.raises(pepcert.InputError, match="must list every block"):
        pepcert.export(result.certificate)


def two_blocked_spaces(problem):
    for space, function in (("X", "f"), ("Y", "g")):
        problem.space(space, blocks=2 if space == "Y" else problem.constant("blocks", "count"))
        problem.function(function, space, ("smooth-strongly-convex", 0.5, 1))


@pepcert.algorithm(two_blocked_spaces, parameters=["step"], state={"x": "X", "y": "Y"})
def side_by_side(problem, p, x, y):
    return x - p.step * problem.f.grad(x), y - p.step * problem.g.grad(y)


def test_a_theorem_with_several_blocked_spaces_is_stated_for_one_number_and_says_so():
    said = statement(pepcert.export(proved(side_by_side, keys={"step": 1}, rate="1/2")))
    assert "proves it only for blocks = 2" in said
    assert "every number" not in said


def test_a_theorem_on_a_finite_sum_is_stated_for_one_number_and_says_so():
    claim = {"for_all": ["terms"], "rate": "1 - 1/(100*terms)"}
    keys = {"algorithm": "saga", "step": "1/4", "mu": 0.5, "lipschitz": 1, "terms": 2}
    said = statement(pepcert.export(pepcert.prove(keys | {"claim": claim}).certificate))
    assert "proves it only for terms = 2" in said
    assert "every number" not in said
