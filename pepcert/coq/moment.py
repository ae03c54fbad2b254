"""The terms of one iteration from one state, as the statement writes them."""

from __future__ import annotations

from pepcert.coq.limits import Limits, Sum, Word
from pepcert.coq.method import Method, Piece
from pepcert.coq.spelling import applied, bracketed, formula_text
from pepcert.coq.terms import Point, Scalars, Vector, joined, split
from pepcert.exact.factoring import factored
from pepcert.exact.forms import linear
from pepcert.exact.formulas import Formula
from pepcert.exact.numbers import ONE
from pepcert.exact.ratio import Ratio, Scalar
from pepcert.statement.trace import ERRORS, Combination, Line, Outcome

#: The answers that are no function of their inputs, but any vectors that meet some conditions.
FREE = (*ERRORS, "search", "mirror")


class Moment(Scalars):
    """`state` and `clock` are Coq terms. A proof writes the same terms with a `Run`."""

    def __init__(self, method: Method, limits: Limits, state: str, clock: str) -> None:
        self.method, self.trace, self.limits = method, method.trace, limits
        self.state, self.clock = state, clock
        #: Every formula that has been written.
        self.formulas: list[Formula] = []

    def symbol(self, name: str) -> str:
        if self.method.is_clock(name):
            return self.clock if self.clock == self.method.k else applied("INR", self.clock)
        word = self.method.spell("key", name)
        return applied(word, self.clock) if name in self.method.scenario.varying else word

    def divides(self, denominator: Formula) -> None:
        """A proof has to know the inverse."""

    def formula(self, formula: Formula) -> str:
        self.formulas.append(formula)
        return formula_text(formula, self.symbol, self.divides)

    def scalar(self, coefficient: Scalar) -> str:
        is_number = not isinstance(coefficient, Ratio)
        return str(coefficient) if is_number else self.formula(factored(coefficient))

    def following(self, outcome: Outcome) -> Moment:
        state = applied(self.method.step(self.clock, outcome), self.state)
        clock = str(int(self.clock) + 1) if self.clock.isdigit() else applied("S", self.clock)
        return self.moved(state, clock, outcome)

    def moved(self, state: str, clock: str, outcome: Outcome) -> Moment:
        return Moment(self.method, self.limits, state, clock)

    def given(self, text: str, space: str) -> Vector:
        """One of the problem's own vectors."""
        return Vector(text, space)

    def image(self, op: str, coupling: str, block: int, vector: Vector) -> Vector:
        text = applied(self.method.operator(op, coupling, block), vector.text)
        return Vector(text, self.method.ends(op, coupling, block)[1])

    def pull(self, op: str, coupling: str, block: int, point: Point) -> Vector:
        """The coupling's image of a vector, or one block of its adjoint's."""
        if op == "adjoint":
            return self.image(op, coupling, block, point[0])
        images = [self.image(op, coupling, b, part) for b, part in enumerate(point)]
        return self.combine(images[0].space, ((ONE, image) for image in images))

    def solution(self, piece: Piece) -> list[Vector]:
        return [self.word(("point", *self.method.home(piece.space, b))) for b in piece.blocks]

    def word(self, word: Word) -> Vector:
        method, (kind, name, block, *rest) = self.method, word
        if kind == "point":
            return self.given(method.star(name, block), method.space(name, block))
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

    def answer(self, op: str, piece: Piece, point: Point, step: Scalar | None = None) -> Point:
        """A gradient, a prox or a linear minimisation."""
        head = applied(self.method.of(op, piece), *([] if step is None else [self.scalar(step)]))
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
        plain = self.trace.argument(line) is not None and line.name.startswith("_")
        return plain and line.op in ("grad", "apply", "adjoint", "spread")

    def called(self, name: str, block: int, outcome: Outcome | None) -> Vector:
        """A state variable or a line, by its name."""
        method, line, space = self.method, self.trace.lines.get(name), self.trace.space_of(name)
        head = method.name("vector", name, space, block)
        if line is not None:
            head = applied(method.timely(head, self.clock), *method.drawn(outcome) * line.random)
        return Vector(applied(head, self.state), method.space(space, block))

    def vector(self, name: str, block: int, outcome: Outcome | None = None) -> Vector:
        line = self.trace.lines.get(name)
        inlined = line is not None and self.is_inlined(line)
        return (
            self.body(line, block, outcome)
            if line and inlined
            else self.called(name, block, outcome)
        )

    def combined(
        self, space: str, terms: Combination, block: int, outcome: Outcome | None = None
    ) -> Vector:
        vectors = ((c, self.vector(name, block, outcome)) for name, c in terms.items())
        return self.combine(self.method.space(space, block), vectors)

    def argument(self, line: Line, block: int, outcome: Outcome | None, k: int = 0) -> Vector:
        terms = line.inputs[k]
        space = self.trace.space_of(next(iter(terms))) if terms else line.space
        return self.combined(space, terms, block, outcome)

    def _chosen(self, draw: str, options: list[Vector], outcome: Outcome | None) -> Vector:
        if outcome is not None or len(options) == 1:
            return options[outcome[draw] if outcome else 0]
        labels = [*map(str, range(1, len(options))), "_"]
        cases = (f"{k}%nat => {v.text}" for k, v in zip(labels, options, strict=True))
        text = f"match {self.method.spell('draw', draw)} with {' | '.join(cases)} end"
        return Vector(text.replace("_%nat", "_"), options[0].space)

    def body(self, line: Line, block: int, outcome: Outcome | None) -> Vector:
        """What a line is defined as."""
        method, op, space = self.method, line.op, self.method.space(line.space, block)
        source = self.trace.space_of(next(iter(line.inputs[0]))) if line.inputs[0] else line.space

        def whole() -> list[Vector]:
            return [self.argument(line, b, outcome) for b in method.blocks(source)]

        if op in ("grad", "prox", "lmo"):
            piece = method.piece(line.of, block)
            point = [self.argument(line, b, outcome) for b in piece.blocks]
            step = line.step if op == "prox" else None
            return self.answer(op, piece, point, step)[piece.blocks.index(block)]
        if op in ("apply", "adjoint"):
            return self.pull(op, line.of, block, whole())
        if op == "mean":
            return self.combine(space, ((method.share(source), entry) for entry in whole()))
        if op == "entry":
            return self._chosen(line.of, whole(), outcome)
        if op == "pick":
            options = [self.argument(line, block, outcome, k) for k in range(len(line.inputs))]
            return self._chosen(line.of, options, outcome)
        given = self.argument(line, 0 if op == "spread" else block, outcome)
        if op != "mask":
            return given
        if line.block is None and outcome is None:
            test = f"Nat.eqb {method.spell('draw', line.of)} {block + 1}"
            return Vector(f"if {test} then {given.text} else zero", space)
        kept = outcome[line.of] if outcome and line.block is None else line.block
        return given if kept == block else self.combine(space, [])

    def mirror_slope(self, line: Line, end: Vector, outcome: Outcome | None) -> Vector:
        """The kernel's gradient at the end of a plain mirror step, or else the function's slope."""
        start, direction = (self.argument(line, 0, outcome, k) for k in range(2))
        terms = [(ONE, self.kernel_slope(start)), (-ONE, direction)]
        if line.of not in self.trace.functions:
            return self.combine(end.space, terms)
        gap = self.combine(end.space, [*terms, (-ONE, self.kernel_slope(end))])
        return self.divided(gap, line.step)

    def _mirror_step(self, line: Line, end: Vector, outcome: Outcome | None) -> str:
        method, slope = self.method, self.mirror_slope(line, end, outcome)
        start = f"{method.kernel('inner')} {self.argument(line, 0, outcome)} ->"
        optimal = f"{self.kernel_slope(end).text} = {slope}%V"
        if line.of in self.trace.functions:
            start += f" 0 < {self.scalar(line.step)} ->"
            optimal = f"{method.of('slope', method.piece(line.of, 0))} {end} {slope}"
        return f"{start} {method.kernel('inner')} {end} /\\\n  {optimal}"

    def about(self, line: Line, outcome: Outcome | None) -> str:
        """The proof of a free line's conditions."""
        method = self.method
        head = method.timely(method.spell("free", f"about_{line.name}"), self.clock)
        return applied(head, *method.drawn(outcome) * line.random, self.state)

    def conditions(self, line: Line, outcome: Outcome | None) -> list[str]:
        """What is known of a free line."""
        own, given = self.vector(line.name, 0, outcome), self.argument(line, 0, outcome)
        if line.op == "mirror":
            return [self._mirror_step(line, own, outcome)]
        if line.op in ERRORS:
            size = bracketed(self.scalar(line.step))
            return [f"sq {own} <= {size} ^ 2" + f" * sq {given}" * (line.op == "relative_error")]
        (slope,) = self.answer("grad", self.method.piece(line.of, 0), [own])
        directions = [self.argument(line, 0, outcome, k) for k in range(1, len(line.inputs))]
        move = self.combine(own.space, [(ONE, own), (-ONE, given)])
        return [f"dot {slope} {each} = 0" for each in (move, *directions)]
