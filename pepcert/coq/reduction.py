"""The size-free reduction of `model.symmetric`, in a proof whose blocks are not listed.

The drawn block stays a bound variable i, and an expectation is the mean over it. The lemmas in
`library/reduction.v` turn such a mean into inner products of the model's basis vectors, and the
bounds on a coupling into the model's inequalities. All else is proved as for a single block.
"""

from collections.abc import Iterator, Mapping
from dataclasses import replace

from pepcert.coq.method import Method
from pepcert.coq.operations import export_of
from pepcert.coq.signs import Evidence
from pepcert.coq.spelling import applied
from pepcert.coq.terms import Vector
from pepcert.exact.forms import linear
from pepcert.exact.numbers import ONE
from pepcert.exact.ratio import Scalar
from pepcert.model.layout import Layout
from pepcert.model.symmetric import Symmetric
from pepcert.statement.declarations import Map


def is_reducible(layout: Layout) -> bool:
    """Return whether a proof in this layout can be exported without a list of the blocks.

    That takes the symmetric model of one space with blocks, no other draw than a block's, and no
    call after it. Only a saddle term that is a sum may be called there, at a y that does not
    depend on the draw.
    """
    if layout.trace.table or not isinstance(layout, Symmetric) or len(layout.blocked) > 1:
        return False
    draws = layout.trace.draws.values()
    if len(draws) > 1 or any(draw.space is None for draw in draws):
        return False
    drawn = (line for line in layout.trace.lines.values() if line.random)
    return all(export_of(line.op).may_be_drawn(layout.trace, line) for line in drawn)


def coupling_lemmas(method: Method, name: str) -> Iterator[str]:
    """Yield what the hypotheses on a coupling's blocks say of the whole map.

    The lemmas have the names that the hypotheses of a single block would have.
    """
    adjoints = method.operator("each_adjoint_of", name, 0)
    yield f"Definition {method.operator('adjoint_of', name, 0)} := Lemmas.whole_adjoint {adjoints}."
    if method.setting.norms(name)[1] is not None:
        summed, each = (method.operator(word, name, 0) for word in ("block_bound", "each_bound"))
        forward = method.each(method.operator(Map.IMAGE, name, 0))
        yield f"Definition {summed} := Lemmas.summed_bound {method.some} {forward} {each}."
        yield f"Definition {summed}'t := Lemmas.summed_transposed {adjoints} {each}."


def in_the_mean(method: Method, inequality: str) -> str:
    """Return the proof of an inequality's mean, from its proof for each drawn block."""
    return applied("Lemmas.mean_ordered", method.some, method.for_each_draw(inequality))


class DrawnPoint:
    """A point that is written with the drawn block, at which a function's mean value is taken."""

    def __init__(self, point: Vector, signs: Evidence) -> None:
        assert point.change is not None
        self.point, self.change, self.signs = point, point.change, signs
        self.algebra, self.method = signs.algebra, signs.algebra.world.method
        self.is_blocked = point.space == self.method.space(self.method.unlisted, 0)

    def _written(self, form: Mapping[str, Scalar]) -> Vector:
        space = self.point.space
        words = ((c, Vector(word, space, {word: ONE})) for word, c in form.items())
        return self.algebra.named(self.signs.combine(space, words))

    def parts(self) -> tuple[Vector, Vector]:
        """Return the model's u and v, which are the same if the draw changes nothing."""
        drawn = linear([(ONE, self.point.form), (ONE, self.change)])
        return self._written(drawn), self._written(self.point.form)

    def _proof(self, lemma: str, *arguments: str) -> str:
        """The lemma takes those arguments, the point's two parts, and an equation for each."""
        method, point = self.method, self.method.for_each_draw(f"{self.point}%V")
        tactic = "parts_of" if self.is_blocked else f"around_of {method.m} {method.some}"
        parts = self.algebra.fact(f"ltac:(let p'0 := Lemmas.{tactic} ({point}) in exact p'0)")
        equal = self.algebra.computed()
        return self.algebra.fact(f"{applied(lemma, *arguments, parts)} {equal} {equal}")

    def with_parts(self) -> Vector:
        """Return the point, written so that the tactics find its `parts` under those names."""
        proof = self._proof("Lemmas.parts_as", *(u.text for u in self.parts()))
        text = applied("Lemmas.with_parts", proof, self.point.text)
        return replace(self.point, text=text, is_sum=False)

    def separates(self, function: str) -> str:
        """Return the proof that a separable function's mean is a combination of f u and f v."""
        given = self.method.some, self.method.each(function), *(u.text for u in self.parts())
        return self._proof("Lemmas.mean_separable", *given)

    def is_certain(self, function: str) -> str:
        """Return the proof that the function's mean is f v, if the draw changes nothing."""
        lemma = "Lemmas.mean_equal_parts" if self.is_blocked else "Lemmas.mean_no_deviation"
        return self._proof(lemma, self.method.some, function, self.parts()[1].text)
