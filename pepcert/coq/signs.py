"""Proofs of the signs that `exact.hypotheses` finds evident, by the same steps.

A `Signed` proves the signs of some Coq term that has the value. Which term does not matter, since
every identity is decided by value. For that, each denominator is split into irreducible
polynomials, and each of those gets a symbol for its inverse once it is shown not to be zero.
"""

from __future__ import annotations

from collections.abc import Callable
from copy import copy
from functools import reduce
from typing import NamedTuple

from pepcert.coq.algebra import Algebra
from pepcert.coq.spelling import applied, bracketed, formula_text
from pepcert.coq.terms import Scalars
from pepcert.exact import ratio
from pepcert.exact.errors import InputError
from pepcert.exact.factoring import factored, factors
from pepcert.exact.formulas import Formula
from pepcert.exact.hypotheses import ANY, Signs, allowed, product_signs, signs_of, sum_signs
from pepcert.exact.numbers import ONE, ZERO, quoted
from pepcert.exact.ratio import Ratio, Scalar, Terms

_LEMMAS = {">": "lt", ">=": "le", "=": "eq", "!=": "ne"}


class Signed(NamedTuple):
    value: Scalar
    signs: Signs
    proof: str


class EmptyCase(Exception):
    """The hypotheses contradict each other. The argument is the proof of False."""


def stated(value: Scalar, relation: str, hypothesis: str) -> Signed:
    """From a hypothesis that compares two sides, whose difference is the value."""
    return Signed(value, allowed(relation), applied(f"Lemmas.from_{_LEMMAS[relation]}", hypothesis))


def _number(value: Scalar) -> Signed:
    assert not isinstance(value, Ratio)
    return Signed(value, signs_of(value), f"Lemmas.sign_number ({value.p}) {value.q}")


class Evidence(Scalars):
    def __init__(
        self, algebra: Algebra, symbol: Callable[[str], str], fixed: Callable[[Scalar], Scalar]
    ) -> None:
        """`symbol` writes one, and `fixed` puts in the numbers of blocks."""
        self.algebra, self.symbol, self.fixed = algebra, symbol, fixed
        self._facts: dict[Scalar, Signed] = {}
        self._inverses: dict[Scalar, tuple[str, str]] = {}  # its symbol, and that it is not zero
        self._hinted: set[Scalar] = set()
        #: Once a symbol is inverted or solved for, even a number may have symbols in its term.
        self._has_symbols = False
        self._proved: dict[tuple[str, ...], str] = {}

    def branch(self, algebra: Algebra, symbol: Callable[[str], str]) -> Evidence:
        other = copy(self)
        other.algebra, other.symbol, other._facts = algebra, symbol, dict(self._facts)
        other._inverses, other._hinted = dict(self._inverses), set(self._hinted)
        other._proved = dict(self._proved)
        return other

    def number(self, coefficient: Scalar) -> Scalar:
        return self.fixed(coefficient)

    def scalar(self, coefficient: Scalar) -> str:
        """With inverses in place of denominators."""
        if not isinstance(coefficient, Ratio):
            return str(coefficient)
        top, bottom = ratio.split(coefficient)
        constant, below = factors(bottom)
        text = formula_text(factored(top / constant), self.symbol, lambda _: None)
        for polynomial, power in below:
            if polynomial not in self._inverses:
                self.invert(self.expanded(polynomial))
            text = f"{bracketed(text)} * {self._inverses[polynomial][0]} ^ {power}"
        return text

    def _made(self, value: Scalar, signs: Signs, lemma: str, *parts: Signed) -> Signed:
        proof = applied(f"Lemmas.{lemma}", *(part.proof for part in parts))
        return Signed(value, signs, self.algebra.fact(proof) if len(proof) > 400 else proof)

    def plus(self, a: Signed, b: Signed) -> Signed:
        return self._made(a.value + b.value, sum_signs(a.signs, b.signs), "sign_sum", a, b)

    def times(self, a: Signed, b: Signed) -> Signed:
        if a.value == 1 or b.value == 1:
            return b if a.value == 1 else a
        return self._made(a.value * b.value, product_signs(a.signs, b.signs), "sign_product", a, b)

    def _power(self, base: Signed, power: int) -> Signed:
        if power < 2:
            return base if power else _number(ONE)
        half = self._power(base, power // 2)
        square = self._made(half.value**2, frozenset(map(abs, half.signs)), "sign_square", half)
        return self.times(base, square) if power % 2 else square

    def _over(self, below: Signed) -> Signed:
        self.invert(below)
        return self._made(ONE / below.value, below.signs, "sign_inverse", below)

    def meet(self, a: Signed, b: Signed | None) -> Signed:
        """Both are about the same value."""
        if b is None or a.signs <= b.signs:
            return a
        if b.signs <= a.signs:
            return b
        both = applied("Lemmas.sign_both", a.proof, b.proof)
        proof = self.algebra.fact(f"{both} {self.algebra.computed()}")
        if not a.signs & b.signs:
            raise EmptyCase(f"Lemmas.no_sign {proof} eq_refl")
        return Signed(a.value, a.signs & b.signs, proof)

    def known(self, value: Scalar) -> Signed | None:
        if not isinstance(value, Ratio):
            return _number(value)
        fact = self._facts.get(value / value.top.leading_coefficient())
        return fact and self.times(_number(value / fact.value), fact)

    def fixed_sign(self, value: Scalar) -> Signed:
        """Of a value that depends only on the numbers of blocks, which Coq knows."""
        return _number(self.fixed(value))._replace(value=value)

    def assume(self, fact: Signed) -> None:
        fact = self.meet(fact, self.known(fact.value))
        if isinstance(value := fact.value, Ratio):
            self._facts[value / value.top.leading_coefficient()] = fact

    def _plain(self, value: Scalar) -> Signed:
        unknown = applied("Lemmas.any_sign", self.scalar(value))
        return self.known(value) or Signed(value, ANY, unknown)

    def _termwise(self, terms: Terms) -> Signed:
        def term(factor: Scalar, powers: tuple[tuple[str, int], ...]) -> Signed:
            each = (self._power(self._plain(ratio.symbols(k)[k]), p) for k, p in powers)
            return reduce(self.times, each, _number(factor))

        return reduce(self.plus, (term(*each) for each in terms))

    def expanded(self, value: Scalar) -> Signed:
        known = self.known(value)
        if known and len(known.signs) == 1:
            return known
        assert isinstance(value, Ratio)
        top, bottom = (
            self.meet(self._termwise(terms), self.known(side))
            for side, terms in zip(ratio.split(value), value.terms, strict=True)
        )
        if 0 in bottom.signs:
            return known or self._plain(value)
        return self.meet(top if bottom.value == 1 else self.times(top, self._over(bottom)), known)

    def signs(self, formula: Formula) -> Signed:
        op, value = formula.op, formula.value
        if not formula.parts:
            return self.expanded(value)
        parts = [self.signs(part) for part in formula.parts[: 1 if op == "power" else None]]
        if op in ("sum", "product"):
            found = reduce(self.plus if op == "sum" else self.times, parts)
        elif op == "minus":
            found = self._made(value, frozenset(-s for s in parts[0].signs), "sign_minus", *parts)
        elif op == "power":
            found = self._power(parts[0], int(formula.parts[1].text))
        else:
            found = self._over(parts[0])
        known = self.known(value)
        return known if known and known.signs <= found.signs else self.meet(found, known)

    def holds(self, signed: Signed, relation: str) -> str:
        """The proof that its term stands in the relation to zero."""
        if not signed.signs <= allowed(relation):
            shown = quoted(signed.value)[1:-1]
            raise InputError(f"the export to Coq cannot show that {shown} {relation} 0")
        return f"(Lemmas.to_{_LEMMAS[relation]} {bracketed(signed.proof)} eq_refl)"

    def invert(self, signed: Signed) -> None:
        """Let Coq divide by the value."""
        algebra, nonzero = self.algebra, self.holds(signed, "!=")
        for polynomial, power in factors(signed.value)[1]:
            if power > 0 and polynomial not in self._inverses:
                text, rest = self.scalar(polynomial), self.scalar(signed.value / polynomial)
                given = applied("Lemmas.factor_of", text, rest)
                proof = algebra.fact(f"{given} {nonzero} {algebra.computed()}")
                symbol = algebra.world.symbol(f"/ ({text})")
                algebra.rule(f"Lemmas.solves ({text}) {symbol} 1", f"Lemmas.inverse_of {proof}")
                self._inverses[polynomial], self._has_symbols = (symbol, proof), True
        self.hint(signed.value)

    def hint(self, value: Scalar) -> None:
        """The same, for a value whose factors Coq may well know."""
        if value in self._hinted or not (self._has_symbols or isinstance(value, Ratio)):
            return
        self._hinted.add(value)
        is_new = any(power > 0 and p not in self._inverses for p, power in factors(value)[1])
        if is_new and 0 not in (signed := self.expanded(value)).signs:
            self.invert(signed)
        self.algebra.rule(f"Lemmas.hint ({self.scalar(ONE / value)})", "I")

    def compared(self, low: str, relation: str, high: str, difference: Scalar | Signed) -> str:
        """The proof that high > low, high >= low or high = low. For ">", low is 0."""
        if (key := (low, relation, high)) not in self._proved:
            if relation == "=":
                proof = f"({self.algebra.computed()} : @eq R ({low}) ({high}))"
            else:
                signed = difference if isinstance(difference, Signed) else self.expanded(difference)
                lemma, sides = (
                    ("positive_as", [high]) if relation == ">" else ("ordered", [low, high])
                )
                given = f"{applied(f'Lemmas.{lemma}', *sides)} {self.holds(signed, relation)}"
                proof = f"{given} {self.algebra.computed()}"
            self._proved[key] = self.algebra.fact(proof)
        return self._proved[key]

    def solve(self, name: str, value: Scalar, hypothesis: str) -> None:
        """The hypothesis says that the value is zero, which gives the symbol."""
        constant, slope = ratio.in_powers(value, name) or (ZERO, ONE)
        self.invert(self.expanded(slope))
        self._has_symbols, self._hinted = True, set()
        symbol, solution = self.symbol(name), self.scalar(-constant / slope)
        given = applied(
            "Lemmas.scalar_from", self.scalar(ONE / slope), symbol, solution, hypothesis
        )
        proof = self.algebra.fact(f"{given} {self.algebra.computed()}")
        self.algebra.rule(f"Lemmas.solves 1 ({symbol}) ({solution})", proof)

        def moved(old: Scalar) -> Scalar:
            return ratio.evaluate(
                old, ratio.symbols(*ratio.names_in(old)) | {name: -constant / slope}
            )

        facts, self._facts = self._facts, {}
        for polynomial, (_, nonzero) in list(self._inverses.items()):
            signed = stated(moved(polynomial), "!=", nonzero)
            self.invert(self.meet(signed, self.known(signed.value) if not signed.value else None))
        for fact in facts.values():
            self.assume(fact._replace(value=moved(fact.value)))
