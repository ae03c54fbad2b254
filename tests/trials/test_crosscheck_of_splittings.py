"""The cross-check passes a true claim about each feature of a splitting, and no overstated one."""

from fractions import Fraction
from functools import cache

import pytest
import splitting_methods as methods
from splitting_methods import CONVEX, LIPSCHITZ, SET, SMOOTH, STRONG
from support import slow

from pepcert import InputError, bound, certify, crosscheck, load_scenario, prove_region, rate

AVERAGE = {"measure": "gap", "at": "average"}
DISTANCE, STATE = {"measure": "distance"}, {"initial": "state"}
DRIFT = DISTANCE | {"drift": True}

QUESTIONS = {
    "constraint": lambda: certify("linearised-admm"),
    "constraint, worst case": lambda: bound("linearised-admm", 2),
    "constraint, objective": lambda: bound(methods.composite_descent(SMOOTH, SMOOTH, 0.5), 2),
    "constraint, no term in the source": lambda: bound(methods.two_images(0.5), 2),
    "constraint, a set in the target": lambda: bound(methods.admm(STRONG, SET), 2),
    "constraint, blocks": lambda: certify(methods.composite_descent(SMOOTH, SMOOTH, 0.5, blocks=2)),
    "argmin": lambda: certify("matrix-admm"),
    "argmin, rate": lambda: rate("matrix-admm"),
    "argmin, convex": lambda: certify(methods.looking_ahead(methods.admm(CONVEX, CONVEX))),
    "argmin, a set in the source": lambda: bound(methods.admm(SET, CONVEX), 2),
    "argmin, weakly convex": lambda: bound(
        methods.admm(("weakly-convex", "1/10"), STRONG, injective=0.5), 2
    ),
    "argmin, worst case": lambda: bound(methods.admm(("strongly-convex", 1), CONVEX), 2),
    "argmin, quadratic": lambda: bound(methods.admm(("quadratic", "1/2", 1), CONVEX), 2),
    "argmin, objective": lambda: bound(
        methods.admm(STRONG, LIPSCHITZ), 2, of="x", measure="objective", initial="state"
    ),
    "injective": lambda: rate(methods.composite_descent(None, STRONG, 1, injective=0.5)),
    "injective, blocks": lambda: rate(
        methods.composite_descent(None, STRONG, 1, injective=0.5, blocks=2)
    ),
    "isometry": lambda: rate(methods.composite_descent(None, STRONG, 1, injective=1)),
    "invertible": lambda: rate(
        methods.primal_dual(SMOOTH, SMOOTH, 0.5, injective=0.5, surjective=0.5)
    ),
    "image in the limit": lambda: certify("pd3o"),
    "image in the limit, worst case": lambda: bound("pd3o", 2, **STATE),
    "equation": lambda: certify("primal-dual-douglas-rachford"),
    "equation, worst case": lambda: bound("primal-dual-douglas-rachford", 2, **STATE),
    "equation, assumed": lambda: bound(
        load_scenario("primal-dual-douglas-rachford", sigma=4), 2, **STATE
    ),
    "drift": lambda: bound(methods.alternating(CONVEX), 2, **DRIFT),
    "drift, of the solution": lambda: bound(methods.weight_decay(), 2, **DRIFT),
    "drift, a schedule": lambda: bound(
        methods.douglas_rachford(STRONG, CONVEX, "k + 1"), 3, of="y", **DRIFT
    ),
    "drift, worst case": lambda: bound(methods.alternating(LIPSCHITZ), 2, **DRIFT),
    "gap": lambda: bound(methods.chambolle_pock(), 3, **AVERAGE),
    "gap, chain": lambda: bound(methods.chambolle_pock(), 4, proof="chain", **AVERAGE),
    "gap, every k": lambda: bound(methods.chambolle_pock(), "all", **AVERAGE),
    "gap, sets": lambda: bound(methods.primal_dual(SET, SET, 1), 2, **AVERAGE),
    "gap, smooth term": lambda: bound("pd3o", 2, of="x, y", **AVERAGE),
    "gap, quadratic": lambda: bound(
        methods.primal_dual(("quadratic", 0, 1), CONVEX, 1), 2, **AVERAGE
    ),
    "gap, one space": lambda: bound(methods.forward_backward(CONVEX), 2, measure="gap"),
    "kept": lambda: bound("douglas-rachford", 3, of="y"),
    "kept, objective": lambda: bound(
        methods.douglas_rachford(SMOOTH, SET, 1), 3, of="y", measure="objective"
    ),
    "kept, every k": lambda: bound(
        methods.douglas_rachford(SMOOTH, CONVEX, 1),
        "all",
        of="y",
        at="average",
        measure="objective",
    ),
    "sum": lambda: bound(methods.descent(STRONG, 1), 2, measure="objective + distance/10"),
    "potential": lambda: bound(
        methods.descent(SMOOTH, 1), potential="(k + 3)*objective + distance/2"
    ),
    "potential, a set": lambda: bound(
        methods.forward_backward(SET), 2, potential="k*objective + distance/2"
    ),
    "random average": lambda: bound(methods.lazy_descent(), 4, at="average"),
    "random average, gap": lambda: bound(methods.lazy_descent(), 12, **AVERAGE),
    "semimonotone": lambda: rate(methods.resolvent(1, "-1/5", 1)),
    "semimonotone, both negative": lambda: bound(
        methods.resolvent("-1/10", "-1/5", 1), 2, **DISTANCE
    ),
    "semimonotone, forward": lambda: rate(methods.forward(1, "1/5", "1/4")),
    "semimonotone, forward worst case": lambda: bound(
        methods.forward(-1, "1/2", "1/4"), 2, **DISTANCE
    ),
    "semimonotone, mu only": lambda: bound(methods.resolvent("-1/2", 0, 1), 2, **DISTANCE),
    "quadratic": lambda: bound(methods.descent(("quadratic", 0, 1), 1), 3),
    "quadratic, rate": lambda: rate(methods.descent(("quadratic", "1/10", 1), 1)),
    "quadratic, indefinite": lambda: bound(
        methods.descent(("quadratic", "-1/2", 1), 1), 2, **DISTANCE
    ),
    "quadratic, concave": lambda: bound(
        methods.proximal_point(("quadratic", "-1/2", "-1/4"), 1), 2, **DISTANCE
    ),
    "block-smooth": lambda: bound(methods.by_blocks([1, 2], "1/2"), 2),
    "block-smooth, rate": lambda: rate(
        methods.by_blocks([1, 2], "1/2", [("strongly-convex", "1/2")])
    ),
    "root": lambda: certify(methods.root_of_eight()),
    "root, worst case": lambda: bound(methods.root_of_eight(), 2, **STATE),
    "rounded root": lambda: bound(
        load_scenario("subgradient", step="1/sqrt(N + 1)", lipschitz=1), 3, at="best"
    ),
    "pogm": lambda: bound("pogm"),
}

#: These run by default, on fewer problems.
QUICK = (
    "constraint, objective",
    "argmin, rate",
    "injective",
    "equation",
    "drift",
    "gap, sets",
    "kept, objective",
    "potential",
    "random average",
    "semimonotone, both negative",
    "quadratic",
    "block-smooth, rate",
)


@cache
def answer(name):
    return QUESTIONS[name]().certificate


def overstated(name, factor, words=("bound", "constant", "noise", "offset")):
    """The certificate with a claim that is that many times too good."""
    certificate = answer(name).to_dict()
    claim = certificate["claim"]
    if "decrease" in claim:
        claim["decrease"] = str(Fraction(claim["decrease"]) * factor)
    if "rate" in claim:
        claim["rate"] = str(Fraction(claim["rate"]) / factor)
    for table in (claim, *certificate["evidence"].get("links", ())):
        table |= {word: str(Fraction(table[word]) / factor) for word in words if word in table}
    return certificate


def without_worst_case(certificate):
    certificate["claim"].pop("lower_bound", None)
    certificate["evidence"].pop("worst", None)
    certificate["evidence"].pop("example", None)
    return certificate


def quick_or_slow(names):
    return [name if name in QUICK else slow(name) for name in names]


@pytest.mark.parametrize("name", quick_or_slow(QUESTIONS))
def test_a_true_claim_passes_and_an_overstated_one_does_not(name):
    count, factor = (18, 3) if name in QUICK else (60, 10)
    found = crosscheck(answer(name), instances=count)
    assert found.violated == ()
    assert found.instances >= count
    assert crosscheck(without_worst_case(overstated(name, factor)), instances=count).violations


def test_the_noise_of_a_drift_counts():
    assert "the bound" in crosscheck(overstated("drift", 2, ["noise"]), instances=12).violated


WORST_CASES = [name for name in QUESTIONS if "worst case" in name]
WORST_CASES += [
    "argmin, quadratic",
    "gap",
    "gap, sets",
    "gap, quadratic",
    "kept",
    "sum",
    "quadratic",
]


@pytest.mark.parametrize("name", quick_or_slow(WORST_CASES))
def test_a_worst_case_is_replayed_to_its_lower_bound_and_no_further(name):
    raised = answer(name).to_dict()
    raised["claim"]["lower_bound"] = str(Fraction(raised["claim"]["lower_bound"]) * 11 / 10)
    assert crosscheck(raised, instances=1).violated == ("the lower bound",)
    assert "the bound" in crosscheck(overstated(name, Fraction(11, 10)), instances=1).violated


@pytest.mark.slow
@pytest.mark.parametrize(
    ("scenario", "box"),
    [
        ("matrix-admm", {"step": (1.4, 1.5)}),
        ("linearised-admm", {"tau": (0.8, 0.85)}),
    ],
)
def test_a_region_passes(scenario, box):
    found = crosscheck(prove_region(scenario, box).certificate, instances=24)
    assert (found.violated, found.instances) == ((), 24)


def test_a_class_in_which_no_problem_is_found_is_refused_by_name():
    # f + |. - v|^2 / 2 is concave, so the prox has no answer.
    result = certify(methods.proximal_point(("quadratic", -4, -3), 1))
    with pytest.raises(InputError, match=r"no problem was found .* the class quadratic of f"):
        crosscheck(result.certificate, instances=2)
