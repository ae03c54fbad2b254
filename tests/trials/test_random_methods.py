"""Each certified claim about a random method holds as printed, on problems of its class.

The iteration, the limit, V, W, the residual and the number are all read from the text.
PEPCERT_METHODS=2000 runs more of them.
"""

import os
import re
from collections import Counter
from fractions import Fraction
from functools import partial

import numpy as np
import pytest
import sympy
from printed import read, rows
from random_methods import random_method

import pepcert
from pepcert.trials.instances import instances

COUNT = int(os.environ.get("PEPCERT_METHODS", "80"))


def oracles(result, problem, shifted):
    """The problem's oracles under their printed names, perhaps moved to the origin and tilted."""
    names = {
        "number": lambda text: float(Fraction(text)),
        "inner": lambda u, v: float((u * v).sum()),
    }
    names["square"] = lambda u: float(np.sum(u * u))
    keys = result.scenario.setting.values
    names |= {key: float(value) for key, value in keys.items()}
    for name, term in problem.terms.items():
        centre, tilt = (term.centre, term.tilt) if shifted else (0, 0)

        def grad(u, term=term, centre=centre, tilt=tilt):
            return term.grad(u + centre) - tilt

        def prox(step, u, term=term, centre=centre, tilt=tilt):
            return term.prox(u + centre + step * tilt, step) - centre

        def value(u, term=term):
            return (term.value(u + term.centre) - term.value(term.centre) - (term.tilt * u).sum())[
                0
            ]

        is_function = result.scenario.trace.functions[name].is_function
        names |= {f"grad_{name}": grad, f"prox_{name}": prox, name: value if is_function else grad}
    for name, matrix in problem.matrices.items():
        names |= {name: matrix.__matmul__, f"adjoint_{name}": matrix.T.__matmul__}
    return names


def identifier(name):
    return name.replace("'", "_prime").replace("*", "_star")


def iterate(statement, names, state, outcome):
    """Every line's value, and the next state."""
    *lines, last = (line for line in statement.iteration if " drawn " not in line)
    variables, following = last.split(" <- ")
    known = names | dict(zip(map(identifier, re.findall(r"[\w']+", variables)), state, strict=True))
    known |= dict.fromkeys(["pick_i", "pick_i_prime"], lambda *options: options[outcome])
    for line in lines:
        name, formula = line.split(" = ")
        assert identifier(name) not in known, f"{name} has two meanings"
        known[identifier(name)] = read(formula, known)
    values = read(following, known)
    return known, list(values) if len(state) > 1 else [values]


def holds_as_printed(result, generator):
    """The number of problems that it was tried on."""
    statement, text = result.statement, rows(result)
    chances = [0.75, 0.25] if result.scenario.trace.draws else [1]
    solution = re.findall(r"[\w']+\*", next(k for k in text["about"] if "is a solution" in k))
    function = text["V"][0].rpartition(" = ")[2]
    (factor,) = re.findall(r"\+ (?:\+|<=) ([\d.e/-]+ )?\S+(?: <= \S+)?$", text["proved"][0])
    factor = float(Fraction(factor.strip() or 1))
    tried = 0
    for problem in instances(result.scenario.setting, 6, generator):
        real, moved = (oracles(result, problem, shifted) for shifted in (False, True))
        assert all(np.abs(part).max() > 0 for part in problem.solution.values())
        at_solution = real | dict(
            zip(map(identifier, solution), problem.solution.values(), strict=True)
        )
        for name, term in problem.terms.items():  # a kink's subgradient is the stationary one
            at_solution |= dict.fromkeys([f"grad_{name}", name], lambda _, term=term: term.tilt)
        sizes = [problem.shape.size[v.space] for v in result.scenario.trace.state.values()]
        limits = [read(formula, at_solution) for formula in statement.limit.values()]
        offsets = [generator.normal(size=(size, 1)) for size in sizes]
        state = [limit + offset for limit, offset in zip(limits, offsets, strict=True)]

        def height(away, moved=moved):
            return read(function, iterate(statement, moved, away, 0)[0])

        later = residual = 0
        for outcome, chance in enumerate(chances):
            known, following = iterate(statement, real, state, outcome)
            away = [end - limit for end, limit in zip(following, limits, strict=True)]
            for one, other in zip(
                away, iterate(statement, moved, offsets, outcome)[1], strict=True
            ):
                assert one == pytest.approx(other, abs=1e-6 * (1 + np.abs(other).max()))
            residual += chance * read(statement.residual.partition(" = ")[2], known)
            later += 0 if "more terms" in function else chance * height(away)
        distance = sum(map(moved["square"], offsets))
        if "more terms" in function:  # V is not printed whole, but one step of the bound is
            assert result.rate or factor * residual <= distance * (1 + 1e-6)
        elif result.rate is not None:
            assert distance <= (now := height(offsets)) * (1 + 1e-6)
            assert later <= (factor + 1e-6) * now
        else:
            assert -1e-6 <= (now := height(offsets)) <= distance * (1 + 1e-6)
            assert later + factor * residual <= now + 1e-6 * distance
        tried += 1
    return tried


def reads_back(result):
    """Each printed line is the trace's, as a SymPy expression in one-dimensional vectors."""
    trace = result.scenario.trace
    names = {key: sympy.Symbol(f"key {key}") for key in trace.keys} | {"number": sympy.Rational}
    calls = {}
    for name in (*trace.functions, *trace.couplings):
        calls[name] = dict.fromkeys(("grad", "apply"), sympy.Function(name))
        calls[name] |= {op: sympy.Function(f"{op} {name}") for op in ("prox", "adjoint")}
        names |= {f"{op}_{name}": call for op, call in calls[name].items()}
        names[name] = calls[name]["grad"]
    exact = partial(read, names=names)
    values = {name: sympy.Symbol(name) for name in trace.state}
    known, following = iterate(result.statement, names, list(values.values()), 0)
    for name, line in trace.lines.items():
        total = sum(exact(str(c)) * values[k] for k, c in line.inputs[0].items())
        steps = [exact(str(line.step))] if line.op.name == "prox" else []
        values[name] = (
            total
            if line.op.name in ("sum", "pick")
            else calls[line.of][line.op.name](*steps, total)
        )
    for name, printed in zip(trace.state, following, strict=True):
        assert sympy.expand(printed - values[trace.next[name]]) == 0
    squares = sum(
        sum(exact(str(c)) * values[k] for k, c in v.items()) ** 2 for _, v in trace.residual
    )
    residual = read(
        result.statement.residual.partition(" = ")[2], known | {"square": lambda u: u**2}
    )
    assert sympy.expand(residual - squares) == 0


@pytest.mark.slow
@pytest.mark.parametrize("part", range(4))
def test_what_is_certified_holds_as_printed(part):
    seen = Counter()
    for seed in range(part, COUNT, 4):
        generator = np.random.default_rng(seed)
        keys, source, has_a_wrong_sign = random_method(generator)
        try:
            scenario = pepcert.load_scenario(keys)
        except pepcert.InputError as error:
            signed = "must be at least 0" in str(error)
            assert has_a_wrong_sign or not signed, source
            seen["refused for a sign" if signed else "refused for its trace"] += 1
            continue
        assert not has_a_wrong_sign, source
        for ask in (pepcert.certify, pepcert.rate):
            try:
                result = ask(scenario)
            except pepcert.InputError as error:
                assert "identically zero" in str(error), source
                seen["zero residual"] += 1
                continue
            seen[f"{ask.__name__} {result.verdict}"] += 1
            if result.verdict == "certified":
                print(seed, source, result, sep="\n")
                reads_back(result)
                tried = holds_as_printed(result, generator)
                seen["problems"] += tried
                seen["may be empty"] += result.statement.class_may_be_empty
                seen["may be empty, but is not"] += (
                    result.statement.class_may_be_empty and tried > 0
                )
    print("SEEN", dict(seen))
    assert seen["problems"] >= COUNT / 4
