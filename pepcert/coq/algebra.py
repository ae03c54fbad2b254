"""The script of a proof, and what the decision procedure in `library/algebra.v` has been told."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Mapping, Sequence
from copy import copy
from itertools import count

from pepcert.coq.method import Method
from pepcert.coq.spelling import applied, bracketed, conjunction
from pepcert.coq.terms import Point, Vector, called, joined, key_of, split, split_equation
from pepcert.exact.forms import linear
from pepcert.exact.numbers import ONE
from pepcert.exact.ratio import Scalar
from pepcert.statement.declarations import Map


class World:
    """The numbers of the vectors and the symbols in one section of the proof."""

    def __init__(self, method: Method, number: int) -> None:
        self.method, self.number, self._fresh = method, number, count(1)
        self.spaces = [method.space(*place) for place in method.places()]
        if method.unlisted:
            targets = (method.space(ends.target, 0) for ends in method.trace.bounded.values())
            self.spaces += dict.fromkeys(map(method.lists, targets))
        self.vectors: dict[str, tuple[str, str]] = {}  # each term's name and space
        self.symbols: dict[str, str] = {}

    def fresh(self, letter: str) -> str:
        return f"{letter}'{self.number}'{next(self._fresh)}"

    def vector(self, term: str, space: str, as_is: bool = False) -> str:
        """A name for the term. One that hypotheses mention stays `as_is`."""
        if term not in self.vectors:
            self.vectors[term] = term if as_is else self.fresh("a"), space
        return self.vectors[term][0]

    def symbol(self, term: str, as_is: bool = False) -> str:
        if term not in self.symbols:
            self.symbols[term] = term if as_is else self.fresh("r")
        return self.symbols[term]

    def _maps(self) -> Iterator[tuple[str, int, int, str]]:
        """Each with the numbers of its spaces, and the proof that it has an adjoint."""
        method = self.method
        for name, ends in method.trace.couplings.items():
            for b in method.blocks(ends.source):
                proof = method.operator("adjoint_of", name, b)
                for op, reason in ((Map.IMAGE, proof), (Map.ADJOINT, f"(Lemmas.flipped {proof})")):
                    source, target = map(self.spaces.index, method.ends(op, name, b))
                    yield method.operator(op, name, b), source, target, reason
            if method.unlisted:
                head, lists = method.deviations(name)
                source, target = map(self.spaces.index, (method.space(ends.source, 0), lists))
                adjoints = method.operator("each_adjoint_of", name, 0)
                yield head, source, target, f"(Lemmas.dev_adjoint {adjoints})"

    def _meaning(self) -> Iterator[str]:
        n, vectors = self.number, list(enumerate(self.vectors.values(), 1))
        listed = "".join(f"| {j}%nat => {space} " for j, space in enumerate(self.spaces))
        yield f"Definition space'{n} j'0 := match j'0 with {listed}| _ => {self.spaces[0]} end."
        yield f"Definition world'{n} := Lemmas.Build_World space'{n}"
        yield f"  (fun j'0 n'0 => match j'0 return space'{n} j'0 with"
        for j, space in enumerate(self.spaces):
            own = "".join(f"| {k}%positive => {name} " for k, (name, s) in vectors if s == space)
            yield f"    | {j}%nat => match n'0 return {space} with {own}| _ => zero end"
        yield "    | _ => zero end)"
        yield "  (fun m'0 i'0 j'0 => match m'0, i'0, j'0"
        yield f"    return Lemmas.Linear (space'{n} i'0) (space'{n} j'0) with"
        for m, (_, i, j, reason) in enumerate(self._maps()):
            yield f"    | {m}%nat, {i}%nat, {j}%nat => Lemmas.Build_Linear {reason}"
        yield "    | _, _, _ => Lemmas.nothing end)"
        own = "".join(f"| {k}%positive => {v} " for k, v in enumerate(self.symbols.values(), 1))
        yield f"  (fun n'0 => match n'0 with {own}| _ => 0 end)."
        yield f"Strategy expand [space'{n} world'{n}]."

    def _reading(self) -> Iterator[str]:
        vectors = enumerate(self.vectors.items(), 1)
        spaces = [(space, f"{j}%nat") for j, space in enumerate(self.spaces)]
        if self.method.has_products:
            spaces.append(("Product ?u'0 ?v'0", "(u'0, v'0)"))
        tables = {
            "A_space": spaces,
            "A_symbol": [(v, f"{k}%positive") for k, v in enumerate(self.symbols.values(), 1)],
            "A_vector": [
                *((term, f"{k}%positive") for k, (term, (name, _)) in vectors if term == name),
                *(
                    (f"{head} ?u'0", f"({m}%nat, {i}%nat, u'0)")
                    for m, (head, i, _, _) in enumerate(self._maps())
                ),
                *[("join ?u'0 ?v'0", "(Lemmas.A_tuple, u'0, v'0)")] * self.method.has_products,
                ("_", "tt"),
            ],
        }
        yield f"Ltac own'{self.number} q'0 e'0 := lazymatch q'0 with"
        for question, cases in tables.items():
            listed = "".join(f"| {term} => constr:({answer}) " for term, answer in cases)
            yield from [f"  | Lemmas.{question} => lazymatch e'0 with {listed}end"] * bool(cases)
        yield "  end."

    def text(self) -> Iterator[str]:
        # A vector's term can mention a symbol, such as the step of a prox.
        yield from (f"Definition {v} : R := {k}." for k, v in self.symbols.items() if k != v)
        for k, (term, (name, space)) in enumerate(self.vectors.items(), 1):
            if name != term:
                yield f"Definition {name} : {space} := Lemmas.tag {k} {bracketed(term)}%V."
        yield from self._meaning()
        yield from self._reading()


class Algebra:
    """Rules are collected, and handed to Coq when it next has to compute."""

    def __init__(self, world: World) -> None:
        self.world, self.script = world, list[str]()
        self._tables, self._sound = "Lemmas.blank", f"(Lemmas.at_first world'{world.number})"
        self._waiting: list[tuple[str, str]] = []
        #: What the words and the symbols that have a rule stand for.
        self.words: dict[str, Mapping[str, Scalar]] = {}
        self.defined: set[str] = set()
        self._first: dict[Hashable, Point] = {}

    def branch(self) -> Algebra:
        """One that can learn more, in a case of its own. The script is shared."""
        self._learn()
        other = copy(self)
        other._waiting, other.words, other.defined = [], dict(self.words), set(self.defined)
        other._first = dict(self._first)
        return other

    def rule(self, statement: str, proof: str) -> None:
        self._waiting.append((statement, proof))

    def _learn(self) -> None:
        if not self._waiting:
            return
        statements, proofs = zip(*self._waiting, strict=True)
        rules, tables, sound = map(self.world.fresh, "lts")
        n, said = self.world.number, " /\\\n  ".join([*statements, "True"])
        self.script += [
            f"Definition {rules} : list Lemmas.rule := ltac:(Lemmas.rules own'{n} (\n  {said})).",
            f"Definition {tables} := fold_left Lemmas.learn {rules} {self._tables}.",
            f"Lemma {sound} : Lemmas.sound world'{n} {tables}.",
            f"Proof. apply (Lemmas.learned _ {rules} _ {self._sound}).",
            f"  exact_no_check ({conjunction([*proofs, 'I'])}). Qed.",
        ]
        self._tables, self._sound, self._waiting = tables, sound, []

    def computed(self, may_have_means: bool = False) -> str:
        """The proof of whichever identity is expected where this stands."""
        self._learn()
        method, tactic = self.world.method, f"compute_with own'{self.world.number} {self._sound}"
        if may_have_means and method.unlisted:
            return f"ltac:(Lemmas.without_means {method.some}; Lemmas.{tactic})"
        return f"ltac:(Lemmas.{tactic})"

    def fact(self, proof: str) -> str:
        self.script.append(f"Definition {(name := self.world.fresh('h'))} := {proof}.")
        return name

    def lemma(self, statement: str, proof: str) -> str:
        """The proof's own statement is this one, once definitions are unfolded."""
        name = self.world.fresh("h")
        self.script.append(f"Lemma {name} : {statement}.\nProof. exact_no_check ({proof}). Qed.")
        return name

    def equal(self, first: Point, second: Point) -> str:
        """The proof that two points with the same forms are equal."""
        u, v = first[0], second[0]
        if u.text == v.text:
            proof = f"(eq_refl {u}%V)"
        else:
            proof = self.fact(f"({self.computed()} : @eq {u.space} {u}%V {v}%V)")
        return (
            f"(f_equal2 join {proof} {self.equal(first[1:], second[1:])})" if first[1:] else proof
        )

    def form(self, word: str) -> Mapping[str, Scalar]:
        return self.words.get(word, {word: ONE})

    def atom(self, term: str, space: str, as_is: bool = False) -> Vector:
        name = self.world.vector(term, space, as_is)
        return Vector(name, space, self.form(name))

    def equate(self, word: Vector, vector: Vector, proof: str = "") -> Vector:
        """From now on the word stands for the vector. With no proof, they are so by definition."""
        if word.text not in self.words:
            self.words[word.text] = vector.form
            self.rule(f"@eq {word.space} {word}%V {vector}%V", proof or f"eq_refl {word}")
        return Vector(word.text, word.space, self.words[word.text])

    def named(self, vector: Vector) -> Vector:
        return (
            self.equate(self.atom(vector.text, vector.space), vector) if vector.is_sum else vector
        )

    def define(self, symbol: str, text: str, proof: str = "") -> None:
        if symbol not in self.defined:
            self.defined.add(symbol)
            self.rule(f"@eq R ({symbol}) ({text})", proof or f"eq_refl ({symbol})")

    def earlier(self, head: str, point: Point) -> Point | None:
        """The other words, if any, in which the function was first given this point."""
        first = self._first.setdefault((head, key_of(point)), point)
        return None if joined(first) == joined(point) else first

    def _earlier_call(self, head: str, points: Sequence[Point]) -> tuple[str, str] | None:
        """The same for one or two arguments: the first call, and the proof that this equals it."""
        first = self.earlier(head, [part for point in points for part in point])
        if first is None:
            return None
        parts = iter(first)
        olds = [[next(parts) for _ in point] for point in points]
        equal = " ".join(self.equal(*pair) for pair in zip(points, olds, strict=True))
        return called(head, *olds), f"{'f_equal2' if points[1:] else 'f_equal'} {head} {equal}"

    def value(self, head: str, *points: Point) -> str:
        """The symbol of a function's value. Equal points get equal values."""
        symbol = self.world.symbol(called(head, *points), as_is=True)
        if symbol not in self.defined and (earlier := self._earlier_call(head, points)):
            self.define(symbol, *earlier)
        return symbol

    def answer(self, head: str, points: Sequence[Point], spaces: Sequence[str]) -> list[Vector]:
        """Return the blocks of a map's value, which lie in the `spaces`. Hypotheses may mention it.

        Equal points get equal values.
        """

        def blocks(call: str) -> list[Vector]:
            each = zip(split(call, len(spaces)), spaces, strict=True)
            return [self.atom(text, space, as_is=True) for text, space in each]

        atoms = blocks(called(head, *points))
        if atoms[0].text in self.words or not (earlier := self._earlier_call(head, points)):
            return atoms
        return self.equate_blocks(atoms, blocks(earlier[0]), earlier[1])

    def equate_blocks(self, words: Point, vectors: Point, proof: str) -> list[Vector]:
        """Like `equate`, from an equation in a product space."""
        each = zip(words, vectors, split_equation(proof, len(words)), strict=True)
        return [self.equate(*triple) for triple in each]

    def image(self, head: str, vector: Vector, space: str) -> Vector:
        def mapped(form: Mapping[str, Scalar]) -> Mapping[str, Scalar]:
            return linear((c, self.form(applied(head, word))) for word, c in form.items())

        change = None if vector.change is None else mapped(vector.change)
        return Vector(applied(head, vector.text), space, mapped(vector.form), change=change)
