import os
import shutil

import pytest
from hypothesis import HealthCheck, settings

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from support import ROOT

# PEPCERT_FUZZ=20000 turns the seeded property tests into a long, unseeded search.
EXAMPLES = int(os.environ.get("PEPCERT_FUZZ", "0"))
settings.register_profile(
    "pepcert",
    max_examples=EXAMPLES or 120,
    derandomize=not EXAMPLES,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("pepcert")

# The plugin expects every stored certificate to be valid. These three make false claims, and
# report/test_premises.py holds that each is rejected.
collect_ignore = [
    f"format_2/meeting/{name}.json" for name in ("changing-invariant", "long-prox", "norm-0")
]


@pytest.fixture(scope="session")
def pyrim():
    path = ROOT.parent / "shared" / "data" / "pyrim_scale.csv"
    if not path.is_file():
        pytest.skip("needs LIBSVM's pyrim_scale as CSV in ../shared/data/")
    return path


@pytest.fixture(scope="session")
def program():
    """The path of an outside program. CI must have it; elsewhere the test is skipped."""

    def find(*names):
        path = next(filter(None, map(shutil.which, names)), None)
        if path is None:
            (pytest.fail if os.environ.get("CI") else pytest.skip)(f"needs {names[0]} on the PATH")
        return path

    return find


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Run a command in an empty folder. Returns its status, output and error output."""
    from pepcert.cli.main import main

    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        status = main([str(argument) for argument in arguments])
        return status, *capsys.readouterr()

    return run
