"""A proof that its author wrote out, as the hint `identities`."""

import pytest

import pepcert

COCOERCIVITY = [
    {"weight": "2*step/lipschitz", "inequality": f"smooth-strongly-convex f ({pair})"}
    for pair in ("x, *", "*, x")
]


def descent(summands=COCOERCIVITY, hints=None, **changes):
    """|x|^2 - |x - s g|^2 = 2 s (<g, x> - |g|^2 / L) + s (2/L - s) |g|^2."""
    claim = {"for_all": ["step", "lipschitz"], "assume": ["step * lipschitz < 2"]}
    claim["decrease"] = "step * (2/lipschitz - step)"
    claim["hints"] = {"V": {"|x|^2": 1}, "identities": {"decrease": summands}} | (hints or {})
    claim = {key: value for key, value in (claim | changes).items() if value is not None}
    return {"algorithm": "gradient-descent", "step": 1, "lipschitz": 1, "claim": claim}


def identity(result):
    return result.certificate.to_dict()["evidence"]["proof"]["identities"]["decrease"]


def test_the_summands_are_kept_as_they_are_written():
    assert identity(pepcert.prove(descent())) == COCOERCIVITY


def test_the_squares_that_are_left_are_found():
    found = identity(pepcert.prove(descent(decrease="step * (2/lipschitz - step) / 2")))
    assert found[:2] == COCOERCIVITY
    assert [list(each["square"]) for each in found[2:]] == [["grad f(x)"]]


@pytest.mark.parametrize(
    ("summands", "cause"),
    [
        (COCOERCIVITY[:1], "the summands of decrease leave function values"),
        ([each | {"weight": "step/lipschitz"} for each in COCOERCIVITY], "after the summands of"),
        ([COCOERCIVITY[0] | {"weight": "1 - step"}], "decrease[0].weight does not follow"),
        ([{"weight": "1", "inequality": "monotone f (x, *)"}], "does not grant"),
    ],
)
def test_a_wrong_proof_of_a_true_claim_is_undecided_with_its_fault(summands, cause):
    result = pepcert.prove(descent(summands))
    assert result.verdict == "undecided"
    assert cause in result.reason


def test_a_false_claim_still_gets_its_point():
    result = pepcert.prove(descent(assume=["step * lipschitz < 3"], decrease="step/100"))
    assert result.verdict != "certified"
    assert result.point


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"hints": {"cases": ["step"]}}, "only V and lemmas can be given"),
        ({"hints": {"identities": {"contraction": []}}}, 'unknown key "contraction"'),
        ({"decrease": None, "converges": True}, "for a decrease or a rate"),
    ],
)
def test_identities_that_cannot_be_used_are_refused_by_name(changes, cause):
    with pytest.raises(pepcert.InputError, match=cause):
        pepcert.prove(descent(**changes))
