"""What the vectors and the samples of a Gram model are in a true run.

A basis vector stands for a tuple of true vectors, less their values at the solution. In the
enumerated model the tuple has one member. In a symmetric one it may have one for each block, or for
each result of the draw, and an inner product is then a sum or a mean over them. So a symmetric
inequality is a sum of true ones. Where the blocks are not listed, each tuple has one member again,
which may be a vector of all the blocks or a list of deviations.
"""

from collections.abc import Callable, Sequence
from functools import cache

from pepcert.coq.method import Piece
from pepcert.coq.oracles import Answer
from pepcert.coq.quantities import deviations
from pepcert.coq.run import Run
from pepcert.coq.terms import Point, Vector
from pepcert.exact.forms import Parts, Vec
from pepcert.exact.numbers import ONE
from pepcert.exact.ratio import Scalar
from pepcert.model.averaged import Averaged
from pepcert.model.gram import Chosen, Coordinate, Paired, Query, Sampled, SampledTerm
from pepcert.model.labels import Block, Call, Constant, Place, Time
from pepcert.model.layout import Layout
from pepcert.statement.classes.definition import Sample
from pepcert.statement.declarations import KERNEL, Map, Outcome
from pepcert.statement.operations.definition import Oracle, Share
from pepcert.statement.operations.sampling import Sampling

#: From a time of the model to its true iterations, each with a weight and an outcome.
Finder = Callable[[Time], list[tuple[Scalar, Run, Outcome | None]]]


class Embedding:
    def __init__(self, at: Run, layout: Layout, find: Finder) -> None:
        self.at, self.layout, self.find, self.gram = at, layout, find, layout.gram
        self.method, self.trace, self.signs = at.method, at.trace, at.scope.signs
        self.is_listed, self.is_averaged = layout.name == "enumerated", isinstance(layout, Averaged)
        self.terms = len(self.method.blocks(self.trace.table)) if self.trace.table else 1
        self._answers: dict[tuple[str, int | None, int], list[Answer]] = {}
        self.leaf = cache(self._leaf)

    def share(self, leaf: int) -> Scalar:
        """The weight of each member of its tuple in an inner product."""
        return ONE / len(self.leaf(leaf)) if self.is_averaged else ONE

    def vector(self, vector: Vec, spaces: Sequence[str] = ()) -> list[Vector]:
        """The `spaces` of the members are needed only if it may be zero."""
        spaces = spaces or [part.space for part in self.leaf(next(iter(vector)))]
        return [
            self.signs.combine(space, ((c, self.leaf(leaf)[k]) for leaf, c in vector.items()))
            for k, space in enumerate(spaces)
        ]

    def _sum(self, *terms: tuple[Scalar, Vector]) -> Vector:
        return self.signs.combine(terms[0][1].space, terms)

    def _spread(self, table: list[Vector], deviations: bool) -> list[Vector]:
        """A table's mean, or its entries less the mean."""
        mean = self.at.algebra.named(self._sum(*((ONE / len(table), entry) for entry in table)))
        return [self._sum((ONE, entry), (-ONE, mean)) for entry in table] if deviations else [mean]

    def _leaf(self, index: int) -> list[Vector]:
        leaf, at, found = self.gram.leaves[index], self.at, list[Vector]()
        match leaf.origin, leaf.label:
            case Sampled(term, number), _ if term is self.gram.kernel:
                found = [at.kernel_slope(self.kernel_point(term.samples[number].point))]
            case Sampled(term, number, part), _:
                found = self._call(term, number, part)
            case Chosen((line, time, _), _), _ if isinstance(line.op, Oracle):
                _, run, outcome = self.find(time)[0]
                (limit,) = at.limits.oracle(line.op, line, [])
                found = [run.centred(run.vector(line.name, 0, outcome), limit)]
            case Paired() as origin, Call() as label:
                found = self._partial(origin, label)
            case int(source), Call(which, name, _, block):
                found = self._image(which, name, block, self.leaf(source))
            case _, Place(name, _, _, block):
                space, limits = self.trace.state[name].space, at.limits.lines[name]
                blocks = [block] if isinstance(block, int) else self.method.blocks(space)
                found = [at.centred(at.vector(name, b), limits[b]) for b in blocks]
                if self.is_averaged and space == self.trace.table:
                    found = self._spread(found, bool(block))
            case _, Constant(name, block):
                found = deviations(at) if self.trace.table else [at.word(("slope", name, 0))]
                found = [found[block]] if isinstance(block, int) else found
        return [at.algebra.named(part) for part in found]

    def _image(self, which: Map, name: str, block: Block, given: list[Vector]) -> list[Vector]:
        at, blocks = self.at, self.method.blocks(self.trace.couplings[name].source)
        if isinstance(block, int):
            return [at.image(which, name, block, given[0])]
        if which is Map.ADJOINT:
            return [at.image(which, name, b, given[0]) for b in blocks]
        if which is Map.IMAGE:
            return [at.pull(which, name, 0, given)]
        if self.method.unlisted:
            head, lists = self.method.deviations(name)
            return [at.algebra.image(head, given[0], lists)]
        return self._spread([at.image(Map.IMAGE, name, b, given[b]) for b in blocks], True)

    def instances(self, term: SampledTerm) -> list[tuple[Scalar, Piece]]:
        """Each sample of the term stands for one of each of these pieces."""
        pieces = self.method.pieces(term.function)
        if self.is_averaged:
            return [(ONE / self.terms, pieces[k % len(pieces)]) for k in range(self.terms)]
        return [(ONE, piece) for piece in (pieces if term.block is None else [pieces[term.block]])]

    def _blocks(self, parts: Parts, piece: Piece, instance: int) -> list[Vector]:
        """A sample's vector in one of its instances."""
        spaces = [self.method.space(piece.space, b) for b in self.method.blocks(piece.space)]
        if self.is_averaged:
            (mean,), apart = self.vector(parts[0], spaces[:1]), parts[1]
            return [self._sum((ONE, mean), (ONE, self.vector(apart)[instance])) if apart else mean]
        if self.is_listed:
            pairs = zip(parts, piece.blocks, strict=True)
            return [self.vector(part, [spaces[b]])[0] for part, b in pairs]
        return [self.vector(parts[0], spaces)[b] for b in piece.blocks]

    def kernel_point(self, parts: Parts) -> Vector:
        piece = Piece(KERNEL, self.trace.mirrored, (0,))
        (move,), (star,) = self._blocks(parts, piece, 0), self.at.solution(piece)
        return self.at.algebra.named(self._sum((ONE, star), *[(ONE, move)] * bool(parts[0])))

    def _coordinate(self, side: Piece, parts: Parts) -> Point:
        pairs = zip(self.at.solution(side), self._blocks(parts, side, 0), strict=True)
        moved = (self._sum((ONE, star), (ONE, move)) if move.form else star for star, move in pairs)
        return [self.at.algebra.named(part) for part in moved]

    def pair(
        self, saddle: str, x: Coordinate, y: Coordinate, term: int | None = None
    ) -> tuple[Point, Point]:
        """Return the true x and y. A `term` has one block of x, and the rest is the solution."""
        (in_x, in_y), parts = self.method.sides(saddle), x.vector
        if term is not None:
            parts = tuple(x.vector[0] if b == term else {} for b in in_x.blocks)
        return self._coordinate(in_x, parts), self._coordinate(in_y, y.vector)

    def _partial(self, origin: Paired, label: Call) -> list[Vector]:
        """A saddle term's gradient, a block of it, a term's, or the deviations; see `Paired`."""
        at, which, name = self.at, label.map, label.of
        x, y = self.pair(name, origin.x, origin.y)
        x_star, y_star = map(at.solution, self.method.sides(name))
        if origin.since is not None:
            return at.changes(name, x, self.pair(name, origin.since, origin.y)[0], y)
        if isinstance(term := label.part, int):
            here, base = ([at.term_gradient(which, name, term, u[term], y)] for u in (x, x_star))
        else:
            here, base = at.partial(which, name, x, y), at.partial(which, name, x_star, y_star)
        found = [self._sum((ONE, u), (-ONE, v)) for u, v in zip(here, base, strict=True)]
        return [found[label.block]] if isinstance(label.block, int) else found

    def _tilt(self, piece: Piece) -> list[Vector]:
        sums = self.at.limits.slope(piece.function)
        return [self.at.limit(sums[b], self.method.space(piece.space, b)) for b in piece.blocks]

    def _at_solution(self, piece: Piece, share: Share) -> list[list[tuple[Scalar, Vector]]]:
        """For each block, the terms that the model has taken from a vector with that share."""
        pairs = zip(self.at.solution(piece), self._tilt(piece), strict=True)
        return [list(zip(share, pair, strict=True)) for pair in pairs]

    def _answer(self, sample: Sample, query: Query, piece: Piece, instance: int) -> Answer:
        at, op, step = self.at, query.line.op, query.setting(query.line.step)
        moves = self._blocks(sample.argument or sample.point, piece, instance)
        if not isinstance(op, Sampling):
            return at.scope.oracles[piece].kept_sample(self.kernel_point(sample.point))
        pairs = zip(moves, self._at_solution(piece, op.question(step)), strict=True)
        point = [self._sum((ONE, u), *fixed) for u, fixed in pairs]
        if not op.uses_slope:
            return at.scope.oracles[piece].valued(point)
        run, written = at.scope.steps[piece.function, step] if step else (at, step)
        return run.ask(op, piece, point, written)

    def answers(self, term: SampledTerm, number: int | None) -> list[Answer]:
        """Those of the sample with that number, for each instance. None is the solution."""
        pieces = [piece for _, piece in self.instances(term)]
        if number is None:
            return [self.at.scope.oracles[piece].star for piece in pieces]
        if (key := (term.function, term.block, number)) not in self._answers:
            given = term.samples[number], term.queries[number][0]
            self._answers[key] = [self._answer(*given, piece, k) for k, piece in enumerate(pieces)]
        return self._answers[key]

    def _call(self, term: SampledTerm, number: int, part: int) -> list[Vector]:
        found = list[Vector]()
        for (_, piece), answer in zip(
            self.instances(term), self.answers(term, number), strict=True
        ):
            if answer.finite:
                self.at.scope.oracles[piece].refuse_slope()
            if term.samples[number].argument is None:
                pairs = zip(answer.slope, self._tilt(piece), strict=True)
            else:
                pairs = zip(answer.point, self.at.solution(piece), strict=True)
            found += [self._sum((ONE, vector), (-ONE, limit)) for vector, limit in pairs]
        if self.is_averaged:
            return self._spread(found, bool(part))
        return [found[part]] if self.is_listed else found
