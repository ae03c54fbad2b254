"""Exports, compiled by Coq."""

import random
import re
import subprocess
import sys

import census_methods as methods
import meeting
import pytest
from compiling import LINE, accepted, needs_coq, rejected, stored
from flint import fmpq, fmpq_mat

import pepcert
from pepcert.cli.main import main
from pepcert.coq.squares import short_squares

ZERO = "(fun _ => 0) everywhere (fun _ s => s = 0) (fun _ u => u) _ _"
CONCAVE = "(parabola (-1/10)) (Rmult (-1/10)) _"
COUPLING = "(fun u => u) (fun u => u) _ _"


@needs_coq
@pytest.mark.slow
@pytest.mark.parametrize(
    "name",
    [
        "nc-spdhg",
        "failed-variant-lookahead",
        "nesterov",
        "nc-pdhg-sharp",
        "heavy-ball-rate",
        "douglas-rachford-rate",
        "saga-rate",
        "extragradient-2",
        "extragradient-3",
    ],
)
def test_a_shipped_proof_compiles(name, tmp_path):
    assert accepted(pepcert.export(stored(name)), tmp_path)


@pytest.mark.slow
@needs_coq
@pytest.mark.parametrize(
    ("name", "problem"),
    [
        ("gradient-descent-rate", "Line 0 (parabola (1/2)) (Rmult (1/2)) _ _ _"),
        ("nc-pdhg", f"Line Line 0 0 {ZERO} {CONCAVE} {ZERO} {CONCAVE} {COUPLING} 0 _ 0 _ _ _ _"),
    ],
    ids=["convex", "nonconvex-nonconcave"],
)
def test_the_hypotheses_hold_on_a_concrete_problem(name, problem, tmp_path):
    """The start can be supplied only once every hypothesis has been."""
    text = pepcert.export(stored(name))
    setting = text[text.index("Section Claim.") : text.index("(** * The iteration *)")]
    names = re.findall(r"^Definition (\w+)", setting, re.MULTILINE)
    start = "(Build_State Line 1)" if name != "nc-pdhg" else "(Build_State Line Line 1 1)"
    goal = (
        f"Goal True. unshelve epose proof (convergence {problem} {start} 5%nat); try exact I.\n"
        f"all: unfold {', '.join(names)}; on_the_line. Qed.\n"
    )
    assert accepted(text + LINE + goal, tmp_path)


@needs_coq
@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "old", "new"),
    [
        ("gradient-descent-rate", "81 / 100", "80 / 100"),
        ("gradient-descent-rate", "x z - step *:", "x z + step *:"),
        ("extragradient-3", "(gamma_3 - gamma_2) <= 1", "(gamma_3 - gamma_2) <= 2"),
        ("nc-pdhg", "131 / 5000", "131 / 50"),
        ("nc-pdhg", "y z + gamma_y *: A", "y z - gamma_y *: A"),
    ],
)
def test_a_better_constant_or_a_flipped_sign_is_rejected(name, old, new, tmp_path):
    assert rejected(pepcert.export(stored(name)), old, new, tmp_path)


@needs_coq
@pytest.mark.slow
def test_a_users_random_method_may_have_coqs_words_as_names(tmp_path):
    def inclusion(problem):
        problem.function("Type", problem.space("R"), "monotone", ("lipschitz", 1))

    @pepcert.algorithm(inclusion, parameters=["fun"], state={"forall": "R"})
    def method(problem, p, forall):
        dot = forall - p.fun * problem.Type(forall)
        return problem.draw(0.75, 0.25).pick(forall - p.fun * problem.Type(dot), forall)

    certificate = pepcert.certify({"algorithm": method, "fun": 0.5}).certificate.to_dict()
    certificate["scenario"]["algorithm"] = 'a *) Check 1 = true. (* ":b'
    assert accepted(pepcert.export(certificate), tmp_path)


def convex(**keys):
    return pepcert.load_scenario("gradient-descent", mu=0, step=1, **keys)


def mirrored(method, count, **keys):
    return pepcert.bound({"algorithm": method, "step": 0.5}, count, **keys)


@pepcert.algorithm(
    methods.terms(f=[("relatively-smooth", 1)]), parameters=["step"], state={"x": "X"}
)
def two_slopes_at_one_point(problem, p, x):
    return problem.f.mirror(x, p.step)


OTHER_CLAIMS = {
    "two-slopes": lambda: mirrored(two_slopes_at_one_point, 2),
    "no-lips": lambda: mirrored(methods.no_lips, "all"),
    "bregman-proximal": lambda: mirrored(methods.bregman_proximal, 3, proof="chain"),
    "mixed": lambda: pepcert.certify(
        pepcert.load_scenario("nc-spdhg", gamma_x=0.4, gamma_y=0.4, alpha=0.9, lyapunov="mixed")
    ),
    "to-the-horizon": lambda: pepcert.bound(
        pepcert.load_scenario("frank-wolfe", step="1/(2 - k)"), 2, proof="chain"
    ),
    "scheduled-prox": lambda: pepcert.bound(
        pepcert.load_scenario("proximal-point", step=[1, 2]), 2
    ),
    "informed-error": lambda: pepcert.bound(meeting.gamble(True), 2, measure="distance"),
    "two-subgradients": lambda: pepcert.bound(meeting.two_subgradients, 2, measure="distance"),
    "last": lambda: pepcert.bound(convex(), 3),
    "best": lambda: pepcert.bound("subgradient", 3, at="best"),
    "average": lambda: pepcert.bound("subgradient", 3, at="average"),
    "schedule": lambda: pepcert.bound(convex().replace(step="1/(k + 1)"), 3),
    "chain": lambda: pepcert.bound(
        pepcert.load_scenario("coordinate-descent", blocks=2), 3, measure="distance"
    ),
}


@needs_coq
@pytest.mark.slow
@pytest.mark.parametrize("name", OTHER_CLAIMS)
def test_a_fresh_certificate_compiles(name, tmp_path):
    assert accepted(pepcert.export(OTHER_CLAIMS[name]().certificate), tmp_path)


@needs_coq
@pytest.mark.slow
def test_mirror_descent_holds_for_a_concrete_kernel_and_not_with_a_flipped_sign(tmp_path):
    text = pepcert.export(mirrored(methods.mirror_descent, 2).certificate)
    kernel = "(parabola 1) (fun u => u) everywhere everywhere I _"
    problem = f"Line 0 {kernel} (parabola (1/2)) (Rmult (1/2)) _ _ _ (fun z => 3 / 4 * x _ z) _"
    goal = (
        f"Goal True. unshelve epose proof (convergence {problem} (Build_State Line 1) I).\n"
        "1: intros; apply (parabola_tangent _ 1). 4, 5: intros; apply (parabola_tangent _ (1/2)).\n"
        "all: unfold step, parabola, everywhere; intros; repeat split; on_the_line. Qed.\n"
    )
    assert accepted(text + LINE + goal, tmp_path)
    assert rejected(text, "grad_h (x z) - (step", "grad_h (x z) + (step", tmp_path)


def test_a_relatively_smooth_function_is_refused_at_a_point_that_may_not_be_inner():
    with pytest.raises(pepcert.InputError, match="where an earlier step ended"):
        pepcert.export(mirrored(methods.mirror_descent, 2, at="average").certificate)


@needs_coq
@pytest.mark.slow
def test_a_theorem_for_any_number_of_blocks_is_stated_for_the_chosen_one(tmp_path):
    out = tmp_path / "chosen.v"
    assert main(["export", str(stored("nc-spdhg-sharp")), "--blocks", "4", "--out", str(out)]) == 0
    assert re.search(r"Variables X_?1 X_?2 X_?3 X_?4 Y : Space", out.read_text())
    assert accepted(out.read_text(), tmp_path)


@pytest.mark.parametrize(
    ("name", "blocks", "cause"),
    [
        ("nc-spdhg", 2, "only a theorem"),
        ("nc-spdhg-sharp", 0, "blocks"),
        ("nc-spdhg-sharp", 9, "8"),
    ],
)
def test_a_number_of_blocks_that_cannot_be_chosen_is_refused(name, blocks, cause):
    with pytest.raises(pepcert.InputError, match=cause):
        pepcert.export(stored(name), blocks=blocks)


def test_exporting_loads_no_solver():
    script = (
        f"import sys, pepcert; pepcert.export({str(stored('nc-pdhg'))!r}); "
        "print(*{'numpy', 'scipy', 'cvxpy', 'clarabel', 'PEPit'} & set(sys.modules))"
    )
    assert not subprocess.check_output([sys.executable, "-c", script], text=True).strip()


@pytest.mark.parametrize("rank", [3, 6])
def test_short_squares_add_up_to_the_matrix(rank):
    draw = random.Random(rank).randrange
    rows = fmpq_mat([[fmpq(draw(-(10**9), 10**9), 10**9) for _ in range(6)] for _ in range(rank)])
    matrix = rows.transpose() * rows
    found = short_squares(matrix.tolist())
    assert len(found) > rank, "the exact factors would have been too long"
    assert all(weight > 0 for weight, _ in found)
    parts = (weight * fmpq_mat([v]).transpose() * fmpq_mat([v]) for weight, v in found)
    assert sum(parts, fmpq_mat(6, 6)) == matrix
    assert short_squares((-matrix).tolist()) is None


def test_a_negative_result_is_refused():
    with pytest.raises(pepcert.InputError, match="covers a decrease, a rate, a bound or a theorem"):
        pepcert.export(stored("failed-variant-diverges"))


def test_a_claim_that_needs_too_long_a_list_is_refused():
    terms = pepcert.rate(pepcert.load_scenario("saga", terms=9))
    blocks = pepcert.bound(
        pepcert.load_scenario("coordinate-descent", blocks=9), 1, measure="distance"
    )
    for result in (terms, blocks):
        with pytest.raises(pepcert.InputError, match="up to 8; this has 9"):
            pepcert.export(result.certificate)


def test_the_command_writes_the_file_of_a_valid_certificate_only(tmp_path):
    out, source = tmp_path / "claim.v", stored("gradient-descent-rate")
    assert main(["export", str(source), "--format", "coq", "--out", str(out)]) == 0
    assert out.read_text() == pepcert.export(source)
    out.unlink()
    wrong = tmp_path / "wrong.json"
    wrong.write_text(re.sub(r'("rate": )"[^"]*"', r'\1"1/2"', source.read_text()))
    assert main(["export", str(wrong), "--out", str(out)]) == 1
    assert not out.exists()


@pytest.mark.parametrize(("name", "fit"), [("a_1.v", True), ("nc-pdhg.v", False), ("a.txt", False)])
def test_the_command_says_when_coq_would_refuse_the_files_name(name, fit, tmp_path, capsys):
    assert main(["export", str(stored("gradient-descent")), "--out", str(tmp_path / name)]) == 0
    assert ("Rename it" not in capsys.readouterr().out) == fit


@pytest.mark.slow
@needs_coq
def test_a_hypothesis_that_is_slipped_in_after_the_statement_is_rejected(tmp_path):
    heading = "(** * Proof *)"
    text = pepcert.export(stored("gradient-descent-rate"))
    assert rejected(text, heading, f"{heading}\nHypothesis unseen : 0 = 1.", tmp_path)


def for_many_blocks(*assume):
    claim = {"for_all": ["blocks", "step"], "assume": assume, "rate": "1 - step/(10*blocks)"}
    keys = {"step": 0.25, "mu": 0.1, "lipschitz": 1, "blocks": 20, "claim": claim}
    return pepcert.prove({"algorithm": "coordinate-descent", **keys}).certificate


def test_an_export_for_one_number_of_blocks_says_so_and_needs_hypotheses_that_can_hold():
    certificate = for_many_blocks("step <= 1", "4 <= step*blocks")
    with pytest.raises(pepcert.InputError, match="with blocks = 3, no values were found"):
        pepcert.export(certificate, blocks=3)
    note = " ".join(pepcert.export(certificate, blocks=5).split())
    assert "proves it only for blocks = 5" in note
    assert 0.8 <= eval(re.search(r"then hold at .*?step = ([\d/]+)", note)[1]) <= 1


def test_a_subgradient_of_an_indicator_is_refused():
    result = pepcert.bound(meeting.normal_at_the_iterate, 1, measure="distance")
    with pytest.raises(pepcert.InputError, match="which an indicator does not have"):
        pepcert.export(result.certificate)
