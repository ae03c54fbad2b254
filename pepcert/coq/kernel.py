"""The kernel of the mirror steps: its hypotheses, and what a proof knows of it.

It need be differentiable only at its inner points, which for the entropy are the positive vectors.
A claim assumes that the run starts at one, and a step from an inner point ends at another.
"""

from collections.abc import Hashable, Iterator

from pepcert.coq.algebra import Algebra
from pepcert.coq.method import Method
from pepcert.coq.spelling import comment
from pepcert.coq.terms import Vector, key_of
from pepcert.exact.errors import InputError

_WORDS = ("value", "grad", "dom", "inner", "finite", "tangent")


def hypotheses(method: Method, space: str) -> Iterator[str]:
    h, grad, dom, inner, finite, tangent = map(method.kernel, _WORDS)
    u, star, space = method.spell("bound", "u"), method.star(space, 0), method.space(space, 0)
    yield comment(
        f"{h}: the kernel of the mirror steps. It is convex, and differentiable at its inner "
        "points. It is defined by what follows: it lies above its tangents there."
    )
    yield f"Variables ({h} : {space} -> R) ({grad} : {space} -> {space})."
    yield f"Variables {dom} {inner} : {space} -> Prop."
    yield f"Hypothesis {finite} : {dom} {star}."
    yield (
        f"Hypothesis {tangent} : forall {u}, {inner} {u} -> "
        f"subgradient 0 {dom} {h} {u} ({grad} {u})."
    )


class Kernel:
    """Points that are the same, once multiplied out, have one value and one gradient."""

    def __init__(self, method: Method, algebra: Algebra) -> None:
        self.name, self.algebra = method.kernel, algebra
        self._inner: dict[Hashable, tuple[Vector, str]] = {}

    def value(self, u: Vector) -> str:
        return self.algebra.value(self.name("value"), [u])

    def slope(self, u: Vector) -> Vector:
        algebra, head = self.algebra, self.name("grad")
        atom = algebra.atom(f"{head} {u}", u.space)
        if (first := algebra.earlier(head, [u])) and atom.text not in algebra.words:
            proof = f"f_equal {head} {algebra.equal([u], first)}"
            return algebra.equate(atom, self.slope(first[0]), proof)
        return atom

    def grant(self, u: Vector, proof: str) -> None:
        """The proof says that the point is inner."""
        if (key := key_of([u])) not in self._inner:
            self._inner[key] = u, self.algebra.lemma(f"{self.name('inner')} {u}", proof)

    def is_inner(self, u: Vector) -> str:
        if key_of([u]) not in self._inner:
            raise InputError(
                "the export to Coq covers mirror steps only if they start, and a relatively smooth "
                "function is called, where an earlier step ended or the run began"
            )
        known, proof = self._inner[key_of([u])]
        equal = self.algebra.equal([known], [u])
        return f"(eq_ind {known}%V {self.name('inner')} {proof} {u}%V {equal})"

    def tangent(self, u: Vector) -> str:
        return f"({self.name('tangent')} {u} {self.is_inner(u)})"
