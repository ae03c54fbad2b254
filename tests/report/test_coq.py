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
LINE = (ROOT / "tests" / "report" / "line.v").read_text()
ZERO = "(fun _ => 0) everywhere (fun _ s => s = 0) (fun _ u => u) _ _"
CONCAVE = "(parabola (-1/10)) (Rmult (-1/10)) _"
COUPLING = "(fun u => u) (fun u => u) _ _"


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
    ],
)
def test_a_shipped_proof_compiles(name, tmp_path):
    assert accepted(pepcert.export(stored(name)), tmp_path)


@needs_coq
@pytest.mark.parametrize(
    ("name", "problem"),
    [
        ("gradient-descent-rate", "Line 0 (parabola (1/2)) (Rmult (1/2)) _ _ _"),
        pytest.param(
            "nc-pdhg",
            f"Line Line 0 0 {ZERO} {CONCAVE} {ZERO} {CONCAVE} {COUPLING} 0 _ 0 _ _ _ _",
            marks=pytest.mark.slow,
        ),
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
        ("nc-pdhg", "131 / 5000", "131 / 50"),
        ("nc-pdhg", "y z + gamma_y *: A", "y z - gamma_y *: A"),
    ],
)
def test_a_better_constant_or_a_flipped_sign_is_rejected(name, old, new, tmp_path):
    text = pepcert.export(stored(name))
    assert old in text
    run = compiled(text.replace(old, new), tmp_path)
    assert run.returncode
    line = int(re.search(r"line (\d+)", run.stderr)[1])
    assert line > text.splitlines().index("(** * Proof *)"), "the statement itself must be read"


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
        ("failed-variant-diverges", "covers a decrease, a rate, a bound or a theorem"),
        ("nc-spdhg-74-blocks", "up to 8"),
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
