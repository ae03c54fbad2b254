"""The judge finds nothing against pepcert, and does find a statement that was made false."""

import ast
import json
import re
import sys
from dataclasses import replace
from functools import lru_cache
from importlib import import_module
from pathlib import Path

import numpy as np
import pytest
from flint import fmpq
from support import ROOT, slow

import pepcert
from judge import examples, names
from judge.choice import chosen
from judge.claims import Trial
from judge.classes import DEFINITIONS
from judge.court import case_of, heard, parameter_sets
from judge.features import GROUPS, all_pairs, pairs_of
from judge.methods import NESTEROV, Case, written
from judge.problem import Declaration
from judge.statement import Statement
from pepcert.model import symmetric, tangents
from pepcert.proof import every
from pepcert.report.proofs import bounded
from pepcert.statement.classes import CLASSES
from pepcert.statement.clock import Clock
from pepcert.statement.horizon import PLACES
from pepcert.statement.measures import INITIALS, MEASURES
from pepcert.statement.operations import OPERATIONS

PAIRS = all_pairs()
PLAIN = {group: values[0] for group, values in GROUPS.items()}


@pytest.mark.parametrize("first", [0, slow(40), slow(80), slow(120), slow(160)])
def test_no_statement_about_a_random_method_is_false(first):
    cases = {number: case_of(number, PAIRS) for number in range(first, first + 40)}
    records = [heard(case, number, seconds=1) for number, case in cases.items()]
    assert [(each.number, each.faults) for each in records if each.faults] == []
    assert sum("bound" in each.tested for each in records) >= 8


@pytest.mark.slow
@pytest.mark.parametrize("scheme", GROUPS["scheme"][1:])
def test_no_statement_about_a_splitting_is_false(scheme):
    cases = (written(PLAIN | {"scheme": scheme, "of": "line"}, seed) for seed in range(6))
    records = [heard(case) for case in cases]
    assert [each.faults for each in records if each.faults] == []
    assert any("bound" in each.tested for each in records)


#: Meetings of more than two features, which a random choice seldom makes.
CROWDED = [
    {"partner": "prox", "sum": "full", "residual": "probe", "question": "chain"}
    | {"measure": "residual", "initial": "objective"},
    {"class": "cocoercive", "constants": "zero", "oracle": "prox", "calls": "nearby"},
    {"class": "lipschitz-convex", "calls": "nearby", "residual": "slopes", "measure": "residual"},
    {"oracle": "lmo", "schedule": "formula", "question": "chain"}
    | {"measure": "objective", "initial": "objective"},
    {"class": "lipschitz-convex", "partner": "coupled", "constants": "zero"},
    {"class": "lipschitz-convex", "memory": "recall", "measure": "residual", "initial": "distance"},
    {"sum": "blend", "question": "rate", "lyapunov": "values"},
    {"class": "smooth-bounded-below", "oracle": "prox"}
    | {"measure": "objective", "initial": "objective"},
]


def faultless(features, count=20):
    cases = {seed: written(PLAIN | features, seed) for seed in range(count)}
    records = [heard(case, seed, generations=25) for seed, case in cases.items()]
    assert [(each.number, each.faults) for each in records if each.faults] == []
    return records


@pytest.mark.slow
@pytest.mark.parametrize("features", CROWDED, ids=lambda each: "-".join(each.values()))
def test_no_statement_is_false_where_many_features_meet(features):
    assert any(each.tested for each in faultless(features))


@pytest.mark.slow
def test_no_statement_is_false_where_an_outcome_may_have_probability_0():
    """Few methods of this kind have a bound, so it takes more of them."""
    features = {"oracle": "lmo", "draw": "late", "question": "chain"}
    features |= {"measure": "objective", "initial": "distance"}
    assert any(each.tested for each in faultless(features, 120))


@pytest.mark.slow
def test_nearby_subgradients_that_agree_in_one_block_give_no_bound():
    """The step holds a difference of subgradients, which a kink makes as large as one likes."""
    features = {"class": "strongly-convex", "oracle": "prox", "blocks": "fixed", "calls": "nearby"}
    assert {each.outcome for each in faultless(features)} == {"undecided"}


def test_the_judge_knows_pepcert_only_by_its_public_names():
    for path in Path(__file__).parent.glob("*.py"):
        nodes = [] if path.name.startswith("test_") else list(ast.walk(ast.parse(path.read_text())))
        imported = [
            each.name for node in nodes if isinstance(node, ast.Import) for each in node.names
        ]
        imported += [node.module for node in nodes if isinstance(node, ast.ImportFrom)]
        assert [name for name in imported if name.startswith("pepcert.")] == []
        attributes = re.findall(r"pepcert\.(\w+)", path.read_text()) if nodes else []
        assert set(attributes) <= set(pepcert.__all__)


def test_the_generator_has_every_class_and_every_kind_of_bound():
    assert DEFINITIONS.keys() == CLASSES.keys() == set(GROUPS["class"])
    for name, definition in DEFINITIONS.items():
        assert definition.constants == CLASSES[name].constants
    assert [set(GROUPS[k]) for k in ("measure", "initial", "at")] == [
        set(each) for each in (MEASURES, INITIALS, PLACES)
    ]


#: The generator declares its names in alphabetical order. These are in the opposite one.
RENAMED = {"f": "zf", "g": "wg", "h": "uh", "X": "ZX", "Y": "AY"}


@pytest.mark.slow
@pytest.mark.parametrize("first", [0, 200, 400])
def test_the_lines_of_a_trace_do_not_depend_on_how_its_names_sort(first):
    def lines(case):
        try:
            return json.dumps(pepcert.trace(case.scenario())["lines"])
        except pepcert.InputError:
            return None

    def renamed(text, names):
        pattern = rf"(?<!\w)({'|'.join(names)})(?=_table\b|\b)"
        return re.sub(pattern, lambda found: names[found[1]], text)

    compared = 0
    for case in (case_of(number, PAIRS) for number in range(first, first + 200)):
        if (plain := lines(case)) is not None:
            state = {name: renamed(space, RENAMED) for name, space in case.state.items()}
            other = replace(case, source=renamed(case.source, RENAMED), state=state)
            assert lines(other) == renamed(plain, RENAMED), other
            compared += 1
    assert compared > 150


def test_the_generator_writes_every_operation_and_assumption():
    ops, assumptions = set(), set()
    for group, values in GROUPS.items():
        for value in values:
            try:
                trace = pepcert.trace(written(PLAIN | {group: value}, 0).scenario())
            except pepcert.InputError:  # such as a class that needs another oracle
                continue
            ops.update(line["op"] for line in trace["lines"])
            assumptions.update(trace["assumptions"])
    schema = json.loads((ROOT / "docs" / "certificate.schema.json").read_text())["$defs"]["trace"]
    assert ops == OPERATIONS.keys()
    assert ops == set(schema["properties"]["lines"]["items"]["properties"]["op"]["enum"])
    assert assumptions == schema["properties"]["assumptions"]["properties"].keys()


@pytest.mark.slow
def test_a_long_run_asks_about_every_pair_of_features():
    count = len(PAIRS) * 6 // 5 + 6
    assert set().union(*(pairs_of(chosen(number, PAIRS)) for number in range(count))) == set(PAIRS)


def method(declaration, lines, state, keys, options):
    source = "\n    ".join(["def declare(problem):", *declaration])
    source += "\n" + "\n    ".join([f"def step(problem, p, {', '.join(state)}):", *lines])
    parameters = tuple((name, "positive" if name == "step" else "real") for name in keys)
    return Case(PLAIN, source, state, parameters, keys, options)


def asked(declaration, *lines, **options):
    """A method with the parameter `step`, and pepcert's bound for it."""
    keys = {"step": options.pop("step", 0.5)}
    case = method(["problem.space('X')", *declaration], lines, {"x": "X"}, keys, options)
    return case, pepcert.bound(case.scenario(), **options)


def violations(case, result, text, generations=4):
    declared, found = Declaration(case.functions[0], case.keys), set()
    statement = Statement(text, declared, case.state)
    for parameters in parameter_sets(case, statement, result.certificate.to_dict()):
        trial = Trial(case, declared, statement, parameters, np.random.default_rng(0))
        with np.errstate(all="ignore"):
            trial.run(generations)
        assert "bound" in trial.tested
        assert not any("could not be read" in each for each in trial.tested)
        found |= trial.violations.keys()
    return found


SMOOTH = "problem.function('f', 'X', ('smooth-strongly-convex', 0.1, 1))"
DESCENT = "return x - p.step * problem.f.grad(x),"
FALSIFIED = {
    "a smaller constant": ([SMOOTH], [DESCENT], {"measure": "distance"}, r"<= 0\.9\d*", "<= 0.88"),
    "no feasible start": (
        [SMOOTH, "problem.function('g', 'X', ('bounded-indicator', 1))"],
        [
            "problem.residual(problem.f.grad(x) + problem.g.grad(x))",
            "return x + p.step * (problem.g.lmo(problem.f.grad(x)) - x),",
        ],
        {"measure": "distance"},
        r"\n  assumed .*",
        "",
    ),
    "no minimiser": (
        ["problem.function('f', 'X', ('polyak-lojasiewicz', 0), ('smooth', 1))"],
        [DESCENT],
        {"measure": "residual", "step": 1, "iterations": 3},
        r"\n  assumed .*",
        "",
    ),
    "no expectation": (
        [SMOOTH],
        [
            "new = problem.draw(0.5, 0.5).pick(x - p.step * problem.f.grad(x), x)",
            "problem.residual(new - x)",
            "return new,",
        ],
        {"measure": "distance", "initial": "residual"},
        r"E \[R_0\]",
        "R_0",
    ),
}


@pytest.mark.parametrize("name", FALSIFIED)
def test_the_judge_finds_a_statement_that_was_made_false(name):
    declaration, lines, options, old, new = FALSIFIED[name]
    case, result = asked(declaration, *lines, **{"iterations": 1} | options)
    assert re.search(old, str(result))
    assert violations(case, result, str(result)) == set()
    assert violations(case, result, re.sub(old, new, str(result))) == {"bound"}


CONVEX = ["problem.space('X')", "problem.function('f', 'X', ('smooth-strongly-convex', 0, 1))"]
STEPS = {"for_all": ["step"], "assume": ["1/2 <= step <= 1"]}


def theorem(claim, lines=(DESCENT,), state=("x",), **keys):
    """A method for a smooth convex function, and pepcert's proof of the claim for `STEPS`."""
    case = method(CONVEX, lines, dict.fromkeys(state, "X"), {"step": 1, **keys}, {})
    return case, pepcert.prove(case.scenario(claim=STEPS | claim))


def for_every_k(bound, **options):
    return {"iterations": "all", "bound": bound, **options}


def scaled(text, label, factor):
    """With a factor after the last "<=" of that row."""
    changed = re.sub(rf"(\n  {label} .*<= )", rf"\g<1>{factor} ", text)
    assert changed != text
    return changed


def test_the_judge_finds_a_decrease_that_was_made_too_large():
    case, result = theorem({"converges": True})
    text = str(result)
    assert violations(case, result, text) == set()
    assert violations(case, result, scaled(text, "bound", 0.05)) == {"bound"}
    assert violations(case, result, text.replace("V+ + ", "V+ + 20 ")) == {"proved"}


#: Published bounds of gradient descent. Six tenths of each is false, the first only from k = 4 on.
PLACED = {
    "average": for_every_k("1/(2*step*k)", at="average"),
    "best": for_every_k("2/(step*(k + 1))", at="best", measure="residual", initial="objective"),
}


@pytest.mark.slow
@pytest.mark.parametrize("at", PLACED)
def test_the_judge_finds_a_bound_for_every_k_that_was_made_too_small(at):
    case, result = theorem(PLACED[at])
    assert violations(case, result, str(result)) == set()
    assert violations(case, result, scaled(str(result), "bound", 0.6), 12) == {"bound"}


@pytest.mark.slow
def test_the_judge_finds_a_term_of_a_recursion_that_was_given_the_wrong_index():
    lines = ["new = y - p.step * problem.f.grad(y)", "return new, new + p.beta * (new - x)"]
    case, result = theorem(for_every_k("1/(2*step*t^2)"), lines, ("x", "y"), beta=NESTEROV)

    def after(old, new):
        assert old in str(result)
        return violations(case, result, str(result).replace(old, new))

    assert violations(case, result, str(result)) == set()
    assert after("(t_(k+1) - 1)/t_(k+2)", "(t_k - 1)/t_(k+1)") == {"schedule", "iteration"}
    assert after("t_1 = 1", "t_1 = 1.1") >= {"schedule"}
    assert after("step t_k^2", "step t_(k+2)^2") == {"bound"}


def test_the_judge_reads_a_recursion_that_counts_the_iterations():
    beta = {"start": 1, "next": "t + k", "value": "t_next"}
    case, result = theorem(for_every_k("1/(2*step*k)"), beta=beta)
    text, rule = str(result), "t_(k+2) = t_(k+1) + k"
    assert rule in text
    assert violations(case, result, text) == set()
    assert violations(case, result, text.replace(rule, "t_(k+1) = t_k + k")) == {"schedule"}


@pytest.mark.parametrize("terms", [3, pytest.param(100, marks=pytest.mark.slow)])
def test_the_judge_finds_a_value_that_was_given_too_much_weight_in_the_function_of_sag(terms):
    declaration = [
        "problem.space('X')",
        f"problem.finite_sum('f', 'X', ('smooth-strongly-convex', 0.1, 1), terms={terms})",
    ]
    lines = [
        "i = problem.draw_term()",
        "new = table.replace(i, problem.f[i].grad(x))",
        "return x - p.step * new.mean(), new",
    ]
    case = method(declaration, lines, {"x": "X", "table": "X_table"}, {"step": "1/16"}, {})
    result = pepcert.rate(case.scenario(lyapunov="values"))
    heavier = re.sub(r"(\n  V .*) f\(x\)", r"\1 * 100 f(x)", str(result))
    generations = 4 if terms == 3 else 1
    assert heavier != str(result)
    assert violations(case, result, str(result), generations) == set()
    assert "proved" in violations(case, result, heavier, generations)


def test_the_judge_finds_a_worst_case_that_is_not_reached_and_a_name_with_two_meanings():
    case, result = asked(
        [SMOOTH], "x_1 = x - p.step * problem.f.grad(x)", "return x_1,", iterations=1
    )
    declared, text = Declaration(case.functions[0]), str(result)

    def faults(text):
        statement, certificate = Statement(text, declared, case.state), result.certificate.to_dict()
        return [
            *names.clashes(statement),
            *examples.worst_case_faults(case, declared, statement, certificate),
        ]

    assert faults(text) == []
    assert faults(text.replace("x_1'", "x_1")) == ["x_1 is a line and an iterate"]
    assert "not 0.9" in faults(re.sub(r"at least \S+,", "at least 0.9,", text))[0]


def mutate(monkeypatch, owner, name, change):
    """Put `change(original, *arguments)` in a function's place, also where it was imported."""
    original = getattr(owner, name)
    modules = [module for key, module in sys.modules.items() if key.startswith("pepcert.")]
    for module in modules:  # what a cache kept of the wrong pepcert would reach the next test
        for key, value in list(vars(module).items()):
            if hasattr(value, "cache_clear"):
                monkeypatch.setattr(module, key, lru_cache(value.__wrapped__))
    for each in [owner, *(module for module in modules if vars(module).get(name) is original)]:
        monkeypatch.setattr(each, name, lambda *arguments: change(original, *arguments))


def below_with_the_sign_of_above(inequality, tangent):
    return inequality(tangent._replace(side="above"))


def below_with_half_the_curvature(inequality, tangent):
    share = 2 if tangent.side == "below" else 1
    return inequality(tangent._replace(curvature=tangent.curvature / share))


def with_the_parts_swapped(expected_value, layout, line, vector):
    return expected_value(layout, line, vector[::-1])


def with_half_the_last_weight(at_drawn_points, layout):
    for tangent in at_drawn_points(layout):
        *others, last = tangent.weights
        yield tangent._replace(weights=[*others, last / 2])


def with_half_the_decrease(shares, *arguments):
    found = shares(*arguments)
    return found._replace(decrease=found.decrease / 2)


def with_the_first_iteration_late(values, clock, domain, k):
    return values(clock, domain, k + 1 if str(k).isdigit() else k)


VALUES = {"question": "rate", "lyapunov": "values"}
DARING = {"question": "every-theorem", "margin": "steep", "constants": "zero"}
DARING |= {"measure": "objective", "initial": "distance"}
#: What is made wrong in pepcert, how, and the features of the methods that show it.
MUTATIONS = {
    "the sign of a descent lemma": (
        (tangents.Tangent, "inequality", below_with_the_sign_of_above),
        VALUES | {"blocks": "uniform"},
    ),
    "the curvature of a descent lemma": (
        (tangents.Tangent, "inequality", below_with_half_the_curvature),
        VALUES | {"sum": "stale"},
    ),
    "the weights of an expected value": (
        (symmetric.Symmetric, "expected_value", with_the_parts_swapped),
        VALUES | {"blocks": "uniform"},
    ),
    "the weights at a drawn point": (
        (symmetric.Symmetric, "at_drawn_points", with_half_the_last_weight),
        VALUES | {"sum": "stale"},
    ),
    "the weights of the average": (
        (every, "shares", with_half_the_decrease),
        DARING | {"at": "average"},
    ),
    "the weights of the best iterate": (
        (every, "shares", with_half_the_decrease),
        DARING | {"at": "best", "measure": "residual", "initial": "objective"},
    ),
    "the index of a recursion's terms": (
        (Clock, "values", with_the_first_iteration_late),
        DARING
        | {"class": "convex", "oracle": "prox", "schedule": "sequence", "margin": "negative"},
    ),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", MUTATIONS)
def test_the_judge_finds_a_false_statement_of_a_pepcert_that_was_made_wrong(name, monkeypatch):
    mutation, features = MUTATIONS[name]
    mutate(monkeypatch, *mutation)
    records = (heard(written(PLAIN | features, seed), seed, seconds=6) for seed in range(40))
    assert any(kind in ("bound", "proved") for each in records for kind, _ in each.faults)


def with_a_factor_in_k(scale_of, function, parts, domain, timed):
    return scale_of(function, parts, domain)


def with_the_last_value_twice(listed, scenario, iterations, is_residual):
    return listed(scenario, iterations)


#: The same for what stands around the checker. The proof is valid, but is not what is said.
SLIPS = {
    "the factor of a written proof": (
        (bounded, "scale_of", with_a_factor_in_k),
        DARING | {"margin": "level", "oracle": "prox"},
        "written",
    ),
    "the step of the last residual": (
        (import_module("pepcert.questions.bound"), "listed", with_the_last_value_twice),
        {"oracle": "prox", "schedule": "recursion", "measure": "residual"},
        "bound",
    ),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", SLIPS)
def test_the_judge_finds_a_slip_around_a_valid_proof(name, monkeypatch):
    mutation, features, kind = SLIPS[name]
    with monkeypatch.context() as wrong:
        mutate(wrong, *mutation)
        cases = (written(PLAIN | features, seed) for seed in range(40))
        case = next(each for each in cases if kind in dict(heard(each, seconds=30).faults))
    record = heard(case, seconds=60)
    assert record.faults == []
    assert "bound" in record.tested


@pytest.mark.slow
def test_the_judge_finds_a_point_that_breaks_the_hypotheses(monkeypatch):
    case = written(PLAIN | {"question": "theorem"}, 1)
    with monkeypatch.context() as wrong:
        origin = dict.fromkeys(("step", "c", "common_factor"), fmpq(0))
        module = import_module("pepcert.questions.points")
        wrong.setattr(module, "_points_of", lambda given: [given.example | origin])
        assert "point" in dict(heard(case, 1, seconds=60).faults)
    record = heard(case, 1, seconds=60)
    assert record.faults == []
    assert "a claim with an equation" in record.tested


@pytest.mark.slow
@pytest.mark.parametrize("name", MUTATIONS)
def test_no_statement_is_false_where_a_mutation_would_show(name):
    """A claim that was made too bold must not be proved, so these are also asked with room."""
    features = MUTATIONS[name][1]
    faultless(features, 4)
    for seed in range(40):
        record = heard(written(PLAIN | features | {"margin": "wide"}, seed), seed, seconds=6)
        assert record.faults == []
        if "bound" in record.tested:
            return
    pytest.fail("no bound was tested")
