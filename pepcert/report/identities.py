"""The identities of a proof, written so that a reader can multiply them out."""

from collections.abc import Callable, Mapping
from functools import cache

from pepcert.exact.budget import spend
from pepcert.exact.fields import Field
from pepcert.exact.forms import Facts, Form, Inequality, Vec, block, linear
from pepcert.exact.formulas import Formula, combine
from pepcert.exact.matrices import Matrix, Squares, squares
from pepcert.exact.numbers import ONE, ZERO
from pepcert.exact.ratio import Scalar
from pepcert.exact.signs import Domain
from pepcert.model.gram import Gram
from pepcert.proof.identity import Lyapunov, goal_form, remainder
from pepcert.proof.summands import Summand
from pepcert.report.markup import Markup
from pepcert.report.wording import Wording


def summands(
    goal: Form,
    facts: Facts,
    multipliers: Field,
    split: Callable[[Matrix], Squares | None] = squares,
) -> list[Summand]:
    """A checked goal as a sum of scalar inequalities and squares. `split` finds a matrix's."""
    found = []
    for name, entry in multipliers.entries().items():
        fact = facts.inequalities[name]
        if isinstance(fact, Inequality):
            found.append(Summand(name, entry.number(), fact.form))
        else:
            directions = split(entry.matrix()) or []
            found += [Summand(name, w, fact.along(v), along=tuple(v)) for w, v in directions]
    rest = remainder(goal, [(s.weight, s.form) for s in found])
    for leaves in facts.spaces.values():
        for weight, entries in split(block(rest, leaves)) or []:
            vector = {leaf: c for leaf, c in zip(leaves, entries, strict=True) if c}
            found.append(Summand("square", weight, Form(((ONE, vector, vector),))))
    return [summand for summand in found if summand.weight]


class FormWriter:
    """Forms and inequalities over one Gram basis."""

    def __init__(
        self,
        words: Wording,
        gram: Gram,
        facts: Facts,
        domain: Domain,
        page: Markup,
        numbers: dict[str, str],
    ) -> None:
        self.words, self.page, self.facts, self.domain = words, page, facts, domain
        self.notation, self.gram = words.notation, gram
        self.numbers = numbers  # of the inequalities written so far
        self.label = cache(words.names.label)

    def vector(self, vector: Vec) -> str:
        terms = ((vector[k], self.label(self.gram.leaves[k].label)) for k in sorted(vector))
        return self.notation.combination(terms)

    def _normal(self, vector: Vec) -> tuple[Scalar, str]:
        """A factor, and the vector divided by it. That lets equal products be collected."""
        first = vector[min(vector)]
        factor = first if len(vector) == 1 or self.domain.holds(first, "!=") else ONE
        return factor, self.vector(linear([(ONE / factor, vector)]))

    def terms(self, form: Form) -> list[tuple[Scalar, str]]:
        pieces = [(c, {self.label(self.gram.values[k][0]): ONE}) for k, c in form.values.items()]
        for weight, u, v in form.products:
            spend(20 * (len(u) + len(v)))
            (a, first), (b, second) = self._normal(u), self._normal(v)
            pieces.append((weight * a * b, {self.notation.product(*sorted((first, second))): ONE}))
        return [(c, text) for text, c in linear(pieces).items()]

    def written(self, form: Form) -> str:
        return self.notation.combination(self.terms(form))

    def _key(self, part: Summand) -> str:
        """An inequality of a theorem keeps its number in the special cases."""
        scalar = isinstance(self.facts.inequalities[part.name], Inequality)
        return part.name if scalar else self.written(part.form)

    def inequalities(self, parts: list[Summand]) -> None:
        """Name and write each inequality that has not been written yet."""
        for part in parts:
            if part.name != "square" and (key := self._key(part)) not in self.numbers:
                self.numbers[key] = letter = self.words.names("own", f"I{len(self.numbers) + 1}")
                fact = self.facts.inequalities[part.name]
                sign = "= 0" if isinstance(fact, Inequality) and fact.equality else r"\ge 0"
                note = f"${letter} {sign}$ by {self.page.text(part.name.partition(' (')[0])}."
                self.page.formula(f"{letter} = {self.written(part.form)}", note)

    def right_side(self, parts: list[Summand]) -> str:
        right: list[tuple[Scalar | Formula, str]] = []
        for part in parts:
            weight = part.written or part.weight
            if part.square is not None:
                vector = self._grouped(part.square)
                right.append((weight, self.notation.product(vector, vector)))
            elif part.name == "square":
                right += [(part.weight * c, text) for c, text in self.terms(part.form)]
            elif right and right[-1][0] == part.written:  # both orders of an inequality
                first = right.pop()[1].strip("()")
                right.append((weight, f"({first} + {self.numbers[self._key(part)]})"))
            else:
                right.append((weight, self.numbers[self._key(part)]))
        return self.notation.combination(right)

    def _grouped(self, vector: Mapping[int, Formula]) -> str:
        """With each coefficient once, in front of all the basis vectors that have it."""
        groups: dict[Scalar, Vec] = {}
        for k, formula in vector.items():
            lead = -formula.value if -formula.value in groups else formula.value
            groups.setdefault(lead, {})[k] = formula.value / lead
        terms = ((vector[min(group)], self.vector(group), len(group)) for group in groups.values())
        bare = len(groups) == 1 and ONE in groups
        return self.notation.combination(
            (c, f"({v})" if n > 1 and not bare else v) for c, v, n in terms
        )


class IdentityWriter(FormWriter):
    def __init__(
        self, words: Wording, proof: Lyapunov, page: Markup, numbers: dict[str, str]
    ) -> None:
        super().__init__(
            words, proof.model.layout.gram, proof.model.after, proof.domain, page, numbers
        )
        self.proof = proof
        own = {"Q": words.names("own", "Q"), "R": words.vocabulary["ER"]}
        self.letters = words.vocabulary | own

    def definitions(self) -> None:
        proof = self.proof
        for quantity in ("V", "V+", "R", "W", "Q", "S"):
            if quantity in proof.conclusion.quantities:
                form = goal_form(proof.model, proof.function, {quantity: ONE})
                self.page.formula(f"{self.letters[quantity]} = {self.written(form)}")

    def identity(self, name: str, parts: list[Summand], value: Formula | None = None) -> str:
        """`value` is the claim's number as it was written."""
        left: list[tuple[Scalar | Formula, str]] = []
        for quantity, factor in self.proof.conclusion.goals(self.proof.value)[name].items():
            shown: Scalar | Formula = factor
            if value is not None and factor != self.proof.conclusion.goals(ZERO)[name][quantity]:
                shown = value if factor == self.proof.value else combine("minus", value)
            left.append((shown, self.letters[quantity]))
        return f"{self.notation.combination(left)} = {self.right_side(parts)}"
