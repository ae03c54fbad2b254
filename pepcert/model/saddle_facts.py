"""What holds between the samples of a saddle term phi(x, y). Write d for a difference between two.

Each fact is true of phi less its tangent plane if it is true of phi. They are stated here for the
side x. Those for y are the same, with -phi and the variables exchanged.

- If y is shared, phi(., y) is a function of its class, and |d grad_y| <= cross |dx|.
- For a sum over m blocks, the change of grad_y is the sum of the terms' changes a_i, and
  |a_i| <= block_cross |dx_i|. So |d grad_y|^2 <= m block_cross^2 |dx|^2. If x is shared instead,
  each block of d grad_x is at most block_cross |dy|.
- With e_i = a_i less their mean, the squares |a_i|^2 add up to |d grad_y|^2 / m + sum |e_i|^2. Also
  a_i - a_j is the change of grad_y between two points that differ by dx_i and -dx_j. Adding over
  the pairs gives m sum |e_i|^2 <= (m - 1) cross^2 |dx|^2.

Two facts hold between any two points, by way of their corners. With the least curvatures low_x and
low_y, the function phi - low_x |x|^2 / 2 + low_y |y|^2 / 2 is convex-concave, so its saddle
operator is monotone. And if the curvature in x is within r of c, then
|d grad_x - c dx| <= r |dx| + cross |dy|, whose square is at most
(r + cross) (r |dx|^2 + cross |dy|^2).
"""

from collections.abc import Iterator
from itertools import combinations
from typing import Literal, NamedTuple, TypeAlias

from pepcert.exact.budget import spend
from pepcert.exact.forms import Form, Inequality, Parts, dot, minus, mix, total
from pepcert.exact.numbers import ONE
from pepcert.exact.ratio import Scalar
from pepcert.model.gram import Node, SampledSaddle
from pepcert.model.labels import tag
from pepcert.statement.classes.definition import Curvature, Sample
from pepcert.statement.setting import Setting

Side: TypeAlias = Literal["x", "y"]
Sort: TypeAlias = Literal[
    "curvature",
    "flat",
    "cross",
    "block cross",
    "block cross dev",
    "cross dev",
    "monotone",
    "lipschitz",
]
SIDES: tuple[Side, Side] = ("x", "y")


class SaddleFact(NamedTuple):
    """An inequality between two nodes of phi, or of its `term`. Both nodes differ in `side`."""

    name: str
    sort: Sort
    side: Side
    a: Node
    b: Node
    term: int | None
    inequality: Inequality


def on_side(node: Node, side: Side) -> Sample:
    """Return the node as a sample of phi(., y), or of -phi(x, .)."""
    if side == "x":
        return Sample(node.label, node.x.vector, node.grad_x, node.value)
    return Sample(node.label, node.y.vector, mix((-ONE, node.grad_y)), total([(-ONE, node.value)]))


def other(side: Side) -> Side:
    """Return the other side."""
    return "y" if side == "x" else "x"


def curvature(setting: Setting, name: str, side: Side) -> tuple[Scalar, Scalar]:
    """Return the least and the greatest curvature of the term on that side."""
    ((kind, constants),) = setting.sides(name)[SIDES.index(side)].items()
    rule = kind.rule(*constants)
    assert isinstance(rule, Curvature)
    assert rule.low is not None
    assert rule.high is not None
    return rule.low, rule.high


def _square(vector: Parts) -> Form:
    return dot(vector, vector)


def _changes(a: Node, b: Node, side: Side) -> tuple[Parts, Parts]:
    """The difference of the points on that side, and that of the slopes."""
    first, second = on_side(a, side), on_side(b, side)
    return minus(first.point, second.point), minus(first.slope, second.slope)


class _Facts:
    def __init__(self, samples: SampledSaddle, setting: Setting) -> None:
        self.samples, self.name, self.setting = samples, samples.name, setting
        self.cross, self.block_cross = setting.norms(self.name)
        self.m = setting.blocks(setting.trace.saddles[self.name].x.space)

    def _fact(
        self, words: str, sort: Sort, side: Side, a: Node, b: Node, form: Form, term: int | None
    ) -> SaddleFact:
        name = f"{words} {self.name}{tag(term)} in {side} ({a.label}; {b.label})"
        return SaddleFact(name, sort, side, a, b, term, Inequality(form, sort == "flat"))

    def _in_class(self, a: Node, b: Node, side: Side, term: int | None) -> Iterator[SaddleFact]:
        """With only one curvature, the interpolation inequality leaves the values free."""
        (kind,) = self.setting.sides(self.name)[SIDES.index(side)]
        low, high = curvature(self.setting, self.name, side)
        for first, second in ((a, b), (b, a)):
            gap = Curvature(low, high).above(on_side(first, side), on_side(second, side), low)
            yield self._fact(kind.name, "curvature", side, first, second, gap, term)
        if low == high:
            gap = Curvature(low).above(on_side(a, side), on_side(b, side), low)
            yield self._fact("flat", "flat", side, a, b, gap, term)

    def _crossed(
        self, sort: Sort, squared: Scalar, a: Node, b: Node, side: Side, term: int | None = None
    ) -> SaddleFact:
        move, change = _changes(a, b, side)[0], _changes(a, b, other(side))[1]
        form = total([(squared, _square(move)), (-ONE, _square(change))])
        return self._fact(sort, sort, side, a, b, form, term)

    def of_the_whole(self) -> Iterator[SaddleFact]:
        """Yield those between two nodes that share a coordinate."""
        is_listed = bool(self.samples.terms)
        for side, a, b in _neighbours(self.samples.nodes):
            if side == "y" or not is_listed:
                yield from self._in_class(a, b, side, None)
            if self.cross is not None:
                yield self._crossed("cross", self.cross**2, a, b, side)
            if not is_listed and (bound := self._block_bound(0)) is not None:
                yield self._crossed("block cross", self.m * bound**2, a, b, side)

    def _block_bound(self, block: int) -> Scalar | None:
        """The size-free model refuses a list, so where no term is listed one bound serves all."""
        return self.block_cross[block] if isinstance(self.block_cross, tuple) else self.block_cross

    def of_the_terms(self) -> Iterator[SaddleFact]:
        """Yield those of each listed term of a sum."""
        for block, nodes in self.samples.terms.items():
            for side, a, b in _neighbours(nodes):
                if side == "x":
                    yield from self._in_class(a, b, side, block)
                if (bound := self._block_bound(block)) is not None:
                    yield self._crossed("block cross", bound**2, a, b, side, block)

    def of_the_deviations(self) -> Iterator[SaddleFact]:
        """Yield those of a sum whose terms are not listed."""
        m, nodes = self.m, self.samples.nodes
        for (i, since, j), vector in self.samples.deviations.items():
            a, b, spread = nodes[i, j], nodes[since, j], _square((vector,))
            move, change = _square(_changes(a, b, "x")[0]), _square(_changes(a, b, "y")[1])
            if (bound := self._block_bound(0)) is not None:
                form = total([(bound**2, move), (-ONE / m, change), (-ONE, spread)])
                yield self._fact("block cross dev", "block cross dev", "x", a, b, form, None)
            if self.cross is not None:
                form = total([((m - 1) * self.cross**2, move), (-m, spread)])
                yield self._fact("cross dev", "cross dev", "x", a, b, form, None)

    def of_any_two(self) -> Iterator[SaddleFact]:
        """Yield those between two calls, or a call and the solution, that share no coordinate."""
        nodes = self.samples.nodes
        for first, second in combinations(dict.fromkeys([*self.samples.called, (0, 0)]), 2):
            if first[0] != second[0] and first[1] != second[1]:
                yield self._monotone(nodes[first], nodes[second])
                yield from self._lipschitz(nodes[first], nodes[second])

    def _monotone(self, a: Node, b: Node) -> SaddleFact:
        terms = []
        for side in SIDES:
            (move, change), low = _changes(a, b, side), curvature(self.setting, self.name, side)[0]
            terms += [(ONE, dot(change, move)), (-low, _square(move))]
        name = f"monotone {self.name} ({a.label}; {b.label})"
        return SaddleFact(name, "monotone", "x", a, b, None, Inequality(total(terms)))

    def _lipschitz(self, a: Node, b: Node) -> Iterator[SaddleFact]:
        if (cross := self.cross) is None:
            return
        for side in SIDES:
            low, high = curvature(self.setting, self.name, side)
            centre, radius = (high + low) / 2, (high - low) / 2
            (move, change), across = _changes(a, b, side), _changes(a, b, other(side))[0]
            room = total([(radius, _square(move)), (cross, _square(across))])
            excess = _square(mix((ONE, change), (-centre, move)))
            form = total([(radius + cross, room), (-ONE, excess)])
            yield self._fact("lipschitz", "lipschitz", side, a, b, form, None)


def _neighbours(nodes: dict[tuple[int, int], Node]) -> Iterator[tuple[Side, Node, Node]]:
    """Each two nodes that share one coordinate, with the side on which they differ."""
    in_order = sorted(nodes, key=lambda key: [(k == 0, k) for k in key])  # the solution last
    for first, second in combinations(in_order, 2):
        if first[0] == second[0] or first[1] == second[1]:
            spend(300)
            yield "y" if first[0] == second[0] else "x", nodes[first], nodes[second]


def saddle_facts(samples: SampledSaddle, setting: Setting) -> Iterator[SaddleFact]:
    """Yield all that the term's class grants of its samples."""
    spend(300 * len(samples.called) ** 2 + len(samples.nodes) ** 2)
    facts = _Facts(samples, setting)
    yield from facts.of_the_whole()
    yield from facts.of_the_terms()
    yield from facts.of_the_deviations()
    yield from facts.of_any_two()
