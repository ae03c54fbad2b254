"""Mutated certificates of every kind: each is cleanly rejected, or its claim is still true."""

import json
import re
from contextlib import suppress
from fractions import Fraction

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import FORMAT_1, FORMAT_2, slow

import pepcert
from pepcert.model.model import build_model
from pepcert.search.lyapunov import direct

FILES = sorted([*FORMAT_1.glob("*.json"), *FORMAT_2.glob("*.json")])
ODD = [
    None,
    True,
    0,
    -1,
    2,
    10**30,
    1.5,
    "",
    "0",
    "-1",
    "1/0",
    "1e99",
    "x",
    "alpha",
    "(1)/(alpha - 1/2)",
]
ODD += [
    "nan",
    "\x1b[2J",
    [],
    {},
    [[]],
    ["1"],
    [["1"]],
    {"x": "1"},
    "certified",
    "symmetric",
    "enumerated",
]
ODD += [
    "lookahead",
    "auto",
    "convex",
    "sum",
    "prox",
    "mask",
    "pick",
    "X",
    "Y",
    "mine.py:step",
    "norm",
]
ODD += ["9" * 1999, "1/" + "7" * 1990, "(alpha + rho + theta + 1)^24", "((7^24)^24)^24", 24, 10**9]


def places(value, path=()):
    if isinstance(value, dict | list):
        for key in value if isinstance(value, dict) else range(len(value)):
            yield (*path, key)
            yield from places(value[key], (*path, key))


def at(value, path):
    for key in path:
        value = value[key]
    return value


def mutate(data, certificate):
    """Change, delete, copy or rename one entry. Sections are chosen evenly, whatever their size."""
    every = list(places(certificate))
    section = data.draw(st.sampled_from(sorted(certificate)))
    path = data.draw(st.sampled_from([p for p in every if p[0] == section]))
    parent, key = at(certificate, path[:-1]), path[-1]
    action = data.draw(st.sampled_from(["scale", "scale", "odd", "copy", "delete", "repeat"]))
    other = json.loads(json.dumps(at(certificate, data.draw(st.sampled_from(every)))))
    if action == "scale":
        try:
            factor = data.draw(
                st.sampled_from(["-1", "0", "1/2", "99/100", "101/100", "2", "1000"])
            )
            parent[key] = str(Fraction(parent[key]) * Fraction(factor))
        except (TypeError, ValueError, ZeroDivisionError):
            parent[key] = f"2*{parent[key]}"
    elif action == "delete":
        del parent[key]
    elif action == "repeat" and isinstance(parent, list):
        parent.append(parent[key])
    elif action == "repeat":
        parent[other if isinstance(other, str) else "extra"] = parent.pop(key)
    else:
        parent[key] = (
            other if action == "copy" else json.loads(json.dumps(data.draw(st.sampled_from(ODD))))
        )


def assert_true(certificate, result):
    """By means that do not involve the checker: concrete runs, and the numerical optimum."""
    try:
        assert pepcert.crosscheck(certificate, instances=6).violations == 0
    except pepcert.InputError as error:  # its numbers are beyond floating point
        assert max(map(len, re.findall(r"[\d^()]+", json.dumps(certificate)))) > 9, error
        return
    if result.decrease or (certificate["kind"], len(certificate["claim"])) == ("witness", 1):
        proof = direct.decrease_program(result.scenario, build_model(result.scenario))
        best, scaled = direct.best_decrease(proof, "clarabel")
        assert (
            scaled < direct.NOISE if result.decrease is None else result.decrease <= best * 1.0001
        )


@pytest.mark.parametrize(
    "path",
    [slow(k) if k.stem in ("theorem", "theorem-rate") else k for k in FILES],
    ids=lambda k: k.stem,
)
@settings(deadline=10_000)
@given(data=st.data())
def test_a_mutated_certificate_is_rejected_or_still_true(path, data):
    certificate = json.loads(path.read_text())
    if data.draw(st.booleans()):  # as a stranger's own algorithm, whose trace nothing pins down
        certificate["scenario"]["algorithm"] = "theirs.py:step"
    for _ in range(data.draw(st.sampled_from([1, 1, 1, 2, 3]))):
        mutate(data, certificate)
    try:
        outcome = pepcert.check(certificate)
    except pepcert.InputError as error:
        assert str(error).isprintable()
        return
    if outcome.valid:
        assert_true(certificate, outcome.result)
        assert str(outcome.result).replace("\n", "").isprintable()
        assert pepcert.explain(certificate, simplify=False).text
    else:
        assert outcome.reason.isprintable()
        try:
            assert pepcert.crosscheck(certificate, instances=1).instances >= 0
        except pepcert.InputError as error:
            assert str(error).isprintable()


@pytest.mark.slow
@pytest.mark.parametrize("path", FILES, ids=[path.stem for path in FILES])
def test_every_field_is_validated_whether_it_is_used_or_not(path):
    original = json.loads(path.read_text())
    original["scenario"]["algorithm"] = "theirs.py:step"
    every = [
        place for place in places(original) if all(k in (0, 1) or isinstance(k, str) for k in place)
    ]
    for place in every:
        for change in ("value", "key"):
            certificate = json.loads(json.dumps(original))
            parent, key = at(certificate, place[:-1]), place[-1]
            if change == "value":
                parent[key] = [{"?": None}]
            elif isinstance(key, str):
                parent["no such"] = parent.pop(key)
            else:
                continue
            with suppress(pepcert.InputError):
                assert not pepcert.check(certificate).valid, (change, place)


@pytest.mark.parametrize(("table", "name"), [("point", "X"), ("next", "x")])
def test_a_name_that_the_trace_declares_must_be_spelled_as_declared(table, name):
    certificate = json.loads((FORMAT_1 / "rate.json").read_text())
    certificate["trace"][table] = {name.swapcase(): certificate["trace"][table][name]}
    with pytest.raises(pepcert.InputError, match=f'unknown "{name.swapcase()}"'):
        pepcert.check(certificate)
