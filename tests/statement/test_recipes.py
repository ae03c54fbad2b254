"""The manual's recipes, followed in a copy of the package, and each class under another name."""

import json
import re
import shutil
import subprocess
import sys
from dataclasses import replace

import pytest
from judge.features import GROUPS
from judge.methods import written
from support import ROOT

import pepcert
from pepcert.statement.classes import CLASSES

MANUAL = (ROOT / "docs" / "architecture.md").read_text()


def follow(title, folder):
    """A block is a new file, or goes at the end of a table or a class. Returns the files' names."""
    shutil.copytree(ROOT / "pepcert", folder / "pepcert")
    recipe = MANUAL.partition(f"### {title}\n")[2].partition("\n##")[0]
    blocks = re.findall(r"```python\n# (\S+?)(?:, in (\w+))?\n(.*?)```", recipe, re.DOTALL)
    for name, inside, code in blocks:
        path = folder / "pepcert" / name
        assert path.exists() == bool(inside)
        if inside:
            imports, code = re.fullmatch(r"((?:from .*\n)*)((?s:.*))", code).groups()
            end = re.search(rf"(?ms)^(?:class )?{inside}\b.*?\n(?=[^ \n])", path.read_text()).end()
            old, added = path.read_text(), re.sub(r"(?m)^(?=.)", "    ", code)
            start = old.index("\nfrom pepcert")
            code = f"{old[:start]}\n{imports}{old[start:end]}{added}{old[end:]}"
        path.write_text(code)
    return [name for name, _, _ in blocks]


def printed(script, folder):
    start = "import json, pepcert\nfound = {}\n"
    command = [sys.executable, "-c", f"{start}{script}\nprint(json.dumps(found, default=float))"]
    return json.loads(subprocess.check_output(command, cwd=folder, text=True))


@pytest.mark.slow
def test_a_new_class_takes_one_file(tmp_path):
    assert follow("A new class", tmp_path) == ["statement/classes/smooth_convex.py"]
    script = """
declare = lambda problem: problem.function("f", problem.space("X"), ("smooth-convex", 2))
@pepcert.algorithm(declare, parameters=["s"], state={"x": "X"})
def step(problem, p, x):
    return x - p.s * problem.f.grad(x)
for s in (0.9, 1.1):
    result = pepcert.certify({"algorithm": step, "s": s, "lyapunov": "auto"})
    tried = pepcert.crosscheck(result.certificate)
    found[s] = result.verdict, tried.violations, "(L = 2)" in str(result)
found["dsp"] = pepcert.certify({"algorithm": step, "s": 0.9}, engine="dsp").verdict
"""
    expected = {"0.9": ["certified", 0, True], "1.1": ["diverges", 0, True], "dsp": "certified"}
    assert printed(script, tmp_path) == expected


DIRECTIONS = """
@pepcert.algorithm(pepcert.problems.smooth_minimisation, parameters=["s", "c"], state={"x": "X"})
def step(problem, p, x):
    d = problem.direction(problem.f.grad(x), p.c)
    return x - p.s * d
scenario = {"algorithm": step, "s": 0.5, "c": 0.5, "mu": 1, "lipschitz": 1}
rate, bound = pepcert.rate(scenario), pepcert.bound(scenario, 3, measure="distance")
harder = pepcert.rate(scenario | {"mu": 0.5, "c": 0.9})
for name, result in (("rate", rate), ("bound", bound), ("harder", harder)):
    stored = result.certificate.to_dict()
    found[name] = {
        "numbers": [result.rate, result.bound, result.lower_bound],
        "checked": str(pepcert.check(stored).result),
        "violations": pepcert.crosscheck(stored, instances=6).violations,
        "proof": pepcert.explain(stored).text,
        "coq": pepcert.export(stored),
        "format": stored["format"],
    }
found["longer"] = pepcert.rate(scenario | {"s": 1}).verdict
"""


@pytest.fixture(scope="module")
def directions(tmp_path_factory):
    folder = tmp_path_factory.mktemp("operation")
    return follow("A new operation", folder), printed(DIRECTIONS, folder)


@pytest.mark.slow
@pytest.mark.xdist_group("directions")
def test_a_new_oracle_takes_one_file_in_the_core_and_one_entry_in_each_table(directions):
    """On x^2 / 2, |x - s d|^2 is at most (1 - 2 s c + s^2) |x|^2, and some d attains that."""
    files, found = directions
    assert files == [
        "statement/operations/direction.py",
        *(f"{folder}/operations.py" for folder in ("trials", "report", "coq")),
        "tracing/problem.py",
    ]
    assert 0.75 <= found["rate"]["numbers"][0] <= 0.7501
    _, upper, lower = found["bound"]["numbers"]
    assert 0.75**3 * 0.999 <= lower <= 0.75**3 <= upper <= 0.75**3 * 1.001
    assert found["longer"] == "undecided"  # the factor is 1
    for each in map(found.get, ("rate", "bound", "harder")):
        assert (each["violations"], each["format"]) == (0, 3)
        assert "d = direction[c](grad f(x))" in each["checked"]
        assert "each descent direction exists" in each["checked"]
        assert "by direction" in each["proof"]


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("coqc"), reason="Coq is not installed")
@pytest.mark.parametrize("claim", ["rate", "bound", "harder"])
def test_coq_accepts_the_proofs_with_the_new_oracle(claim, directions, tmp_path):
    (tmp_path / "claim.v").write_text(directions[1][claim]["coq"])
    assert subprocess.run(["coqc", "claim.v"], cwd=tmp_path, check=False).returncode == 0


def test_a_new_measure_takes_one_file_and_one_formula(tmp_path):
    """x+ = x / 2 on x^2 / 2, so the two variables end with 1/4 and 1 of the squared distance."""
    assert follow("A new measure", tmp_path) == [
        "statement/measures/whole.py",
        "report/measures.py",
    ]
    script = """
@pepcert.algorithm(pepcert.problems.smooth_minimisation, parameters=[], state={"x": "X", "y": "X"})
def step(problem, p, x, y):
    return x - problem.f.grad(x) / 2, x
scenario = {"algorithm": step, "mu": 1, "lipschitz": 1}
for proof in ("full", "chain"):
    result = pepcert.bound(scenario, 1, measure="whole", proof=proof)
    found[proof] = result.bound, pepcert.crosscheck(result.certificate).violations, str(result)
found["coq"] = pepcert.export(result.certificate)
"""
    found = printed(script, tmp_path)
    for bound, violations, text in (found["full"], found["chain"]):
        assert 1.25 <= bound <= 1.252
        assert violations == 0
        assert "|x_1 - x*|^2 + |y_1 - x*|^2 <= 1.25" in text
    assert re.search(
        r"Definition measure .*\s+sq \(x z - x_star\)\s+\+ sq \(y z - x_st", found["coq"]
    )


PLAIN = {group: values[0] for group, values in GROUPS.items()}
#: Changes of the judge's plainest method. Each class gets a certificate under some of them.
QUESTIONS = [
    {"oracle": "grad"},
    {"oracle": "grad", "measure": "residual", "initial": "residual"},
    {"oracle": "prox", "question": "decrease"},
    {"oracle": "prox", "measure": "objective", "constants": "zero", "question": "chain"},
    {"oracle": "prox", "partner": "grad"},
    {"oracle": "lmo", "measure": "objective"},
    {"oracle": "mirror", "measure": "objective", "initial": "divergence"},
    {"oracle": "grad", "measure": "residual", "initial": "objective", "at": "best"},
]


def all_that_is_said(case):
    said = []
    try:
        scenario, is_bound = case.scenario(), case.features["question"] != "decrease"
        result = pepcert.bound(scenario, **case.options) if is_bound else pepcert.certify(scenario)
        said.append(str(result))
        if stored := result.certificate:
            said.append(json.dumps(stored.to_dict(), sort_keys=True))
            said.append(pepcert.explain(stored, simplify=False).text)
            said.append(repr(pepcert.crosscheck(stored, instances=2)))
            said.append(pepcert.export(stored))
    except pepcert.InputError as error:
        said.append(str(error))
    return [" ".join(text.split()) for text in said]  # a longer name wraps a line elsewhere


@pytest.mark.slow
@pytest.mark.parametrize("name", CLASSES)
def test_a_copy_of_a_class_under_another_name_gets_the_same_results(name, monkeypatch):
    twin = f"{name} twin"  # which sorts where the name does
    monkeypatch.setitem(CLASSES, twin, replace(CLASSES[name], name=twin))
    answered = 0
    for changes in QUESTIONS:
        case = written(PLAIN | {"class": name} | changes, 2)
        case = replace(case, keys=case.keys | {"step": 0.5})
        copy = replace(case, source=case.source.replace(repr(name), repr(twin)))
        assert twin in copy.source
        original = all_that_is_said(case)
        assert [re.sub("[ _]twin", "", text) for text in all_that_is_said(copy)] == original
        answered += len(original) > 1
    assert answered
