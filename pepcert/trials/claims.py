"""The inequalities that a certificate claims, tried on one concrete problem."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
from scipy import linalg

from pepcert.exact.forms import Form, total
from pepcert.exact.ratio import Scalar
from pepcert.model.model import Model
from pepcert.search.programs.scaling import Floats
from pepcert.trials.bridge import Bridge, MethodClass, SagaBridge
from pepcert.trials.concrete import Concrete
from pepcert.trials.realisation import Realisation

#: Rounding error allowed, relative to the size of the things compared.
TOLERANCE = 1e-7
#: The tree of all outcomes is followed until it has about this many states.
_NODES = 12
_LONG_RUN = 200


@dataclass
class Tally:
    violations: Counter[str] = field(default_factory=Counter)
    instances: int = 0
    by_saga: bool = False
    smallest_decrease: float = np.inf
    largest_rate: float = -np.inf

    def expect(self, what: str, excess: float, size: float) -> None:
        """Count a violation unless `excess` is at most zero, up to rounding."""
        if not excess <= TOLERANCE * size:
            self.violations[what] += 1


class Stepper:
    """One iteration for every outcome: by the NumPy solver if there is one, else by the trace."""

    def __init__(self, problem: Concrete, method: MethodClass | None, tally: Tally) -> None:
        self.problem, self.tally = problem, tally
        self.bridge = None if method is None else Bridge(problem, method)
        self.saga = SagaBridge(problem) if SagaBridge.fits(problem) else None
        self.chances = np.array([p for p, _ in problem.shape.outcomes])

    def __call__(self, state: Floats) -> tuple[Floats, float]:
        states, vectors = self.problem.step(state[:, None])
        traced, residual = np.hstack(states), sum(p * float((v * v).sum()) for p, v in vectors)
        if self.saga is not None:
            self.tally.by_saga = True
            self.tally.expect(
                "the solver's step is the trace's",
                np.abs(self.saga.step(state) - traced).max(),
                np.abs(traced).max(),
            )
        if self.bridge is None:
            return traced, residual
        solved, measured = self.bridge.step(state)
        self.tally.expect(
            "the solver's step is the trace's", np.abs(solved - traced).max(), np.abs(traced).max()
        )
        return solved, measured


@dataclass(frozen=True)
class Instance:
    """V with a decrease or with a rate."""

    model: Model
    function: Mapping[str, Scalar]
    decrease: float | None
    rate: float | None
    floor: float = 0.0

    def form(self) -> Form:
        return total((c, self.model.now[name]) for name, c in self.function.items())


class Trial:
    def __init__(self, claim: Instance, stepper: Stepper) -> None:
        self.claim, self.step, self.form = claim, stepper, claim.form()
        self.problem, self.tally, self.model = stepper.problem, stepper.tally, claim.model

    def _at(self, states: Floats) -> Realisation:
        return Realisation(self.model, self.model.before, self.problem, states)

    def run(self, generator: np.random.Generator) -> None:
        centre = self.problem.fixed_state[:, 0]
        offset = generator.normal(size=len(centre)) * 10 ** generator.uniform(-0.5, 0.5)
        self._tree(centre + (self._worst_direction() if self.problem.is_quadratic else offset))

    def _tree(self, start: Floats) -> None:
        """Each state's inequalities, and the summed bound in exact expectation over the tree."""
        weight = float(self._at(start[:, None]).value(self.model.weight)[0])
        level, visited, summed = [(1.0, start)], 0, 0.0
        while visited + len(level) <= _NODES:
            visited += len(level)
            children: list[tuple[float, Floats]] = []
            for probability, state in level:
                following, residual = self._visit(state, weight)
                summed += probability * residual
                children += zip(probability * self.step.chances, following.T, strict=True)
            level = children
        if self.claim.decrease is not None:
            self.tally.expect("the summed bound", self.claim.decrease * summed - weight, weight)

    def _visit(self, state: Floats, first_weight: float) -> tuple[Floats, float]:
        following, residual = self.step(state)
        at = self._at(np.column_stack([state, following]))
        values, weight = at.value(self.form), float(at.value(self.model.weight)[0])
        now, later = float(values[0]), float(self.step.chances @ values[1:])
        size, claim, tally = weight + abs(now) + 1e-5 * first_weight, self.claim, self.tally
        if claim.decrease is not None:
            tally.expect("0 <= V <= W", max(-now, now - weight), size)
            tally.expect("V's decrease", later + claim.decrease * residual - now, size)
            if claim.decrease * residual > 100 * TOLERANCE * size:
                tally.smallest_decrease = min(tally.smallest_decrease, (now - later) / residual)
        if claim.rate is not None:
            tally.expect("V >= distance", float(at.value(self.model.distance)[0]) - now, size)
            noise = (1 - claim.rate) * claim.floor * self.problem.variance
            tally.expect("V's contraction", later - claim.rate * now - noise, size + noise)
            if now > 1e-3 * size and not noise:
                tally.largest_rate = max(tally.largest_rate, later / now)
        return following, residual

    def _worst_direction(self) -> Floats:
        """On a quadratic problem everything is a matrix, so the worst state is an eigenvector."""
        centre = self.problem.fixed_state
        basis = centre + np.eye(len(centre))
        states, vectors = self.problem.step(basis)
        steps = np.array(states) - centre
        residual = np.sum([p * v.T @ v for p, v in vectors], axis=0)
        at = self._at(basis)
        function, weight = at.matrix(self.form), at.matrix(self.model.weight)

        def expected(matrix: Floats) -> Floats:
            return np.asarray(np.tensordot(self.step.chances, steps.mT @ matrix @ steps, 1))

        fall, floor = function - expected(function), 1e-9 * weight
        if self.claim.decrease is None:
            return np.asarray(_least_direction(fall, weight + function))
        summed = residual
        for _ in range(_LONG_RUN if len(steps) <= _NODES else 3):
            summed = residual + expected(summed)
            if np.abs(summed).max() > 1e100:
                break
        excess = linalg.eigvalsh(self.claim.decrease * summed, weight)[-1] - 1
        self.tally.expect("the summed bound", excess, 100.0)
        return _least_direction(fall + floor, self.claim.decrease * residual + floor)


def _least_direction(top: Floats, bottom: Floats) -> Floats:
    try:
        vector = linalg.eigh(top, bottom)[1][:, 0]
    except linalg.LinAlgError:  # `bottom` is not definite: a false claim, or rounding
        vector = linalg.eigh(top)[1][:, 0]
    return np.asarray(vector / np.linalg.norm(vector))
