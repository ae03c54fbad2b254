"""One iteration in a proof: the statement's terms, with a short name and a rule for each vector."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property

from flint import fmpq

from pepcert.coq.algebra import Algebra
from pepcert.coq.counting import ahead
from pepcert.coq.definitions import definitions, first_term
from pepcert.coq.iteration import Iteration
from pepcert.coq.kernel import Kernel
from pepcert.coq.method import Piece
from pepcert.coq.operations import export_of
from pepcert.coq.oracles import Answer, Oracle, solve
from pepcert.coq.problem import Problem
from pepcert.coq.reduction import DrawnPoint
from pepcert.coq.signs import Evidence
from pepcert.coq.spelling import applied
from pepcert.coq.terms import Point, Vector, called
from pepcert.exact import ratio
from pepcert.exact.forms import linear
from pepcert.exact.formulas import Formula
from pepcert.exact.numbers import ONE, ZERO
from pepcert.exact.ratio import Scalar
from pepcert.statement.declarations import CLOCK, Map, Outcome
from pepcert.statement.operations.definition import Line, Operation
from pepcert.statement.operations.sampling import Sampling
from pepcert.statement.setting import Setting


class Scope:
    """What all the iterations in one section of a proof share."""

    def __init__(self, problem: Problem, algebra: Algebra, outer: Scope | None = None) -> None:
        self.problem, self.algebra, self.method = problem, algebra, problem.method
        #: The iteration whose number and terms the symbols k and t are.
        self.clock = self.method.k
        self.definitions = definitions(problem.at)
        #: A theorem's abbreviations, and the value of each of its symbols in this case.
        self.abbreviations: Mapping[str, Formula] = outer.abbreviations if outer else {}
        self.symbols: Mapping[str, Scalar] = outer.symbols if outer else {}
        self.signs: Evidence = (
            outer.signs.branch(algebra, self._symbol)
            if outer
            else Evidence(algebra, self._symbol, self.fixed)
        )
        self.oracles: dict[Piece, Oracle] = {}
        self.kernel = Kernel(self.method, algebra)
        #: For a function and the value of a step: an iteration that has it, and its coefficient.
        self.steps: dict[tuple[str, Scalar], tuple[Run, Scalar]] = {}

    def run(self, state: str = "", clock: str = "") -> Run:
        return Run(self, state or self.method.z, clock or self.method.k)

    def _symbol(self, name: str) -> str:
        return self.run(clock=self.clock).symbol(name)

    def fixed(self, value: Scalar) -> Scalar:
        names, counts = ratio.names_in(value), self.method.counts
        is_counted = not names.isdisjoint(counts)
        return ratio.evaluate(value, {**ratio.symbols(*names), **counts}) if is_counted else value

    def setting(self, k: Scalar) -> Setting:
        if self.method.counting:
            return self.method.counting.setting(k)
        scenario = self.method.scenario
        keys = {name: v for name, v in self.symbols.items() if name in scenario.trace.keys}
        if keys:
            return Setting(scenario.trace, dict(scenario.given), keys)
        horizon = self.method.horizon
        return scenario.at(k) if horizon is None else horizon.setting(scenario, k)

    def _count(self, at: Run) -> None:
        """Tell Coq what the number of the unlisted blocks is, and let it divide by that."""
        method, count = self.method, self.method.trace.count(self.method.unlisted)
        symbol = self.algebra.world.symbol(applied("INR", method.m), as_is=True)
        proof = "" if method.count_symbol else method.own("number_of_blocks")
        self.algebra.define(symbol, at.scalar(count), proof)
        self.signs.hint(at.evaluated(count))

    def open(self, at: Run) -> None:
        """Tell Coq of the problem: its constants, and one slope in each space from the others."""
        problem, method = self.problem, self.method
        at.prepare()
        if method.unlisted:
            self._count(at)
        for formula in problem.formulas:
            at.formula(formula)
        for space, b in method.places():
            label, total = problem.stationary(at, space, b)
            if total.form:
                word, zero = next(iter(total.form)), at.combine(total.space, [])
                solve(self.signs, Vector(word, total.space), total, zero, label)
        members = problem.members.items()
        self.oracles = {p: Oracle(member, at, self.signs, at.setting) for p, member in members}


class Run(Iteration):
    def __init__(self, scope: Scope, state: str, clock: str) -> None:
        super().__init__(scope.method, scope.problem.limits, state, clock)
        self.scope, self.algebra = scope, scope.algebra
        count = fmpq(int(clock) if clock.isdigit() else clock.count("S "))
        self.k: Scalar = count if clock.isdigit() else count + ratio.symbols(CLOCK)[CLOCK]
        #: What a block of a state variable is by definition, if the state is not arbitrary.
        self.origin: Callable[[str, int], Vector] | None = None
        self._vectors: dict[str, Vector] = {}
        self._following: dict[str, Run] = {}

    @cached_property
    def setting(self) -> Setting:
        return self.scope.setting(self.k)

    @cached_property
    def _counted(self) -> Mapping[str, Scalar]:
        counting = self.method.counting
        return counting.values(self.k) if counting else {CLOCK: self.k}

    def evaluated(self, coefficient: Scalar) -> Scalar:
        known = {**self._counted, **self.setting.numbers, **self.scope.symbols}
        return ratio.evaluate(coefficient, known)

    def number(self, coefficient: Scalar) -> Scalar:
        return self.scope.fixed(self.evaluated(coefficient))

    def prepare(self) -> None:
        """Before its lines are used: Coq learns that their denominators are not zero."""
        signs = self.scope.signs
        for each in self.setting.conditions():
            if each.relation == "!=" and isinstance(each.value, ratio.Ratio):
                signs.hint(each.value)
        for line in self.setting.lines:
            if isinstance(line.op, Sampling) and line.step:
                signs.hint(value := self.evaluated(line.step))
                self.scope.steps.setdefault((line.of, value), (self, line.step))

    def _clock(self) -> str:
        symbol, k = self.algebra.world.symbol(applied("INR", self.clock)), self.method.k
        if self.clock.isdigit():
            self.algebra.define(symbol, self.clock, f"INR_IZR_INZ {self.clock}")
        elif self.clock != k:
            before = self.clock.removeprefix("S ").removeprefix("(").removesuffix(")")
            earlier = self.scope.run(clock=before).symbol(CLOCK)
            self.algebra.define(symbol, f"{earlier} + 1", applied("S_INR", before))
        return symbol

    def _term(self, name: str) -> str:
        """A term of a recursion. Only the first has a value that the proof uses."""
        symbol, counting = self.algebra.world.symbol(super().symbol(name)), self.method.counting
        if counting and ahead(self.clock, self.method.terms.index(name)) == "1":
            self.algebra.define(symbol, self.formula(first_term(counting)))
        return symbol

    def symbol(self, name: str) -> str:
        if self.method.is_clock(name):
            return self._clock()
        if name in self.method.terms:
            return self._term(name)
        scope, is_varying = self.scope, name in self.method.scenario.varying
        symbol = self.algebra.world.symbol(super().symbol(name), as_is=not is_varying)
        if symbol not in self.algebra.defined:
            if name in scope.abbreviations:
                self.algebra.define(symbol, self.formula(scope.abbreviations[name]))
            elif name in scope.definitions:
                given = scope.definitions[name]
                value = self.setting.numbers[name] if isinstance(given, tuple) else given
                self.algebra.define(symbol, self.scalar(value))
        return symbol

    def divides(self, denominator: Formula) -> None:
        if denominator.op != "number":
            self.scope.signs.hint(self.evaluated(denominator.value))

    def knows(self, denominator: Formula) -> None:
        if denominator.op != "number":
            self.scope.signs.hint(denominator.value)

    def moved(self, state: str, clock: str, outcome: Outcome) -> Run:
        if state not in self._following:
            self._following[state] = later = Run(self.scope, state, clock)
            later.origin = lambda name, b: self.vector(self.trace.next[name], b, outcome)
            if self.method.scenario.varying:
                later.prepare()
        return self._following[state]

    def given(self, text: str, space: str) -> Vector:
        return self.algebra.atom(text, space, as_is=True)

    def image(self, op: Map, coupling: str, block: int, vector: Vector) -> Vector:
        head = self.method.operator(op, coupling, block)
        return self.algebra.image(head, vector, self.method.ends(op, coupling, block)[1])

    def as_argument(self, vector: Vector) -> Vector:
        """Return the vector in the words in which a saddle term is given it."""
        if vector.is_drawn:
            return DrawnPoint(vector, self.scope.signs).with_parts()
        return self.algebra.named(vector)

    def at_pair(self, head: str, x: Point, y: Point, spaces: Sequence[str]) -> list[Vector]:
        points = [[self.algebra.named(part) for part in point] for point in (x, y)]
        return self.algebra.answer(head, points, spaces)

    def partial(self, which: Map, saddle: str, x: Point, y: Point) -> list[Vector]:
        if not x[0].is_drawn:
            return super().partial(which, saddle, x, y)
        # The reduction writes this with the gradients and the deviations at the two parts of x.
        parts = DrawnPoint(x[0], self.scope.signs).parts()
        (drawn,), (others,) = (self.partial(which, saddle, [part], y) for part in parts)
        for part in parts if which is Map.GRAD_Y else ():
            self.term_deviations(saddle, [part], y)
        arguments = ([self.as_argument(point[0])] for point in (x, y))
        text = called(self.method.saddle(which, saddle), *arguments)
        change = linear([(ONE, drawn.form), (-ONE, others.form)])
        return [Vector(text, others.space, others.form, change=change)]

    def term_deviations(self, saddle: str, x: Point, y: Point) -> list[Vector]:
        """Return each term's gradient in y less their mean, or the one list of them all."""
        method = self.method
        if method.unlisted:
            head = f"(Lemmas.dev_at {method.m} {method.each(method.saddle(Map.GRAD_Y, saddle))})"
            return self.at_pair(head, x, y, [method.lists(y[0].space)])
        terms = (self.term_gradient(Map.GRAD_Y, saddle, b, part, y) for b, part in enumerate(x))
        (whole,) = self.partial(Map.GRAD_Y, saddle, x, y)
        mean = -ONE / len(x), self.algebra.named(whole)
        return [self.combine(term.space, [(ONE, term), mean]) for term in terms]

    def changes(self, saddle: str, x: Point, since: Point, y: Point) -> list[Vector]:
        """Return the `term_deviations` at x, less those at `since`."""
        pairs = zip(*(self.term_deviations(saddle, each, y) for each in (x, since)), strict=True)
        return [self.combine(new.space, [(ONE, new), (-ONE, old)]) for new, old in pairs]

    def value(self, piece: Piece, point: Point) -> str:
        return self.scope.oracles[piece].value(point)

    def kernel_value(self, u: Vector) -> str:
        return self.scope.kernel.value(u)

    def kernel_slope(self, u: Vector) -> Vector:
        return self.scope.kernel.slope(u)

    def ask(self, op: Operation, piece: Piece, point: Point, step: Scalar = ZERO) -> Answer:
        ask = export_of(op).ask
        assert ask is not None
        return ask(self.scope.oracles[piece], self, point, step)

    def answer(self, op: Operation, piece: Piece, point: Point, step: Scalar = ZERO) -> Point:
        size, head = self.scalar(step) if step else "", self.method.of(op.name, piece)
        found = self.ask(op, piece, point, step)
        result = found.slope if op.map is Map.GRADIENT else found.point
        return self.scope.oracles[piece].repeated(found, head, size, point, result)

    def _is_written_out(self, line: Line | None) -> bool:
        """A line or a state variable gets no name if the unlisted draw would be in its term."""
        is_after_draw = self.origin is not None or (line is not None and line.random)
        if self.method.draws_any and is_after_draw:
            return True
        return line is not None and self.is_inlined(line)

    def vector(self, name: str, block: int, outcome: Outcome | None = None) -> Vector:
        line = self.trace.lines.get(name)
        called = self.called(name, block, outcome)
        if called.text not in self._vectors:
            if line is None:
                given = self.origin(name, block) if self.origin else None
            else:
                given = self.body(line, block, outcome)
            if given is not None and self._is_written_out(line):
                self._vectors[called.text] = given
            else:
                atom = self.algebra.atom(called.text, called.space)
                self._vectors[called.text] = self.algebra.equate(atom, given) if given else atom
                if line is not None and (learn := export_of(line.op).learn):
                    learn(self, line, atom, outcome)
        return self._vectors[called.text]

    def tie(self, name: str, block: int, vector: Vector, proof: str) -> None:
        """The proof says that this block of a state variable is the vector."""
        called = self.called(name, block, None)
        atom = self.algebra.atom(called.text, called.space)
        self._vectors[called.text] = self.algebra.equate(atom, vector, proof)
