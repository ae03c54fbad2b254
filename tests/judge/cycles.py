"""A cycle on one concrete problem, which is rebuilt from its evidence and run."""

import re
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from judge import conserved, examples
from judge.classes import DEFINITIONS
from judge.keys import exactly, key_values, stored_keys
from judge.meaning import Reading
from judge.problem import Problem
from judge.runs import Run, Vector

_TOUCH = 1e-11
#: An orbit that is said to have no period is followed for this many iterations.
_LONG = 200


def _number(text):
    return float(Fraction(text))


@dataclass(frozen=True)
class OnTheLine:
    """curvature u^2 / 2 + slope u + the sum of w |u - t| over the kinks, on an interval.

    Where an oracle has a choice it takes the printed one, if that is a true answer.
    """

    curvature: float
    slope: float
    kinks: list
    interval: tuple
    chosen: dict  # from an op and its argument

    @staticmethod
    def read(entry, chosen):
        numbers = (_number(entry.get(key, 0)) for key in ("curvature", "slope"))
        kinks = [tuple(map(_number, kink)) for kink in entry.get("kinks", ())]
        interval = tuple(map(_number, entry.get("interval", ()))) or (-np.inf, np.inf)
        return OnTheLine(*numbers, kinks, interval, chosen)

    def at(self, u):
        return (
            self.curvature * u * u / 2 + self.slope * u + sum(w * abs(u - t) for t, w in self.kinks)
        )

    def slopes(self, u):
        """The ends of the subdifferential, which outside the interval are not numbers."""
        low, high = self.interval
        if not low - _TOUCH <= u <= high + _TOUCH:
            return np.nan, np.nan
        left, right = (
            self.curvature * u + self.slope + sum(w * np.sign(u + shift - t) for t, w in self.kinks)
            for shift in (-_TOUCH, _TOUCH)
        )
        return -np.inf if u < low + _TOUCH else left, np.inf if u > high - _TOUCH else right

    def corners(self):
        return [t for t in (*self.interval, *dict(self.kinks)) if np.isfinite(t)]

    def _among(self, op, asked, low, high):
        if low == high:
            return np.full((1, 1), low)
        printed = (v for (k, u), v in self.chosen.items() if k == op and abs(u - asked) < _TOUCH)
        found = next(printed, np.nan)
        return np.full((1, 1), found if low - _TOUCH <= found <= high + _TOUCH else np.nan)

    def grad(self, x, lean):
        return self._among("grad", x.item(), *self.slopes(x.item()))

    def lmo(self, direction, lean):
        d, (low, high) = direction.item(), self.interval
        return self._among("lmo", d, high if d < -_TOUCH else low, low if d > _TOUCH else high)

    def prox(self, x, step, lean):
        """The best of the corners, and of the stationary points between them."""
        v, weights = x.item(), [w for _, w in sorted(self.kinks)]
        pulls = (self.slope + sum(weights[:k]) - sum(weights[k:]) for k in range(len(weights) + 1))
        inner = [(v - step * pull) / (1 + step * self.curvature) for pull in pulls]
        points = np.clip([*self.corners(), *inner], *self.interval)
        return np.full((1, 1), min(points, key=lambda u: self._miss(u, (v - u) / step)))

    def _miss(self, u, slope):
        low, high = self.slopes(u)
        return max(low - slope, slope - high, 0)

    def samples(self):
        """Points with each extreme slope and the value: at the corners, beside them and far off."""
        places = [t + shift for t in (0, *self.corners()) for shift in (-50, -0.01, 0, 0.01, 50)]
        for u in np.unique(np.clip(places, *self.interval)):
            for slope in {*np.clip(self.slopes(u), -1e3, 1e3)}:
                yield np.array([u]), np.array([slope]), self.at(u)


def _choices(statement, shown):
    text = statement.text
    slopes = re.findall(rf"the slope of {shown} at (\S+) is taken to be (\S+)", text)
    ends = re.findall(rf"on the set of {shown} along (\S+) is taken to give (\S+)", text)
    pairs = [("grad", slopes), ("lmo", ends)]
    return {(op, _number(u)): _number(answer) for op, found in pairs for u, answer in found}


def _on_the_line(declared, statement, evidence):
    problem = Problem(declared, {space: [1] for space in declared.blocks})
    problem.centre = {space: np.zeros((1, 1)) for space in declared.blocks}
    for shown, name in statement.terms.items():
        problem.terms[name] = OnTheLine.read(evidence["terms"][name], _choices(statement, shown))
    for name in declared.couplings:
        problem.couplings[name] = np.full((1, 1, 1), _number(evidence["couplings"][name]))
    return problem


def class_faults_on_the_line(problem):
    declared = problem.declared
    if declared.saddles or max(declared.blocks.values()) > 1 or not declared.only_monotone:
        yield "functions on the line do not show a saddle term, blocks or an assumption"
    for name, term in declared.terms.items():
        samples = list(problem.terms[name].samples())
        for kind, constants in term.classes.items():
            is_known = not DEFINITIONS[kind].alone and kind != "relatively-smooth"
            if not is_known or min(examples.class_slacks(kind, constants, samples)) < -1e-6:
                yield f"{name} is not shown to be in the class {kind}"
    yield from examples.coupling_faults(problem)


def _faults_on_the_line(problem):
    declared = problem.declared
    yield from class_faults_on_the_line(problem)
    for space in declared.blocks:
        slopes = [problem.terms[name].slopes(0) for name in declared.terms_of(space)]
        low, high = np.sum([(0, 0), *slopes], axis=0)
        if not low - _TOUCH <= 0 <= high + _TOUCH:
            yield f"0 is no solution in {space}"


def _is_printed_term(statement, shown, term):
    pattern = rf"{shown}(?:\(\S+\) =| is the subdifferential of| is) (.*)"
    text = statement.first("shown", pattern) or ""
    if ends := re.fullmatch(r"the indicator of \[(\S+), (\S+)\]", text):
        return tuple(map(_number, ends.groups())) == term.interval
    text = re.sub(r"\|(.*?)\|", r"abs(\1)", re.sub(r"u'*", "u", text))
    text = re.sub(r"(?<=[\d)]) (?=[ua])", " * ", text)
    places = (Fraction(u) + Fraction(1, 7) for u in (-9, 0, 9, *term.corners()))
    is_same = (np.isclose(float(exactly(text, {"u": u})), term.at(float(u))) for u in places)
    return np.isinf(term.interval).all() and all(is_same)


def _misprints(problem, statement, evidence):
    """The printed problem and start are those of the evidence."""
    for shown, name in (statement.terms | statement.couplings).items():
        printed = re.findall(
            r"-?[\d./]+(?:e-?\d+)?", statement.first("shown", f"{shown} = (.*)") or ""
        )
        if name in evidence.get("terms", ()):
            is_same = _is_printed_term(statement, shown, problem.terms[name])
        else:
            stored = (evidence.get("matrices") or evidence["couplings"])[name]
            is_same = [*map(Fraction, printed)] == [*map(Fraction, np.ravel(stored))]
        yield from [f"{name} is not printed as it is stored"] * (not is_same)
    printed = statement.rows["start"][0].split(", ")
    if [*map(Fraction, printed)] != [*map(Fraction, np.ravel(evidence["start"]))]:
        yield "the start is not printed as it is stored"


def started(case, problem, statement, certificate):
    """A reading of the run from the stored start, which has no errors and no noise."""
    keys = key_values(stored_keys(certificate))
    entries = iter(map(_number, np.ravel(certificate["evidence"]["start"])))
    names = sorted(statement.state.values())
    rows = {k: [next(entries) for _ in range(problem.size(case.state[k]))] for k in names}
    start = {
        name: Vector(problem, space, np.array([rows.get(name, [0.0] * problem.size(space))]))
        for name, space in case.state.items()
    }
    reading = Reading(statement, problem, problem.centre, keys)
    reading.run = Run(case, problem, keys, start, lambda *call: 0)
    return reading


def rebuilt(declared, statement, evidence):
    if "terms" in evidence:
        return _on_the_line(declared, statement, evidence)
    return examples.quadratic(declared, evidence)


def _is_turning(states):
    """Whether the map from each state to the next has, on their span, distinct unit eigenvalues."""
    _, values, turn = np.linalg.svd(states)
    inside = states @ turn[: np.sum(values > 1e-7 * values[0])].T
    roots = np.linalg.eigvals(np.linalg.lstsq(inside[:-1], inside[1:], rcond=None)[0])
    is_apart = np.abs(roots[:, None] - roots) + np.eye(len(roots)) > 1e-5
    return np.allclose(np.abs(roots), 1, atol=1e-6) and is_apart.all()


def _faults_of_the_orbit(reading):
    statement = reading.statement
    period = statement.first("shown", r".* the least period (\d+)")
    count = int(period or _LONG)
    states = np.array(
        [
            np.hstack([reading.run.state(k)[name].array[0] for name in statement.state.values()])
            for k in range(count + 1)
        ]
    )
    size = np.abs(states).max()
    returns = [k for k in range(1, count + 1) if np.abs(states[k] - states[0]).max() < 1e-7 * size]
    if returns != ([count] if period else []):
        yield f"the state returns after {returns} of {count} iterations"
    elif not period and not _is_turning(states):
        yield "the state does not stay bounded, or does not come back"
    elif not max(reading.residual(k).item() for k in range(count)[-80:]) > 1e-14 * size**2:
        yield "the residual is zero"


def faults(case, declared, statement, certificate):
    evidence = certificate["evidence"]
    problem = rebuilt(declared, statement, evidence)
    reading = started(case, problem, statement, certificate)
    if "terms" in evidence:
        yield from _faults_on_the_line(problem)
    else:
        yield from examples.quadratic_faults(case, problem, statement, reading.keys)
    yield from _misprints(problem, statement, evidence)
    if len(reading.run.outcomes) > 1 and "problem.draw" in case.source:
        yield "a method with draws has no one orbit"
    yield from _faults_of_the_orbit(reading)
    for note in statement.found("note", conserved.NOTE):
        yield from conserved.faults_at_the_start(note, reading)
