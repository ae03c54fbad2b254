"""The layout that lists every block and every random outcome."""

from collections.abc import Mapping
from functools import cached_property

from pepcert.exact import limits
from pepcert.exact.errors import LimitError
from pepcert.exact.forms import Form, MatrixInequality, Parts, Vec, dot, linear
from pepcert.exact.numbers import ONE
from pepcert.exact.ratio import Scalar
from pepcert.model.gram import WAY_OUT, LinearMap
from pepcert.model.labels import Constant, Place
from pepcert.model.layout import Layout, Named, bounded
from pepcert.statement.trace import Line, Outcome


class Enumerated(Layout):
    """A vector has one part for each block."""

    name = "enumerated"

    @cached_property
    def tags(self) -> Mapping[str, list[str]]:
        """How labels spell the blocks of each space."""
        counts = {space: self.setting.block_count(space) for space in self.trace.spaces}
        if (most := max(counts.values())) > limits.ENUMERATED_BLOCKS:
            raise LimitError(
                f"{most} blocks are too many to enumerate (the limit is "
                f"{limits.ENUMERATED_BLOCKS}); {WAY_OUT}"
            )
        return {s: [f"[{i + 1}]" for i in range(n)] if n > 1 else [""] for s, n in counts.items()}

    def weights(self, space: str) -> list[Scalar]:
        count = len(self.tags[space])
        return [ONE / count if space == self.trace.table else ONE] * count

    def spread(self, vector: Parts) -> Parts:
        return vector * len(self.tags[self.trace.table or ""])

    def mean(self, table: Parts) -> Parts:
        return (linear((ONE / len(table), entry) for entry in table),)

    def _deviations(self) -> Parts:
        """They add up to zero, which gives the last."""
        table = self.trace.table or ""
        name = next(k for k, f in self.trace.functions.items() if f.space == table)
        free = [
            self.gram.once(Constant(name, tag), self.home(table, tag), "noise", name, i)
            for i, tag in enumerate(self.tags[table][:-1])
        ]
        return *free, linear((-ONE, each) for each in free)

    def slope_at_solution(self, block: int | None) -> Parts:
        return (self._deviations()[block or 0],)

    def variance(self) -> Form:
        return self.inner(self.trace.table or "", self._deviations(), self._deviations())

    def fresh(self, name: str) -> Parts:
        space = self.trace.state[name].space
        return tuple(
            {self.gram.leaf(Place(name, block=tag), self.home(space, tag), "state", name, i): ONE}
            for i, tag in enumerate(self.tags[space])
        )

    def outcomes(self) -> list[tuple[Scalar, Outcome]]:
        return self.setting.outcomes()

    def mask(self, line: Line, vector: Parts, outcome: Outcome) -> Parts:
        return tuple(part if i == outcome[line.of] else {} for i, part in enumerate(vector))

    def call(self, line: Line, vector: Parts) -> tuple[Parts, list[Form]]:
        tags = self.tags[line.space]
        if len(tags) == 1 or not self.trace.functions[line.of].separable:
            answer, value = self.sample(line, None, tags, vector)
            return answer, [value]
        calls = [self.sample(line, i, [tag], (vector[i],)) for i, tag in enumerate(tags)]
        return tuple(answer[0] for answer, _ in calls), [value for _, value in calls]

    def _blocks(self, name: str) -> list[tuple[LinearMap, LinearMap]]:
        """A_i and its adjoint, for each block."""
        coupling = self.trace.couplings[name]
        return [
            (
                self.gram.linear_map(tag, coupling.target, "apply", name, i),
                self.gram.linear_map(tag, coupling.source + tag, "adjoint", name, i),
            )
            for i, tag in enumerate(self.tags[coupling.source])
        ]

    def block_images(self, name: str, vector: Parts) -> Parts:
        """Each A_i u_i."""
        pairs = zip(self._blocks(name), vector, strict=True)
        return tuple(self.gram.image(forward, part) for (forward, _), part in pairs)

    def apply(self, name: str, vector: Parts) -> Parts:
        return (linear((ONE, image) for image in self.block_images(name, vector)),)

    def adjoint(self, name: str, vector: Parts) -> Parts:
        return tuple(self.gram.image(backward, vector[0]) for _, backward in self._blocks(name))

    def blockwise(self, name: str, u: Parts, v: Parts) -> Form:
        return dot(self.block_images(name, u), self.block_images(name, v))

    def coupling_facts(self, name: str) -> Named:
        blocks = self._blocks(name)
        for (forward, backward), bound in zip(blocks, self.setting.block_norms(name), strict=True):
            yield from self.adjointness(forward, backward)
            if bound is not None:
                yield f"block norm {forward.label}", bounded(bound**2, forward)
                yield f"block norm {backward.label}", bounded(bound**2, backward)
        whole = self.setting.norms(name)[0]
        if whole is None:
            return
        # Each argument of an A_i, padded with zeros, is an argument of A.
        arguments = [(i, u) for i, (forward, _) in enumerate(blocks) for u in forward.sources()]
        if len(arguments) > limits.MATRIX_SIZE:
            raise LimitError(f"{name} has more than {limits.MATRIX_SIZE} arguments; {WAY_OUT}")
        nothing: Vec = {}
        padded = [tuple(u if i == j else nothing for j, u in arguments) for i in range(len(blocks))]
        images = tuple(image for forward, _ in blocks for image in forward.results())
        yield f"norm {name}", MatrixInequality((*((whole**2, u) for u in padded), (-ONE, images)))
        # Every block's adjoint has seen the same arguments, in the same order.
        coimages = [(-ONE, backward.results()) for _, backward in blocks]
        yield f"norm {name}^T", MatrixInequality(((whole**2, blocks[0][1].sources()), *coimages))
