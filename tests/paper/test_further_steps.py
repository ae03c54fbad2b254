"""The findings on more extrapolations and on a second inner step."""

import math
import re
from fractions import Fraction

import numpy as np
import pytest
from support import ROOT

import pepcert

FOLDER = ROOT / "examples" / "second-step"
FINDINGS = (ROOT / "docs" / "findings.md").read_text(encoding="utf-8")


def best_steps(count):
    t = math.pi / (count + 2)
    return [math.sin(j * t) / math.sin((j + 1) * t) for j in range(1, count + 1)]


def scenario(count, share, **keys):
    steps = {f"gamma_{j}": f"{share * s:.6f}" for j, s in enumerate(best_steps(count), 1)}
    return pepcert.load_scenario({"algorithm": "extragradient-n", "lipschitz": 1} | steps | keys)


@pytest.mark.parametrize("count", [1, 2, 3, 7])
def test_n_extrapolations_have_the_decrease_of_the_formula(count):
    edge = math.cos(math.pi / (count + 2))
    result = pepcert.certify(scenario(count, 0.999, alpha=0.05, rho=f"{0.1 - edge:.6f}"))
    assert float(result.decrease) == pytest.approx(0.05 * (0.2 - 0.05), rel=0.03)


@pytest.mark.parametrize("count", [2, 3])
def test_the_best_steps_meet_the_theorems_hypotheses_with_equality(count):
    claim = pepcert.load_scenario(f"extragradient-{count}").to_dict()["claim"]
    names = {f"gamma_{j}": s for j, s in enumerate(best_steps(count), 1)} | {"lipschitz": 1}
    for hypothesis in claim["assume"][:-1]:
        left, right = (eval(side.replace("^", "**"), names) for side in hypothesis.split("<="))
        assert left == pytest.approx(right)


@pytest.mark.slow
@pytest.mark.parametrize("count", [2, 3])
def test_the_search_proves_the_theorem_without_its_hints(count):
    shipped = pepcert.load_scenario(f"extragradient-{count}")
    claim = {word: entry for word, entry in shipped.to_dict()["claim"].items() if word != "hints"}
    assert pepcert.prove(shipped.replace(claim=claim)).verdict == "certified"


@pytest.mark.parametrize("count", [2, 3])
def test_on_turning_operators_the_theorems_decrease_holds(count):
    at = pepcert.load_scenario(f"extragradient-{count}")
    alpha, rho = float(at["alpha"]), float(at["rho"])
    grid = np.add.outer(np.linspace(-1, 1, 201), 1j * np.linspace(0, 1, 101)).ravel()
    turns, point = grid[(abs(grid) <= 1) & (grid.real >= rho * abs(grid) ** 2)], 1
    for j in range(1, count + 1):
        point = 1 - (gamma := float(at[f"gamma_{j}"])) * turns * point
    decrease = alpha * (gamma + 2 * rho - alpha) * abs(turns * point) ** 2
    assert (abs(1 - alpha * turns * point) ** 2 + decrease).max() <= 1 + 1e-12


@pytest.mark.parametrize("file", sorted(FOLDER.glob("*.json")), ids=lambda file: file.stem)
def test_each_finding_on_a_second_step_has_its_certificate(file):
    result = pepcert.check(file).result
    said = re.search(rf"\[([^]]+)\]\(\.\./examples/second-step/{file.name}\)", FINDINGS)[1]
    if result.verdict == "certified":
        assert Fraction(said.replace("\u2212", "-")) == result.scenario["rho"]
        convex = [term for term in "fg" if result.scenario[term] == "convex"]
        assert len(convex) == (2 if re.search("both|-fg", file.stem) else file.stem[-4:] != "once")
    else:
        assert (said.strip("`"), result.scenario[file.stem[-1]]) == (result.verdict, "nonconvex")


@pytest.mark.parametrize("file", sorted(FOLDER.glob("*.toml")), ids=lambda file: file.stem)
def test_a_second_step_is_certified_where_the_papers_method_has_no_such_proof(file):
    result = pepcert.certify(file)
    stored = pepcert.check(file.with_suffix(".json")).result
    assert (result.verdict, result.scenario.given) == ("certified", stored.scenario.given)
    assert pepcert.crosscheck(result.certificate, instances=6).violations == 0
    keys = result.scenario.to_dict()["problem"] | {"algorithm": f"nc-{file.stem.partition('-')[0]}"}
    keys |= {f"gamma_{side}": result.scenario[f"delta_{side}"] for side in "xy"}
    keys |= {"alpha": result.scenario["alpha"], "lyapunov": "diagonal"}
    assert pepcert.certify(keys).verdict == "no-certificate"
