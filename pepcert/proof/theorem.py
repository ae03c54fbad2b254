"""A certificate for all parameters that meet stated hypotheses.

The hypotheses' set may be split into cases by the sign of a formula. In each case the proof is an
identity of rational functions: each goal is a sum of weighted inequalities and weighted squares.
The sign of each weight must be evident, in the sense of `exact.hypotheses`. A lemma is a formula
whose sign is evident; its value is then a fact, however it is written later.

Where the formula is zero, it is solved for a symbol in which it is linear with a coefficient that
is not zero. That case is the same claim with one symbol less, and has a model of its own.
"""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass

from flint import fmpq

from pepcert.exact import limits, ratio
from pepcert.exact.errors import InvalidProofError, require
from pepcert.exact.fields import Field, spelled
from pepcert.exact.forms import Facts, Form, Inequality, dot, linear
from pepcert.exact.formulas import Formula, source
from pepcert.exact.hypotheses import Hypotheses, Signs, allowed
from pepcert.exact.numbers import ONE, quoted, rational
from pepcert.exact.ratio import Scalar
from pepcert.exact.signs import Condition, Domain
from pepcert.model.gram import Gram
from pepcert.proof.document import Document
from pepcert.proof.identity import Lyapunov, read_function, remainder, require_all
from pepcert.statement import proposition
from pepcert.statement.claim import Claim
from pepcert.statement.conclusions import Conclusion
from pepcert.statement.premises import Premise
from pepcert.statement.proposition import Proposition
from pepcert.statement.scenario import VERDICTS, Scenario
from pepcert.statement.setting import Setting


@dataclass(frozen=True)
class Summand:
    """weight times form. `name` is an inequality's, or "square"."""

    name: str
    weight: Scalar
    form: Form
    written: Formula | None = None  # the weight
    square: Mapping[int, Formula] | None = None  # the vector, as it was written
    along: tuple[Scalar, ...] = ()  # the direction, for a matrix inequality
    formulas: tuple[Formula, ...] = ()  # the entries of that vector or that direction


#: The sign of each formula that was split on, and the signs that each lemma shows.
Where = tuple[tuple[Formula, int], ...]
Lemmas = tuple[tuple[Formula, Signs], ...]


@dataclass(frozen=True)
class Case:
    """A part of the hypotheses' set that has one proof."""

    where: Where
    lemmas: Lemmas
    proof: Lyapunov
    summands: Mapping[str, list[Summand]]


def read_summands(field: Field, facts: Facts, gram: Gram, domain: Hypotheses) -> list[Summand]:
    """Return the right side of an identity. No summand of it is negative in the domain."""
    return [_read_summand(item, facts, gram, domain) for item in field.items(limits.GRAM_VECTORS)]


def _read_summand(item: Field, facts: Facts, gram: Gram, domain: Hypotheses) -> Summand:
    table = item.table(("weight",), ("inequality", "along", "square"))
    weight = table["weight"].formula(domain.names)
    failure = f"the sign of {table['weight'].path} does not follow from the hypotheses"
    fact = facts.inequalities.get(table["inequality"].text()) if "inequality" in table else None
    free = isinstance(fact, Inequality) and fact.equality
    require(domain.signs(weight, f"{failure}: it") <= allowed(">=") or free, failure)
    if table.keys() == {"weight", "square"}:
        leaves = gram.leaves
        index = {str(leaves[k].label): k for members in facts.spaces.values() for k in members}
        given = table["square"].entries(limits.MATRIX_SIZE)
        require(given.keys() <= index.keys(), f"{item.path} squares an unknown vector")
        vector = {index[label]: domain.read(entry) for label, entry in given.items()}
        require(len({leaves[k].space for k in vector}) == 1, f"{item.path} mixes spaces")
        vector = linear([(ONE, vector)])
        written = {k: given[str(leaves[k].label)].formula(domain.names) for k in sorted(vector)}
        form, formulas = dot((vector,), (vector,)), tuple(written.values())
        return Summand("square", weight.value, form, weight, written, formulas=formulas)
    name = item.table(("weight", "inequality"), ("along",))["inequality"].text()
    require(name in facts.inequalities, f"the scenario does not grant {quoted(name)}")
    fact = facts.inequalities[name]
    along = table["along"].items(limits.MATRIX_SIZE) if "along" in table else []
    size = 0 if isinstance(fact, Inequality) else fact.size
    require(len(along) == size, f'{item.path} needs {size} entries in "along"')
    formulas = tuple(entry.formula(domain.names) for entry in along)
    direction = tuple(map(domain.read, along))
    form = fact.form if isinstance(fact, Inequality) else fact.along(direction)
    return Summand(name, weight.value, form, weight, None, direction, formulas)


SIDES = {"positive": 1, "negative": -1, "zero": 0}


def read_node(field: Field) -> dict[str, Field]:
    """Return a split with its sides, or a case."""
    if any(spelled(word, ["split"]) for word in field.entries()):
        return field.table(("split",), ("lemmas", "solve", *SIDES))
    return field.table(("V", "identities"), ("lemmas",))


def lemmas_of(node: Mapping[str, Field]) -> list[Field]:
    """Return the lemmas of a split or a case."""
    return node["lemmas"].items(limits.GRAM_VECTORS) if "lemmas" in node else []


def _all_lemmas(field: Field) -> list[Field]:
    """Those of the cases too. One whose sign is evident without its case holds without it."""
    node = read_node(field)
    below = (each for side in SIDES if side in node for each in _all_lemmas(node[side]))
    return [*lemmas_of(node), *below]


def on_side(domain: Hypotheses, value: Scalar, sign: int, symbol: str = "") -> Hypotheses:
    """Return the part of the domain where the value has the sign.

    For 0 it is solved for `symbol`.
    """
    if sign:
        part = domain.narrowed({})
        part.assume(value, frozenset([sign]))
        return part
    powers = ratio.in_powers(value, symbol) or []
    is_linear = len(powers) == 2 and domain.holds(powers[1], "!=")
    require(is_linear, f"a split is not linear in {symbol}")
    try:
        return domain.narrowed({symbol: -powers[0] / powers[1]})
    except ZeroDivisionError:
        raise InvalidProofError("a case divides by zero") from None


def setting_on(scenario: Scenario, domain: Domain) -> Setting:
    """Return the setting whose keys are the domain's symbols, or what they were solved for."""
    values = {name: value for name, value in domain.symbols.items() if name in scenario.trace.keys}
    return Setting(scenario.trace, dict(scenario.given), values)


class Theorem(Claim):
    """Reading it checks each case's signs, and `verify` its identities."""

    verdict = "certified"
    domain: Hypotheses
    conclusion: Conclusion

    def __init__(self, document: Document) -> None:
        scenario, self._document = document.scenario, document
        if document.format == 1:
            self.proposition, evidence, tree = _of_format_1(document)
        else:
            table = document.claim.table(("verdict", *proposition.REQUIRED), proposition.OPTIONAL)
            verdict = table["verdict"].choice(VERDICTS)
            require(verdict == self.verdict, "the evidence is for certified")
            evidence = document.evidence.table(("model", "proof"))
            tree = evidence["proof"]
            self.proposition = Proposition(scenario, table, _all_lemmas(tree))
        given, example = self.proposition, self.proposition.example
        super().__init__(scenario, given.domain)
        self.conclusion, self.value = given.conclusion, given.formula.value
        self._layout = evidence["model"]
        # The scenario's own values show that the hypotheses can be met.
        single = all(isinstance(example.get(name), fmpq) for name in self.domain.symbols)
        require(single, "the scenario must give an example of the hypotheses")
        if broken := given.broken(example):
            require(False, f"the scenario's own values break {quoted(broken.what)[1:-1]}")
        self.tree = tree
        self.cases = list(self._cases(tree, self.domain.narrowed({}), (), ()))
        require(bool(self.cases), "there is no case")
        self.numbers[self.conclusion.name] = rational(ratio.evaluate(self.value, example))

    def _cases(
        self, node: Field, domain: Hypotheses, where: Where, lemmas: Lemmas
    ) -> Iterator[Case]:
        table = read_node(node)
        for item in lemmas_of(table):
            formula = item.formula(domain.names)
            lemmas += ((formula, domain.learn(formula, item.path)),)
        if "split" in table:
            formula = table["split"].formula(domain.names)
            possible = domain.signs(formula, table["split"].path)
            symbol = table["solve"].one_of(domain.symbols) if "solve" in table else ""
            for side, sign in SIDES.items():
                is_covered = side in table or sign not in possible
                require(is_covered, f"{node.path} lacks the case {side}")
                if side in table:
                    part = on_side(domain, formula.value, sign, symbol)
                    yield from self._cases(table[side], part, (*where, (formula, sign)), lemmas)
            return
        setting = setting_on(self.scenario, domain)
        require_all(setting.conditions(), domain, "{what} {relation} 0 does not follow")
        value = domain.read(Field(source(self.proposition.formula), f"the {self.conclusion.name}"))
        require_all(self.conclusion.conditions(value), domain, "{what}, which does not follow")
        model = self._document.model(self._layout, setting)
        function = read_function(table["V"], model.now, domain)
        proof = Lyapunov(model, domain, function, self.conclusion, value, table["identities"])
        gram, goals = model.layout.gram, proof.goals()
        summands = {
            name: read_summands(each, facts, gram, domain) for name, _, facts, each in goals
        }
        yield Case(where, lemmas, proof, summands)

    def granted(self) -> Iterable[Premise]:
        return (each for case in self.cases for each in case.proof.granted())

    def verify(self) -> None:
        for case in self.cases:
            for name, goal, _, _ in case.proof.goals():
                rest = remainder(goal, [(each.weight, each.form) for each in case.summands[name]])
                require(not rest, f"{name}: the two sides of the identity differ")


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
