"""The stored certificates: rechecked, searched for again, and tried on concrete problems."""

import json
import subprocess
import sys

import jsonschema
import pytest
from support import CERTIFICATES, FORMAT_1, FORMAT_2, FORMAT_3, ROOT

import pepcert
from pepcert.paper.reproduce import further_claims
from pepcert.proof.checker import KINDS
from pepcert.regression.baselines import scenario_failure

SCENARIOS = list(pepcert.shipped_scenarios())
FURTHER = dict(further_claims())
NAMES = list(dict.fromkeys([*SCENARIOS, *FURTHER]))


def test_there_is_one_certificate_for_each_claim():
    assert sorted(path.stem for path in CERTIFICATES.glob("*.json")) == sorted(NAMES)


@pytest.mark.parametrize("name", [name for name in FURTHER if name not in SCENARIOS])
def test_a_new_search_does_as_well_as_the_stored_certificate(name):
    """The plugin does the same for the scenarios."""
    scenario = ROOT / "scenarios" / f"{name.rpartition('-')[0]}.toml"
    assert scenario_failure(scenario, CERTIFICATES / f"{name}.json", update=False) == ""


@pytest.mark.slow
@pytest.mark.parametrize("name", NAMES)
def test_the_cross_check_finds_no_violation(name):
    found = pepcert.crosscheck(CERTIFICATES / f"{name}.json", instances=18, seed=3)
    assert (found.violations, found.violated) == (0, ())
    assert found.instances >= (1 if found.growth else 18)


@pytest.mark.slow
def test_check_runs_where_no_solver_can_be_imported():
    blocked = ["PEPit", "cvxpy", "clarabel", "numpy", "scipy", "scs", "dsp", "matplotlib"]
    script = (
        f"import sys; sys.modules.update(dict.fromkeys({blocked}));"
        "from pepcert.cli.main import main; sys.exit(main(sys.argv[1:]))"
    )
    files = sorted(CERTIFICATES.glob("*.json"))
    done = subprocess.run(
        [sys.executable, "-c", script, "check", *files], capture_output=True, text=True
    )
    assert (done.returncode, done.stderr) == (0, "")
    assert done.stdout.count(": valid\n") == len(files)
    for status, *command in (
        (0, "explain", files[0], "--as-is"),
        (2, "explain", files[0]),
        (2, "rate", "heavy-ball"),
    ):
        done = subprocess.run(
            [sys.executable, "-c", script, *command], capture_output=True, text=True
        )
        assert (done.returncode, "pip install pepcert" in done.stderr) == (status, bool(status))


@pytest.mark.parametrize("kind", [path.stem for path in sorted(FORMAT_1.glob("*.json"))])
def test_a_certificate_of_format_1_still_opens(kind):
    path = FORMAT_1 / f"{kind}.json"
    stored = json.loads(path.read_text())
    assert stored["format"] == 1
    assert pepcert.check(path).result.verdict == stored["claim"]["verdict"]


def test_each_kind_has_a_stored_certificate_that_still_opens():
    paths = [*FORMAT_1.glob("*.json"), *FORMAT_2.glob("*.json"), *FORMAT_3.glob("*.json")]
    assert {json.loads(path.read_text())["kind"] for path in paths} == set(KINDS)
    assert all(map(pepcert.check, paths))


@pytest.mark.parametrize("path", sorted(FORMAT_1.glob("released/*.json")), ids=lambda p: p.stem)
def test_every_certificate_of_the_first_release_still_checks(path):
    assert pepcert.check(path).result.verdict == json.loads(path.read_text())["claim"]["verdict"]


SCHEMA = jsonschema.Draft202012Validator(
    json.loads((ROOT / "docs" / "certificate.schema.json").read_text())
)


@pytest.mark.parametrize(
    "path",
    sorted(k for each in (CERTIFICATES, FORMAT_1, FORMAT_2, FORMAT_3) for k in each.glob("*.json")),
    ids=lambda p: p.stem,
)
def test_the_schema_accepts_a_certificate_and_no_key_beyond_it(path):
    certificate = json.loads(path.read_text())
    SCHEMA.validate(certificate)
    for part in ("claim", "trace", "evidence"):
        assert not SCHEMA.is_valid(certificate | {part: certificate[part] | {"other": "1"}})


@pytest.mark.parametrize("name", ["nc-spdhg", "douglas-rachford", "failed-variant-open"])
def test_the_trace_command_prints_what_certificates_hold(cli, name):
    stored = json.loads((CERTIFICATES / f"{name}.json").read_text())["trace"]
    assert json.loads(cli("trace", name)[1]) == stored


def test_a_scenario_of_format_1_still_opens():
    stored = pepcert.check(FORMAT_1 / "lyapunov.json").result
    assert pepcert.load_scenario(FORMAT_1 / "scenario.toml", expect=None) == stored.scenario
