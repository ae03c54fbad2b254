"""The hypotheses on a saddle term phi(x, y).

They are about phi as a whole: the class of each phi(., y) and of each -phi(x, .), and that each
partial gradient is Lipschitz in the other variable. A sum over blocks is defined from its terms,
which have gradients and cross constants of their own.
"""

from collections.abc import Iterator
from typing import NamedTuple

from pepcert.coq import blocks
from pepcert.coq.iteration import Iteration
from pepcert.coq.spelling import applied, bracketed, comment
from pepcert.coq.terms import Vector, joined, split
from pepcert.exact.ratio import Scalar
from pepcert.model.saddle_facts import SIDES, Side
from pepcert.statement.declarations import Map

GRADIENTS: dict[Side, Map] = {"x": Map.GRAD_X, "y": Map.GRAD_Y}


class Heads(NamedTuple):
    """The Coq terms of a function of two variables, and of its partial gradients."""

    value: str
    grad_x: str
    grad_y: str


class SaddleTerm:
    """The names and the constants of one saddle term, as the statement has them."""

    def __init__(self, at: Iteration, name: str) -> None:
        self.at, self.method, self.name = at, at.method, name
        self.declared = at.trace.saddles[name]
        self.pieces = dict(zip(SIDES, self.method.sides(name), strict=True))
        whole, self._each = self.method.setting.norms(name)
        self.cross = None if whole is None else self.declared.cross.norm

    def word(self, what: str, term: int | None = None) -> str:
        """Return the name of a hypothesis on the whole, or on a listed term."""
        return self.method.saddle(what, self.name, term)

    def heads(self, term: int | None = None) -> Heads:
        """Return those of the whole, or of a listed term."""
        return Heads(*(self.word(what, term) for what in (Map.VALUE, Map.GRAD_X, Map.GRAD_Y)))

    def constants(self, side: Side) -> tuple[Scalar | None, Scalar]:
        """Return the modulus of convexity on that side, if there is one, and the smoothness."""
        (given,) = (self.declared.x if side == "x" else self.declared.y).classes.values()
        *modulus, smoothness = given
        return (modulus[0] if modulus else None), smoothness

    def block_cross(self, term: int) -> Scalar | None:
        """Return the cross constant of that term, if it has one."""
        if isinstance(self._each, tuple):
            return self._each[term]
        return None if self._each is None else self.declared.cross.block_norm

    def lipschitz(self, constant: Scalar, values: tuple[str, str], points: tuple[str, str]) -> str:
        """Return that the values are at most `constant` times as far apart as the points."""
        size = bracketed(self.at.scalar(constant))
        return f"sq ({' - '.join(values)}) <= {size} ^ 2 * sq ({' - '.join(points)})"

    def _bound(self, *words: str) -> list[str]:
        return [self.method.spell("bound", word) for word in words]

    def _crossed(self, heads: Heads, constant: Scalar) -> dict[Side, str]:
        """For each side: as that variable moves, the gradient in the other is Lipschitz."""
        u, v, u1, u2, v1, v2 = self._bound("u", "v", "u1", "u2", "v1", "v2")
        in_y = f"{heads.grad_y} {u1} {v}", f"{heads.grad_y} {u2} {v}"
        in_x = f"{heads.grad_x} {u} {v1}", f"{heads.grad_x} {u} {v2}"
        return {
            "x": f"forall {v} {u1} {u2},\n  {self.lipschitz(constant, in_y, (u1, u2))}",
            "y": f"forall {u} {v1} {v2},\n  {self.lipschitz(constant, in_x, (v1, v2))}",
        }

    def _of_a_term(self, heads: Heads, term: int) -> Iterator[tuple[str, str]]:
        """Each hypothesis on one term of a sum, with the word for it."""
        u, v = self._bound("u", "v")
        for side, moving, fixed, grad in (("x", u, v, heads.grad_x), ("y", v, u, heads.grad_y)):
            slices = (f"fun {moving} => {head} {u} {v}" for head in (heads.value, grad))
            yield f"gradient_{side}", f"forall {fixed},\n  {applied('gradient', *slices)}"
        if (constant := self.block_cross(term)) is not None:
            crossed = self._crossed(heads, constant)
            yield from ((f"block_cross_{side}", text) for side, text in crossed.items())

    def _variables(self, heads: Heads, x: str, y: str) -> Iterator[str]:
        for head, result in zip(heads, ("R", x, y), strict=True):
            yield f"Variable {head} : {x} -> {y} -> {result}."

    def _listed_sum(self, x: str, y: str) -> Iterator[str]:
        method, at, (u, v) = self.method, self.at, self._bound("u", "v")
        spaces = method.spaces_of(self.pieces["x"])
        for term, space in enumerate(spaces):
            yield from self._variables(self.heads(term), space, y)
            for what, text in self._of_a_term(self.heads(term), term):
                yield f"Hypothesis {self.word(what, term)} : {text}."
        parts = [Vector(*each) for each in zip(split(u, len(spaces)), spaces, strict=True)]
        value = " + ".join(f"{self.heads(b).value} {part} {v}" for b, part in enumerate(parts))
        slopes = (at.partial(each, self.name, parts, [Vector(v, y)]) for each in GRADIENTS.values())
        bodies = value, *map(joined, slopes)
        for head, result, body in zip(self.heads(), ("R", x, y), bodies, strict=True):
            yield f"Definition {head} ({u} : {x}) ({v} : {y}) : {result} :=\n  {body}."

    def _unlisted_sum(self, y: str) -> Iterator[str]:
        declarations, terms = blocks.terms_of_a_sum(self.method, self.heads(), y)
        yield from declarations
        for what, text in self._of_a_term(Heads(*terms), 0):
            yield f"Hypothesis {self.word(what)} : {blocks.for_every(self.method)} {text}."

    def _classes(self) -> Iterator[str]:
        at, heads, (u, v) = self.at, self.heads(), self._bound("u", "v")
        value, grad_x, grad_y = (f"{head} {u} {v}" for head in heads)
        slices: dict[Side, tuple[str, str, str]] = {
            "x": (v, f"fun {u} => {value}", f"fun {u} => {grad_x}"),
            "y": (u, f"fun {v} => - {value}", f"fun {v} => ((-1) *: {grad_y})%V"),
        }
        for side, (fixed, function, slope) in slices.items():
            low, high = self.constants(side)
            texts = {"smooth": applied("smooth", at.scalar(high), function, slope)}
            if low is not None:
                texts["convex"] = applied("convex", at.scalar(low), "everywhere", function)
            for what, text in texts.items():
                yield f"Hypothesis {self.word(f'{what}_{side}')} : forall {fixed},\n  {text}."

    def text(self) -> Iterator[str]:
        """Yield the lines of the statement."""
        value, grad_x, grad_y = self.heads()
        x, y = map(self.method.domain, self.pieces.values())
        said = f"{value}: a saddle term, with the partial gradients {grad_x} and {grad_y}."
        if not self.declared.x.separable:
            yield comment(said)
            yield from self._variables(self.heads(), x, y)
        else:
            yield comment(f"{said} It is the sum of a term for each block.")
            yield from self._unlisted_sum(y) if self.method.unlisted else self._listed_sum(x, y)
        yield comment(f"The class of {value} in its first variable, and of -{value} in its second.")
        yield from self._classes()
        if self.cross is not None:
            yield comment("Each partial gradient is Lipschitz in the other variable.")
            for side, text in self._crossed(self.heads(), self.cross).items():
                yield f"Hypothesis {self.word(f'cross_{side}')} : {text}."
