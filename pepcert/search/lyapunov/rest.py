"""The face that minimisers force on every proof about a problem that is only bounded below.

That model neither shifts nor tilts. So a run may rest at a minimiser anywhere, with any slopes that
add up to zero. There the gap, the residual and every inequality are zero, and so must each
remainder be. Each basis vector is then a combination of that point and those slopes.
"""

from collections.abc import Hashable, Iterator

from pepcert.exact.elimination import Echelon, dependencies
from pepcert.exact.forms import Facts, Vec, linear
from pepcert.exact.numbers import ONE
from pepcert.exact.ratio import Scalar
from pepcert.model.gram import Chosen, Leaf, Sampled, Taken
from pepcert.model.labels import Block, Place
from pepcert.model.layout import Layout
from pepcert.search.lyapunov.face import Face
from pepcert.statement.operations.definition import NOTHING, Oracle

_Atoms = dict[Hashable, Scalar]


class _Rest:
    def __init__(self, layout: Layout) -> None:
        self.layout, self.trace, self.gram = layout, layout.trace, layout.gram

    def point(self, space: str, block: Block) -> _Atoms:
        if block == "deviations":
            return {}
        return {("point", None if space == self.trace.table else block): ONE}

    def slope(self, name: str, space: str, block: Block) -> _Atoms:
        """That of the function, as a part of a vector in the space."""
        if space == self.trace.table:
            mean = {} if block == "deviations" else self.slope(name, "", None)
            return linear([(ONE, mean), (ONE, self._deviation(block))])
        first, *others = self.trace.functions
        if name == first:
            return linear((-ONE, self.slope(other, space, block)) for other in others)
        return {(name, block): ONE}

    def _deviation(self, block: Block) -> _Atoms:
        if block is None or self.trace.noisy:
            return {}
        if block != 0:
            return {("deviation", block): ONE}
        return {
            ("deviation", k): -ONE
            for k in range(1, self.layout.setting.block_count(self.trace.table))
        }

    def of(self, leaf: Leaf) -> _Atoms:
        trace, block = self.trace, leaf.label.block
        match leaf.origin, leaf.label:
            case Sampled(term, number), _:
                space = trace.functions[term.function].space
                if term.samples[number].argument is not None:
                    return self.point(space, block)
                return self.slope(term.function, space, block)
            case Chosen(query, inputs), _ if isinstance(op := query.line.op, Oracle):
                share = op.at_solution(ONE, len(inputs))[1]
                return linear([(share.point, self.point(query.line.space, block))])
            case Taken(query, source), _:
                return {(query.line.of, k): c for k, c in self.of(self.gram.leaves[source]).items()}
            case None, Place(name):
                return self._state(name, block)
        return {}

    def _state(self, name: str, block: Block) -> _Atoms:
        space, terms = self.trace.space_of(name), []
        for atom, c in self.trace.state[name].at_solution.items():
            is_slope = atom in self.trace.functions
            value = self.slope(atom, space, block) if is_slope else self.point(space, block)
            terms.append((self.layout.setting(c), value))
        return linear(terms)

    def bounded(self) -> Iterator[Vec]:
        """Yield the vectors that some inequality would not let be large."""
        for leaf in self.gram.leaves:
            if isinstance(leaf.origin, Chosen) and isinstance(
                op := leaf.origin.query.line.op, Oracle
            ):
                wanted = op.at_solution(ONE, len(inputs := leaf.origin.inputs))[0]
                pairs = zip(inputs, wanted, strict=True)
                yield from (part for vector, share in pairs if share == NOTHING for part in vector)
        for term in self.layout.terms():
            variance = self.trace.functions[term.function].variance
            if any(kind.bounds == "slopes" for kind in term.classes) or (
                variance and variance.relative
            ):
                yield from term.samples[0].slope


def resting_face(layout: Layout, facts: Facts) -> Face | None:
    """Return that face, in the basis vectors of those facts. A problem with a solution has none."""
    if not layout.trace.bounded_below:
        return None
    rest, numbers = _Rest(layout), dict[Hashable, int]()
    leaves = layout.gram.leaves[: sum(map(len, facts.spaces.values()))]
    values = (rest.of(leaf).items() for leaf in leaves)
    vectors = [{numbers.setdefault(k, len(numbers)): c for k, c in each} for each in values]
    bounded = (each for each in rest.bounded() if all(k < len(leaves) for k in each))
    return Face(Echelon([*dependencies(vectors), *bounded]), frozenset())
