"""Claims for all parameters: published ones are proved unaided, and false ones get a point."""

import json
import re

import pytest
import sympy

import pepcert
from pepcert.paper.reproduce import theorem_2_as_printed


def operator(problem):
    mu, high = problem.constant("mu", "positive"), problem.constant("lipschitz", "positive")
    problem.function("F", problem.space("Z"), ("strongly-monotone", mu), ("lipschitz", high))


@pepcert.algorithm(operator, parameters=["step"], state={"z": "Z"})
def forward(problem, p, z):
    return z - p.step * problem.F(z)


def claim(algorithm, assume, step=1, fixed=(), hints=None, **conclusion):
    keys = {"step": step, "mu": 0.1, "lipschitz": 1, **dict(fixed)}
    keys |= {"blocks": 3} if algorithm == "coordinate-descent" else {}
    keys = {k: v for k, v in keys.items() if (algorithm, k) != ("proximal-point", "lipschitz")}
    table = {"for_all": [k for k in keys if k not in dict(fixed)], "assume": assume, **conclusion}
    return {"algorithm": algorithm, **keys, "claim": table | ({"hints": hints} if hints else {})}


GD, ORDER = "gradient-descent", ["mu > 0", "mu < lipschitz"]
SHORT = [*ORDER, "step * (mu + lipschitz) <= 2"]
#: The scenario, and the index of a hypothesis that the claim needs.
PUBLISHED = {
    "short steps": (claim(GD, SHORT, rate="(1 - step * mu)^2"), 2),
    "long steps": (
        claim(
            GD,
            [*ORDER, "step * (mu + lipschitz) >= 2", "step * lipschitz < 2"],
            1.9,
            rate="(step * lipschitz - 1)^2",
        ),
        2,
    ),
    "convex": (
        claim(
            GD, ["step * lipschitz < 2"], fixed={"mu": 0}, decrease="step * (2/lipschitz - step)"
        ),
        0,
    ),
    "proximal point": (claim("proximal-point", ["mu > 0"], rate="(1 + step * mu)^-2"), 0),
    "forward step": (
        claim(
            forward,
            ["mu < lipschitz", "step * lipschitz^2 < 2 * mu"],
            0.1,
            rate="1 - 2*step*mu + step^2*lipschitz^2",
        ),
        1,
    ),
    "coordinate descent": (
        claim("coordinate-descent", SHORT, rate="1 - (1 - (1 - step * mu)^2) / blocks"),
        2,
    ),
}


def changed(name, **changes):
    scenario = PUBLISHED[name][0]
    return scenario | {"claim": scenario["claim"] | changes}


@pytest.mark.parametrize("name", PUBLISHED)
def test_a_published_claim_is_proved_without_hints(name):
    result = pepcert.prove(changed(name))
    assert (result.verdict, result.point) == ("certified", None)
    assert pepcert.check(result.certificate.to_dict()).valid
    assert set(PUBLISHED[name][0]["claim"]["assume"]) <= set(result.statement.hypotheses)
    assert pepcert.crosscheck(result.certificate, instances=12).violations == 0


@pytest.mark.parametrize("name", PUBLISHED)
def test_a_claim_that_is_slightly_too_strong_gets_a_point_with_exact_evidence(name):
    given = PUBLISHED[name][0]["claim"]
    key, factor = ("rate", "0.999") if "rate" in given else ("decrease", "1.001")
    result = pepcert.prove(changed(name, **{key: f"{factor} * ({given[key]})"}))
    assert result.verdict == "no-certificate"
    assert pepcert.check(result.certificate).valid
    assert {k: result.scenario[k] for k in given["for_all"]} == result.point


@pytest.mark.slow
@pytest.mark.parametrize("name", PUBLISHED)
def test_a_claim_without_a_hypothesis_gets_a_point_that_breaks_it(name):
    scenario, k = PUBLISHED[name]
    kept = list(scenario["claim"]["assume"])
    dropped = kept.pop(k)
    result = pepcert.prove(changed(name, assume=kept))
    assert result.verdict != "certified"
    assert not sympy.sympify(dropped).subs(dict(result.point))


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"assume": ["mu > 0", "mu < 0"]}, 'break "mu < 0"'),
        ({"assume": ["step"]}, "expected a comparison"),
        ({"assume": ["1/(step - 2) < 0"]}, "may divide by zero"),
        ({"for_all": ["stepp"]}, 'did you mean "step"'),
        ({"decrease": "1"}, "exactly one of"),
        ({"rate": "__import__('os')"}, "expected a number or a formula"),
        ({"let": {"a": "b", "b": "a"}}, "circle"),
        ({"hints": {"use": ["convex g"]}}, "claim.hints.use"),
    ],
)
def test_a_bad_claim_is_refused_with_its_cause(changes, cause):
    with pytest.raises(pepcert.InputError, match=re.escape(cause)):
        pepcert.prove(changed("short steps", **changes))


@pytest.mark.slow
def test_hints_are_completed_and_a_wrong_one_only_fails():
    good = pepcert.prove(changed("short steps", hints={"V": {"|x|^2": 3}}))
    assert good.certificate.to_dict()["evidence"]["proof"]["V"] == {"|x|^2": "3"}
    bad = pepcert.prove(changed("short steps", hints={"V": {"|x|^2": "step"}}))
    assert (bad.verdict, bad.point) == ("undecided", None)


@pytest.mark.slow
def test_a_failed_search_names_the_sign_that_it_could_not_prove():
    # It follows that step (mu + L) <= 1, but only by taking a seventh root.
    assume = [*ORDER, "step^7 + step * (mu + lipschitz)^7 <= 1", "mu + lipschitz >= 1"]
    result = pepcert.prove(changed("short steps", assume=assume) | {"step": 0.1})
    assert result.verdict == "undecided"
    assert re.search("could not prove .* >=? 0, for ", result.reason)


def test_the_command_reports_the_point(cli, tmp_path):
    lines = (
        'algorithm = "gradient-descent"\nparameters = {step = 1}\nproblem = {mu = 0.1, '
        "lipschitz = 1}\n"
    )
    table = '[claim]\nfor_all = ["step"]\nassume = ["step < 2"]\nrate = "(1 - step * mu)^2"\n'
    (tmp_path / "run.toml").write_text(lines + table)
    status, out, _ = cli("prove", "run.toml", "--json")
    assert status == 1
    assert 2 / 1.1 < json.loads(out)["point"]["step"] < 2
    (tmp_path / "run.toml").write_text(lines + table.replace("< 2", "<= 20/11"))
    assert cli("prove", "run.toml", "--out", "t.json")[0] == cli("check", "t.json")[0] == 0


@pytest.mark.slow
def test_theorem_2_as_printed_is_refuted():
    assert pepcert.prove(theorem_2_as_printed()).verdict == "diverges"


def with_step(step, assume, **keys):
    claim = {"for_all": ["mu", "lipschitz"], "assume": assume, "rate": "(1 - step*mu)^2"}
    return pepcert.load_scenario("gradient-descent", step=step, claim=claim, **keys)


def test_a_key_that_may_divide_by_zero_is_refused_where_a_hypothesis_uses_it():
    with pytest.raises(pepcert.InputError, match="uses step, which may divide by zero"):
        pepcert.prove(with_step("1/mu", ["step > 0"], mu=1))


def test_a_key_is_shown_to_be_defined_by_a_lemma_where_that_is_not_evident():
    scenario = with_step("1/(2*lipschitz - mu + 1)", ["0 < mu <= lipschitz", "step*lipschitz <= 1"])
    assert pepcert.check(pepcert.prove(scenario).certificate.to_dict())


def test_a_lemma_cannot_show_a_key_defined_by_using_it():
    """The hypothesis allows step = 4, where the true rate is 9 and the spare key has a pole."""

    @pepcert.algorithm(
        pepcert.problems.smooth_minimisation,
        parameters=["step", pepcert.Parameter("spare", "real")],
        state={"x": "X"},
    )
    def step(problem, p, x):
        return x - p.step * problem.f.grad(x)

    claim = {"for_all": ["step"], "assume": ["step <= 1"], "rate": "(1 - step/2)^2"}
    keys = {"algorithm": step, "step": 1, "spare": 0, "mu": 0.5, "lipschitz": 1, "claim": claim}
    certificate = pepcert.prove(keys).certificate.to_dict()
    certificate["scenario"]["parameters"]["spare"] = "1/(step - 4)^2"
    certificate["claim"]["assume"] = ["(step - 4)^2 * (1 - step) >= 0"]
    proof = certificate["evidence"]["proof"]
    proof["lemmas"] = [
        "(1 + (step - 4)^4) / (1 + spare^2)",  # (step - 4)^4, which this would show positive
        "(step - 4)^2 / (step - 4)^4",
        "(1 + (step - 4)^2) / (1 + spare)",
        "((step - 4)^2 * (1 - step)) / (step - 4)^2",
        *proof.get("lemmas", ()),
    ]
    assert "uses spare, which may divide by zero" in pepcert.check(certificate).reason
