"""The terms of one iteration from one state, as the statement writes them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from pepcert.coq.counting import ahead
from pepcert.coq.limits import Limits, Sum, Word
from pepcert.coq.method import Method, Piece
from pepcert.coq.operations import export_of
from pepcert.coq.spelling import applied, bracketed, formula_text
from pepcert.coq.terms import Point, Scalars, Vector, called, joined, split
from pepcert.exact.factoring import factored
from pepcert.exact.forms import linear
from pepcert.exact.formulas import Formula
from pepcert.exact.numbers import ONE, ZERO
from pepcert.exact.ratio import Ratio, Scalar
from pepcert.statement.declarations import Combination, Map, Outcome
from pepcert.statement.operations.definition import Line, Operation


class Iteration(Scalars):
    """`state` and `clock` are Coq terms. A proof writes the same terms with a `Run`."""

    def __init__(self, method: Method, limits: Limits, state: str, clock: str) -> None:
        self.method, self.trace, self.limits = method, method.trace, limits
        self.state, self.clock = state, clock
        #: Every formula that has been written.
        self.formulas: list[Formula] = []

    def symbol(self, name: str) -> str:
        if self.method.is_clock(name):
            return self.clock if self.clock == self.method.k else applied("INR", self.clock)
        if name in self.method.terms:
            return applied(self.method.own("t"), ahead(self.clock, self.method.terms.index(name)))
        word = self.method.spell("key", name)
        return applied(word, self.clock) if name in self.method.scenario.varying else word

    def divides(self, denominator: Formula) -> None:
        """A proof has to know the inverse."""

    def formula(self, formula: Formula) -> str:
        self.formulas.append(formula)
        return formula_text(formula, self.symbol, self.divides)

    def instance(self, formula: Formula, words: Mapping[str, str]) -> str:
        """A formula in which some names stand for those words. Its values must be theirs."""
        return formula_text(formula, lambda name: words.get(name) or self.symbol(name), self.knows)

    def knows(self, denominator: Formula) -> None:
        """Like `divides`, where the value is already that of this iteration."""

    def scalar(self, coefficient: Scalar) -> str:
        is_number = not isinstance(coefficient, Ratio)
        return str(coefficient) if is_number else self.formula(factored(coefficient))

    def following(self, outcome: Outcome) -> Iteration:
        state = applied(self.method.step(self.clock, outcome), self.state)
        return self.moved(state, ahead(self.clock, 1), outcome)

    def moved(self, state: str, clock: str, outcome: Outcome) -> Iteration:
        return Iteration(self.method, self.limits, state, clock)

    def given(self, text: str, space: str) -> Vector:
        """One of the problem's own vectors."""
        return Vector(text, space)

    def image(self, op: Map, coupling: str, block: int, vector: Vector) -> Vector:
        text = applied(self.method.operator(op, coupling, block), vector.text)
        return Vector(text, self.method.ends(op, coupling, block)[1])

    def pull(self, op: Map, coupling: str, block: int, point: Point) -> Vector:
        """The coupling's image of a vector, or one block of its adjoint's."""
        if op is Map.ADJOINT:
            return self.image(op, coupling, block, point[0])
        images = [self.image(op, coupling, b, part) for b, part in enumerate(point)]
        return self.combine(images[0].space, ((ONE, image) for image in images))

    def at_pair(self, head: str, x: Point, y: Point, spaces: Sequence[str]) -> list[Vector]:
        """Return the blocks of a map of two variables, which lie in the `spaces`."""
        each = zip(split(called(head, x, y), len(spaces)), spaces, strict=True)
        return [Vector(text, space) for text, space in each]

    def term_gradient(self, which: Map, saddle: str, term: int, x: Vector, y: Point) -> Vector:
        """Return a partial gradient of one listed term of a sum, whose block is x."""
        space = x.space if which is Map.GRAD_X else y[0].space
        return self.at_pair(self.method.saddle(which, saddle, term), [x], y, [space])[0]

    def partial(self, which: Map, saddle: str, x: Point, y: Point) -> list[Vector]:
        """Return the blocks of a saddle term's partial gradient."""
        if not self.method.lists_terms(saddle):
            spaces = [part.space for part in (x if which is Map.GRAD_X else y)]
            return self.at_pair(self.method.saddle(which, saddle), x, y, spaces)
        terms = [self.term_gradient(which, saddle, b, part, y) for b, part in enumerate(x)]
        if which is Map.GRAD_X:
            return terms
        return [self.combine(y[0].space, ((ONE, term) for term in terms))]

    def solution(self, piece: Piece) -> list[Vector]:
        return [self.word(("point", *self.method.home(piece.space, b))) for b in piece.blocks]

    def word(self, word: Word) -> Vector:
        method, (kind, name, block, *rest) = self.method, word
        if kind == "point":
            return self.given(method.star(name, block), method.space(name, block))
        if kind in (Map.GRAD_X, Map.GRAD_Y):
            return self.partial(kind, name, *map(self.solution, method.sides(name)))[block]
        if kind != "slope":
            return self.image(kind, name, block, self.word(rest[0]))
        piece = method.piece(name, block)
        space = method.space(piece.space, block)
        if not method.has_solution(name):
            return self.combine(space, [])
        if not self.trace.functions[name].single_valued:
            return self.given(
                method.name(("star", name), f"star_{name}", piece.space, block), space
            )
        slope = f"{method.of('grad', piece)} {joined(self.solution(piece))}"
        return self.given(split(slope, len(piece.blocks))[piece.blocks.index(block)], space)

    def limit(self, terms: Sum, space: str) -> Vector:
        return self.combine(space, ((c, self.word(word)) for word, c in terms.items()))

    def centred(self, vector: Vector, limit: Sum) -> Vector:
        fixed = [(-ONE, self.limit(limit, vector.space))] if limit else []
        return self.combine(vector.space, [(ONE, vector), *fixed])

    def value(self, piece: Piece, point: Point) -> str:
        return f"{self.method.of('value', piece)} {joined(point)}"

    def least(self, piece: Piece) -> str:
        """The value at the solution, or the infimum where none is assumed."""
        if self.method.has_solution(piece.function):
            return f"{self.method.of('value', piece)} {joined(self.solution(piece))}"
        return self.method.of("inf", piece)

    def answer(self, op: Operation, piece: Piece, point: Point, step: Scalar = ZERO) -> Point:
        """A gradient, a prox or a linear minimisation."""
        head = applied(self.method.of(op.name, piece), *([self.scalar(step)] if step else []))
        texts = split(f"{head} {joined(point)}", len(point))
        return [Vector(text, part.space) for text, part in zip(texts, point, strict=True)]

    def divided(self, u: Vector, step: Scalar) -> Vector:
        form = linear([(ONE / self.number(step), u.form)]) if u.form else {}
        return Vector(f"(1 / {bracketed(self.scalar(step))}) *: {u}", u.space, form, True)

    def kernel_value(self, u: Vector) -> str:
        return f"{self.method.kernel('value')} {u}"

    def kernel_slope(self, u: Vector) -> Vector:
        return Vector(f"{self.method.kernel('grad')} {u}", u.space)

    def is_inlined(self, line: Line) -> bool:
        """A plain call that the author did not name."""
        is_plain = line.argument is not None or bool(line.sources)
        return is_plain and line.name.startswith("_") and export_of(line.op).is_inlined

    def called(self, name: str, block: int, outcome: Outcome | None) -> Vector:
        """A state variable or a line, by its name."""
        method, line, space = self.method, self.trace.lines.get(name), self.trace.space_of(name)
        head = method.name("vector", name, space, block)
        if line is not None:
            head = applied(method.timely(head, self.clock), *method.drawn(outcome) * line.random)
        return Vector(applied(head, self.state), method.space(space, block))

    def vector(self, name: str, block: int, outcome: Outcome | None = None) -> Vector:
        line = self.trace.lines.get(name)
        body = self.body(line, block, outcome) if line and self.is_inlined(line) else None
        return body or self.called(name, block, outcome)

    def combined(
        self, space: str, terms: Combination, block: int, outcome: Outcome | None = None
    ) -> Vector:
        vectors = ((c, self.vector(name, block, outcome)) for name, c in terms.items())
        return self.combine(self.method.space(space, block), vectors)

    def argument(self, line: Line, block: int, outcome: Outcome | None, k: int = 0) -> Vector:
        space = line.sources[k] if line.sources else line.source
        return self.combined(space, line.inputs[k], block, outcome)

    def body(self, line: Line, block: int, outcome: Outcome | None) -> Vector | None:
        """What a line is defined as. None if it is any vector that meets its `conditions`."""
        body = export_of(line.op).body
        return body(self, line, block, outcome) if body else None

    def about(self, line: Line, outcome: Outcome | None) -> str:
        """The proof of a free line's conditions."""
        method = self.method
        head = method.timely(method.spell("free", f"about_{line.name}"), self.clock)
        return applied(head, *method.drawn(outcome) * line.random, self.state)

    def conditions(self, line: Line, outcome: Outcome | None) -> list[str]:
        """What is known of a free line."""
        conditions = export_of(line.op).conditions
        own = self.vector(line.name, 0, outcome)
        return conditions(self, line, own, outcome) if conditions else []
