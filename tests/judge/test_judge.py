"""The judge finds nothing against pepcert, and does find a statement that was made false."""

import ast
import json
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from support import ROOT

import pepcert
from judge import examples, names
from judge.claims import Trial
from judge.classes import DEFINITIONS
from judge.court import case_of, heard
from judge.features import GROUPS, all_pairs, chosen, pairs_of
from judge.methods import Case, written
from judge.problem import Declaration
from judge.statement import Statement
from pepcert.statement.classes import CLASSES
from pepcert.statement.horizon import PLACES
from pepcert.statement.measures import INITIALS, MEASURES
from pepcert.statement.operations import OPERATIONS

PAIRS = all_pairs()
PLAIN = {group: values[0] for group, values in GROUPS.items()}


@pytest.mark.parametrize("first", range(0, 200, 50))
def test_no_statement_about_a_random_method_is_false(first):
    cases = {number: case_of(number, PAIRS) for number in range(first, first + 50)}
    records = [heard(case, number, seconds=1.5) for number, case in cases.items()]
    assert [(each.number, each.faults) for each in records if each.faults] == []
    assert sum("bound" in each.tested for each in records) >= 10


#: Meetings of more than two features, which a random choice seldom makes.
CROWDED = [
    {"partner": "prox", "sum": "full", "residual": "probe", "question": "chain"}
    | {"measure": "residual", "initial": "objective"},
    {"class": "cocoercive", "constants": "zero", "oracle": "prox", "calls": "nearby"},
    {"class": "lipschitz-convex", "calls": "nearby", "residual": "slopes", "measure": "residual"},
    {"oracle": "lmo", "schedule": "formula", "question": "chain"}
    | {"measure": "objective", "initial": "objective"},
    {"class": "lipschitz-convex", "partner": "coupled", "constants": "zero"},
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


@pytest.mark.parametrize("first", range(0, 600, 200))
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


def asked(declaration, *lines, state=("x",), **options):
    """A method with the parameter `step`, and pepcert's bound for it."""
    source = "\n    ".join(["def declare(problem):", "problem.space('X')", *declaration])
    source += "\n" + "\n    ".join([f"def step(problem, p, {', '.join(state)}):", *lines])
    keys, parameters = {"step": options.pop("step", 0.5)}, (("step", "positive"),)
    case = Case(PLAIN, source, dict.fromkeys(state, "X"), parameters, keys, options)
    return case, pepcert.bound(case.scenario(), **options)


def violations(case, result, text):
    declared = Declaration(case.functions[0])
    parameters = result.certificate.to_dict()["scenario"]["parameters"]
    statement = Statement(text, declared, case.state)
    trial = Trial(case, declared, statement, parameters, np.random.default_rng(0))
    with np.errstate(all="ignore"):
        trial.run()
    assert "bound" in trial.tested
    return set(trial.violations)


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
