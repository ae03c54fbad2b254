"""An equation may have several branches. Every point that is used meets all the hypotheses."""

from fractions import Fraction

import pytest
from flint import fmpq

import pepcert
from pepcert.exact import ratio
from pepcert.exact.signs import Condition
from pepcert.questions import points
from pepcert.search.theorems.sampling import Sampler

#: Equations in a, b and c, each with a point that meets it and has a > 0.
EQUATIONS = {
    "a common factor": (lambda a, b, c: a * (b - c), (1, 2, 2)),
    "a factor that is never zero": (lambda a, b, c: (a + 1) * (b * b - c), (1, 2, 4)),
    "one of two branches": (lambda a, b, c: (a - 1) * (b - c), (1, 2, 3)),
    "the other branch": (lambda a, b, c: (a - 1) * (b - c), (2, 3, 3)),
    "a square": (lambda a, b, c: (b - c) * (b - c), (1, 2, 2)),
    "a start at a pole of the root": (lambda a, b, c: a * b - c * c, (1, 0, 0)),
}


@pytest.mark.parametrize("is_told", [True, False])
@pytest.mark.parametrize("name", EQUATIONS)
def test_every_sampled_point_is_in_the_set(name, is_told):
    equation, values = EQUATIONS[name]
    symbols, start = ratio.symbols("a", "b", "c"), dict(zip("abc", map(fmpq, values), strict=True))
    conditions = [Condition("", equation(**symbols), "="), Condition("", symbols["a"], ">")]
    sampler = Sampler(conditions, [], through=start if is_told else None)
    inside = sampler.inside(start, 10)
    found = [*inside, *sampler.edges(inside, 10)]
    assert [each for each in found if equation(**each) != 0 or each["a"] <= 0] == []
    assert len(set(map(str, found))) > 5


def descent(further, *assume, **rest):
    claim = {"for_all": ["step", *further], "assume": list(assume), **rest}
    return {"algorithm": "gradient-descent", "step": 1, "mu": 0.5, "lipschitz": 1, "claim": claim}


#: The equation says that the step is 1, where the best rate is (1 - mu)^2 = 1/4.
FACTORED = (["contraction"], "contraction*step = contraction")


def test_a_true_claim_is_not_refuted_on_a_branch_that_is_excluded():
    keys = descent(*FACTORED, "0 < contraction <= 1/2", rate="1 - contraction")
    assert pepcert.prove(keys).verdict == "certified"


@pytest.mark.slow
def test_a_false_claim_gets_a_point_on_the_branch_that_is_allowed():
    point = pepcert.prove(descent(*FACTORED, "0 < contraction < 1", rate="1 - contraction")).point
    assert point["step"] == 1
    assert Fraction(3, 4) < point["contraction"] < 1


def test_a_point_from_a_faulty_sampler_is_not_reported(monkeypatch):
    class Faulty:
        def inside(self, *_):
            return [{"step": fmpq(8), "contraction": fmpq(0)}]

        edges = inside

    monkeypatch.setattr(points, "sampler_of", lambda given: Faulty())
    keys = descent(*FACTORED, "0 < contraction <= 1/2", rate="1 - contraction")
    assert pepcert.prove(keys).point is None


def test_no_root_is_taken_at_which_a_hypothesis_divides_by_zero():
    assume = ["step*lipschitz = c*lipschitz", "c <= 1/lipschitz"]
    keys = descent(["lipschitz", "c"], *assume, "lipschitz <= 1/2", rate="1/2")
    with pytest.raises(pepcert.InputError, match='they break "lipschitz <= 1/2"'):
        pepcert.prove(keys)
    keys["claim"] |= {"assume": assume, "rate": "1"}
    assert "must be below 1" in pepcert.prove(keys).reason


@pytest.mark.parametrize(
    ("example", "assume", "message"),
    [
        ({}, ["step <= 1/4", "c <= step"], r'own values must .* they break "step <= 1/4"'),
        ({"c": 2}, ["c <= step"], r'values and claim\.example must .* they break "c <= step"'),
    ],
)
def test_a_refusal_names_what_is_at_fault(example, assume, message):
    with pytest.raises(pepcert.InputError, match=message):
        pepcert.prove(descent(["c"], *assume, rate="1/2", example=example))


def test_an_example_is_found_far_from_1():
    keys = descent(["c"], "1/2 <= step <= 1", "500000 <= c <= 1000000", rate="3/4")
    example = pepcert.prove(keys).certificate.to_dict()["claim"]["example"]
    assert 500000 <= Fraction(example["c"]) <= 1000000
