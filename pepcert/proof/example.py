"""A lower bound from one concrete problem. It needs no interpolation, since the trace is run on it.

The problem is checked to be in the class. The origin solves it, and each term is 0 there with the
slope 0, so the state's limit is the origin, and so is any variance at the solution. Each term is
finite everywhere, and each oracle is one fixed function of its question. So whatever a bound
assumes beyond the classes holds.

The lower bound is the measure over the initial condition. To make the latter 1, scale the start by
t and each term f to t^2 f(. / t). That leaves a quadratic as it is, and preserves each class that
has no constant.
"""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Generic, TypeVar

from flint import fmpq, fmpq_mat

from pepcert.exact.errors import InvalidProofError, require
from pepcert.exact.fields import Field
from pepcert.exact.numbers import HALF, ONE, ZERO, rational
from pepcert.exact.ratio import Scalar, sized
from pepcert.proof.piecewise import Piecewise, Term
from pepcert.proof.quadratic import Quadratic, read_matrix, read_quadratic, times
from pepcert.statement.classes.definition import Curvature, Kind
from pepcert.statement.declarations import Map, Outcome
from pepcert.statement.gap import first_gap
from pepcert.statement.horizon import Horizon
from pepcert.statement.operations.definition import Backend, Line, Oracle
from pepcert.statement.operations.sampling import Sampling
from pepcert.statement.quadratics import on_quadratics
from pepcert.statement.scenario import Scenario
from pepcert.statement.setting import Setting
from pepcert.statement.trace import next_state, residual_vectors, run

V = TypeVar("V")


def example_obstacles(scenario: Scenario, aim: Horizon) -> Iterator[str]:
    """Yield why no concrete problem is accepted for that question."""
    trace = scenario.trace
    if trace.drifts or trace.equation or trace.gap_at or not aim.closed:
        yield "an example needs a fixed point that is a solution"
    if trace.start or trace.row_space:
        yield "an example does not cover a computed start, or a step on rows"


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
class Measured(Generic[V]):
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


@dataclass(frozen=True)
class Huber(Term):
    """The slope at u is curvature u, plus u / `reach` times `rise` but at most `rise` in size.

    With the reach 0 that is a kink at 0, and with the rise 0 the term is quadratic.
    """

    rise: fmpq = ZERO
    reach: fmpq = ZERO

    @property
    def is_smooth(self) -> bool:
        return bool(self.reach or not self.rise)

    def slopes(self, point: fmpq) -> tuple[fmpq, fmpq]:
        if not point:
            return (ZERO, ZERO) if self.is_smooth else (-self.rise, self.rise)
        slope = self.curvature * point + self.rise * point / max(abs(point), self.reach)
        return slope, slope

    def value(self, point: fmpq) -> fmpq:
        """Return the integral of the slope from 0."""
        size, reach = abs(point), self.reach
        bent = size**2 / (2 * reach) if size < reach else size - reach / 2
        return self.curvature * size**2 / 2 + self.rise * bent

    def is_in(self, kind: Kind, constants: tuple[Scalar, ...]) -> bool:
        """Whether it is known to belong to the class.

        A smooth term's difference quotients lie between those of two quadratics. A range of
        curvatures has all between two of its members. So has a sector, unless it is convex in the
        quotient and falls at first. The zero function is the indicator of the whole space.
        """
        if kind.is_set:
            return not (kind.bounds or self.curvature or self.rise) and Term(
                interval=(ZERO, ZERO)
            ).is_in(kind, constants)
        if not self.rise or not self.reach:
            kinks = ((ZERO, self.rise),) if self.rise else ()
            return Term(self.curvature, ZERO, kinks).is_in(kind, constants)
        rule = kind.rule(*constants)
        has_all_between = isinstance(rule, Curvature) or rule.c <= 0 or rule.b >= 0
        ends = (Term(self.curvature), Term(self.curvature + self.rise / self.reach))
        return not kind.untilted and has_all_between and all(k.is_in(kind, constants) for k in ends)


@dataclass(frozen=True)
class OnALine(Meter[fmpq]):
    """Each space is the real line. At a kink, a call of the slope takes 0."""

    setting: Setting
    terms: Mapping[str, Huber]
    couplings: Mapping[str, fmpq]

    def combine(self, space: str, terms: list[tuple[Scalar, fmpq]]) -> fmpq:
        return self.total(terms)

    def total(self, terms: Sequence[tuple[Scalar, fmpq]]) -> fmpq:
        found = ZERO
        for factor, number in terms:
            found = rational(sized(found + self.setting(factor) * number))
        return found

    def image(self, which: Map, of: str, vector: fmpq) -> fmpq:
        return rational(sized(self.couplings[of] * vector))

    def mask(self, line: Line, vector: fmpq, outcome: Outcome) -> fmpq:
        raise InvalidProofError(f"an example on a line does not cover {line.op.words}")

    def oracle(self, op: Oracle, line: Line, inputs: Sequence[fmpq]) -> fmpq:
        """A point is on one of three pieces. It is returned only if it is a true answer."""
        assert isinstance(op, Sampling)
        term, (asked,), step = self.terms[line.of], inputs, self.setting(line.step)
        if not op.answers_point:
            return rational(sized(sum(term.slopes(asked), ZERO) / 2))
        a, b = map(rational, op.question(step))
        require(a > 0 and b > 0, f"an example on a line does not cover {op.words}")
        steep, outer = a + b * term.curvature, b * term.rise * (1 if asked > 0 else -1)
        inner = asked * term.reach / (steep * term.reach + b * term.rise) if term.reach else ZERO
        for point in (inner, (asked - outer) / steep):
            if term.has(point, (asked - a * point) / b):
                return rational(sized(point))
        raise InvalidProofError(f"{line.name} is not {op.words} of {line.of}")

    def square(self, space: str, vector: fmpq) -> fmpq:
        return rational(sized(vector**2))

    def value(self, name: str, point: fmpq) -> fmpq:
        return rational(sized(self.terms[name].value(point)))


def _read_huber(field: Field) -> Huber:
    table = field.table((), ("curvature", "rise", "reach"))
    numbers = {word: entry.number() for word, entry in table.items()}
    require(min(numbers.values(), default=ZERO) >= 0, f"{field.path} has a negative number")
    curvature, rise, reach = (numbers.get(word, ZERO) for word in ("curvature", "rise", "reach"))
    return Huber(curvature, rise=rise, reach=reach)


def _on_a_line(field: Field, settings: Sequence[Setting], aim: Horizon) -> tuple[fmpq, fmpq]:
    table, trace = field.table(("terms", "start"), ("couplings",)), settings[0].trace
    terms = {k: _read_huber(each) for k, each in table["terms"].declared(trace.functions).items()}
    given = table.get("couplings", Field({}, f"{field.path}.couplings")).declared(trace.couplings)
    couplings = {name: entry.number() for name, entry in given.items()}
    for failure in Piecewise(settings[0], terms, couplings).failures():
        require(False, failure)
    start = {name: entry.number() for name, entry in table["start"].declared(trace.state).items()}
    require(all(start[a] == start[b] for a, b in aim.start.items()), "the start is not tied")
    initial, measures = measures_on_a_line(
        settings, aim, lambda setting: OnALine(setting, terms, couplings), start
    )
    require(initial == 1 or not settings[0].has_constants, "the example does not start at 1")
    return initial, min(measures)


class _QuadraticForms(Quadratic, Meter[fmpq_mat]):
    """Each quantity is a quadratic form in the stacked state."""

    def square(self, space: str, vector: fmpq_mat) -> fmpq_mat:
        count = len(self.dimensions[space]) if space == self.setting.trace.table else 1
        return times(vector.transpose(), vector) / count

    def value(self, name: str, point: fmpq_mat) -> fmpq_mat:
        return times(point.transpose(), self.whole(name), point) * HALF

    def total(self, terms: Sequence[tuple[Scalar, fmpq_mat]]) -> fmpq_mat:
        scaled = (form * rational(self.setting(factor)) for factor, form in terms)
        return sum(scaled, fmpq_mat(self.state_size(), self.state_size()))


def _on_a_quadratic(field: Field, settings: Sequence[Setting], aim: Horizon) -> tuple[fmpq, fmpq]:
    """The state's second moment M moves to the mean of T M T', and a form Q has the mean tr Q M."""
    require(aim.at != "average", "an example on a quadratic problem does not cover the average")
    table = field.table(("dimensions", "matrices", "start"))
    given = read_quadratic(settings[0], table)
    start, parts = read_matrix(table["start"], given.state_size(), 1), given.parts()
    is_tied = all(times(parts[a] - parts[b], start).rank() == 0 for a, b in aim.start.items())
    require(is_tied, "the start is not tied")

    def mean(form: fmpq_mat, moment: fmpq_mat) -> fmpq:
        product = times(form, moment)
        return sum((product[k, k] for k in range(product.nrows())), ZERO)

    moment, measures, initial = times(start, start.transpose()), list[fmpq](), ZERO
    for k, setting in enumerate(settings):
        is_last = k + 1 == len(settings)
        if not k or setting is not settings[k - 1]:
            problem = _QuadraticForms(on_quadratics(setting), given.dimensions, given.matrices)
            for failure in problem.failures():
                require(False, failure)
            gauge = Measured(setting, problem, parts)
            measure = gauge.measure(aim) if is_last or aim.at == "best" else None
            outcomes = [] if is_last else problem.iteration()
        initial = initial if k else mean(gauge.initial(aim), moment)
        measures += [] if measure is None else [mean(measure, moment)]
        later = (times(matrix, moment, matrix.transpose()) * chance for chance, matrix in outcomes)
        moment = sum(later, moment * 0)
    return initial, min(measures)


def lower_bound_of(field: Field, scenario: Scenario, aim: Horizon) -> fmpq:
    """Return the measure over the initial condition, on the example that `field` holds."""
    for obstacle in example_obstacles(scenario, aim):
        require(False, obstacle)
    on = _on_a_line if "terms" in field.entries() else _on_a_quadratic
    initial, measure = on(field, aim.settings(scenario), aim)
    require(initial > 0, "the example's initial condition is not positive")
    return measure / initial
