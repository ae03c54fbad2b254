"""The inequalities that a certificate claims, tried on one concrete problem."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy import linalg

from pepcert.exact.forms import Form, total
from pepcert.exact.ratio import Scalar
from pepcert.model.model import Model
from pepcert.search.programs.scaling import Floats
from pepcert.statement.gap import first_gap
from pepcert.statement.premises import InDomain
from pepcert.trials.bridge import Bridge, MethodClass, SagaBridge
from pepcert.trials.concrete import Concrete
from pepcert.trials.gauge import States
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
        self.chances = problem.chance.probabilities

    def __call__(self, state: Floats) -> tuple[Floats, float]:
        states, vectors = self.problem.step(state[:, None])
        traced, residual = np.hstack(states), sum(p * float(np.vdot(v, v)) for p, v in vectors)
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
    domains: Sequence[InDomain] = ()  # the points that are assumed to be in a set

    def form(self) -> Form:
        return total((c, self.model.now[name]) for name, c in self.function.items())


class Trial:
    def __init__(self, claim: Instance, stepper: Stepper) -> None:
        self.claim, self.step, self.form = claim, stepper, claim.form()
        self.problem, self.tally, self.model = stepper.problem, stepper.tally, claim.model
        self.is_solved = not self.problem.shape.trace.bounded_below
        self.floor = claim.floor * self.problem.noise if claim.floor else 0.0

    def _at(self, states: Floats) -> Realisation:
        return Realisation(self.model, self.model.before, self.problem, states)

    def run(self, generator: np.random.Generator) -> None:
        problem, centre = self.problem, self.problem.fixed_state
        offset = generator.normal(size=centre.shape) * 10 ** generator.uniform(-0.5, 0.5)
        if problem.is_quadratic:
            offset = self._worst_direction()[:, None]
        elif self.floor:  # it matters most near the solution, and the rest far from it
            offset *= 10 ** generator.uniform(-2, 2)
        state = problem.moved_inside(self.claim.domains, centre + offset)
        if self.is_solved:
            self._tree(state, float(self._at(state).value(self.model.weight)[0]))
            return
        self._tree(state, None)
        state = problem.moved_inside(
            self.claim.domains, centre + generator.normal(size=state.shape)
        )
        state = problem.started(state, first_gap(problem.shape.trace).ties)
        weight = float(States(problem, state).first_gap()[0])
        now = float(self._at(state).value(self.form)[0])
        if np.isfinite(weight) or not self.claim.domains:
            self.tally.expect("V <= W at the start", now - weight, weight + self._size(state))
            self._tree(state, weight)

    def _size(self, state: Floats) -> float:
        """What rounding errors in V are relative to: W, where there is one for every state.

        Otherwise nothing is shifted, and V's terms can be far larger than V. A state that was moved
        into a set may be the solution itself.
        """
        at, least = self._at(state), 1e-6 if self.claim.domains else 0.0
        if self.is_solved:
            return float(at.value(self.model.weight)[0]) + least
        distance = States(self.problem, state).distance(self.problem.shape.trace.weights)
        return float(distance[0]) + 1e-6 * at.magnitude(self.form) + least

    def _tree(self, start: Floats, weight: float | None) -> None:
        """Each state's inequalities, and with W the summed bound in exact expectation."""
        first_size = self._size(start)
        level, visited, summed = [(1.0, start[:, 0])], 0, 0.0
        while level and visited + len(level) <= _NODES:
            visited += len(level)
            children: list[tuple[float, Floats]] = []
            for probability, state in level:
                following, residual = self.step(state)
                if not self._visit(state, following, residual, first_size):
                    return
                summed += probability * (residual - self.floor)
                children += zip(probability * self.step.chances, following.T, strict=True)
            level = children
        if self.claim.decrease is not None and weight is not None:
            size = abs(weight) + first_size + self.claim.decrease * self.floor
            self.tally.expect("the summed bound", self.claim.decrease * summed - weight, size)

    def _visit(self, state: Floats, following: Floats, residual: float, first_size: float) -> bool:
        """Return False if V is infinite because the run is outside a set, against a hypothesis."""
        claim, tally, at = self.claim, self.tally, self._at(np.column_stack([state, following]))
        values, weight = at.value(self.form), self._size(state[:, None])
        if claim.domains and not np.isfinite(values).all():
            return False
        now, later = float(values[0]), float(self.step.chances @ values[1:])
        size = weight + abs(now) + 1e-5 * first_size
        if claim.decrease is not None:
            noise = claim.decrease * self.floor
            if self.is_solved:
                tally.expect("0 <= V <= W", max(-now, now - weight), size)
            else:
                tally.expect("0 <= V", -now, size)
            excess = later + claim.decrease * residual - now - noise
            tally.expect("V's decrease", excess, size + noise)
            if claim.decrease * residual > 100 * TOLERANCE * size and not noise:
                tally.smallest_decrease = min(tally.smallest_decrease, (now - later) / residual)
        if claim.rate is not None:
            tally.expect("V >= distance", float(at.value(self.model.distance)[0]) - now, size)
            noise = (1 - claim.rate) * self.floor
            tally.expect("V's contraction", later - claim.rate * now - noise, size + noise)
            if now > 1e-3 * size and not noise:
                tally.largest_rate = max(tally.largest_rate, later / now)
        return True

    def _worst_direction(self) -> Floats:
        """On a quadratic problem everything is a matrix, so the worst state is an eigenvector."""
        problem = self.problem if self.is_solved else self.problem.at_origin()
        centre = problem.fixed_state
        basis = centre + np.eye(len(centre))
        states, vectors = problem.step(basis)
        steps = np.array(states) - centre
        residual = np.sum([p * v.T @ v for p, v in vectors], axis=0)
        at = Realisation(self.model, self.model.before, problem, basis)
        function = at.matrix(self.form)
        weight = at.matrix(self.model.weight) if self.is_solved else np.eye(len(centre))

        def expected(matrix: Floats) -> Floats:
            return np.asarray(np.tensordot(self.step.chances, steps.mT @ matrix @ steps, 1))

        fall, floor = function - expected(function), 1e-9 * weight
        if self.claim.decrease is None:
            return np.asarray(_least_direction(fall, weight + function))
        if self.is_solved and not self.floor:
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
