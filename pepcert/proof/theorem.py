"""A certificate for all parameters that meet stated hypotheses: polynomials that are at least 0.

The proof is an identity of rational functions: each goal is a sum of weighted inequalities and
weighted squares. The sign of each weight must be evident, in the sense of `exact.hypotheses`.
"""

from dataclasses import dataclass

from flint import fmpq

from pepcert.exact import limits, ratio
from pepcert.exact.errors import require
from pepcert.exact.fields import Field
from pepcert.exact.forms import Facts, Form, Inequality, dot, linear
from pepcert.exact.formulas import Formula
from pepcert.exact.hypotheses import Hypotheses, allowed
from pepcert.exact.numbers import ONE, quoted
from pepcert.exact.ratio import Scalar
from pepcert.model.model import Model
from pepcert.proof.document import Document
from pepcert.proof.identity import Lyapunov, read_function, remainder, require_all
from pepcert.statement.claim import Claim
from pepcert.statement.conclusions import DECREASE


@dataclass(frozen=True)
class Summand:
    """weight times form. `name` is an inequality's, or "square"."""

    name: str
    weight: Scalar
    form: Form


def _summand(item: Field, facts: Facts, model: Model, domain: Hypotheses) -> Summand:
    table = item.table(("weight",), ("inequality", "along", "square"))
    weight = table["weight"].formula(domain.names)
    failure = f"the sign of {table['weight'].path} does not follow from the hypotheses"
    require(domain.signs(weight, f"{failure}: it") <= allowed(">="), failure)
    if table.keys() == {"weight", "square"}:
        leaves = model.layout.gram.leaves
        index = {str(leaves[k].label): k for members in facts.spaces.values() for k in members}
        given = table["square"].entries(limits.MATRIX_SIZE)
        require(given.keys() <= index.keys(), f"{item.path} squares an unknown vector")
        vector = {index[label]: domain.read(entry) for label, entry in given.items()}
        require(len({leaves[k].space for k in vector}) == 1, f"{item.path} mixes spaces")
        vector = linear([(ONE, vector)])
        return Summand("square", weight.value, dot((vector,), (vector,)))
    name = item.table(("weight", "inequality"), ("along",))["inequality"].text()
    require(name in facts.inequalities, f"the scenario does not grant {quoted(name)}")
    fact = facts.inequalities[name]
    along = table["along"].items(limits.MATRIX_SIZE) if "along" in table else []
    size = 0 if isinstance(fact, Inequality) else fact.size
    require(len(along) == size, f'{item.path} needs {size} entries in "along"')
    form = fact.form if isinstance(fact, Inequality) else fact.along(list(map(domain.read, along)))
    return Summand(name, weight.value, form)


class Theorem(Claim):
    """The symbol `decrease` is any positive number that the hypotheses allow."""

    verdict = "certified"
    conclusion = DECREASE
    domain: Hypotheses

    def __init__(self, document: Document) -> None:
        scenario = document.scenario
        claim = document.claims(self.verdict, "title", "for_all", "hypotheses", "decrease")
        self.title = claim["title"].text()
        keys = [scenario.numeric_key(k.text()) for k in claim["for_all"].items(limits.DECLARATIONS)]
        super().__init__(scenario, Hypotheses(ratio.symbols(*dict.fromkeys([*keys, "decrease"]))))
        domain = self.domain
        self.value = domain.symbols["decrease"]
        self.numbers["decrease"] = claim["decrease"].number()
        domain.assume(self.value, allowed(">"))
        for key in keys:
            for each in scenario.trace.keys[key].conditions(key, domain.symbols[key]):
                domain.assume(each.value, allowed(each.relation))
        # The scenario's own values show that the hypotheses can be met.
        self.example = {**scenario.setting.values, **self.numbers}
        single = all(isinstance(self.example.get(key), fmpq) for key in keys)
        met = single and self.example["decrease"] > 0
        require(met, "the scenario must give an example of the hypotheses")
        self.hypotheses: list[tuple[str, Formula]] = []
        for name, field in claim["hypotheses"].named().items():
            require(name not in domain.symbols, "a hypothesis is named like a key")
            formula = field.formula(domain.symbols)
            require(ratio.split(formula.value)[1] == 1, f"{field.path} must be a polynomial")
            met = ratio.evaluate(formula.value, self.example) >= 0
            require(met, f"the scenario's own values break {name}")
            domain.assume(formula.value, allowed(">="))
            domain.abbreviations[name] = formula.value
            self.hypotheses.append((" ".join(str(field.value).split()), formula))
        require_all(self.setting.conditions(), domain, "{what} {relation} 0 does not follow")
        evidence = document.evidence.table(("model", "V", "identities"))
        model = document.model(evidence["model"], self.setting)
        function = read_function(evidence["V"], model, domain)
        self.proof = Lyapunov(model, domain, function, DECREASE, self.value, evidence["identities"])
        self.summands = {
            name: [_summand(k, facts, model, domain) for k in field.items(limits.GRAM_VECTORS)]
            for name, _, facts, field in self.proof.goals()
        }

    def verify(self) -> None:
        for name, goal, _, _ in self.proof.goals():
            rest = remainder(goal, [(each.weight, each.form) for each in self.summands[name]])
            require(not rest, f"{name}: the two sides of the identity differ")
