"""What is assumed of a whole sum, and not of one term: its mean's classes, and the objective.

Each holds at every point. So it is granted wherever the run has called all that it is about.

- The mean of the terms' slopes at one point is a slope of their mean, and so for the values. For
  functions that needs a least curvature, which `Need.REGULAR` asks for. A tilt
  of each term tilts the mean, by its slope at the solution.
- A bound on the variance of the terms' slopes holds at each such point, and at the solution. The
  trace is then `noisy`, so the model has those slopes less one common vector.
- Beside a finite sum, weak MVI and the error bound are about the sum of all terms' slopes.
- With `bounded_below` nothing is tilted, and the values count from the infimum. So they add up to
  at least 0. If all terms are smooth, and their greatest curvatures add up to L, then a gradient
  step cannot go below the infimum either, which gives 2 L F >= |grad F|^2.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import product
from typing import NamedTuple, Protocol

from pepcert.exact.budget import spend
from pepcert.exact.forms import Form, Inequality, Parts, added, mix, total
from pepcert.exact.numbers import ONE, ZERO
from pepcert.exact.ratio import Scalar
from pepcert.model.gram import Gram, SampledTerm, Whole
from pepcert.model.labels import Place, Time, place_of
from pepcert.statement.assumptions import ASSUMPTIONS
from pepcert.statement.classes.definition import Curvature, Sample
from pepcert.statement.declarations import Map
from pepcert.statement.operations.definition import Line
from pepcert.statement.operations.sampling import Sampling
from pepcert.statement.setting import Setting


class Parted(Protocol):
    """What is needed here of a layout."""

    @property
    def setting(self) -> Setting:
        """That of the iteration."""

    @property
    def gram(self) -> Gram:
        """All that has been asked and answered."""

    @property
    def time(self) -> Time:
        """That of the calls."""

    def weights(self, space: str) -> list[Scalar]:
        """Return the weight of each part in an inner product."""

    def inner(self, space: str, u: Parts, v: Parts) -> Form:
        """Return the expected inner product of two vectors of the space."""

    def image(self, which: Map, of: str, vector: Parts) -> Parts:
        """Return a table's mean, or a vector's copies."""

    def variance(self) -> Form:
        """Return that of a noisy sum's slopes at the solution."""


class WholeFact(NamedTuple):
    """`source` is an assumption's key, "bounded_below", "step" or "variance"."""

    name: str
    source: str
    inequality: Inequality


def note(at: Parted, line: Line, vector: Parts, answer: Parts | None, values: list[Form]) -> None:
    """Keep a call of a term. On a table, it counts only if all entries have the same point."""
    op, trace = line.op, at.setting.trace
    assert isinstance(op, Sampling)
    point, slope, table, value = vector, None, None, added(values)
    if answer is not None:
        weights = op.sampled(at.setting(line.step))
        point, slope = (mix(*zip(each, (vector, answer), strict=True)) for each in weights)
    if not op.uses_slope and not trace.functions[line.of].single_valued:
        slope = None
    if line.space == trace.table:
        copies, point = point, at.image(Map.AVERAGE, line.space, point)
        if copies != at.image(Map.COPIES, line.space, point):
            return
        table, value = slope, total([(ONE / len(values), value)])
        slope = table and at.image(Map.AVERAGE, line.space, table)
    known = at.gram.wholes.setdefault(line.of, [])
    spend(4 * len(known) + 40)
    if not any(each.point == point and slope in (None, each.slope) for each in known):
        place, taken = _place(at, line), {str(each.place) for each in known}
        while str(place) in taken:
            place = place._replace(time=place.time._replace(repeats=place.time.repeats + 1))
        known.append(Whole(place, point, slope, value, table))


def _place(at: Parted, line: Line) -> Place:
    """A point of which a table has copies goes by its own name."""
    spread = at.setting.trace.lines.get(line.argument or "")
    if line.op.map and spread is not None and spread.op.map is Map.COPIES:
        return place_of(spread, at.time)
    return place_of(line, at.time)


def mean_of(at: Parted) -> SampledTerm | None:
    """Return a finite sum's mean as a term, if it has classes and a sample."""
    trace = at.setting.trace
    if not trace.table or not (classes := at.setting.mean_kinds(name := trace.finite_sum)):
        return None
    calls = at.gram.wholes.get(name, ())
    samples = [Sample(k.place, k.point, k.slope, k.value) for k in calls if k.slope is not None]
    term = SampledTerm(name, None, classes, samples, is_mean=True)
    return replace(term, has_solution=not trace.bounded_below) if samples else None


def _common(at: Parted) -> Iterator[tuple[str, Sequence[Whole]]]:
    """Yield each choice of a call of every term at one point, under a name of its own."""
    first, *others = (at.gram.wholes.get(name, []) for name in at.setting.trace.functions)
    for call in first:
        spend(4 * sum(map(len, others)))
        same = ([each for each in calls if each.point == call.point] for calls in others)
        for number, rest in enumerate(product(*same)):
            yield f"{call.place}{f', {number + 1}' if number else ''}", [call, *rest]


def _slope(calls: Sequence[Whole]) -> Parts | None:
    slopes = [each.slope for each in calls if each.slope is not None]
    return mix(*((ONE, each) for each in slopes)) if len(slopes) == len(calls) else None


def _greatest_curvature(setting: Setting) -> Scalar | None:
    """That of the objective, if every term has one."""
    highs = []
    for name in setting.trace.functions:
        rules = (kind.between(*constants) for kind, constants in setting.whole_kinds(name))
        found = [k.high for k in rules if isinstance(k, Curvature) and k.high is not None]
        if not found:
            return None
        highs.append(found[0])
    return sum(highs, ZERO)


def _of_the_objective(at: Parted, space: str) -> Iterator[WholeFact]:
    setting, seen = at.setting, list[Parts]()
    high = _greatest_curvature(setting)
    for where, calls in _common(at):
        point, slope, value = calls[0].point, _slope(calls), added(k.value for k in calls)
        if setting.trace.bounded_below and point not in seen:
            seen.append(point)
            yield WholeFact(f"bounded below ({where})", "bounded_below", Inequality(value))
        if slope is None:
            continue
        if setting.trace.bounded_below and high is not None:
            form = total([(2 * high, value), (-ONE, at.inner(space, slope, slope))])
            yield WholeFact(f"bounded below by a step ({where})", "step", Inequality(form))
        for name, sector in setting.assumptions().items():
            form = sector.form(point, slope, at.weights(space))
            yield WholeFact(f"{ASSUMPTIONS[name].label} ({where})", name, Inequality(form))


def _of_the_variance(at: Parted, space: str) -> Iterator[WholeFact]:
    trace = at.setting.trace
    if not trace.table or (name := trace.finite_sum) not in at.gram.wholes:
        return
    if (bound := at.setting.variance(name)) is None:
        return
    room = total([(bound.absolute, at.gram.one())]) if bound.absolute else Form()
    for call in at.gram.wholes[name]:
        if call.slope is not None and call.table is not None:
            mean = at.inner(space, call.slope, call.slope)
            squares = at.inner(trace.table, call.table, call.table)
            form = total([(ONE, room), (1 + bound.relative, mean), (-ONE, squares)])
            yield WholeFact(f"variance {name} ({call.place})", "variance", Inequality(form))
    if not trace.bounded_below:
        form = total([(ONE, room), (-ONE, at.variance())])
        yield WholeFact(f"variance {name} (*)", "variance", Inequality(form))


def whole_facts(at: Parted) -> Iterator[WholeFact]:
    """Yield all but those of the mean's classes."""
    trace = at.setting.trace
    if trace.assumes_of_the_whole:
        space = trace.base(next(iter(trace.functions.values())).space)
        yield from _of_the_objective(at, space)
        yield from _of_the_variance(at, space)
