"""A certificate for all parameters that meet stated hypotheses.

In each of its `cases` the proof is an identity of rational functions: each goal is a sum of
weighted inequalities and weighted squares. The sign of each weight must be evident, in the sense of
`exact.hypotheses`.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from flint import fmpq

from pepcert.exact import limits, ratio
from pepcert.exact.errors import require
from pepcert.exact.fields import Field
from pepcert.exact.formulas import source
from pepcert.exact.hypotheses import Hypotheses
from pepcert.exact.numbers import quoted, rational
from pepcert.exact.signs import Condition, Domain
from pepcert.proof.cases import Leaf, Lemmas, Where, all_lemmas, leaves
from pepcert.proof.document import Document
from pepcert.proof.identity import Lyapunov, read_function, require_all
from pepcert.proof.summands import Summand, read_summands, verify_identity
from pepcert.statement import proposition
from pepcert.statement.claim import Claim
from pepcert.statement.conclusions import Conclusion, with_floor
from pepcert.statement.premises import Premise
from pepcert.statement.proposition import Proposition
from pepcert.statement.scenario import Scenario
from pepcert.statement.setting import Setting


@dataclass(frozen=True)
class Case:
    """A part of the hypotheses' set that has one proof."""

    where: Where
    lemmas: Lemmas
    proof: Lyapunov
    summands: Mapping[str, list[Summand]]


def setting_on(scenario: Scenario, domain: Domain) -> Setting:
    """Return the setting whose keys are the domain's symbols, or what they were solved for."""
    values = {name: value for name, value in domain.symbols.items() if name in scenario.trace.keys}
    return Setting(scenario.trace, dict(scenario.given), values)


class ForAll(Claim):
    """A claim with symbols. The scenario's own values must show that its hypotheses can be met."""

    verdict = "certified"
    domain: Hypotheses
    proposition: Proposition

    def __init__(self, given: Proposition) -> None:
        super().__init__(given.scenario, given.domain)
        self.proposition, self.value = given, given.formula.value
        single = all(isinstance(given.example.get(name), fmpq) for name in self.domain.symbols)
        require(single, "the scenario must give an example of the hypotheses")
        if broken := given.broken(given.example):
            require(False, f"the scenario's own values break {quoted(broken.what)[1:-1]}")


class Theorem(ForAll):
    """A decrease or a rate. Reading it checks each case's signs, and `verify` its identities."""

    conclusion: Conclusion

    def __init__(self, document: Document) -> None:
        scenario, self._document = document.scenario, document
        if document.format == 1:
            given, evidence, self.tree = _of_format_1(document)
        else:
            required, optional = proposition.REQUIRED, proposition.OPTIONAL
            table = document.claims(self.verdict, *required, optional=optional)
            evidence = document.evidence.table(("model", "proof"))
            self.tree = evidence["proof"]
            given = Proposition(scenario, table, all_lemmas(self.tree))
        super().__init__(given)
        assert given.conclusion is not None
        self.conclusion, self._layout = given.conclusion, evidence["model"]
        parts = leaves(self.tree, self.domain.narrowed({}), self.domain.symbols)
        self.cases = list(map(self._case, parts))
        require(bool(self.cases), "there is no case")
        self.numbers[self.conclusion.name] = rational(ratio.evaluate(self.value, given.example))
        if self.conclusion.floor is not None:
            self.numbers["floor"] = rational(ratio.evaluate(self.conclusion.floor, given.example))

    def _case(self, leaf: Leaf) -> Case:
        where, lemmas, domain, table = leaf
        setting = setting_on(self.scenario, domain)
        require_all(setting.conditions(), domain, "{what} {relation} 0 does not follow")
        value = domain.read(Field(source(self.proposition.formula), f"the {self.conclusion.name}"))
        given = self.proposition.of_noise.get("floor")
        floor = None if given is None else domain.read(Field(source(given), "the floor"))
        conclusion = with_floor(self.conclusion, floor)
        require_all(conclusion.conditions(value), domain, "{what}, which does not follow")
        model = self._document.model(self._layout, setting)
        function = read_function(table["V"], model.now, domain)
        proof = Lyapunov(model, domain, function, conclusion, value, table["identities"])
        gram, goals = model.layout.gram, proof.goals()
        summands = {
            name: read_summands(each, facts, gram, domain) for name, _, facts, each in goals
        }
        return Case(where, lemmas, proof, summands)

    def granted(self) -> Iterable[Premise]:
        return (each for case in self.cases for each in case.proof.granted())

    def verify(self) -> None:
        for case in self.cases:
            for name, goal, _, _ in case.proof.goals():
                verify_identity(name, goal, case.summands[name])


def _of_format_1(document: Document) -> tuple[Proposition, dict[str, Field], Field]:
    """Hypotheses are named polynomials that are at least 0, and `decrease` is a positive symbol."""
    claim = document.claims("certified", "title", "for_all", "hypotheses", "decrease")
    listed = claim["for_all"].items(limits.DECLARATIONS)
    keys = [document.scenario.numeric_key(item.text()) for item in listed]
    symbols, named = ratio.symbols(*dict.fromkeys([*keys, "decrease"])), claim["hypotheses"].named()
    require(not named.keys() & symbols.keys(), "a hypothesis is named like a key")
    require(claim["decrease"].number() > 0, "the scenario must give an example of the hypotheses")
    values = {name: field.scalar(symbols) for name, field in named.items()}
    for name, value in values.items():
        require(ratio.split(value)[1] == 1, f"{named[name].path} must be a polynomial")
    table = {
        "for_all": list(symbols),
        "assume": ["decrease > 0", *(f"{field.value} >= 0" for field in named.values())],
        "example": {"decrease": claim["decrease"].value},
        "decrease": "decrease",
    }
    fields = Field(table, "claim").entries() | {"title": claim["title"]}
    given = Proposition(document.scenario, fields)
    given.domain.abbreviations |= values
    given.conditions[len(given.conditions) - len(values) :] = []
    given.conditions += [Condition(name, value, ">=") for name, value in values.items()]
    evidence = document.evidence.table(("model", "V", "identities"))
    return given, evidence, Field({k: evidence[k].value for k in ("V", "identities")}, "evidence")
