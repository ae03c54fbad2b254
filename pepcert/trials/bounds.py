"""A bound, tried on runs of concrete problems."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from flint import fmpq

from pepcert.search.programs.scaling import Floats
from pepcert.statement.horizon import Horizon
from pepcert.statement.measures.definition import Measure
from pepcert.statement.premises import InDomain, Premise
from pepcert.statement.scenario import Scenario
from pepcert.trials.claims import Tally
from pepcert.trials.concrete import Concrete, Flags
from pepcert.trials.gauge import States

#: A claim for every k is tried up to this one.
LONGEST = 40
#: A random method's expectation is the mean of this many runs, less five standard errors.
_RUNS = 200


class Instance(NamedTuple):
    """A bound at one value of each parameter. `factors` has that of the initial condition, by k."""

    scenario: Scenario
    horizon: Horizon
    premises: Sequence[Premise]
    factors: Mapping[int, float]
    offset: float = 0


class _Runs:
    """Many runs of one problem, in columns. The columns of one start share it."""

    def __init__(self, claim: Instance, problem: Concrete, generator: np.random.Generator) -> None:
        self.claim, self.problem, self.generator = claim, problem, generator
        self.premises = [each for each in claim.premises if isinstance(each, InDomain)]

    def at(self, k: int) -> Concrete:
        if not self.claim.scenario.varying:
            return self.problem
        setting = self.claim.horizon.setting(self.claim.scenario, fmpq(k))
        return replace(self.problem, shape=self.problem.shape.under(setting))

    def meet_premises(self, states: list[Floats]) -> Flags:
        """For each run, whether the points that are assumed to be in a domain are there."""
        found = np.full(states[0].shape[1], True)
        for each in self.premises:
            first = len(states) - 1 if each.iteration is None else each.iteration
            for k in range(first, len(states) if each.onward else min(first + 1, len(states))):
                state = np.mean(states[1:], axis=0) if each.iteration is None else states[k]
                found &= self.at(k).is_inside(each, state)
        return found

    def measured(self, measure: Measure, k: int, states: Floats) -> Floats:
        return measure.of(
            States(self.at(k), states), self.claim.horizon.of, self.claim.scenario.trace
        )

    def start(self) -> Floats:
        problem, shape, generator = self.problem, self.problem.shape, self.generator
        offset = generator.normal(size=(shape.state_size, 1 if shape.trace.draws else 8))
        states = problem.fixed_state + offset * 10 ** generator.uniform(-1, 1)
        states = problem.moved_inside(self.premises, states)
        for name, other in self.claim.horizon.start.items():
            states[shape.state[name]] = states[shape.state[other]]
        return np.repeat(states, _RUNS if shape.trace.draws else 1, axis=1)

    def iterates(self) -> list[Floats]:
        found = [self.start()]
        for k in range(self.claim.horizon.iterations or LONGEST):
            problem = self.at(k)
            following = np.array(problem.step(found[-1])[0])
            chances = [p for p, _ in problem.shape.outcomes]
            drawn: Any = self.generator.choice(len(chances), found[-1].shape[1], p=chances)
            found.append(following[drawn, :, np.arange(len(drawn))].T)
        return found


def try_bound(
    claim: Instance, problem: Concrete, generator: np.random.Generator, tally: Tally
) -> None:
    runs, aim = _Runs(claim, problem, generator), claim.horizon
    states = runs.iterates()
    granted, initial = runs.meet_premises(states), runs.measured(aim.initial, 0, states[0])
    if aim.at == "average":
        states[1:] = [total / k for k, total in enumerate(np.cumsum(states[1:], axis=0), 1)]
    wanted = range(len(states)) if aim.at == "best" else list(claim.factors)
    values = np.array([runs.measured(aim.measure, k, states[k]) for k in wanted])
    if problem.shape.trace.draws:
        initial, granted = initial[:1], np.array([granted.all()])
        values = (values.mean(axis=1) - 5 * values.std(axis=1) / _RUNS**0.5)[:, None]
    if aim.at == "best":
        values = np.minimum.accumulate(values)[list(claim.factors)]
    allowed = np.array(list(claim.factors.values()))[:, None] * initial + claim.offset
    granted = granted & np.isfinite(initial)
    excess = np.where(granted, values - allowed, 0)
    size = np.where(granted, np.abs(allowed) + 1e-4 * np.abs(initial), 0).max()
    tally.expect("the bound", float(excess.max()), float(size) + 1e-6)
    tally.instances += 1
