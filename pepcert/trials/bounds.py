"""A bound, tried on runs of concrete problems."""

from dataclasses import replace
from typing import Any

import numpy as np
from flint import fmpq

from pepcert.proof.bound import Bound
from pepcert.search.programs.scaling import Floats
from pepcert.search.refutations.batch import Shape
from pepcert.statement.premises import InDomain
from pepcert.trials.claims import Tally
from pepcert.trials.concrete import Concrete, Flags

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

    def measured(self, what: str, k: int, states: Floats) -> Floats:
        problem, shape = self.at(k), self.problem.shape
        if what == "residual":
            return np.asarray(sum(p * (v * v).sum(axis=0) for p, v in problem.residuals(states)))
        if what == "divergence":
            h, x = problem.kernel, states[shape.state[self.claim.horizon.of]]
            return np.asarray(h.value(h.centre) - h.value(x) - (h.grad(x) * (h.centre - x)).sum(0))
        if what == "objective":
            x = states[shape.state[self.claim.horizon.of]]
            copies = [(term, len(term.centre) // len(x)) for term in problem.terms.values()]
            return np.asarray(
                sum((t.value(np.tile(x, (n, 1))) - t.value(t.centre)) / n for t, n in copies)
            )
        weights = (
            {n: problem.shape.number(v.weight) for n, v in shape.trace.state.items()}
            if what == "state"
            else {self.claim.horizon.of: 1}
        )
        squares = (states - problem.fixed_state) ** 2
        for name in (k for k, v in shape.trace.state.items() if v.space == shape.trace.table):
            squares[shape.state[name]] /= len(shape.blocks[shape.trace.table or ""])
        return np.asarray(
            sum(w * squares[shape.state[name]].sum(axis=0) for name, w in weights.items())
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
            following, chances = (
                np.array(problem.step(found[-1])[0]),
                [p for p, _ in problem.shape.outcomes],
            )
            drawn: Any = self.generator.choice(len(chances), found[-1].shape[1], p=chances)
            found.append(following[drawn, :, np.arange(len(drawn))].T)
        return found


def try_bound(
    claim: Bound, problem: Concrete, generator: np.random.Generator, tally: Tally
) -> None:
    runs, aim, numbers = (
        _Runs(claim, problem, generator),
        claim.horizon,
        {k: float(v) for k, v in claim.numbers.items()},
    )
    states = runs.iterates()
    granted = runs.meet_premises(states)
    initial, last = runs.measured(aim.initial, 0, states[0]), len(states) - 1
    states[last] = np.mean(states[1:], axis=0) if aim.at == "average" else states[last]
    wanted = (
        range(1, last + 1)
        if aim.iterations is None
        else range(0 if aim.at == "best" else last, last + 1)
    )
    values = np.array([runs.measured(aim.measure, k, states[k]) for k in wanted])
    if problem.shape.trace.draws:
        initial, granted = initial[:1], np.array([granted.all()])
        values = (values.mean(axis=1) - 5 * values.std(axis=1) / _RUNS**0.5)[:, None]
    if aim.iterations is None:
        allowed = (
            numbers["constant"]
            * initial
            / (np.array(wanted)[:, None] + numbers["shift"]) ** numbers["order"]
        )
    else:
        values, allowed = values.min(axis=0), numbers["bound"] * initial + numbers.get("offset", 0)
    granted = granted & np.isfinite(initial)
    excess = np.where(granted, values - allowed, 0)
    size = np.where(granted, np.abs(allowed) + 1e-4 * np.abs(initial), 0).max()
    tally.expect("the bound", float(excess.max()), float(size) + 1e-6)
    tally.instances += 1
