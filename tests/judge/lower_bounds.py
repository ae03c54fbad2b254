"""A lower bound from one concrete problem, which is rebuilt and run; and the word "loose"."""

import re
from dataclasses import dataclass
from fractions import Fraction
from itertools import islice

import numpy as np
from scipy import optimize

from judge import cycles, examples
from judge.claims import sides
from judge.classes import SETS
from judge.keys import key_values, stored_keys
from judge.meaning import Reading
from judge.problem import Problem
from judge.runs import Run, Vector
from judge.statement import kept_name


def _number(text):
    return float(Fraction(text))


@dataclass(frozen=True)
class Huber:
    """As the format page has it. A prox is found by bisection, and not by its formula."""

    curvature: float
    rise: float
    reach: float

    def slope(self, u):
        bent = np.clip(u / self.reach, -1, 1) if self.reach else np.sign(u)
        return self.curvature * u + self.rise * bent

    def value(self, x):
        size = np.abs(x).sum(-1)
        inner = np.minimum(size, self.reach)
        bent = size - inner + (inner**2 / (2 * self.reach) if self.reach else 0)
        return self.curvature * size**2 / 2 + self.rise * bent

    def grad(self, x, lean):
        return self.slope(x * (np.abs(x) > 1e-13 * self.rise * (not self.reach)))

    def prox(self, x, step, lean):
        v = x.item()
        if abs(v) <= (0 if self.reach else step * self.rise):
            return 0 * x
        root = optimize.brentq(lambda u: u + step * self.slope(u) - v, 0, v, xtol=1e-15 * abs(v))
        return np.full((1, 1), root)

    def infimum(self):
        return np.zeros(1)

    def samples(self):
        for u in {size * k for size in (self.reach, 1) for k in (-9, -1, 0, 1e-6, 0.5, 1, 1.2, 9)}:
            yield np.array([u]), np.array([self.slope(u)]), self.value(np.array([u]))


def _on_a_line(declared, example):
    problem = Problem(declared, {space: [1] for space in declared.blocks})
    problem.centre = {space: np.zeros((1, 1)) for space in declared.blocks}
    for name, entry in example["terms"].items():
        numbers = (_number(entry.get(key, 0)) for key in ("curvature", "rise", "reach"))
        problem.terms[name] = Huber(*numbers)
    for name in declared.couplings:
        problem.couplings[name] = np.full((1, 1, 1), _number(example["couplings"][name]))
    return problem


def _faults_on_a_line(problem):
    yield from cycles.class_faults_on_the_line(problem)
    for name, term in problem.declared.terms.items():
        if any(kind in SETS and constants for kind, constants in term.classes.items()):
            yield f"{name} is the whole line, which is not bounded"


def _start(case, problem, statement, certificate):
    """The trace's variables are sorted, and a kept point follows them. An invariant is not one."""
    example = certificate["evidence"]["example"]
    stored = {name: name for name in sorted(certificate["trace"]["state"])}
    stored |= {kept_name(line): line for line in statement.kept.values()}
    sizes = {name: problem.size(space) for name, space in case.state.items()}
    if "terms" in example:
        rows = {name: [example["start"][key]] for name, key in stored.items()}
    else:
        entries = iter(np.ravel(example["start"]))
        rows = {name: list(islice(entries, sizes[name])) for name in stored}
    return {
        name: Vector(problem, space, np.array([[*map(_number, rows.get(name, [0] * sizes[name]))]]))
        for name, space in case.state.items()
    }


def faults(case, declared, statement, certificate):
    example, claim = certificate["evidence"]["example"], certificate["claim"]
    keys = key_values(stored_keys(certificate))
    case = case.keeping(statement.kept.values()) if statement.kept else case
    if "terms" in example:
        yield from _faults_on_a_line(problem := _on_a_line(declared, example))
    else:
        problem = examples.quadratic(declared, example)
        yield from examples.quadratic_faults(case, problem, None, keys)
    problem.slopes = {k: problem.centre[term.space] for k, term in declared.terms.items()}
    problem.infimum = np.zeros(1)
    reading = Reading(statement, problem, problem.centre, keys)
    start = _start(case, problem, statement, certificate)
    reading.run = Run(case, problem, keys, start, lambda *call: 0)
    if any((start[a].array != start[b].array).any() for a, b in claim["start"].items()):
        yield "the start is not tied"
    row = re.sub(r" \+ (\S+ )?sigma'*\^2", "", statement.rows["bound"][0])
    ((left, right),) = sides(row, reading, claim["iterations"])
    bound, offset = (_number(claim.get(word, 0)) for word in ("bound", "offset"))
    lower = float(statement.first("worst case", r"at least (\S+),"))
    if bound > 1e-4 * offset:  # or the printed right side does not show the initial condition
        initial = (np.min(right) - offset) / bound
        if not np.min(left) >= (lower * (1 - 1e-4) - 1e-14) * initial:
            yield f"the method reaches {np.min(left) / initial:.6g}, not {lower}"


def notice_faults(text, claim):
    """A bound after some iterations says that it may be loose, unless a worst case is near it."""
    if not isinstance(claim.get("iterations"), int):
        return
    whole = sum(Fraction(claim.get(word, 0)) for word in ("bound", "noise", "offset"))
    is_tight = Fraction(claim.get("lower_bound", 0)) >= whole * Fraction(999, 1000)
    is_tight &= not Fraction(claim.get("noise", 0))  # no worst case has a variance
    if ("may be loose" in text.partition("\n")[0]) == is_tight:
        yield f"the bound is {'' if is_tight else 'not '}shown to be tight, and the notice differs"
