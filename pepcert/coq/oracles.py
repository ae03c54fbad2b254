"""The answers of the problem's oracles in a proof. The same question gets the same answer."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import NoReturn

from pepcert.coq.classes import Member
from pepcert.coq.iteration import Iteration
from pepcert.coq.reduction import DrawnPoint
from pepcert.coq.signs import Evidence
from pepcert.coq.spelling import applied, bracketed
from pepcert.coq.terms import Point, Vector, joined, key_of, split, split_equation
from pepcert.exact.errors import InputError
from pepcert.exact.forms import linear
from pepcert.exact.numbers import ONE, ZERO
from pepcert.exact.ratio import Scalar
from pepcert.statement.classes.definition import Kind
from pepcert.statement.setting import Setting


@dataclass(frozen=True)
class Answer:
    """A point with a slope. The proofs are written when they are first asked for."""

    term: str  # the call
    question: Point
    point: Point
    slope: Point
    is_slope: Callable[[], str]
    is_subgradient: Callable[[], str]  # with some curvature
    finite: str = ""  # where no slope is known: the proof that the value is finite

    def is_inside(self) -> str:
        """The proof that the point is in the function's domain."""
        return self.finite or f"(proj1 {self.is_subgradient()})"

    def __str__(self) -> str:
        return f"{joined(self.point)} {joined(self.slope)}"


def solve(signs: Evidence, word: Vector, left: Vector, right: Vector, proof: str) -> None:
    """The proof says that left = right, which gives the word."""
    algebra, rest = signs.algebra, linear([(ONE, left.form), (-ONE, right.form)])
    factor = ONE / rest.pop(word.text)
    others = [(-factor * c, Vector(k, word.space, {k: ONE})) for k, c in rest.items()]
    result = signs.combine(word.space, others)
    given = (
        f"Lemmas.vector_from {bracketed(signs.scalar(factor))} {word} {result} {bracketed(proof)}"
    )
    algebra.equate(word, result, algebra.fact(f"{given} {algebra.computed()}"))


def curvature_bounds(
    at: Iteration,
    signs: Evidence,
    setting: Setting,
    smooth: tuple[Scalar, str],
    convex: tuple[Scalar, str] | None,
) -> tuple[str, str, str]:
    """Return a function's least and greatest curvature, and the proof of them.

    `smooth` and `convex` each have the constant, and the hypothesis that says so of the function.
    """
    high = at.scalar(smooth[0])
    nonnegative = signs.compared("0", ">=", high, setting(smooth[0]))
    low, proof = f"- {bracketed(high)}", f"Lemmas.descent {smooth[1]} {nonnegative}"
    if convex is not None:
        low, proof = at.scalar(convex[0]), f"Lemmas.bent ({proof}) {convex[1]}"
    return low, high, signs.algebra.fact(proof)


class Oracle:
    """Of one function. `at` writes what is the same in every iteration."""

    def __init__(self, member: Member, at: Iteration, signs: Evidence, setting: Setting) -> None:
        self.member, self.at, self.signs, self.algebra = member, at, signs, signs.algebra
        self.piece, self.setting = member.piece, setting
        self._calls: dict[Hashable, Answer] = {}
        self._points: dict[Hashable, Answer] = {}  # where a slope is known
        self.curvature = cache(self._curvature)
        point = at.solution(self.piece)
        slope = [at.word(("slope", self.piece.function, b)) for b in self.piece.blocks]
        given = applied("eq_refl", joined(slope))
        proof = given if member.single_valued else member.name("at_solution")
        self.star = self._sample("", point, point, slope, lambda: proof)
        if member.is_function:
            self.algebra.world.symbol(at.least(self.piece), as_is=True)

    def _curvature(self, kind: Kind) -> tuple[str, str, str]:
        """The bounds that a smooth class sets on the curvature, and the proof of them."""
        member, convex = self.member, None
        if kind in member.convex:
            convex = member.convex[kind], member.hypothesis("convex", kind)
        smooth = member.smooth[kind], member.hypothesis("smooth", kind)
        return curvature_bounds(self.at, self.signs, self.setting, smooth, convex)

    def _fixed(self, lemma: str, point: Point) -> tuple[Scalar, str] | None:
        """If the class has one curvature only: that, and the lemma's statement about the point."""
        for kind, high in self.member.smooth.items():
            low = self.member.convex.get(kind, -high)
            if self.setting(low) == self.setting(high) and self._has_solution:
                first, second, proof = self.curvature(kind)
                equal = self.signs.compared(first, "=", second, ZERO)
                given = f"{proof} {self.star} {joined(point)} {self.star.is_slope()} {equal}"
                return high, f"Lemmas.{lemma} {given}"
        return None

    @property
    def _has_solution(self) -> bool:
        return self.at.method.has_solution(self.piece.function)

    def _moves(self, point: Point) -> list[Vector]:
        pairs = zip(point, self.star.point, strict=True)
        return [self.at.combine(u.space, [(ONE, u), (-ONE, star)]) for u, star in pairs]

    def _linear_slope(self, point: Point, curvature: Scalar) -> list[Vector]:
        pairs = zip(self.star.slope, self._moves(point), strict=True)
        return [
            Vector(
                f"{s.summand} + {bracketed(self.at.scalar(curvature))} *: {move}",
                s.space,
                linear([(ONE, s.form), (self.at.number(curvature), move.form)]),
                True,
            )
            for s, move in pairs
        ]

    def _sample(
        self, term: str, question: Point, point: Point, slope: Point, proof: Callable[[], str]
    ) -> Answer:
        """From the proof that it is a slope."""
        member, pair = self.member, f"{joined(point)} {joined(slope)}"
        is_slope = cache(lambda: self.algebra.lemma(f"{member.name('slope')} {pair}", proof()))

        def is_subgradient() -> str:
            if not member.smooth:
                return is_slope()
            bounded = self.curvature(next(iter(member.smooth)))[2]
            return f"(Lemmas.tangent {bounded} {pair} {is_slope()})"

        return Answer(term, question, point, slope, is_slope, is_subgradient)

    def _atoms(self, term: str, like: Point) -> list[Vector]:
        parts = zip(split(term, len(like)), like, strict=True)
        return [self.algebra.atom(text, part.space) for text, part in parts]

    def known(self, point: Point) -> Answer | None:
        return self._points.get(key_of(point))

    def _keep(self, key: Hashable, answer: Answer) -> Answer:
        self._calls[key] = answer
        self._points.setdefault(key_of(answer.point), answer)
        return answer

    def grad(self, point: Point, exists: str = "") -> Answer:
        """`exists` proves that a nonsmooth function has a subgradient there."""
        if (key := ("grad", key_of(point))) in self._calls:
            return self._calls[key]
        member, point = self.member, [self.algebra.named(part) for part in point]
        if not (member.selects or member.is_nonsmooth):
            self.refuse_slope()
        term = f"{member.name('grad')} {joined(point)}"
        slope = self._atoms(term, point)
        if member.single_valued and (old := self.known(point)):
            moved = applied(f"f_equal {member.name('grad')}", self.algebra.equal(point, old.point))
            is_old = f"eq_trans ({moved}) (eq_sym {old.is_slope()})"
            slope = self.algebra.equate_blocks(slope, old.slope, is_old)
        elif fixed := self._fixed("fixed_slope", point):
            slope = self.algebra.equate_blocks(slope, self._linear_slope(point, fixed[0]), fixed[1])

        def proof() -> str:
            if member.single_valued:
                return applied("eq_refl", term)
            if member.is_nonsmooth and not exists:
                self.refuse_slope()
            return applied(
                f"{member.name('selects')} {joined(point)}", *[exists] * member.is_nonsmooth
            )

        return self._keep(key, self._sample(term, point, point, slope, proof))

    def refuse_slope(self) -> NoReturn:
        """The proof asks for a subgradient that the statement does not assume."""
        raise InputError(
            f"the export to Coq does not cover a proof that needs a subgradient of "
            f"{self.piece.function} at a point that is no answer of its prox"
        )

    def keep_finite(self, point: Point, proof: str) -> None:
        """The proof says that the function is finite at the point."""
        finite = self.algebra.lemma(f"{self.member.dom} {joined(point)}", proof)
        no_slope = [self.at.combine(part.space, []) for part in point]
        answer = Answer("", point, point, no_slope, self.refuse_slope, self.refuse_slope, finite)
        self._calls["finite", key_of(point)] = answer

    def valued(self, point: Point) -> Answer:
        """A sample for the function's value at the point. It has a slope, if one is granted."""
        key = key_of(point)
        known = self._calls.get(("grad", key)) or self._calls.get(("finite", key))
        return known or self.grad(point)

    def is_inside(self, point: Point) -> str:
        """The proof that the function is finite at the point, written in those words."""
        member = self.member
        if member.is_finite:
            return "I"
        answer = self.known(point) or self._calls.get(("finite", key_of(point)))
        if answer is None and not member.selects:
            raise InputError(
                f"the export to Coq covers the value of {self.piece.function} at an iterate only "
                "if that is an answer of its prox, or the iterate before"
            )
        answer = answer or self.grad(point)
        given = applied("eq_ind", f"{joined(answer.point)}%V", member.dom, answer.is_inside())
        return f"({given} {joined(point)}%V {self.algebra.equal(answer.point, point)})"

    def _minimiser(
        self, term: str, question: Point, slope: Point, curvature: str, proof: Callable[[], str]
    ) -> Answer:
        """The end of a prox or of a linear minimisation, from the proof of its subgradient."""
        member, point = self.member, self._atoms(term, question)
        start = f"subgradient {curvature} {member.dom} {member.name('value')}"
        pair = f"{joined(point)} {joined(slope)}"
        is_subgradient = cache(lambda: self.algebra.lemma(f"{start} {pair}", proof()))

        def is_slope() -> str:
            if member.smooth:
                bounded = self.curvature(next(iter(member.smooth)))[2]
                return f"Lemmas.only_slope {bounded} {is_subgradient()}"
            assert member.basis is not None
            (kind, own), scalar = member.basis, self.at.scalar
            low = member.convex[kind]
            order = self.signs.compared(scalar(own), ">=", scalar(low), self.setting(low - own))
            sharp = f"Lemmas.sharpened {member.hypothesis('convex', kind)} {is_subgradient()}"
            return f"Lemmas.relaxed ({sharp}) {order}"

        found = self._sample(term, question, point, slope, is_slope)
        return replace(found, is_subgradient=is_subgradient)

    def lmo(self, direction: Point) -> Answer:
        if (key := ("lmo", key_of(direction))) in self._calls:
            return self._calls[key]
        member, direction = self.member, [self.algebra.named(direction[0])]
        slope = [self.algebra.named(self.at.combine(direction[0].space, [(-ONE, direction[0])]))]
        proof = f"Lemmas.linear_slope ({member.name('minimiser')} {direction[0]})"
        term = f"{member.name('lmo')} {direction[0]}"
        return self._keep(key, self._minimiser(term, direction, slope, "0", lambda: proof))

    def keep_sample(self, end: Vector, slope: Vector, proof: str) -> None:
        """A line such as a mirror step gives the slope at its end, with the proof of that."""
        self._keep(("end", key_of([end])), self._sample("", [end], [end], [slope], lambda: proof))

    def kept_sample(self, end: Vector) -> Answer:
        return self._calls["end", key_of([end])]

    def prox(self, at: Iteration, step: Scalar, value: Scalar, argument: Point) -> Answer:
        """The step is the algorithm's coefficient, which has that value in that iteration."""
        if (key := (at.number(step), key_of(argument))) in self._calls:
            return self._calls[key]
        member, algebra, size = self.member, self.algebra, bracketed(at.scalar(step))
        argument = [algebra.named(part) for part in argument]
        term = f"{member.name('prox')} {size} {joined(argument)}"
        self.signs.hint(value)

        def slopes(point: Point) -> list[Vector]:
            moves = [
                at.combine(u.space, [(ONE, u), (-ONE, p)])
                for u, p in zip(argument, point, strict=True)
            ]
            return [at.divided(u, step) for u in moves]

        positive = partial(self.signs.compared, "0", ">", size, value)

        def granted(what: str) -> str:
            varying = member.is_varying(step)
            given = applied(member.hypothesis(what, step), *[at.clock] * varying, joined(argument))
            return f"({given} {positive()})" if varying else f"({given})"

        def sample() -> Answer:
            point = self._atoms(term, argument)
            found = self._minimiser(
                term,
                argument,
                slopes(point),
                f"(- (1 / {size}))",
                lambda: f"Lemmas.proximal_slope {granted('proximal')} {positive()}",
            )
            if member.smooth or member.convex:
                return found
            given = self._sample(term, argument, point, found.slope, lambda: granted("optimal"))
            return replace(found, is_slope=given.is_slope)

        found = sample()
        if fixed := self._fixed("fixed_slope", found.point):
            proofs = split_equation(f"eq_trans {found.is_slope()} ({fixed[1]})", len(argument))
            linears = self._linear_slope(found.point, fixed[0])
            self.signs.hint(1 + value * self.setting(fixed[0]))
            for p, s, r, proof in zip(found.point, found.slope, linears, proofs, strict=True):
                equation = algebra.lemma(f"@eq {p.space} {s}%V {r}%V", proof)
                solve(self.signs, p, s, r, equation)
            found = sample()
        return self._keep(key, found)

    def repeated(
        self, answer: Answer, head: str, size: str, question: Point, result: Point
    ) -> Point:
        """The answer to a call as it is written, which may be other words for an earlier one."""
        call = applied(head, size) if size else head
        pairs = zip(question, answer.question, strict=True)
        is_same_call = answer.term == f"{call} {joined(answer.question)}"
        if is_same_call and all(self.algebra.named(u).text == v.text for u, v in pairs):
            return result
        atoms = self._atoms(f"{call} {joined(question)}", question)
        if all(atom.text in self.algebra.words for atom in atoms):
            return atoms
        equal = self.algebra.equal(question, answer.question)
        if size:
            old = answer.term.removeprefix(f"{head} ").removesuffix(joined(answer.question))
            proof = f"f_equal2 {head} {self.signs.compared(size, '=', old, ZERO)} {equal}"
        else:
            proof = f"f_equal {head} {equal}"
        return self.algebra.equate_blocks(atoms, result, proof)

    def value(self, point: Point) -> str:
        """Make the function's value at the point, as it is written, known to Coq."""
        head = self.member.name("value")
        if point[0].is_drawn:
            return self._drawn_value(point[0])
        if joined(point) == joined(self.star.point) and self._has_solution:
            return self.at.least(self.piece)
        symbol = self.algebra.value(head, point)
        if symbol not in self.algebra.defined and (fixed := self._fixed("fixed_value", point)):
            move = f"({joined(point)} - {joined(self.star.point)})"
            text = (
                f"dot {joined(self.star.slope)} {move} + {bracketed(self.at.scalar(fixed[0]))} / 2"
            )
            self.algebra.define(
                symbol, f"{self.at.least(self.piece)} + {text} * sq {move}", fixed[1]
            )
        return symbol

    def _drawn_value(self, point: Vector) -> str:
        """Make the mean of the value over the draw known. The cases are those of the model."""
        algebra, method, head = self.algebra, self.at.method, self.member.name("value")
        text, drawn = f"{head} {point}", DrawnPoint(point, self.signs)
        mean = algebra.world.symbol(method.mean_over_draws(text), as_is=True)
        if mean in algebra.defined:
            return text
        if not point.change:
            algebra.define(mean, self.value([drawn.parts()[1]]), drawn.is_certain(head))
        elif self.member.is_sum:
            (u, v), m = (self.value([part]) for part in drawn.parts()), applied("INR", method.m)
            algebra.define(mean, f"{u} / {m} + (1 - 1 / {m}) * {v}", drawn.separates(head))
        elif fixed := self._fixed("fixed_value", [point]):
            same = applied(f"@Lemmas.mean_same {method.m} _ _", method.for_each_draw(fixed[1]))
            proof = algebra.fact(f"ltac:(Lemmas.reduced {method.some} ({same}))")
            algebra.define(mean, f"ltac:(Lemmas.right_side {proof})", proof)
        return text

    def slope_at(self, answer: Answer, point: Point) -> str:
        """The proof that the answer's slope is one at the point, written in those words."""
        if joined(point) == joined(answer.point):
            return answer.is_slope()
        slope, equal = joined(answer.slope), self.algebra.equal(answer.point, point)
        given = f"{self.member.name('slope')} {joined(point)} {slope} {answer.is_slope()}"
        return f"(Lemmas.same_slope {given} {equal} (eq_refl {slope}%V))"
