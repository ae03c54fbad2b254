"""A bound's worst case, built as a problem and run from its start.

Where an oracle has a choice, the run takes the certificate's answer, and tests on the problem that
it is one: v is a subgradient at x exactly if the prox of x + v is x.
"""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import combinations
from typing import Any

import numpy as np

from pepcert.exact.forms import Entry, Parts
from pepcert.exact.numbers import ONE, ZERO
from pepcert.exact.ratio import Scalar
from pepcert.exact.signs import Domain
from pepcert.model.layout import Layout
from pepcert.proof.bound import Bound
from pepcert.proof.configuration import obstacles
from pepcert.proof.stationarity import bound_spaces
from pepcert.search.programs.scaling import Floats
from pepcert.search.refutations.batch import Shape
from pepcert.statement.classes.definition import Curvature
from pepcert.statement.trace import ERRORS, Line, Outcome, combined, next_state, run
from pepcert.trials.claims import Tally
from pepcert.trials.interpolants import Interpolant, interpolated

#: Interpolants are solved less exactly than a quadratic, by this factor.
_LOOSER = 1e4
Vectors = Mapping[str, Floats]
#: An iteration, with its state in the model and in the run.
Place = tuple[Layout, Mapping[str, Parts], Vectors]


class _Replay:
    """As a `Backend`, it runs one iteration on the interpolating problem."""

    def __init__(self, layout: Layout, point: Mapping[Entry, Scalar], tally: Tally) -> None:
        self.problem, self.columns_of = interpolated(layout, point)
        self.layout, self.trace, self.tally = layout, layout.trace, tally
        self.recorded: Mapping[str, Parts] = {}
        self.size = max(abs(float(c)) for c in (ONE, *point.values())) ** 0.5

    def expect(self, what: str, excess: float) -> None:
        self.tally.expect(f"the worst case's {what}", excess, _LOOSER * self.size)

    def combine(self, space: str, terms: list[tuple[Scalar, Floats]]) -> Floats:
        return self.problem.combine(space, terms)

    def mask(self, line: Line, vector: Floats, outcome: Outcome) -> Floats:
        return vector  # there is one block

    def oracle(self, line: Line, vector: Floats) -> Floats:
        setting = self.problem.shape.setting
        if line.op not in ("grad", "lmo", *ERRORS) or setting.has_one_answer(line, Domain()):
            return self.problem.oracle(line, vector)
        chosen = self.columns_of(line.space, self.recorded[line.name])
        if line.op in ERRORS:
            scale = np.linalg.norm(vector) if line.op == "relative_error" else 1
            self.expect("error", float(np.linalg.norm(chosen) - float(setting(line.step)) * scale))
        else:
            at, slope = (vector, chosen) if line.op == "grad" else (chosen, -vector)
            step = 1 / (1 + 2 * abs(_least_curvature(self.problem.terms[line.of])))
            found = self.problem.terms[line.of].prox(at + step * slope, step)
            self.expect("choice", float(np.abs(found - at).max()))
        return chosen

    def lines(self, layout: Layout, exact: Mapping[str, Parts], state: Vectors) -> Vectors:
        """From that state, of which the model has the `exact` vectors."""
        self.problem = replace(
            self.problem, shape=Shape(layout.setting, self.problem.shape.dimensions)
        )
        self.recorded = layout.run(exact, None)
        return run(self.trace, self, state, None, layout.setting.only)

    def measured(self, what: str, variable: str, place: Place) -> float:
        (layout, _, state), trace = place, self.trace
        if what == "objective":
            return sum(
                float(term.value(state[variable])[0]) for term in self.problem.terms.values()
            )
        if what == "residual":
            values = self.lines(*place)
            return sum(float((combined(self, s, v, values) ** 2).sum()) for s, v in trace.residual)
        weights: dict[str, Scalar] = {variable: ONE}
        if what == "state":
            weights = {name: layout.setting(each.weight) for name, each in trace.state.items()}
        return sum(float(w) * float((state[name] ** 2).sum()) for name, w in weights.items())

    def class_excesses(self) -> Iterator[float]:
        """What an interpolant does not ensure by its construction."""
        trace, tilts = self.trace, {}
        for site in self.layout.gram.sites.values():
            name, constants = site.function, site.constants
            term: Any = self.problem.terms[name]
            tilts[name] = self.columns_of(trace.functions[name].space, (site.tilt,))
            if "lipschitz-convex" in constants:
                steepest = np.linalg.norm(term.slopes + tilts[name], axis=0).max()
                yield float(steepest) - float(constants["lipschitz-convex"][0])
            if "bounded-indicator" in constants:
                widest = max(np.linalg.norm(a - b) for a, b in combinations(term.points.T, 2))
                yield float(widest) - float(constants["bounded-indicator"][0])
        for space in bound_spaces(self.layout):
            names = [name for _, _, name, _ in trace.coupled(space)]
            # Where the couplings are 0, the terms alone must make the solution stationary.
            if all(0 in self.layout.setting.norms(name) for name in names):
                pull = sum(tilts.get(name, 0.0) for name in trace.terms_of(space))
                yield float(np.abs(pull).max())


def _least_curvature(term: object) -> float:
    """0 for a set or an operator."""
    rule = term.rule if isinstance(term, Interpolant) else None
    return float(rule.low or ZERO) if isinstance(rule, Curvature) else 0.0


def try_worst_case(claim: Bound, tally: Tally) -> None:
    """On it the method must reach the lower bound, from the initial condition 1, and no more."""
    assert claim.worst is not None
    (model, point, _, _), aim = claim.worst, claim.horizon
    if any(any(obstacles(layout.setting)) for layout in model.layouts):
        tally.expect("the worst case's class", 1, 0)  # no problem can be built
        return
    replay = _Replay(model.layout, point, tally)
    variables = replay.trace.state.items()
    states = [{k: replay.columns_of(v.space, model.states[0][k]) for k, v in variables}]
    for layout, exact in zip(model.layouts[:-1], model.states, strict=False):
        states.append(next_state(replay.trace, replay.lines(layout, exact, states[-1])))
    places: list[Place] = list(zip(model.layouts, model.states, states, strict=True))
    initial = replay.measured(aim.initial, aim.of, places[0])
    if aim.at == "average":
        mean = {name: np.mean([each[name] for each in states[1:]], axis=0) for name in states[0]}
        places = [(*model.mean(), mean)]
    places = places if aim.at == "best" else places[-1:]
    reached = min(replay.measured(aim.measure, aim.of, place) for place in places)
    allowed = float(claim.numbers["bound"] + claim.numbers.get("offset", ZERO))
    replay.expect("class", max(replay.class_excesses(), default=0))
    replay.expect("start", abs(initial - 1))
    lower = float(claim.numbers["lower_bound"])
    tally.expect("the lower bound", lower - reached, _LOOSER * lower + replay.size**2)
    tally.expect("the bound", reached - allowed, _LOOSER * allowed + replay.size**2)
    tally.instances += 1
