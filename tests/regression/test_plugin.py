"""`pytest --pepcert`, in a project of its own."""

import re
import subprocess
import sys

import pytest

import pepcert
from pepcert.regression.baselines import scenario_failure

METHOD = """
from pepcert import algorithm, problems

@algorithm(problems.smooth_minimisation, parameters=["step"], state={"x": "X"})
def step(problem, p, x):
    return x - p.step * problem.f.grad(x)
"""
SCENARIO = (
    'algorithm = "mine.py:step"\nparameters = {step = 1}\nproblem = {mu = 0.1, lipschitz = 1}\n'
)


@pytest.fixture
def project(tmp_path):
    (tmp_path / "mine.py").write_text(METHOD)
    (tmp_path / "run.toml").write_text(SCENARIO)
    (tmp_path / "hash.toml").write_text('algorithm = "sha256"')
    (tmp_path / "package.json").write_text('{"kind": "theorem", "format": 1}')
    (tmp_path / "broken.json").write_text("{")
    pepcert.certify(tmp_path / "run.toml").certificate.save(tmp_path / "run.json")
    return tmp_path


def run(folder, *options, before=""):
    script = (
        f"import sys, pytest; {before}\nstatus = pytest.main(sys.argv[1:]); "
        f"print(*sys.modules); sys.exit(status)"
    )
    done = subprocess.run(
        [sys.executable, "-c", script, *options], cwd=folder, capture_output=True, text=True
    )
    return done.returncode, done.stdout


@pytest.mark.slow
def test_a_project_passes_with_xdist_and_junit_and_other_files_are_ignored(project):
    status, out = run(project, "--pepcert", ".", "-n2", "--junitxml=out.xml")
    assert (status, "2 passed" in out) == (0, True)
    assert (project / "out.xml").read_text().count("<testcase") == 2


@pytest.mark.slow
def test_a_flipped_sign_fails_with_the_changed_line_and_is_not_stored(project):
    (project / "mine.py").write_text(METHOD.replace("x - p", "x + p"))
    status, out = run(project, "--pepcert", ".")
    assert status == 1
    assert "-x_next = x - step grad f(x)\n+x_next = x + step grad f(x)" in out
    stored = (project / "run.json").read_text()
    assert run(project, "--pepcert-update")[0] == 1
    assert (project / "run.json").read_text() == stored


@pytest.mark.parametrize(("ask", "name"), [(pepcert.certify, "decrease"), (pepcert.rate, "rate")])
def test_a_worse_constant_fails_until_the_baseline_is_updated(project, ask, name):
    ask(project / "run.toml").certificate.save(project / "run.json")
    (project / "run.toml").write_text(SCENARIO.replace("step = 1", "step = 0.1"))
    files = project / "run.toml", project / "run.json"
    assert re.search(
        f"the {name} got worse(.|\n)*\\+step = 0.1", scenario_failure(*files, update=False)
    )
    assert scenario_failure(*files, update=True) == scenario_failure(*files, update=False) == ""
    assert getattr(pepcert.check(files[1]).result, name)


def test_damaged_files_of_ours_fail(project):
    (project / "run.json").write_text((project / "run.json").read_text()[:300])
    (project / "other.toml").write_text('algorithm = "heavy-ball"\nstep = 0,5')
    assert "3 failed" in run(project, "--pepcert")[1]


def test_without_the_flag_nothing_is_collected_or_imported(project):
    status, out = run(project)
    assert status == pytest.ExitCode.NO_TESTS_COLLECTED
    assert not {"flint", "clarabel", "cvxpy", "scipy"} & set(out.split())


def test_without_solvers_certificates_are_tested_and_scenarios_say_what_to_install(project):
    blocked = "sys.modules.update(dict.fromkeys(['numpy', 'scipy', 'clarabel']))"
    status, out = run(project, "--pepcert", "-rs", before=blocked)
    assert (status, "1 passed, 1 skipped" in out, "pip install pepcert" in out) == (0, True, True)
