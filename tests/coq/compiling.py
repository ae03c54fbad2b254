"""Running Coq on an export."""

import re
import shutil
import subprocess

import pytest
from support import ROOT

needs_coq = pytest.mark.skipif(not shutil.which("coqc"), reason="Coq is not installed")
REALS = {
    "ClassicalDedekindReals.sig_forall_dec",
    "ClassicalDedekindReals.sig_not_dec",
    "FunctionalExtensionality.functional_extensionality_dep",
}
LINE = (ROOT / "tests" / "coq" / "line.v").read_text()


def stored(name):
    return ROOT / "certificates" / f"{name}.json"


def statement(text):
    """What a referee reads of the claim, on one line."""
    return " ".join(text[text.index("Section Claim.") : text.index("(** * Proof *)")].split())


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


def rejected(text, old, new, folder):
    """In the proof: the changed statement itself must be read."""
    assert old in text
    run = compiled(text.replace(old, new), folder)
    assert run.returncode
    return int(re.search(r"line (\d+)", run.stderr)[1]) > text.splitlines().index("(** * Proof *)")
