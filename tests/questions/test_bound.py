"""Bounds after N iterations against the tight values, and attempts to pass a false one."""

import json
import re
from fractions import Fraction

import pytest
from support import FORMAT_2, put, rejection

import pepcert

load = pepcert.load_scenario
CONVEX = load("gradient-descent", mu=0, lyapunov=None)


def descent(*kinds, error=None, **keys):
    def declare(problem):
        problem.function("f", problem.space("X"), *kinds)

    @pepcert.algorithm(declare, parameters=["step"], state={"x": "X"})
    def step(problem, p, x):
        return x - p.step * problem.f.grad(x, **dict(error or {}))

    return load({"algorithm": step, "step": 1, **keys})


LEAST_GRADIENT = {"measure": "residual", "initial": "objective", "at": "best"}
TIGHT = {
    "gradient descent": (CONVEX, {}, lambda n: Fraction(1, 4 * n + 2)),
    "a long step": (
        CONVEX.replace(step=1.9),
        {},
        lambda n: max(1 / (Fraction(38, 5) * n + 2), Fraction(9, 10) ** (2 * n) / 2),
    ),
    "proximal point": (
        load("proximal-point", mu=0, step=2, lyapunov=None),
        {},
        lambda n: Fraction(1, 8 * n),
    ),
    "nesterov": ("nesterov", {}, lambda n: Fraction(2, n * n + 5 * n + 6)),
    "halpern": ("halpern", {}, lambda n: Fraction(4, (n + 1) ** 2)),
    "no minimiser": (
        descent(("smooth-bounded-below", 1)),
        LEAST_GRADIENT,
        lambda n: Fraction(4, 3 * n + 2),
    ),
}


@pytest.mark.parametrize("n", [1, 2, 5, pytest.param(20, marks=pytest.mark.slow)])
@pytest.mark.parametrize("name", TIGHT)
def test_a_bound_and_its_worst_case_enclose_the_tight_value(name, n):
    scenario, options, tight = TIGHT[name]
    result = pepcert.bound(scenario, n, **options)
    assert 0.998 * tight(n) <= result.lower_bound <= tight(n) <= result.bound <= 1.001 * tight(n)
    assert pepcert.crosscheck(result.certificate, instances=6).violations == 0


@pytest.mark.parametrize(
    ("name", "order", "textbook"),
    [
        ("gradient descent", 1, lambda k: 1 / (2 * k)),
        ("proximal point", 1, lambda k: 1 / (4 * k)),
        ("nesterov", 2, lambda k: 2 / (k + 1) ** 2),
        ("halpern", 2, lambda k: 4 / (k + 1) ** 2),
    ],
)
def test_one_proof_gives_the_textbooks_bound_for_every_k(name, order, textbook):
    result = pepcert.check(pepcert.bound(TIGHT[name][0], "all").certificate.to_dict()).result
    assert result.order == order
    for k in (1, 2, 10, 10**6):
        assert (
            TIGHT[name][2](k) <= result.constant / (k + result.shift) ** order <= 1.01 * textbook(k)
        )


@pytest.mark.parametrize(
    ("name", "formula"), [("halpern", "4/(k + 1)^2"), ("proximal point", "1/(4*k)")]
)
def test_a_bound_for_every_k_is_written_plainly(name, formula):
    result = pepcert.bound(TIGHT[name][0], "all")
    assert result.formula == formula
    written = pepcert.explain(result.certificate).text
    assert not re.search(r"k}? \+ 0\)|\^{?1\b", f"{result}{written}")


@pytest.mark.slow
@pytest.mark.parametrize("name", ["gradient-descent", "proximal-point", "douglas-rachford"])
def test_a_linear_rate_gets_the_higher_order_though_the_lower_has_a_shorter_proof(name):
    result = pepcert.bound(name, "all")
    assert result.order == 2
    for k in (1, 3, 8):
        assert pepcert.bound(name, k).lower_bound <= result.constant / (k + result.shift) ** 2


@pytest.mark.slow
@pytest.mark.parametrize("at", ["last", "best"])
@pytest.mark.parametrize("size", [Fraction(1, 10**12), Fraction("12345.678")], ids=float)
def test_a_change_of_units_changes_only_the_constant_for_every_k(size, at):
    plain = pepcert.bound(CONVEX, "all", at=at)
    scaled = pepcert.bound(CONVEX.replace(lipschitz=size, step=1 / size), "all", at=at)
    assert (scaled.constant, scaled.shift, scaled.order) == (size * plain.constant, plain.shift, 1)


def test_the_last_residual_of_a_recursion_is_that_of_its_next_term():
    """The steps 1 and 10 give at most 1/11^2, on a kink. The steps 1 and 1 give 1/4."""
    keys = {"algorithm": "proximal-point", "step": {"start": 1, "next": "10*t"}}
    result = pepcert.bound(keys, 1, measure="residual")
    assert result.lower_bound <= Fraction(1, 121) <= result.bound <= Fraction(1, 120)
    assert result.certificate.to_dict()["scenario"]["parameters"]["step"] == ["1", "10"]


def test_a_recursion_that_the_last_residual_does_not_use_may_end_before_it():
    momentum = {"start": 0.5, "next": "sqrt(t - 1)"}
    keys = {"algorithm": "fista", "step": 1, "lipschitz": 1, "momentum": momentum}
    assert pepcert.bound(keys, 1, measure="residual").verdict == "certified"


def test_a_failure_for_every_k_says_that_the_class_was_named():
    result = pepcert.bound(CONVEX.replace(lyapunov="state"), "all", measure="residual")
    assert "the class of V is named as state" in result.reason
    assert pepcert.bound(CONVEX, "all", measure="residual").formula == "1/(k + 1)^2"


def test_a_recursion_gets_a_bound_in_k_at_the_best_iterate():
    step = {"start": 1, "next": "t + 1", "value": "1"}
    assert pepcert.bound(CONVEX.replace(step=step), "all", at="best").formula == "1/(2*(k + 1))"


def test_a_chain_is_tight_for_gradient_descent_and_serves_a_random_method():
    assert 1 <= pepcert.check(pepcert.bound(CONVEX, 60).certificate).result.bound * 242 <= 1.001
    result = pepcert.bound(
        load("coordinate-descent", step=1, blocks=4, lyapunov=None), 30, measure="distance"
    )
    assert 1 <= result.bound / (1 - Fraction(19, 400)) ** 30 <= 1.001
    assert pepcert.crosscheck(result.certificate, instances=3).violations == 0


def test_the_average_of_the_subgradient_method_and_a_schedule_in_k():
    result = pepcert.bound("subgradient", 3, at="average")
    assert 0.5 <= result.bound + result.offset < 0.7  # no method is below 1 / sqrt(N + 1)
    listed, formula = (
        pepcert.bound(CONVEX.replace(step=s), 3).bound for s in ([1, 0.5, "1/3"], "1/(k + 1)")
    )
    assert 1 <= listed * (4 * Fraction(11, 6) + 2) <= 1.001
    assert formula == listed


def stored(name):
    return json.loads((FORMAT_2 / f"bound-{name}.json").read_text())


@pytest.mark.parametrize(
    ("name", "path", "value"),
    [
        ("full", "claim.bound", "0.0999"),
        ("full", "claim.lower_bound", "0.1001"),
        ("full", "claim.iterations", 3),
        ("full", "evidence.weights", ["1/2"]),
        ("full", "claim.initial", "objective"),
        ("chain", "claim.bound", "0.0999"),
        ("chain", "claim.iterations", 3),
        ("chain", "claim.at", "average"),
        ("every", "claim.constant", "3.99"),
        ("every", "claim.shift", "1.01"),
        ("every", "claim.order", 3),
        ("every", "claim.start", {}),
    ],
)
def test_checker_rejects_a_bound_that_says_more(name, path, value):
    certificate = stored(name)
    put(certificate, path, value)
    assert rejection(certificate)


def test_the_cross_check_sees_a_false_bound():
    certificate = stored("full")
    certificate["claim"]["bound"] = "0.09"
    assert pepcert.crosscheck(certificate).violated == ("the bound",)


@pytest.mark.parametrize(
    ("ask", "cause"),
    [
        (lambda: pepcert.certify("nesterov"), "only `bound` can take"),
        (lambda: pepcert.rate(CONVEX.replace(step=[1, 2])), "only `bound` can take"),
        (lambda: pepcert.bound(CONVEX.replace(step="2 - k"), 3), "fails in iteration 2"),
        (
            lambda: pepcert.bound(CONVEX.replace(step="1 + k", lipschitz="step"), 3),
            "must not depend on the iteration",
        ),
        (lambda: pepcert.bound(CONVEX.replace(step=[1, 1.5]), "all"), "needs a formula in k"),
        (lambda: pepcert.bound("subgradient", "all"), "no number N of iterations"),
        (lambda: pepcert.bound(CONVEX.replace(step={"value": "sqrt(1)"}), "all"), "only `next`"),
        (lambda: pepcert.bound("halpern", 2, measure="objective"), "no objective"),
        (
            lambda: pepcert.bound("douglas-rachford", 2, measure="objective"),
            "does not tend to the solution",
        ),
        (lambda: pepcert.bound("admm", 2, start={"u": "z"}), "the same limit"),
    ],
)
def test_a_question_that_makes_no_sense_is_refused(ask, cause):
    with pytest.raises(pepcert.InputError, match=cause):
        ask()


@pytest.mark.slow
def test_bounds_in_the_other_commands(cli, tmp_path):
    convex = ("gradient-descent", "--set=mu=0")
    status, out, _ = cli("bound", *convex, "--iterations=2", "--json", "--plot=b.svg")
    assert (status, json.loads(out)["bound"]) == (0, pytest.approx(0.1, rel=1e-3))
    assert "certified bound" in (tmp_path / "b.svg").read_text()
    assert json.loads(cli("tune", *convex, "--iterations=1", "--json")[1])["parameters"][
        "step"
    ] == pytest.approx(1.5, abs=0.01)
    for _ in range(2):  # the second time from the stored points
        points = json.loads(
            cli("map", *convex, "--iterations=2", "--vary=step=0.5:1:2", "--json", "--jobs=1")[1]
        )["points"]
        assert [point["bound"] for point in points] == pytest.approx([1 / 6, 0.1], rel=1e-3)


@pytest.mark.slow
def test_a_map_tries_the_classes_that_bound_tries_and_recalls_their_proofs(tmp_path):
    """Nesterov's bound is 2 / (N^2 + 5N + 6). A chain of the default class is 3.6 times that."""
    unnamed, count, stamps = load("nesterov", lyapunov=None), 80, []
    for _ in range(2):
        found = pepcert.map_parameters(
            unnamed, {"step": (0.5, 1, 2)}, iterations=count, out=tmp_path, jobs=1
        )
        assert found.points[1].bound == pytest.approx(2 / (count + 2) / (count + 3), rel=1e-3)
        stamps.append({path: path.stat().st_mtime_ns for path in tmp_path.glob("certificates/*")})
    assert stamps[0] == stamps[1] != {}


def test_pepit_gives_the_same_value_on_the_program_of_several_iterations():
    program = pepcert.pepit_program("nesterov", 3)
    program.set_initial_condition(program.expressions["initial"] <= 1)
    program.set_performance_metric(program.expressions["measure"])
    assert program.solve(verbose=0, solver="CLARABEL") == pytest.approx(2 / 30, rel=1e-4)
