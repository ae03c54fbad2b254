"""The identities of a proof, written so that a reader can multiply them out."""

from collections.abc import Mapping
from dataclasses import dataclass

from pepcert.exact.fields import Field
from pepcert.exact.forms import Facts, Form, Inequality, Vec, linear, total
from pepcert.exact.matrices import squares
from pepcert.exact.numbers import ONE
from pepcert.exact.ratio import Ratio, Scalar
from pepcert.model.model import Model
from pepcert.proof.identity import block, remainder
from pepcert.report.markup import Markup
from pepcert.report.notation import combination, tex_label, tex_product, tex_scalar


@dataclass(frozen=True)
class Summand:
    """weight times form. `name` is an inequality's, or "square"."""

    name: str
    weight: Scalar
    form: Form


def summands(goal: Form, facts: Facts, multipliers: Field) -> list[Summand]:
    """A checked goal as a sum of scalar inequalities and squares."""
    found = []
    for name, entry in multipliers.entries().items():
        fact = facts.inequalities[name]
        if isinstance(fact, Inequality):
            found.append(Summand(name, entry.number(), fact.form))
        else:
            found += [Summand(name, w, fact.along(v)) for w, v in squares(entry.matrix()) or []]
    rest = remainder(goal, [(s.weight, s.form) for s in found])
    for leaves in facts.spaces.values():
        for weight, entries in squares(block(rest, leaves)) or []:
            vector = {leaf: c for leaf, c in zip(leaves, entries, strict=True) if c}
            found.append(Summand("square", weight, Form(((ONE, vector, vector),))))
    return [summand for summand in found if summand.weight]


class IdentityWriter:
    def __init__(self, model: Model, page: Markup) -> None:
        self.model, self.page = model, page
        self.numbers: dict[str, int] = {}  # of the inequalities written so far

    def vector(self, vector: Vec) -> str:
        leaves = self.model.layout.gram.leaves
        return combination(
            ((vector[k], tex_label(leaves[k].label)) for k in sorted(vector)), latex=True
        )

    def _normal(self, vector: Vec) -> tuple[Scalar, str]:
        """A factor, and the vector divided by it. That lets equal products be collected."""
        first = vector[min(vector)]
        factor = ONE if isinstance(first, Ratio) and len(vector) > 1 else first
        return factor, self.vector(linear([(ONE / factor, vector)]))

    def terms(self, form: Form) -> list[tuple[Scalar, str]]:
        values = self.model.layout.gram.values
        pieces = [(c, {tex_label(values[k][0]): ONE}) for k, c in form.values.items()]
        for weight, u, v in form.products:
            (a, first), (b, second) = self._normal(u), self._normal(v)
            pieces.append((weight * a * b, {tex_product(*sorted((first, second))): ONE}))
        return [(c, text) for text, c in linear(pieces).items()]

    def define(self, symbol: str, form: Form) -> None:
        self.page.formula(f"{symbol} = {combination(self.terms(form), latex=True)}")

    def definitions(self, function: Mapping[str, Scalar], is_rate: bool) -> None:
        model = self.model
        self.define("V", total((c, model.now[name]) for name, c in function.items()))
        self.define(
            r"\mathrm{E}V^{+}", total((c, model.later[name]) for name, c in function.items())
        )
        if is_rate:
            self.define("Q", model.distance)
        else:
            self.define("R", model.residual)
            self.define("W", model.weight)

    def inequalities(self, parts: list[Summand]) -> None:
        """Name and write each inequality that has not been written yet."""
        for part in parts:
            text = combination(self.terms(part.form), latex=True)
            if part.name != "square" and text not in self.numbers:
                self.numbers[text] = k = len(self.numbers) + 1
                fact = self.model.after.inequalities[part.name]
                sign = "= 0" if isinstance(fact, Inequality) and fact.equality else r"\ge 0"
                note = f"$I_{{{k}}} {sign}$ by {self.page.text(part.name)}."
                self.page.formula(f"I_{{{k}}} = {text}", note)

    def identity(self, goal: str, claim: Scalar, parts: list[Summand]) -> None:
        factor = tex_scalar(claim) + r"\,"
        left = {
            "decrease": rf"V - \mathrm{{E}}V^{{+}} - {factor}R",
            "contraction": rf"{factor}V - \mathrm{{E}}V^{{+}}",
            "lower": "V",
            "distance": "V - Q",
            "upper": "W - V",
        }[goal]
        right = []
        for part in parts:
            if part.name == "square":
                right += [(part.weight * c, text) for c, text in self.terms(part.form)]
            else:
                k = self.numbers[combination(self.terms(part.form), latex=True)]
                right.append((part.weight, f"I_{{{k}}}"))
        self.page.formula(f"{left} = {combination(right, latex=True)}")
