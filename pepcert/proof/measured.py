"""A bound's measures on a concrete problem whose solution, and whose state's limit, is 0."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

from pepcert.exact.errors import InvalidProofError
from pepcert.exact.numbers import ONE
from pepcert.exact.ratio import Scalar
from pepcert.statement.declarations import Map, Outcome
from pepcert.statement.gap import first_gap
from pepcert.statement.horizon import Horizon
from pepcert.statement.measures.definition import Gauge
from pepcert.statement.operations.definition import Backend
from pepcert.statement.setting import Setting
from pepcert.statement.trace import next_state, residual_vectors, run

V = TypeVar("V")


class Meter(Backend[V]):
    """A problem in one iteration's setting. What it measures has the type of its vectors."""

    setting: Setting

    @abstractmethod
    def square(self, space: str, vector: V) -> V:
        """Return the squared norm, which for a table is the mean of its entries'."""

    @abstractmethod
    def value(self, name: str, point: V) -> V:
        """Return the term's value, which for a finite sum is the mean of its terms'."""

    @abstractmethod
    def total(self, terms: Sequence[tuple[Scalar, V]]) -> V:
        """Return a weighted sum of measured quantities. The weights are the trace's."""


@dataclass(frozen=True)
class Measured(Gauge[V]):
    """The `Gauge` of a state on such a problem. `setting` has the saddle terms as declared."""

    setting: Setting
    problem: Meter[V]
    state: Mapping[str, V]

    def _lines(self, wanted: frozenset[str], outcome: Outcome | None = None) -> dict[str, V]:
        """Those that the wanted ones need. A saddle term's line has become several."""
        trace = self.problem.setting.trace
        return run(trace, self.problem, self.state, outcome, trace.sources_of(wanted))

    def distance(self, weights: Mapping[str, Scalar], by_rows: bool = False) -> V:
        spaces, square = self.setting.trace.space_of, self.problem.square
        return self.weighted([(c, square(spaces(k), self.state[k])) for k, c in weights.items()])

    def gap(self, variable: str) -> V:
        trace, values = self.setting.trace, []
        point, space = self._lines(frozenset([variable]))[variable], trace.space_of(variable)
        for name in trace.terms_at(space):
            coupling = trace.leading_to(name, space)
            at = self.problem.image(Map.IMAGE, coupling, point) if coupling else point
            values.append((ONE, self.problem.value(name, at)))
        return self.weighted(values)

    def duality_gap(self) -> V:
        raise InvalidProofError("an example does not cover a duality gap")

    def divergence(self, variable: str) -> V:
        raise InvalidProofError("an example does not cover a divergence")

    def first_gap(self) -> V:
        trace = self.setting.trace
        point, has_residual, free, _ = first_gap(trace)
        parts = [self.gap(point), self.distance({name: trace.weights[name] for name in free})]
        parts += [self.residual()] if has_residual else []
        return self.weighted([(ONE, part) for part in parts])

    def residual(self) -> V:
        trace, squares = self.setting.trace, list[tuple[Scalar, V]]()
        is_drawn = trace.is_random(dict.fromkeys(trace.residual_lines, ONE))
        for chance, outcome in self.setting.outcomes() if is_drawn else [(ONE, {})]:
            lines = self._lines(trace.residual_lines, outcome)
            pairs = zip(trace.residual, residual_vectors(trace, self.problem, lines), strict=True)
            squares += [(chance, self.problem.square(space, each)) for (space, _), each in pairs]
        return self.weighted(squares)

    def weighted(self, terms: Sequence[tuple[Scalar, V]]) -> V:
        return self.problem.total(terms)

    def measure(self, aim: Horizon) -> V:
        """Return the bound's measure here."""
        return aim.measure.of(self, aim.of, self.setting.trace)

    def initial(self, aim: Horizon) -> V:
        """Return the bound's initial condition here."""
        return aim.initial.of(self, aim.of, self.setting.trace)


def measures_on_a_line(
    settings: Sequence[Setting],
    aim: Horizon,
    problem: Callable[[Setting], Meter[V]],
    start: Mapping[str, V],
) -> tuple[V, list[V]]:
    """Return the initial condition of a run without draws, and the measures whose least counts."""
    iterates = [Measured(settings[0], problem(settings[0]), start)]
    for setting in settings[1:]:
        trace, last = setting.trace, iterates[-1]
        state = next_state(trace, run(trace, last.problem, last.state, {}))
        iterates.append(Measured(setting, problem(setting), state))
    measured = iterates if aim.at == "best" else iterates[-1:]
    if aim.at == "average":
        share, last = ONE / (len(iterates) - 1), iterates[-1]
        sums = {k: [(share, each.state[k]) for each in iterates[1:]] for k in start}
        measured = [replace(last, state={k: last.problem.total(sums[k]) for k in start})]
    return iterates[0].initial(aim), [each.measure(aim) for each in measured]
