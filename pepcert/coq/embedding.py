"""What the vectors and the samples of a Gram model are in a true run.

A basis vector stands for a tuple of true vectors, less their values at the solution. In the
enumerated model the tuple has one member. In a symmetric one it may have one for each block, or for
each result of the draw, and an inner product is then a sum or a mean over them. So a symmetric
inequality is a sum of true ones.
"""

from collections.abc import Callable, Sequence
from functools import cache

from pepcert.coq.method import Piece
from pepcert.coq.oracles import Answer
from pepcert.coq.quantities import deviations
from pepcert.coq.run import Run
from pepcert.coq.terms import Vector
from pepcert.exact.forms import Parts, Vec
from pepcert.exact.numbers import ONE
from pepcert.exact.ratio import Scalar
from pepcert.model.averaged import Averaged
from pepcert.model.gram import Site
from pepcert.model.labels import Place
from pepcert.model.layout import Layout
from pepcert.statement.classes.definition import Sample
from pepcert.statement.trace import KERNEL, Outcome

#: From the suffix of a label to its iterations, each with a weight and an outcome.
Finder = Callable[[str], list[tuple[Scalar, Run, Outcome | None]]]


class Embedding:
    def __init__(self, at: Run, layout: Layout, find: Finder) -> None:
        self.at, self.layout, self.find, self.gram = at, layout, find, layout.gram
        self.method, self.trace, self.signs = at.method, at.trace, at.scope.signs
        self.is_listed, self.is_averaged = layout.name == "enumerated", isinstance(layout, Averaged)
        self.terms = len(self.method.blocks(self.trace.table)) if self.trace.table else 1
        self._answers: dict[int, list[Answer]] = {}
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
        kind, *details = self.gram.leaves[index].origin
        at = self.at
        if kind == "state":
            name, part = details
            space, limits = self.trace.state[name].space, at.limits.lines[name]
            blocks = [part] if self.is_listed else self.method.blocks(space)
            found = [at.centred(at.vector(name, b), limits[b]) for b in blocks]
            if self.is_averaged and space == self.trace.table:
                found = self._spread(found, bool(part))
        elif kind == "call":
            found = self._call(*details)
        elif kind == "kernel":
            found = [at.kernel_slope(self.kernel_point(details[0]))]
        elif kind == "tilt":
            found = [at.word(("slope", details[0], 0))]
        elif kind == "noise":
            found = deviations(at) if self.is_averaged else [deviations(at)[details[1]]]
        elif kind == "free":
            label = self.gram.leaves[index].label
            assert isinstance(label, Place)
            line, (_, run, outcome) = details[0], self.find(label.mark)[0]
            limit = at.limits.oracle(line, [])[0]
            found = [run.centred(run.vector(line.name, 0, outcome), limit)]
        else:
            found = self._image(kind, *details)
        return [at.algebra.named(part) for part in found]

    def _image(self, op: str, name: str, block: int | None, source: int) -> list[Vector]:
        at, given = self.at, self.leaf(source)
        if block is not None:
            return [at.image(op, name, block, given[0])]
        blocks = self.method.blocks(self.trace.couplings[name].source)
        if op == "adjoint":
            return [at.image(op, name, b, given[0]) for b in blocks]
        if op == "apply":
            return [at.pull(op, name, 0, given)]
        return self._spread([at.image("apply", name, b, given[b]) for b in blocks], True)

    def instances(self, site: Site) -> list[tuple[Scalar, Piece]]:
        """Each sample of the site stands for one of each of these pieces."""
        pieces = self.method.pieces(site.function)
        if self.is_averaged:
            return [(ONE / self.terms, pieces[k % len(pieces)]) for k in range(self.terms)]
        return [(ONE, piece) for piece in (pieces if site.block is None else [pieces[site.block]])]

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
        piece = Piece(KERNEL, self.trace.mirrored or "", (0,))
        (move,), (star,) = self._blocks(parts, piece, 0), self.at.solution(piece)
        return self.at.algebra.named(self._sum((ONE, star), *[(ONE, move)] * bool(parts[0])))

    def _tilt(self, piece: Piece) -> list[Vector]:
        sums = self.at.limits.slope(piece.function)
        return [self.at.limit(sums[b], self.method.space(piece.space, b)) for b in piece.blocks]

    def _answer(self, sample: Sample, piece: Piece, instance: int) -> Answer:
        at, oracle = self.at, self.at.scope.oracles[piece]
        moves = self._blocks(sample.argument or sample.point, piece, instance)
        each = list(zip(moves, at.solution(piece), self._tilt(piece), strict=True))
        if sample.argument is None:
            return oracle.grad([self._sum((ONE, u), (ONE, star)) for u, star, _ in each])
        if not sample.argument:
            return oracle.mirrored(self.kernel_point(sample.point))
        if sample.step is None:
            return oracle.lmo([self._sum((ONE, u), (-ONE, tilt)) for u, _, tilt in each])
        run, step = at.scope.steps[piece.function, sample.step]
        point = [self._sum((ONE, u), (ONE, star), (sample.step, tilt)) for u, star, tilt in each]
        return run.ask("prox", piece, point, step)

    def answers(self, site: Site, sample: Sample | None) -> list[Answer]:
        """For each instance. None is the solution."""
        pieces = [piece for _, piece in self.instances(site)]
        if sample is None:
            return [self.at.scope.oracles[piece].star for piece in pieces]
        if id(sample) not in self._answers:
            self._answers[id(sample)] = [self._answer(sample, p, k) for k, p in enumerate(pieces)]
        return self._answers[id(sample)]

    def _call(self, site: Site, index: int, part: int) -> list[Vector]:
        sample, found = site.samples[index], list[Vector]()
        for (_, piece), answer in zip(
            self.instances(site), self.answers(site, sample), strict=True
        ):
            if sample.argument is None:
                pairs = zip(answer.slope, self._tilt(piece), strict=True)
            else:
                pairs = zip(answer.point, self.at.solution(piece), strict=True)
            found += [self._sum((ONE, vector), (-ONE, limit)) for vector, limit in pairs]
        if self.is_averaged:
            return self._spread(found, bool(part))
        return [found[part]] if self.is_listed else found
