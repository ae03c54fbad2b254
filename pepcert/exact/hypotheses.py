"""Signs that are evident from hypotheses.

The signs that a formula can take follow from those of its parts: a sum of nonnegative terms is
nonnegative, so is an even power, and so on. A part whose value is a known fact, up to a constant
factor, has that fact's sign. A formula is defined if no denominator in it can be zero. Its value as
a rational function then has no pole, and agrees with it at every point. A name that stands for a
formula given elsewhere is defined once that formula's denominators are known not to be zero.
"""

from __future__ import annotations

from collections.abc import Mapping
from functools import reduce
from typing import TypeAlias

from pepcert.exact import ratio
from pepcert.exact.errors import require
from pepcert.exact.fields import Field
from pepcert.exact.formulas import Formula
from pepcert.exact.matrices import Matrix
from pepcert.exact.ratio import Ratio, Scalar, Terms
from pepcert.exact.signs import RELATIONS, Domain

Signs: TypeAlias = frozenset[int]
ANY = frozenset((-1, 0, 1))


def allowed(relation: str) -> Signs:
    """Return the signs of the numbers that stand in that relation to zero."""
    return frozenset(sign for sign in ANY if RELATIONS[relation](sign, 0))


def signs_of(number: Scalar) -> Signs:
    """Return the set that has the number's sign."""
    return frozenset([(number > 0) - (number < 0)])


def sum_signs(first: Signs, second: Signs) -> Signs:
    """Return the signs that a sum can have, from those of its two terms."""
    pairs = [(a, b) for a in first for b in second]
    return ANY if any(a * b < 0 for a, b in pairs) else frozenset(a or b for a, b in pairs)


def product_signs(first: Signs, second: Signs) -> Signs:
    """Return the signs that a product can have, from those of its two factors."""
    return frozenset(a * b for a in first for b in second)


class Hypotheses(Domain):
    """Every value of the symbols at which the facts hold."""

    def __init__(self, symbols: Mapping[str, Scalar]) -> None:
        self.symbols = symbols
        self.abbreviations: dict[str, Scalar] = {}
        #: For the abbreviations that nothing has shown to be defined.
        self.denominators: dict[str, list[Scalar]] = {}
        self.facts: dict[Scalar, Signs] = {}

    @property
    def names(self) -> Mapping[str, Scalar]:
        return {**self.symbols, **self.abbreviations}

    def assume(self, value: Scalar, signs: Signs) -> None:
        """Record the signs of a value that is defined throughout."""
        if isinstance(value, Ratio):
            lead = value.top.leading_coefficient()
            self.facts[value / lead] = product_signs(signs & self._known(value), signs_of(lead))

    def doubtful_denominators(self) -> list[Scalar]:
        """Return those of the abbreviations that are not known to differ from zero."""
        values = (value for each in self.denominators.values() for value in each)
        return [value for value in values if not self.holds(value, "!=")]

    def narrowed(self, solved: Mapping[str, Scalar]) -> Hypotheses:
        """Return a copy, in which the `solved` symbols are those functions of the others."""
        at = ratio.symbols(*self.symbols) | dict(solved)

        def moved(value: Scalar) -> Scalar:
            return ratio.evaluate(value, at) if ratio.names_in(value) & solved.keys() else value

        other = Hypotheses({name: moved(value) for name, value in self.symbols.items()})
        other.abbreviations = {name: moved(value) for name, value in self.abbreviations.items()}
        other.denominators = {k: list(map(moved, each)) for k, each in self.denominators.items()}
        for value, signs in self.facts.items():
            other.assume(moved(value), signs)
        return other

    def learn(self, formula: Formula, what: str) -> Signs:
        """Make the formula's evident signs a fact about its value."""
        self.assume(formula.value, signs := self.signs(formula, what))
        return signs

    def _known(self, value: Scalar) -> Signs:
        if not isinstance(value, Ratio):
            return signs_of(value)
        lead = value.top.leading_coefficient()
        return product_signs(self.facts.get(value / lead, ANY), signs_of(lead))

    def signs(self, formula: Formula, what: str) -> Signs:
        """Return the signs that the formula can take. It must be defined."""
        parts = [self.signs(part, what) for part in formula.parts]
        if not parts:
            for each in self.denominators.get(formula.text, ()):
                failure = f"{what} uses {formula.text}, which may divide by zero"
                require(self.holds(each, "!="), failure)
            known = self._known(formula.value)
            return known if len(known) == 1 else self._expanded(formula.value)
        found = parts[0]
        if formula.op in ("sum", "product"):
            found = reduce(sum_signs if formula.op == "sum" else product_signs, parts)
        elif formula.op == "minus":
            found = frozenset(-sign for sign in found)
        elif formula.op == "power":
            found = frozenset(sign ** int(formula.parts[1].text) for sign in found)
        elif formula.op == "inverse":
            require(0 not in found, f"{what} may divide by zero")
        return found & self._known(formula.value)

    def read(self, field: Field) -> Scalar:
        formula = field.formula(self.names)
        self.signs(formula, field.path)
        return formula.value

    def _of_symbol(self, name: str) -> Signs:
        return self._known(self.symbols[name]) if name in self.symbols else ANY

    def _termwise(self, terms: Terms) -> Signs:
        total = frozenset([0])
        for factor, powers in terms:
            each = (frozenset(s**p for s in self._of_symbol(k)) for k, p in powers)
            total = sum_signs(total, reduce(product_signs, each, signs_of(factor)))
        return total

    def _expanded(self, value: Scalar) -> Signs:
        """The signs that are evident from the value as a quotient of expanded polynomials."""
        signs = self._known(value)
        if isinstance(value, Ratio):
            sides = zip(ratio.split(value), value.terms, strict=True)
            top, bottom = (self._known(side) & self._termwise(terms) for side, terms in sides)
            signs &= ANY if 0 in bottom else product_signs(top, bottom)
        return signs

    def holds(self, value: Scalar, relation: str) -> bool:
        return self._expanded(value) <= allowed(relation)

    def is_psd(self, matrix: Matrix) -> bool:
        """Whether the matrix is diagonal, with entries that are evidently at least 0."""
        entries = ((i == j, c) for i, row in enumerate(matrix) for j, c in enumerate(row))
        return all(self.holds(c, ">=") if diagonal else not c for diagonal, c in entries)
