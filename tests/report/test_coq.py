"""Exports, compiled by Coq."""

import re
import shutil
import subprocess

import pytest
from support import ROOT

import pepcert
from pepcert.cli.main import main

needs_coq = pytest.mark.skipif(not shutil.which("coqc"), reason="Coq is not installed")
REALS = {
    "ClassicalDedekindReals.sig_forall_dec",
    "ClassicalDedekindReals.sig_not_dec",
    "FunctionalExtensionality.functional_extensionality_dep",
}
LINE = """
Definition Line : Space.
Proof.
  refine {| carrier := R; zero := 0; add := Rplus; scale := Rmult; dot := Rmult |}; intros; try nra.
  specialize (H 1). lra.
Defined.
Goal True.
  unshelve epose proof (convergence %s); try exact I.
  all: unfold curvature, %s, sub; simpl; intros; subst; try lra.
  all: try match goal with a : R, b : R |- _ =>
    generalize (Rle_0_sqr (a - b)); unfold Rsqr; lra end.
  all: nra.
Qed.
"""
HALF_SQUARE = "(fun u : R => u * u / 2) (fun u => u) _"
NOTHING = "(fun _ s => s = 0) (fun _ u => u) _"


def stored(name):
    return ROOT / "certificates" / f"{name}.json"


def compiled(text, folder):
    (folder / "claim.v").write_text(text)
    return subprocess.run(
        ["coqc", "claim.v"], cwd=folder, capture_output=True, text=True, check=False
    )


def accepted(text, folder):
    run = compiled(text, folder)
    assert run.returncode == 0, run.stderr[-2000:]
    assert set(re.findall(r"^\w+\.\w+", run.stdout, re.MULTILINE)) <= REALS
    return not re.search(r"Admitted|admit|Axiom", text)


@needs_coq
@pytest.mark.slow
@pytest.mark.parametrize("name", ["nc-spdhg", "heavy-ball-rate", "douglas-rachford-rate"])
def test_a_shipped_proof_compiles(name, tmp_path):
    assert accepted(pepcert.export(stored(name)), tmp_path)


@needs_coq
@pytest.mark.parametrize(
    ("name", "problem", "definitions"),
    [
        ("gradient-descent-rate", f"Line {HALF_SQUARE} 0 0 _ _", "slope_f"),
        pytest.param(
            "nc-pdhg",
            f"Line Line {NOTHING} {HALF_SQUARE} {NOTHING} {HALF_SQUARE} "
            "(fun u => u) (fun u => u) _ _ 0 0 0 0 0 0 _ _ _",
            "slope_f2, slope_g2",
            marks=pytest.mark.slow,
        ),
    ],
)
def test_the_hypotheses_hold_on_a_concrete_problem(name, problem, definitions, tmp_path):
    assert accepted(pepcert.export(stored(name)) + LINE % (problem, definitions), tmp_path)


@needs_coq
@pytest.mark.slow
@pytest.mark.parametrize(("old", "new"), [(r"\(81\d*/100\d*\)", "(4/5)"), ("- step ", "+ step ")])
def test_a_better_rate_or_a_flipped_sign_is_rejected(old, new, tmp_path):
    text, count = re.subn(old, new, pepcert.export(stored("gradient-descent-rate")))
    assert count
    assert re.search("Cannot find witness", compiled(text, tmp_path).stderr)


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


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("nesterov", "only a decrease or a rate"),
        ("nc-pdhg-sharp", "only a decrease or a rate"),
        ("failed-variant-diverges", "only a decrease or a rate"),
        ("saga-rate", "finite sums"),
        ("nc-spdhg-74-blocks", "up to 3 blocks"),
    ],
)
def test_what_is_not_covered_is_refused(name, cause):
    with pytest.raises(pepcert.InputError, match=cause):
        pepcert.export(stored(name))


def test_the_command_writes_the_file_of_a_valid_certificate_only(tmp_path):
    out, source = tmp_path / "claim.v", stored("gradient-descent-rate")
    assert main(["export", str(source), "--format", "coq", "--out", str(out)]) == 0
    assert out.read_text() == pepcert.export(source)
    out.unlink()
    wrong = tmp_path / "wrong.json"
    wrong.write_text(re.sub(r'("rate": )"[^"]*"', r'\1"1/2"', source.read_text()))
    assert main(["export", str(wrong), "--out", str(out)]) == 1
    assert not out.exists()
