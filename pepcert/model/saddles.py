"""The samples of a saddle term phi(x, y).

Its class speaks of two points that share a coordinate. So between two calls the model puts the two
corners that mix their coordinates. It does so between each call and the solution, and between each
call and the one before it. phi has a value and both gradients at every pair, so a corner takes
nothing for granted.

Where the blocks of a sum of terms phi_i(x_i, y) are listed, the model writes it as

    phi(x*, y) + the sum over i of (phi_i(x_i, y) - phi_i(x*_i, y)).

Each bracket is sampled by itself. So two points that agree in y and in a block share that sample.
"""

from dataclasses import dataclass

from pepcert.exact.budget import spend
from pepcert.exact.forms import Form, Parts, Vec, added, mix
from pepcert.exact.numbers import ONE
from pepcert.model.gram import Coordinate, Node, Paired, SampledSaddle
from pepcert.model.labels import Block, Call, Pair, Place
from pepcert.model.samples import Sampler
from pepcert.statement.declarations import Map

_SOLUTION = (0, 0)


@dataclass(frozen=True)
class SaddleSampler:
    """`x_parts` and `y_parts` are the blocks that the layout lists in each space."""

    sampler: Sampler
    name: str
    x_parts: tuple[Block, ...]
    y_parts: tuple[Block, ...]

    @property
    def samples(self) -> SampledSaddle:
        """All so far, which at first is the solution alone."""
        saddles = self.sampler.gram.saddles
        if self.name not in saddles:
            x, y = (tuple[Vec, ...]({} for _ in each) for each in (self.x_parts, self.y_parts))
            star = Node(Coordinate(None, x), Coordinate(None, y), x, y, Form())
            saddles[self.name] = SampledSaddle(self.name, [star.x], [star.y], {_SOLUTION: star})
        return saddles[self.name]

    def call(self, x: Coordinate, y: Coordinate) -> tuple[int, int]:
        """Sample the pair with its corners, and return its numbers."""
        samples, time = self.samples, self.sampler.time
        spend(10 * len(samples.nodes) + 40)
        i, j = key = _number(samples.xs, x), _number(samples.ys, y)
        if key not in samples.called:
            before = [each for each, when in samples.called.items() if when.leads_to(time)]
            self._node(i, j)
            for other_i, other_j in (_SOLUTION, *before[-1:]):
                self._node(i, other_j)
                self._node(other_i, j)
            samples.called[key] = time
        return key

    def deviation(self, i: int, since: int, j: int, space: str) -> Vec:
        """Return the changes of the terms' gradients in y between two x, each less their mean."""
        samples = self.samples
        if (since, i, j) in samples.deviations:
            return {leaf: -c for leaf, c in samples.deviations[since, i, j].items()}
        if (i, since, j) not in samples.deviations:
            origin = Paired(samples.xs[i], samples.ys[j], samples.xs[since])
            change = samples.nodes[i, j].label._replace(since=samples.nodes[since, j].label)
            label = Call(Map.DEVIATIONS, self.name, change)
            samples.deviations[i, since, j] = {self.sampler.gram.leaf(label, space, origin): ONE}
        return samples.deviations[i, since, j]

    def _node(self, i: int, j: int) -> Node:
        samples = self.samples
        if (i, j) not in samples.nodes:
            x, y = samples.xs[i], samples.ys[j]
            if self.sampler.trace.saddles[self.name].x.separable and self.x_parts[1:]:
                samples.nodes[i, j] = self._of_listed_sum(i, j)
            else:
                grad_x = tuple(self._leaf(Map.GRAD_X, x, y, block=b) for b in self.x_parts)
                grad_y = tuple(self._leaf(Map.GRAD_Y, x, y, block=b) for b in self.y_parts)
                samples.nodes[i, j] = Node(x, y, grad_x, grad_y, self._value(x, y))
        return samples.nodes[i, j]

    def _of_listed_sum(self, i: int, j: int) -> Node:
        x, y = self.samples.xs[i], self.samples.ys[j]
        terms = [self._term(block, i, j) for block in range(len(self.x_parts))]
        grad_x = tuple(term.grad_x[0] for term in terms)
        if i == 0:
            return Node(x, y, grad_x, (self._leaf(Map.GRAD_Y, x, y),), self._value(x, y))
        summands = [self._node(0, j), *terms]
        grad_y = mix(*((ONE, each.grad_y) for each in summands))
        return Node(x, y, grad_x, grad_y, added(each.value for each in summands))

    def _term(self, block: int, i: int, j: int) -> Node:
        """The bracket of that block, at the first x that has the same entry there."""
        samples = self.samples
        entries = [each.vector[block] for each in samples.xs]
        zero: Parts = ({},)
        star = Node(Coordinate(None, zero), samples.ys[0], zero, zero, Form())
        i, nodes = entries.index(entries[i]), samples.terms.setdefault(block, {_SOLUTION: star})
        if (i, j) not in nodes:
            x, y = samples.xs[i], samples.ys[j]
            grad_x = self._leaf(Map.GRAD_X, x, y, block=block)
            grad_y = self._leaf(Map.GRAD_Y, x, y, term=block) if i else {}
            value = self._value(x, y, block) if i else Form()
            nodes[i, j] = Node(x._replace(vector=(entries[i],)), y, (grad_x,), (grad_y,), value)
        return nodes[i, j]

    def _leaf(
        self, which: Map, x: Coordinate, y: Coordinate, term: Block = None, block: Block = None
    ) -> Vec:
        saddle = self.sampler.trace.saddles[self.name]
        space = saddle.x.space if which is Map.GRAD_X else saddle.y.space
        label = Call(which, self.name, Pair(x.place, y.place), term, block)
        return {self.sampler.gram.leaf(label, self.sampler.home(space, block), Paired(x, y)): ONE}

    def _value(self, x: Coordinate, y: Coordinate, term: Block = None) -> Form:
        label = Call(Map.VALUE, self.name, Pair(x.place, y.place), term)
        return self.sampler.gram.unknown(label, Paired(x, y))


def _number(known: list[Coordinate], new: Coordinate) -> int:
    """The coordinate's place in the list. A new one gets primes until its label is its own."""
    vectors: list[Parts] = [each.vector for each in known]
    if new.vector in vectors:
        return vectors.index(new.vector)
    place, taken = new.place, {str(each.place) for each in known}
    assert isinstance(place, Place)
    while str(place) in taken:
        place = place._replace(time=place.time._replace(repeats=place.time.repeats + 1))
    known.append(new._replace(place=place))
    return len(known) - 1
