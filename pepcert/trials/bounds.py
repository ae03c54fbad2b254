"""A bound, tried on runs of concrete problems."""

from dataclasses import replace
from typing import Any

import numpy as np
from flint import fmpq

from pepcert.proof.bound import Bound
from pepcert.search.programs.scaling import Floats
from pepcert.search.refutations.batch import Shape
from pepcert.statement.measures.definition import Measure
from pepcert.statement.premises import InDomain
from pepcert.trials.claims import Tally
from pepcert.trials.concrete import Concrete, Flags
from pepcert.trials.gauge import States

#: A claim for every k is tried up to this one.
_LONGEST = 40
#: A random method's expectation is the mean of this many runs, less five standard errors.
_RUNS = 200


class _Runs:
    """Many runs of one problem, in columns. The columns of one start share it."""

    def __init__(self, claim: Bound, problem: Concrete, generator: np.random.Generator) -> None:
        self.claim, self.problem, self.generator = claim, problem, generator
        self.premises = [each for each in claim.premises if isinstance(each, InDomain)]

    def at(self, k: int) -> Concrete:
        if not self.claim.scenario.varying:
            return self.problem
        setting = self.claim.horizon.setting(self.claim.scenario, fmpq(k))
        return replace(self.problem, shape=Shape(setting, self.problem.shape.dimensions))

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
            States(self.at(k), states), self.claim.horizon.of, self.claim.setting.trace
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
        for k in range(self.claim.horizon.iterations or _LONGEST):
            problem = self.at(k)
            following = np.array(problem.step(found[-1])[0])
            chances = [p for p, _ in problem.shape.outcomes]
            drawn: Any = self.generator.choice(len(chances), found[-1].shape[1], p=chances)
            found.append(following[drawn, :, np.arange(len(drawn))].T)
        return found


def try_bound(
    claim: Bound, problem: Concrete, generator: np.random.Generator, tally: Tally
) -> None:
    runs, aim = _Runs(claim, problem, generator), claim.horizon
    numbers = {name: float(value) for name, value in claim.numbers.items()}
    states = runs.iterates()
    granted = runs.meet_premises(states)
    initial, last = runs.measured(aim.initial, 0, states[0]), len(states) - 1
    states[last] = np.mean(states[1:], axis=0) if aim.at == "average" else states[last]
    first = 1 if aim.iterations is None else 0 if aim.at == "best" else last
    wanted = range(first, last + 1)
    values = np.array([runs.measured(aim.measure, k, states[k]) for k in wanted])
    if problem.shape.trace.draws:
        initial, granted = initial[:1], np.array([granted.all()])
        values = (values.mean(axis=1) - 5 * values.std(axis=1) / _RUNS**0.5)[:, None]
    if aim.iterations is None:
        scale = (np.array(wanted)[:, None] + numbers["shift"]) ** numbers["order"]
        allowed = numbers["constant"] * initial / scale
    else:
        values, allowed = values.min(axis=0), numbers["bound"] * initial + numbers.get("offset", 0)
    granted = granted & np.isfinite(initial)
    excess = np.where(granted, values - allowed, 0)
    size = np.where(granted, np.abs(allowed) + 1e-4 * np.abs(initial), 0).max()
    tally.expect("the bound", float(excess.max()), float(size) + 1e-6)
    tally.instances += 1
