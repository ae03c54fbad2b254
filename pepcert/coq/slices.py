"""A saddle term with one variable fixed, in a proof: phi(., y), or -phi(x, .)."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property
from typing import NamedTuple, TypeAlias

from pepcert.coq.oracles import curvature_bounds
from pepcert.coq.run import Run
from pepcert.coq.saddles import GRADIENTS, SaddleTerm
from pepcert.coq.terms import Point, joined
from pepcert.exact.numbers import ONE, ZERO
from pepcert.model.saddle_facts import Side, other

#: The blocks of x and of y.
TruePair: TypeAlias = Mapping[Side, Point]


class Tangency(NamedTuple):
    """A point of a slice with its slope, and the proof of that."""

    point: Point
    slope: Point
    is_slope: str

    def __str__(self) -> str:
        return f"{joined(self.point)} {joined(self.slope)}"


class Slice:
    """The variable on that `side` moves, and the other stays where the `pair` has it."""

    def __init__(self, at: Run, term: SaddleTerm, side: Side, pair: TruePair) -> None:
        self.at, self.term, self.side, self.fixed = at, term, side, pair[other(side)]
        self.signs, self.algebra = at.scope.signs, at.algebra

    def through(self, side: Side, pair: TruePair) -> Slice:
        """Return another slice of the same term."""
        return Slice(self.at, self.term, side, pair)

    def arguments(self, point: Point) -> tuple[Point, Point]:
        """Return x and y at that point of the slice."""
        return (point, self.fixed) if self.side == "x" else (self.fixed, point)

    def hypothesis(self, what: str) -> str:
        """Return that hypothesis on the whole, for this slice."""
        return f"({self.term.word(f'{what}_{self.side}')} {joined(self.fixed)})"

    @cached_property
    def _bounds(self) -> tuple[str, str, str]:
        low, high = self.term.constants(self.side)
        convex = None if low is None else (low, self.hypothesis("convex"))
        smooth = high, self.hypothesis("smooth")
        return curvature_bounds(self.at, self.signs, self.at.setting, smooth, convex)

    @property
    def bounded(self) -> str:
        """The proof of the bounds on its curvature."""
        return self._bounds[2]

    def order(self) -> str:
        """Return the proof that the least curvature is at most the greatest."""
        (low, high), value = self.term.constants(self.side), self.at.setting
        gap = value(high) - value(-high if low is None else low)
        return self.signs.compared(self._bounds[0], ">=", self._bounds[1], gap)

    def is_flat(self) -> str:
        """Return the proof that the two are equal."""
        return self.signs.compared(self._bounds[0], "=", self._bounds[1], ZERO)

    def cross_is_nonnegative(self) -> str:
        """Return the proof that the cross constant is at least 0."""
        cross = self.term.cross
        assert cross is not None
        return self.signs.compared("0", ">=", self.at.scalar(cross), self.at.setting(cross))

    def _value(self, x: Point, y: Point) -> None:
        """Make the term's value there known to Coq."""
        algebra, heads = self.algebra, self.term.heads
        if not self.at.method.lists_terms(self.term.name):
            algebra.value(heads().value, x, y)
            return
        terms = [algebra.value(heads(b).value, [part], y) for b, part in enumerate(x)]
        whole = algebra.world.symbol(f"{heads().value} {joined(x)} {joined(y)}", as_is=True)
        algebra.define(whole, " + ".join(terms))

    def sample(self, point: Point) -> Tangency:
        """Return the point with its slope. Coq then knows the value there too."""
        at, (x, y), which = self.at, self.arguments(point), GRADIENTS[self.side]
        self._value(x, y)
        slope = at.partial(which, self.term.name, x, y)
        gradient = f"{self.term.word(which)} {joined(x)} {joined(y)}"
        if self.side == "y":
            slope = [at.combine(part.space, [(-ONE, part)]) for part in slope]
            gradient = f"(-1) *: {gradient}"
        text = f"{joined(slope)}%V"
        is_slope = self.algebra.lemma(f"{text} = ({gradient})%V", f"eq_refl {text}")
        return Tangency(point, slope, is_slope)

    def crossed(self, first: Point, second: Point) -> str:
        """Return the proof that the gradient in the fixed variable is Lipschitz between the two."""
        term, which = self.term, GRADIENTS[other(self.side)]
        assert term.cross is not None
        s, r = (self.at.partial(which, term.name, *self.arguments(u)) for u in (first, second))
        points = joined(first), joined(second)
        statement = term.lipschitz(term.cross, (joined(s), joined(r)), points)
        return self.algebra.lemma(statement, " ".join([self.hypothesis("cross"), *points]))
