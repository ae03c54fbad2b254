"""The theorems in examples/theorems: found unaided, short, and not found where they are false."""

import json
import re
from dataclasses import replace
from fractions import Fraction

import pytest
import sympy
from support import ROOT

import pepcert
from pepcert.search.theorems import short
from pepcert.search.theorems.patience import ImpatientError

FOLDER = ROOT / "examples" / "theorems"
PROVED = sorted(path.stem for path in FOLDER.glob("*.json"))
HINTED = "anchored-extragradient"
QUICK = ("douglas-rachford", "heavy-ball", "halpern", "gradient-descent-best")


def marked(names):
    return [name if name in QUICK else pytest.param(name, marks=pytest.mark.slow) for name in names]


def changed(name, **changes):
    scenario = pepcert.load_scenario(FOLDER / f"{name}.toml")
    return replace(scenario, claim=json.dumps(json.loads(scenario.claim) | changes))


def test_all_but_one_are_stored():
    assert len(PROVED) >= len(list(FOLDER.glob("*.toml"))) - 1


@pytest.mark.slow
@pytest.mark.parametrize("name", PROVED)
def test_a_stored_theorem_is_its_scenarios_claim_and_holds_on_runs(name):
    path, claim = FOLDER / f"{name}.json", json.loads(changed(name).claim)
    stored = json.loads(path.read_text())["claim"]
    assert all(stored[k] == v for k, v in claim.items() if k not in ("converges", "hints"))
    assert pepcert.check(path).result.scenario.trace == changed(name).trace
    assert pepcert.crosscheck(path, instances=6).violations == 0


@pytest.mark.slow
@pytest.mark.parametrize("name", marked(k for k in PROVED if k != HINTED))
def test_it_is_proved_unaided_with_few_inequalities_and_short_numbers(name):
    result = pepcert.prove(changed(name))
    assert result.verdict == "certified"
    text = pepcert.explain(result.certificate, format="latex").text
    proof = text.partition(r"\begin{proof}")[2]
    assert 1 <= proof.count(r"\pepnumbered") <= 8
    assert not re.search(r"\d{5}", proof)


def test_a_thin_theorem_is_proved_from_its_v():
    assert pepcert.prove(FOLDER / f"{HINTED}.toml").verdict == "certified"


#: A formula that is too strong, and hypotheses that allow too much.
FALSE = {
    "proximal-gradient": ("(1 - 1.01*step*mu)^2", ["0 < mu < lipschitz", "step*lipschitz <= 2"]),
    "douglas-rachford": (
        "0.99/(1 + step*mu)^2",
        ["0 < mu < lipschitz", "step^2*mu*lipschitz <= 2"],
    ),
    "nesterov-strongly-convex": ("(1 - q)^2", ["q <= 1.1"]),
    "alternating-descent-ascent": ("(1 - 2*step*mu)^2", ["mu < 1", "step <= 1.5"]),
    "forward-reflected-backward": (None, ["step*L < 0.7"]),
    "golden-ratio": (None, ["1 < phi", "phi^2 < phi + 1", "step*L < phi"]),
    "ogda-plus": (None, ["rho <= 0", "a + rho > 0", "a*L*(1 + b) < 1 - b"]),
    "chambolle-pock": (None, ["tau*sigma*norm^2 < 1.5"]),
    "chambolle-pock-gap": ("q/(2*k)", ["tau*sigma*norm^2 <= q^2", "0 < q <= 1.5"]),
    "primal-dual-douglas-rachford": (None, ["tau*sigma*norm^2 < 6"]),
    "heavy-ball": (None, ["0 < momentum < 1", "step*lipschitz < 3"]),
    "nesterov": ("1.5/(step*(k + 1)^2)", ["step*lipschitz <= 1.5"]),
    "fista": ("1.5/(step*(k + 1)^2)", ["step*lipschitz <= 1.5"]),
    "fista-recursion": ("1/(3*step*t^2)", ["step*lipschitz <= 1.5"]),
    "halpern": ("3.9/(k + 1)^2", None),
    "fast-extragradient": ("3/((1/L - 2*r)^2*k^2)", ["r*L < 1"]),
    "anchored-extragradient": ("100*L^2/(k + 1)^2", None),
    "extragradient": ("1/(10*step^2*(k + 1))", ["step*lipschitz <= 1.2"]),
    "relaxed-resolvent": ("1/(10*step^2*(k + 1))", ["relaxation < 2", "r < step"]),
    "proximal-gradient-average": ("1/(5*step*k)", ["step*lipschitz <= 2.5"]),
    "gradient-descent-best": ("1/(step*(k + 1))", ["step*lipschitz <= 2.5"]),
    "nonconvex-proximal-gradient": ("0.51*step*(1 - step*lipschitz)", ["step*lipschitz < 1.5"]),
    "proximal-gradient-nonconvex-f": ("step*(1 - step*lipschitz/3)", ["step*lipschitz < 3"]),
    "nonconvex-douglas-rachford": (None, ["step*lipschitz < 0.9"]),
    "nonconvex-sgd": ("2*step", ["step*lipschitz <= 3"]),
    "page": ("2*step", ["probability <= 1", "step*lipschitz <= 1"]),
    "vr-extragradient": (None, ["probability <= 1", "step*lipschitz < 1.5"]),
    "sgd-floor": ("(1 - step*mu)^3", ["0 < mu <= lipschitz", "step*lipschitz <= 1.5"]),
    "sgd-shrinking-steps": ("4*lipschitz^2/(mu*k + 4*lipschitz)^2", None),
}


def test_each_theorem_has_a_false_variant():
    assert FALSE.keys() == {path.stem for path in FOLDER.glob("*.toml")}


@pytest.mark.parametrize("name", marked(k for k, (formula, _) in FALSE.items() if formula))
def test_made_too_strong_it_gets_a_point(name):
    (key,) = json.loads(changed(name).claim).keys() & {"bound", "rate", "decrease"}
    result = pepcert.prove(changed(name, **{key: FALSE[name][0]}))
    assert result.verdict != "certified"
    assert result.point


@pytest.mark.slow
@pytest.mark.parametrize("name", marked(k for k, (_, assume) in FALSE.items() if assume))
def test_with_its_range_widened_it_gets_a_point_outside_the_true_range(name):
    result = pepcert.prove(changed(name, assume=FALSE[name][1]))
    assert result.verdict != "certified"
    point = {sympy.Symbol(key): sympy.Rational(value) for key, value in result.point.items()}
    sides = (re.split("([<>]=?)", each) for each in json.loads(changed(name).claim)["assume"])
    pairs = ("".join(each[k : k + 3]) for each in sides for k in range(0, len(each) - 1, 2))
    assert not all(sympy.sympify(each).subs(point) for each in pairs)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["proximal-gradient", "nesterov", "extragradient"])
def test_a_search_that_is_cut_short_gets_a_point_too(name, monkeypatch):
    """The effort runs out in the second class of V, and none is left to look for a point."""
    probe = short.hopeless_point

    def impatient(task, search):
        if task.scenario.lyapunov != "state":
            raise ImpatientError
        return probe(task, search)

    monkeypatch.setattr(short, "hopeless_point", impatient)
    monkeypatch.setattr("pepcert.questions.prove._POINT", 0)
    assert pepcert.prove(changed(name, assume=FALSE[name][1])).point


@pytest.mark.parametrize("terms", [100, 10**6])
def test_sags_rate_is_at_least_the_published_one(terms):
    """Schmidt, Le Roux and Bach (2017), Theorem 1, for the step 1 / (16 L)."""
    method = f"{FOLDER / 'methods.py'}:stochastic_average_gradient"
    keys = {"algorithm": method, "step": "1/16", "terms": terms, "mu": 0.1, "lipschitz": 1}
    result = pepcert.rate(keys)
    assert result.scenario.lyapunov == "values"
    # All terms can be mu/2 |x|^2, and the drawn entries are then forgotten no faster than this.
    assert 1 - Fraction(2, terms) < result.rate <= 1 - min(Fraction(1, 160), Fraction(1, 8 * terms))
