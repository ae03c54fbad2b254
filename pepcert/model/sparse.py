"""The size-free layout for a step that updates only the rows of the drawn block.

Row j of the coupling's target is touched by w_j of the m blocks, with 1 <= w_j <= overlap. So the
drawn block i touches it with the chance w_j / m, and is then uniform among those blocks.

A vector of the target is v_j in the rows that i does not touch, and v_j + p_j + e_ji in the others.
Here v and p do not depend on the draw, and the e_ji of each row have the mean zero. Let |e|^2 be
the sum over the rows of their mean square. In the norm that counts row j with 1 / w_j, the w_j
cancel in the expectation of all that the draw changes:

    E sum_j |.|^2 / w_j = |v / sqrt(w)|^2 + (|v + p|^2 - |v|^2 + |e|^2) / m.

That is the norm in W and in V. The plain norm is taken only of what does not depend on the draw.

The mean of w_j A_ji u_i over the blocks that touch row j is (A u)_j. So w A_i u_i has p = A u, and
its e is called dev A(u). The image A_i u_i itself is that over w. It is kept apart as two more
parts, so that a step which multiplies it by w needs no vector for 1 / w.
"""

from collections.abc import Iterator, Sequence
from itertools import combinations

from pepcert.exact.forms import Form, Inequality, MatrixInequality, Parts, Vec, dot, linear, total
from pepcert.exact.numbers import ONE, ZERO
from pepcert.exact.ratio import Scalar
from pepcert.model.gram import LinearMap
from pepcert.model.labels import Block, Time
from pepcert.model.layout import Named, NotSymmetricError, Values
from pepcert.model.symmetric import Symmetric
from pepcert.statement.declarations import Map, Outcome
from pepcert.statement.operations.definition import Line


class Sparse(Symmetric):
    """A vector of the target has the parts v, p and e, and then a p and an e that are over w."""

    @property
    def coupling(self) -> str:
        """The problem's only one."""
        return next(iter(self.trace.couplings))

    def weights(self, space: str) -> list[Scalar]:
        """Those of the target serve only for a vector that does not depend on the draw."""
        is_target = space == self.trace.row_space
        return [ONE, ZERO, ZERO, ZERO, ZERO] if is_target else super().weights(space)

    def _lift(self, space: str, vector: Vec) -> Parts:
        is_target = space == self.trace.row_space
        return (vector, {}, {}, {}, {}) if is_target else super()._lift(space, vector)

    def _require_certain(self, space: str, what: str, *vectors: Parts) -> None:
        if space == self.trace.row_space and any(any(vector[1:]) for vector in vectors):
            raise NotSymmetricError(f"{what} in {space} depends on the rows that are drawn")

    def inner(self, space: str, u: Parts, v: Parts) -> Form:
        self._require_certain(space, "a residual or a distance", u, v)
        return super().inner(space, u, v)

    def assume(self, point: Values, slope: Values, at: str, times: Sequence[Time | None]) -> None:
        for space in point:
            self._require_certain(space, "the saddle subgradient", point[space], slope[space])
        super().assume(point, slope, at, times)

    def _drawn_values(self, line: Line, vector: Parts) -> list[Form] | None:
        self._require_certain(line.space, f"the value of {line.of}", vector)
        return super()._drawn_values(line, vector)

    def image(self, which: Map, of: str, vector: Parts) -> Parts:
        if which is Map.ADJOINT:
            return super().image(which, of, vector)
        rest, _ = self._split(of, vector[1])
        return rest, {}, {}, *self._split(of, linear([(ONE, vector[0]), (-ONE, vector[1])]))

    def rows(self, line: Line, vector: Parts, outcome: Outcome) -> Parts:
        v, p, *others = vector  # these are zero in the other rows already
        return {}, linear([(ONE, v), (ONE, p)]), *others

    def weighted(self, line: Line, vector: Parts) -> Parts:
        if any(vector[:3]):
            raise NotSymmetricError(f"{line.of}.weighted is known only of the drawn block's image")
        return {}, *vector[3:], {}, {}

    def _by_rows(self, which: Map, of_deviations: bool = False) -> LinearMap:
        """The division of each row by w or by its root, in the target or in the deviations."""
        whole, deviation, _ = self._maps(self.coupling)
        target = deviation.target if of_deviations else whole.target
        target = f"rows {target}" if which is Map.OVER_ROOT else target
        block: Block = "deviations" if of_deviations else None
        return self.gram.linear_map(which, self.coupling, block, target)

    def _settled(self, vector: Parts) -> tuple[Vec, Vec, Vec]:
        """Its v, p and e."""
        v, p, e, more_p, more_e = vector
        if self.setting.overlap(self.coupling) != 1:  # else each w_j is 1
            more_p = self.gram.image(self._by_rows(Map.OVER_W), more_p)
            more_e = self.gram.image(self._by_rows(Map.OVER_W, of_deviations=True), more_e)
        return v, linear([(ONE, p), (ONE, more_p)]), linear([(ONE, e), (ONE, more_e)])

    def in_state(self, space: str, u: Parts, v: Parts) -> Form:
        if space != self.trace.row_space:
            return self.inner(space, u, v)
        (v1, p1, e1), (v2, p2, e2) = self._settled(u), self._settled(v)
        a, b = (self.gram.image(self._by_rows(Map.OVER_ROOT), each) for each in (v1, v2))
        drawn = dot((v1, p1, p1, e1), (p2, v2, p2, e2))
        return total([(ONE, dot((a,), (b,))), (ONE / self._source(self.coupling)[1], drawn)])

    def coupling_facts(self, name: str) -> Named:
        """The squares of w_j A_ji u_i have the mean sum_i w_j |A_ji u_i|^2 in row j.

        Over all rows that is |A u|^2 + |dev A u|^2, and at most overlap times sum |A_i u_i|^2.
        Also |dev A u|^2 adds up |A_ji u_i - A_jk u_k|^2 over the pairs i < k that touch row j. All
        rows together, of one pair, give at most norm^2 (|u_i|^2 + |u_k|^2).
        """
        forward, deviation, backward = self._maps(name)
        (whole, block), most = self.setting.norms(name), self.setting.overlap(name)
        assert most is not None
        u, spread = forward.sources(), (-ONE, deviation.results())
        yield from self.adjointness(forward, backward)
        for words, bound in (("block norm", block), ("overlap norm", whole)):
            if isinstance(bound, Scalar):
                terms = (most * bound**2, u), (-ONE, forward.results()), spread
                yield f"{words} {name}", MatrixInequality(terms)
        for words, squared in self.setting.squared_norms(name).items():
            yield f"{words} {name}", forward.bounded(squared)
            yield f"{words} {name}^T", backward.bounded(squared)
        if whole is not None:
            terms_of_pairs = ((self._source(name)[1] - 1) * whole**2, u), spread
            yield f"norm dev {name}", MatrixInequality(terms_of_pairs)
        yield from self._row_facts(name, ONE / most)

    def _row_facts(self, name: str, least: Scalar) -> Named:
        """Division by w is self-adjoint, with its spectrum from `least` to 1."""
        root = self._by_rows(Map.OVER_ROOT)
        yield f"rows {name}", root.bounded(ONE)
        above = (ONE, root.results()), (-least, root.sources())
        yield f"rows {name} overlap", MatrixInequality(above)
        centre, radius = (1 + least) / 2, (1 - least) / 2
        for words, of_deviations in (("rows", False), ("rows dev", True)):
            over = self._by_rows(Map.OVER_W, of_deviations)
            pairs = zip(over.results(), over.sources(), strict=True)
            rest = tuple(linear([(ONE, image), (-centre, u)]) for image, u in pairs)
            yield (
                f"{words} {name} over w",
                MatrixInequality(((radius**2, over.sources()), (-ONE, rest))),
            )
            yield from self._self_adjoint(f"adjoint {words} {name}", over)

    def _self_adjoint(self, words: str, of: LinearMap) -> Iterator[tuple[str, Inequality]]:
        for (u, image), (v, other) in combinations(of.images.items(), 2):
            form = Form(((ONE, {image: ONE}, {v: ONE}), (-ONE, {u: ONE}, {other: ONE})))
            where = ", ".join(str(self.gram.leaves[k].label) for k in (u, v))
            yield f"{words} ({where})", Inequality(form, equality=True)
