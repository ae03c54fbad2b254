"""An example on the real line: each term is a Huber function, and each coupling a number.

The terms are convex, even and finite, so `piecewise` shows that the problem is in the class.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from flint import fmpq

from pepcert.exact.errors import InvalidProofError, require
from pepcert.exact.fields import Field
from pepcert.exact.numbers import ZERO, rational
from pepcert.exact.ratio import Scalar, sized
from pepcert.proof.measured import Meter, measures_on_a_line
from pepcert.proof.piecewise import Piecewise, Term
from pepcert.statement.classes.definition import Curvature, Kind
from pepcert.statement.declarations import Map, Outcome
from pepcert.statement.horizon import Horizon
from pepcert.statement.operations.definition import Line, Oracle
from pepcert.statement.operations.sampling import Sampling
from pepcert.statement.setting import Setting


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


def on_a_line(field: Field, settings: Sequence[Setting], aim: Horizon) -> tuple[fmpq, fmpq]:
    """Return the initial condition and the measure, on the example that `field` holds."""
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
