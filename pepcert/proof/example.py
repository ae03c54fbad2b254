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

from collections.abc import Iterator, Sequence

from flint import fmpq, fmpq_mat

from pepcert.exact.errors import require
from pepcert.exact.fields import Field
from pepcert.exact.numbers import HALF, ZERO, rational
from pepcert.exact.ratio import Scalar
from pepcert.proof.huber import on_a_line
from pepcert.proof.measured import Measured, Meter
from pepcert.proof.quadratic import Quadratic, read_matrix, read_quadratic, times
from pepcert.statement.horizon import Horizon
from pepcert.statement.quadratics import on_quadratics
from pepcert.statement.scenario import Scenario
from pepcert.statement.setting import Setting


def example_obstacles(scenario: Scenario, aim: Horizon) -> Iterator[str]:
    """Yield why no concrete problem is accepted for that question."""
    trace = scenario.trace
    if trace.drifts or trace.equation or trace.gap_at or not aim.closed:
        yield "an example needs a fixed point that is a solution"
    if trace.start or trace.row_space:
        yield "an example does not cover a computed start, or a step on rows"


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
    on = on_a_line if "terms" in field.entries() else _on_a_quadratic
    initial, measure = on(field, aim.settings(scenario), aim)
    require(initial > 0, "the example's initial condition is not positive")
    return measure / initial
