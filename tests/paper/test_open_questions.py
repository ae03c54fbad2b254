"""The answers to the paper's open questions: each theorem, and the closed form that they share."""

import subprocess
from fractions import Fraction

import open_questions
import pytest
from support import CERTIFICATES, put, rejection, shipped, slow

import pepcert

LINEAR = ["nc-pdhg-linear", "nc-spdhg-linear"]
THEOREMS = [*open_questions.KEYS, *LINEAR]


@pytest.mark.parametrize("name", open_questions.KEYS)
@pytest.mark.parametrize("points", [3, slow(open_questions.POINTS)])
def test_the_certified_decrease_is_at_least_98_percent_of_the_closed_form(name, points):
    found = list(open_questions.ratios(name, points))
    assert len(found) == points
    assert [each for each in found if each[1] < 0.98] == []


@pytest.mark.parametrize("name", THEOREMS)
def test_each_theorem_is_for_all_of_its_scenarios_numbers(name):
    certificate = shipped(name)
    given = certificate["scenario"]["parameters"] | certificate["scenario"]["problem"]
    assert given.keys() - {"f", "g"} <= set(certificate["claim"]["for_all"])


@pytest.mark.parametrize("name", open_questions.KEYS)
def test_each_theorem_reaches_the_closed_form(name):
    """Its hypotheses can be met just below the closed form's decrease, and not just above."""
    scenario = pepcert.load_scenario(name)
    stored = scenario.to_dict()
    example = stored["claim"]["example"]
    point = {k: float(Fraction(v)) for k, v in (example | stored["parameters"]).items()}
    point |= {k: float(scenario[k]) for k in stored["problem"].keys() - {"f", "g"}}
    best = open_questions.closed_form(name, point)

    def claim(c):
        def phi(gamma, lipschitz):
            kappa = point["alpha"] / 2 + (c / point["alpha"] - point["rho"]) / gamma
            ends = (1 - gamma * lipschitz, 1 + gamma * lipschitz)
            return round(min(s * (1 - kappa * s) for s in ends) - 1e-7, 9)

        keys = zip("xy", open_questions.KEYS[name][:2], strict=True)
        phis = {f"phi_{side}": phi(point[f"gamma_{side}"], point[k]) for side, k in keys if k}
        certificate = shipped(name)
        put(certificate, "claim.example", {"c": round(c, 9), **phis})
        return pepcert.check(certificate)

    assert claim(0.999 * best).valid
    assert "the scenario's own values break" in claim(1.001 * best).reason


@pytest.mark.parametrize("name", LINEAR)
def test_a_linear_rate_is_below_1_and_no_better_than_the_best_at_its_example(name):
    theorem = pepcert.check(CERTIFICATES / f"{name}.json").result
    assert "error_bound" in shipped(name)["claim"]["let"]["C_0"]
    assert pepcert.rate(name).rate < theorem.rate < 1


@pytest.mark.parametrize("name", THEOREMS)
def test_a_theorem_that_claims_twice_as_much_is_rejected(name):
    certificate = shipped(name)
    certificate["claim"] |= {"rate": "1 - 2*c/C"} if name in LINEAR else {"decrease": "2*c"}
    assert rejection(certificate)


@pytest.mark.slow
@pytest.mark.parametrize("name", THEOREMS)
def test_each_written_proof_fits_on_three_pages(name, program, tmp_path):
    text = pepcert.explain(CERTIFICATES / f"{name}.json", format="latex").text
    assert "Multiplied out" in text
    assert "This proof is" not in text  # long, or not printed
    (tmp_path / "proof.tex").write_text(text)
    command = [program("pdflatex"), "-interaction=nonstopmode", "proof.tex"]
    log = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True).stdout
    assert "Overfull" not in log
    assert any(f"proof.pdf ({pages}" in log for pages in ("1 page", "2 pages", "3 pages"))


def test_a_key_that_only_the_example_gives_is_in_the_scenario_of_the_result():
    """It is an assumption, without which the result's decrease would not be proved."""
    assert "norm" not in pepcert.load_scenario("nc-spdhg-smooth").to_dict()["problem"]
    assert pepcert.prove("nc-spdhg-smooth").scenario["norm"] == 1
