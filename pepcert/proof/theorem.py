"""A certificate for all parameters that meet stated hypotheses: polynomials that are at least 0.

The proof is an identity of rational functions. Each weight in it is nonnegative by its shape: a
polynomial with positive coefficients in the hypotheses and the nonnegative symbols, divided by
one that has a term made of positive symbols alone.
"""

from collections.abc import Mapping

from pepcert.exact import limits, ratio
from pepcert.exact.fields import Field
from pepcert.exact.forms import Facts, Form, Inequality
from pepcert.exact.matrices import Matrix
from pepcert.exact.numbers import quoted
from pepcert.exact.ratio import Ratio, Scalar
from pepcert.model.model import Model
from pepcert.proof.document import Document, require
from pepcert.proof.identity import decrease_goals, read_function, remainder
from pepcert.statement.scenario import Scenario

CLAIM = ("title", "for_all", "hypotheses", "decrease")
EVIDENCE = ("model", "V", "identities")


class Hypotheses:
    """A `Domain` of `identity`. The symbol `decrease` is any positive number that they allow."""

    def __init__(self, scenario: Scenario, claim: Mapping[str, Field]) -> None:
        items = claim["for_all"].items(limits.DECLARATIONS)
        self.keys = sorted({scenario.numeric_key(item.text()) for item in items})
        domains = {key: scenario.trace.keys[key].domain for key in self.keys}
        self.symbols: Mapping[str, Scalar] = ratio.symbols("decrease", *self.keys)
        self.given = {k: self.polynomial(f) for k, f in claim["hypotheses"].named().items()}
        require(not self.given.keys() & self.symbols.keys(), "a hypothesis is named like a key")
        self.positive = {k for k in self.keys if domains[k] not in ("real", "nonnegative")}
        self.positive.add("decrease")
        self.nonnegative = {
            *self.positive,
            *self.given,
            *(k for k in self.keys if domains[k] != "real"),
        }

    def polynomial(self, field: Field) -> Scalar:
        value = field.scalar(self.symbols)
        require(ratio.split(value)[1] == 1, f"{field.path} must be a polynomial")
        return value

    def has_sign(self, value: Scalar, strict: bool) -> bool:
        if not isinstance(value, Ratio):
            return bool(value > 0 if strict else value >= 0)
        for terms, must_be_positive in zip(value.terms, (strict, True), strict=True):
            used = [{name for name, _ in powers} for _, powers in terms]
            if any(c < 0 for c, _ in terms) or any(names - self.nonnegative for names in used):
                return False
            if must_be_positive and not any(names <= self.positive for names in used):
                return False
        return True

    def is_defined(self, value: Scalar) -> bool:
        return self.has_sign(ratio.split(value)[1], strict=True)

    def is_psd(self, matrix: Matrix) -> bool:
        return len(matrix) == 1 and self.has_sign(matrix[0][0], strict=False)

    def weight(self, field: Field) -> Scalar:
        shape = field.scalar(ratio.symbols(*self.symbols, *self.given))
        require(
            self.is_psd([[shape]]), f"the sign of {field.path} does not follow from the hypotheses"
        )
        return ratio.evaluate(shape, {**self.symbols, **self.given})


def weighted_terms(
    field: Field, facts: Facts, model: Model, hypotheses: Hypotheses
) -> list[tuple[str, Scalar, Form]]:
    """Each summand of the identity: an inequality's name (or "square"), its weight and its form."""
    terms = []
    for item in field.items(limits.GRAM_VECTORS):
        table = item.table(("weight",), ("inequality", "along", "square"))
        if table.keys() == {"weight", "square"}:
            leaves = model.layout.gram.leaves
            index = {leaves[k].label: k for members in facts.spaces.values() for k in members}
            given = table["square"].entries(limits.MATRIX_SIZE)
            require(given.keys() <= index.keys(), f"{item.path} squares an unknown vector")
            vector = {index[label]: hypotheses.polynomial(entry) for label, entry in given.items()}
            require(len({leaves[k].space for k in vector}) == 1, f"{item.path} mixes spaces")
            name, form = "square", Form(((1, vector, vector),))
        else:
            name = item.table(("weight", "inequality"), ("along",))["inequality"].text()
            require(name in facts.inequalities, f"the scenario does not grant {quoted(name)}")
            fact = facts.inequalities[name]
            along = table["along"].items(limits.MATRIX_SIZE) if "along" in table else []
            size = 0 if isinstance(fact, Inequality) else fact.size
            require(len(along) == size, f'{item.path} needs {size} entries in "along"')
            direction = [hypotheses.polynomial(entry) for entry in along]
            form = fact.form if isinstance(fact, Inequality) else fact.along(direction)
        terms.append((name, hypotheses.weight(table["weight"]), form))
    return terms


def verify(document: Document) -> None:
    scenario, claim = document.scenario, document.claims("certified", *CLAIM)
    evidence = document.evidence.table(EVIDENCE)
    claim["title"].text()
    hypotheses = Hypotheses(scenario, claim)
    setting = scenario.symbolic(hypotheses.keys)
    # The scenario's own values show that the hypotheses can be met.
    example = {**scenario.setting.values, "decrease": claim["decrease"].number()}
    single = all(key in example and not isinstance(example[key], tuple) for key in hypotheses.keys)
    require(
        single and example["decrease"] > 0, "the scenario must give an example of the hypotheses"
    )
    for name, value in hypotheses.given.items():
        require(ratio.evaluate(value, example) >= 0, f"the scenario's own values break {name}")
    granted = {*hypotheses.keys, *(f"{key} - 1" for key in hypotheses.keys)}  # the keys' domains
    for condition in setting.conditions():
        if isinstance(condition.value, Ratio) and (
            condition.relation == "!=" or condition.what not in granted
        ):
            follows = hypotheses.has_sign(condition.value, strict=condition.relation != ">=")
            require(follows, f"{condition.what} {condition.relation} 0 does not follow")
    model = document.model(evidence["model"], setting)
    function = read_function(evidence["V"], model, hypotheses)
    goals = decrease_goals(model, function, hypotheses.symbols["decrease"])
    identities = evidence["identities"].table(goals)
    for name, (goal, facts) in goals.items():
        terms = weighted_terms(identities[name], facts, model, hypotheses)
        rest = remainder(goal, [(weight, form) for _, weight, form in terms])
        require(not rest, f"{name}: the two sides of the identity differ")
