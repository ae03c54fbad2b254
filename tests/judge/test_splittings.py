"""The judge on splittings: its problems are in their classes, and it finds a false statement."""

import copy
import re
from dataclasses import replace
from importlib import import_module
from pkgutil import resolve_name

import numpy as np
import pytest
from support import slow

import pepcert
from judge import conserved, constants, cycles, roots
from judge.claims import Trial
from judge.court import case_of, heard
from judge.genes import Genes
from judge.methods import written
from judge.problem import Declaration, population
from judge.statement import Statement
from judge.test_judge import PAIRS, PLAIN, method, mutate, violations

X = "problem.space('X')"
STRONG = "problem.function('f', 'X', ('smooth-strongly-convex', 0.1, 1))"
CONVEX = "problem.function('f', 'X', ('convex',))"


def with_h(maximise, bounds="norm=1"):
    return [
        f"problem.space('Y', maximise={maximise})",
        "problem.function('h', 'Y', ('convex',))",
        f"problem.coupling('A', 'X', 'Y', {bounds})",
    ]


def problems(declaration, is_quadratic):
    declared = Declaration(method(declaration, ["pass"], {}, {}, {}).functions[0])
    return population(declared, Genes(np.random.default_rng(0), 200), 2, is_quadratic, False)


@pytest.mark.parametrize("is_quadratic", [False, True])
def test_no_point_nearby_is_better_than_a_concrete_argmin(is_quadratic):
    problem = problems([X, CONVEX, *with_h(False, "norm=1, injective=0.3")], is_quadratic)
    f, a, normal = problem.terms["f"], problem.couplings["A"], np.random.default_rng(0).normal
    v = normal(size=(200, 3))

    def cost(x):
        return f.value(x) + ((np.einsum("mij,...mj->...mi", a, x) - v) ** 2).sum(-1) / (2 * 0.7)

    x = f.argmin(a, v, 0.7, 0)
    assert (cost(x) <= cost(x + 0.01 * normal(size=(50, 200, 2))) + 1e-12).all()


def test_a_block_smooth_member_meets_each_constant_and_may_exceed_them_all_as_a_whole():
    term = "problem.function('f', 'X', ('block-smooth-convex', [0.5, 1]))"
    hessians = problems(["problem.space('X', blocks=2)", term], True).terms["f"].matrix
    parts = slice(2), slice(2, 4), slice(4)
    first, second, whole = (np.linalg.eigvalsh(hessians[:, k, k]).max() for k in parts)
    assert (first, second) == pytest.approx((0.5, 1))
    assert 1.1 < whole <= 1.5


@pytest.mark.parametrize(("mu", "rho"), [(0.25, 0.5), (0.5, -0.1), (-0.1, 0.5), (-0.1, -0.1)])
def test_a_semimonotone_member_meets_its_inequality_and_some_only_just(mu, rho):
    problem = problems([X, f"problem.function('f', 'X', ('semimonotone', {mu}, {rho}))"], False)
    f, (x, y) = problem.terms["f"], np.random.default_rng(0).normal(size=(2, 20, 200, 2))
    u, v = x - y, f.grad(x, 0) - f.grad(y, 0)
    room = (u * v - mu * u * u - rho * v * v).sum(-1)[f.contains(x) & f.contains(y)]
    assert room.min() == pytest.approx(0, abs=1e-9)


PRIMAL_DUAL = (
    [X, CONVEX, *with_h(True)],
    [
        "a = problem.f.prox(x - p.step * problem.A.T(w), p.step)",
        "return a, problem.h.prox(w + p.step * problem.A(2 * a - x), p.step)",
    ],
    {"x": "X", "w": "Y"},
)
DOUGLAS_RACHFORD = (
    [X, STRONG, "problem.function('g', 'X', ('convex',))"],
    ["a = problem.f.prox(x, p.step)", "b = problem.g.prox(2 * a - x, p.step)", "return x + b - a,"],
    {"x": "X"},
)
ADMM = (
    [X, STRONG, *with_h(False, "norm=1, surjective=0.8")],
    [
        "b = problem.h.prox(z, p.step)",
        "a = problem.f.prox(2 * b - z, p.step, through=problem.A)",
        "return z + problem.A(a) - b,",
    ],
    {"z": "Y"},
)
REFLECTED = (
    PRIMAL_DUAL[0],
    [
        "a = problem.f.prox(x - p.step / 2 * problem.A.T(w), p.step)",
        "b = problem.h.prox(w + p.step / 2 * problem.A(2 * a - x), p.step)",
        "c = 2 * a - x - p.step / 2 * problem.A.T(2 * b - w)",
        "return x + c - a, b + p.step / 2 * problem.A(2 * c - 2 * a + x)",
    ],
    PRIMAL_DUAL[2],
)
CONSENSUS = (
    DOUGLAS_RACHFORD[0],
    [
        "a, b = problem.f.prox(x - u, p.step), problem.g.prox(x - w, p.step)",
        "return (a + b) / 2, u + (a - b) / 2, w + (b - a) / 2",
    ],
    dict.fromkeys("xuw", "X"),
)
DISTANCE = {"measure": "distance", "initial": "state"}
#: A method, its step, the question, and a change of the statement that makes that row false.
FALSIFIED = {
    "the sign in a Lagrangian": (PRIMAL_DUAL, 1, {"measure": "gap"}, r"\+ <A", "- <A", "bound"),
    "the term for the drift": (
        DOUGLAS_RACHFORD,
        [1, 3],
        DISTANCE,
        r" \+ \S+ sigma\^2",
        "",
        "bound",
    ),
    "another point of the step": (DOUGLAS_RACHFORD, 1, {"of": "b"}, r"F\(b_2", "F(x_2", "bound"),
    "the image at the solution": (ADMM, 1, DISTANCE, r"= A\(x\*\) and", "= 2 A(x*) and", "about"),
    "the sign in an equation": (REFLECTED, 1, DISTANCE, r"(solves \S+) -", r"\1 +", "bound"),
    "an equation's solvability": (REFLECTED, 2, DISTANCE, r"\n  assumed .*", "", "about"),
}


def bounded(scheme, step, options):
    options = options | {"iterations": 2, "drift": True}
    case = replace(method(*scheme, {"step": step}, options), points={"b": "X"})
    return case, pepcert.bound(case.scenario(), **options)


@pytest.mark.slow
@pytest.mark.parametrize("name", FALSIFIED)
def test_the_judge_finds_a_statement_about_a_splitting_that_was_made_false(name):
    *question, old, new, row = FALSIFIED[name]
    case, result = bounded(*question)
    assert re.search(old, str(result))
    assert violations(case, result, str(result)) == set()
    assert row in violations(case, result, re.sub(old, new, str(result)))


def statement_of(case, text):
    declared = Declaration(case.functions[0], case.keys)
    return Statement(text, declared, case.state), declared


def test_the_judge_finds_a_lower_bound_on_the_wrong_side_and_a_root_that_is_misprinted():
    case, result = bounded(ADMM, "1/sqrt(N)", DISTANCE)

    def misprints(old, new):
        assert old in str(result)
        statement, declared = statement_of(case, str(result).replace(old, new))
        return len([*constants.misprints(statement, declared), *roots.misprints(statement, case)])

    assert misprints("", "") == 0
    assert misprints("|A^T(u", "|A(u") == 1
    assert misprints("0.70710678", "0.70710679") == 1
    assert misprints("sqrt(2)", "sqrt(3)") == 1


BOUNCING = (
    [X, "problem.function('f', 'X', ('lipschitz-convex', 1))"],
    ["return x - p.step * problem.f.grad(x),"],
    {"x": "X"},
)
TURNING = (
    PRIMAL_DUAL[0],
    [
        "a = problem.f.prox(x - p.step * problem.A.T(w), p.step)",
        "return a, problem.h.prox(w + p.step * problem.A(a), p.step)",
    ],
    PRIMAL_DUAL[2],
)


@pytest.mark.parametrize(
    ("scheme", "step", "period"),
    [(BOUNCING, 0.1, 2), (TURNING, 1, 6), (TURNING, 0.5, None)],
    ids=["kinks", "a period", "no period"],
)
def test_the_judge_finds_a_concrete_cycle_that_was_made_false(scheme, step, period):
    """On <x, w>, the second method turns by the angle whose cosine is 1 - step^2 / 2."""
    case = method(*scheme, {"step": step}, {})
    result = pepcert.refute(case.scenario())
    stored = result.certificate.to_dict()

    def faults(case=case, text=str(result), certificate=stored):
        statement, declared = statement_of(case, text)
        with np.errstate(all="ignore"):
            return " ".join(cycles.faults(case, declared, statement, certificate))

    other = copy.deepcopy(stored)
    other["evidence"]["start"][0] = ["7"]
    assert (result.period, faults()) == (period, "")
    assert "not printed as it is stored" in faults(certificate=other)
    assert "the state" in faults(
        replace(
            case, source=case.source.replace("(x", "(0.9 * x").replace("return x", "return 0.9 * x")
        )
    )
    assert re.search(
        "class|above its bound", faults(replace(case, source=case.source.replace("1)", "0.9)")))
    )


def test_the_judge_finds_a_note_on_a_conserved_quantity_that_was_made_false():
    case, result = bounded(CONSENSUS, 1, DISTANCE)
    statement, declared = statement_of(case, str(result))
    reading = Trial(case, declared, statement, {"step": 1}, np.random.default_rng(0)).sample()

    def faults(quantity, value):
        return list(conserved.faults((quantity, f"declare problem.invariant(w, {value})"), reading))

    assert faults("u + w", "-u") == []
    assert faults("u + w", "u") == ["the invariant does not make u + w vanish"]
    assert faults("u - w", "u") == ["u - w is not conserved", "u - w is not 0 at the solution"]


def finds(kind, features):
    records = (heard(written(PLAIN | features, seed), seed) for seed in range(20))
    return any(kind in dict(each.faults) for each in records)


def without_the_drift(plus, layout, vector, missed):
    return vector


def without_a_free_slope(is_unbalanced, trace, name):
    return False


def on_the_other_side(lower_bounds, setting, name):
    sides = import_module("pepcert.statement.declarations").Map
    other = {sides.IMAGE: sides.ADJOINT, sides.ADJOINT: sides.IMAGE}
    return {other[side]: least for side, least in lower_bounds(setting, name).items()}


def with_half_the_factors(weighted, iterate, terms):
    return weighted(iterate, [(factor / 2, form) for factor, form in terms])


#: What is made wrong in pepcert, how, and the features of the methods that show it.
MUTATIONS = {
    "the drift": (
        ("model.drifting", "Drifting", "_plus", without_the_drift),
        {"drift": "shrunk"},
    ),
    "the slope at a gap's origin": (
        ("statement.trace", "Trace", "is_unbalanced", without_a_free_slope),
        {"scheme": "primal-dual", "measure": "gap"},
    ),
    "the side of a lower bound": (
        ("statement.setting", "Setting", "lower_bounds", on_the_other_side),
        {"scheme": "subproblem", "singular": "injective"},
    ),
    "the factors of a sum": (
        ("model.runs", "Iterate", "weighted", with_half_the_factors),
        {"scheme": "linearised", "total": "pointed"},
    ),
}


@pytest.mark.parametrize("name", [*list(MUTATIONS)[:2], *map(slow, list(MUTATIONS)[2:])])
def test_the_judge_finds_a_false_bound_on_a_splitting_from_a_wrong_pepcert(name, monkeypatch):
    (module, owner, *change), features = MUTATIONS[name]
    mutate(monkeypatch, getattr(import_module(f"pepcert.{module}"), owner), *change)
    monkeypatch.setattr(constants, "misprints", lambda *_: ())  # the runs alone must show it
    assert finds("bound", features)


@pytest.mark.slow
def test_the_judge_finds_a_start_that_is_put_into_a_set_whatever_its_limit(monkeypatch):
    runs = import_module("pepcert.model.runs")
    monkeypatch.setattr(runs, "same_limit", lambda *_: True)
    monkeypatch.setattr(runs, "require_needs", lambda *_: None)
    assert finds("bound", {"scheme": "lazy", "measure": "objective", "of": "line"})


def without_the_images(with_unbalanced, trace, space):
    return {k: each for k, each in with_unbalanced(trace, space).items() if k in trace.functions}


def as_if_nothing_had_a_schedule(radical, values, name):
    values._following = set()
    return radical(values, name)


def from_roots_of_40_digits(rounded_value, text, known):
    exact = import_module("pepcert.exact.roots")
    return exact.rounded(exact.evaluated(text, known)[0])


def at_the_usual_iterate(spelled_out, table):
    return {k: each for k, each in spelled_out(table).items() if k != "at" or "at" in table}


#: What is made wrong in pepcert and how, the features that show it, and the judge's complaint.
MISWORDED = {
    "a limit with a slope that need not exist": (
        ("statement.fixed_point", "_with_unbalanced", without_the_images),
        {"scheme": "shifted", "measure": "gap", "of": "line"},
        "bound",
    ),
    "a root that is said to be rounded, and is not": (
        ("statement.values:Values", "_radical", as_if_nothing_had_a_schedule),
        {"root": "squared", "schedule": "list"},
        "root",
    ),
    "a root whose digits cancel": (
        ("exact.roots", "rounded_value", from_roots_of_40_digits),
        {"root": "constant"},
        "root",
    ),
    "a potential at the best iterate": (
        ("questions.bound", "_spelled_out", at_the_usual_iterate),
        {"infimum": "bounded-below", "measure": "objective", "total": "potential"},
        "question",
    ),
    "a member with no line search": (
        ("statement.members", "_has_minimisers", lambda *_: True),
        {"class": "quadratic", "oracle": "search"},
        "member",
    ),
}


@pytest.mark.parametrize("name", [*map(slow, MISWORDED)])
def test_the_judge_finds_false_words_from_a_wrong_pepcert(name, monkeypatch):
    (owner, *change), features, kind = MISWORDED[name]
    mutate(monkeypatch, resolve_name(f"pepcert.{owner}"), *change)
    assert finds(kind, features)


@pytest.mark.slow
@pytest.mark.parametrize("number", [78, 84])
def test_a_region_with_a_singular_matrix_is_true_and_its_outline_says_how(monkeypatch, number):
    having = [("question", "region"), ("scheme", "reflected")]
    case = case_of(number, PAIRS, [*having, ("lyapunov", ["state", "lookahead"][number // 6 % 2])])
    honest = heard(case, number, 20)
    assert (honest.faults, honest.outcome, "bound" in honest.tested) == ([], "certified", True)
    scenario = case.scenario()
    box = {"step": (scenario["step"] / 2, scenario["step"])}
    stored = pepcert.prove_region(scenario, box, tiles=2).certificate.to_dict()
    assert "principal submatrix" in pepcert.explain(stored).text
    monkeypatch.setattr("pepcert.exact.bernstein.Box._has_psd_pivot_rows", lambda *_: False)
    assert not pepcert.check(stored).valid
