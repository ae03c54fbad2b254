"""The two inequalities that a textbook has for a smooth function: convexity, and the descent lemma.

If the curvature of f lies from low to high, then for all points a and b

    low/2 |a - b|^2  <=  f(a) - f(b) - <grad f(b), a - b>  <=  high/2 |a - b|^2.

Both survive the shift and the tilt. Between samples they follow from the interpolation inequality,
so they make a proof shorter, and never stronger. They need no slope at a. So they also serve for
the expected value at a point that depends on the draw, where a size-free model has no sample: each
is then the mean of its instances over the draw, and over the terms of a finite sum.
"""

from collections.abc import Iterator, Sequence
from itertools import permutations
from typing import Literal, NamedTuple

from pepcert.exact.budget import spend
from pepcert.exact.forms import Form, Inequality, Parts, dot, minus, total
from pepcert.exact.numbers import ONE
from pepcert.exact.ratio import Scalar
from pepcert.model.gram import SampledTerm
from pepcert.statement.classes.definition import Curvature, Kind, Sample

Side = Literal["above", "below"]


class Tangent(NamedTuple):
    """At `a` the term is above or below the parabola that touches it at `b`."""

    side: Side
    term: SampledTerm
    kind: Kind
    curvature: Scalar
    a: Sample
    b: Sample
    weights: Sequence[Scalar] | None = None  # of the parts, if `a` depends on the draw

    @property
    def pair(self) -> str:
        """The name of the class's own inequality between the two points."""
        return self.term.inequality(self.kind, f"{self.a.label}, {self.b.label}")

    @property
    def name(self) -> str:
        """That of this inequality."""
        return f"{self.side} {self.pair}"

    def inequality(self) -> Inequality:
        """Return it with all on one side."""
        move, sign = minus(self.a.point, self.b.point), ONE if self.side == "above" else -ONE
        slope, square = dot(self.b.slope, move, self.weights), dot(move, move, self.weights)
        gap = (
            (ONE, self.a.value),
            (-ONE, self.b.value),
            (-ONE, slope),
            (-self.curvature / 2, square),
        )
        return Inequality(total((sign * factor, form) for factor, form in gap))


def smooth_ranges(term: SampledTerm) -> Iterator[tuple[Kind, Side, Scalar]]:
    """Yield both ends of the curvature, for each class that has two and that a tilt preserves.

    Where they are equal, the interpolation inequality would not imply these.
    """
    for kind, constants in term.classes.items():
        rule = None if kind.untilted else kind.rule(*constants)
        if not isinstance(rule, Curvature) or rule.low == rule.high:
            continue
        if rule.low is not None and rule.high is not None:
            yield kind, "above", rule.low
            yield kind, "below", rule.high


def with_solution(term: SampledTerm, count: int | None = None) -> list[Sample]:
    """Return the term's samples, or the first `count`, and then the solution if there is one."""
    zero: Parts = tuple({} for _ in term.samples[0].point)
    star = [Sample("*", zero, term.slope or zero, Form())] if term.has_solution else []
    return [*term.samples[:count], *star]


def between_samples(term: SampledTerm, count: int | None = None) -> Iterator[Tangent]:
    """Yield both inequalities for each ordered pair of those samples."""
    samples = with_solution(term, count)
    for kind, side, curvature in smooth_ranges(term):
        spend(10 * len(samples) ** 2)
        yield from (
            Tangent(side, term, kind, curvature, *pair) for pair in permutations(samples, 2)
        )
