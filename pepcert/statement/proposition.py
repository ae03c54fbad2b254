"""A claim for all parameters: symbols, hypotheses, and a rate or a decrease as a formula."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise

from flint import fmpq

from pepcert.exact import limits, ratio
from pepcert.exact.budget import spend
from pepcert.exact.errors import InputError, InvalidProofError
from pepcert.exact.fields import Entries, Field, spelled
from pepcert.exact.formulas import Formula, combine
from pepcert.exact.hypotheses import Hypotheses, allowed
from pepcert.exact.numbers import ZERO, quoted
from pepcert.exact.ratio import Scalar
from pepcert.exact.signs import RELATIONS, Condition
from pepcert.statement.conclusions import CONCLUSIONS
from pepcert.statement.scenario import Scenario

REQUIRED = ("for_all",)
OPTIONAL = ("title", "let", "assume", "example", *CONCLUSIONS)
_COMPARISON = re.compile("(<=|>=|==|!=|[<>=\u2264\u2265])")
_SPELLINGS = {"==": "=", "\u2264": "<=", "\u2265": ">="}


@dataclass(frozen=True)
class Hypothesis:
    """A chain of comparisons, such as 0 < mu <= L, with the text that it was given as."""

    text: str
    sides: tuple[Formula, ...]
    relations: tuple[str, ...]

    def differences(self) -> Iterator[tuple[Formula, str]]:
        """Yield for each comparison, the larger side less the smaller, and its relation to zero."""
        for (left, right), relation in zip(pairwise(self.sides), self.relations, strict=True):
            large, small = (right, left) if "<" in relation else (left, right)
            if small.text == "0":
                terms = [large]
            else:
                negated = combine("minus", small)
                terms = [negated] if large.text == "0" else [large, negated]
            yield combine("sum", *terms), relation.replace("<", ">")


def _hypothesis(field: Field, names: Mapping[str, Scalar]) -> Hypothesis:
    pieces = _COMPARISON.split(field.text())
    if len(pieces) < 3:
        raise field.error(f"expected a comparison such as step <= 1, found {quoted(field.value)}")
    sides = tuple(Field(piece, field.path).formula(names) for piece in pieces[::2])
    relations = tuple(_SPELLINGS.get(sign, sign) for sign in pieces[1::2])
    return Hypothesis(" ".join(field.text().split()), sides, relations)


class Proposition:
    """`domain` has every value of the symbols that their keys' domains and the hypotheses allow.

    A symbol that is no key is a real number. A key that is no symbol has the scenario's value.
    """

    def __init__(self, scenario: Scenario, table: Entries, lemmas: Sequence[Field] = ()) -> None:
        """`lemmas` can show that a key given as a formula is defined, where that is not evident."""
        self.scenario, self.lemmas, keys = scenario, lemmas, scenario.trace.keys
        self.title = table["title"].text() if "title" in table else ""
        words = [item.name() for item in table["for_all"].items(limits.DECLARATIONS)]
        listed = [scenario.numeric_key(word) if spelled(word, keys) else word for word in words]
        if not listed:
            raise table["for_all"].error("expected at least one symbol")
        self.domain = domain = Hypotheses(ratio.symbols(*dict.fromkeys(listed)))
        own = [name for name in domain.symbols if name in keys]
        self.further = [name for name in domain.symbols if name not in keys]
        #: What the domain consists of: the keys' own conditions, and then the hypotheses'.
        self.conditions = [c for k in own for c in keys[k].conditions(k, domain.symbols[k])]
        for each in self.conditions:
            domain.assume(each.value, allowed(each.relation))
        setting = scenario.symbolic(own)
        domain.abbreviations = {k: v for k, v in setting.numbers.items() if k not in own}
        domain.denominators = {name: setting.denominators(name) for name in domain.abbreviations}
        self.abbreviations = self._abbreviations(table.get("let", Field({})))
        items = table.get("assume", Field([])).items(2 * limits.DECLARATIONS)
        self.hypotheses = [_hypothesis(item, domain.names) for item in items]
        self._assume()
        named = [name for name in CONCLUSIONS if name in table]
        if len(named) != 1:
            raise InputError(f"claim: expected exactly one of: {', '.join(CONCLUSIONS)}")
        self.conclusion = CONCLUSIONS[named[0]]
        self.formula = table[named[0]].formula(domain.names)
        given = table.get("example", Field({})).table((), self.further)
        #: The values that are to show that the hypotheses can hold.
        self.example = {k: v for k in own if isinstance(v := scenario.setting.values.get(k), fmpq)}
        self.example |= {name: entry.number() for name, entry in given.items()}

    def _abbreviations(self, field: Field) -> dict[str, tuple[str, Formula]]:
        """Each with its text, after those that it mentions."""
        given, found = field.named(), {}
        words = {name: re.findall(r"\w+", str(entry.value)) for name, entry in given.items()}
        needs = {name: sorted(given.keys() & each) for name, each in words.items()}
        try:
            for name in TopologicalSorter(needs).static_order():
                if name in self.domain.names or name in self.scenario.trace.keys:
                    raise given[name].error("this is already the name of a key or a symbol")
                formula = given[name].formula(self.domain.names)
                found[name] = " ".join(str(given[name].value).split()), formula
                self.domain.abbreviations[name] = formula.value
        except CycleError as error:
            raise field.error(f"defined in a circle: {' -> '.join(error.args[1])}") from None
        return found

    def _assume(self) -> None:
        """A hypothesis that divides by zero somewhere would mean nothing there, so may not."""
        domain = self.domain
        pairs = [(each.text, *pair) for each in self.hypotheses for pair in each.differences()]
        self.conditions += [Condition(text, f.value, relation) for text, f, relation in pairs]
        for _, formula, relation in pairs:
            if not self.divides(formula):
                domain.assume(formula.value, allowed(relation))
        self._define_keys()
        for name, (_, formula) in self.abbreviations.items():
            domain.learn(formula, f"the definition of {name}")
        for text, formula, relation in pairs:
            domain.signs(formula, f"the hypothesis {quoted(text)}")
            domain.assume(formula.value, allowed(relation))

    def _define_keys(self) -> None:
        """Keep what the lemmas show of the keys' denominators, without using an undefined key."""
        domain = self.domain
        if not (doubtful := domain.doubtful_denominators()):
            return
        scratch = domain.narrowed({})
        formulas = [formula for _, formula in self.abbreviations.values()]
        for formula in (*formulas, *(item.formula(domain.names) for item in self.lemmas)):
            try:
                scratch.learn(formula, "a lemma")
            except InvalidProofError:  # an abbreviation that may be undefined stays out of use
                names = [k for k, (_, each) in self.abbreviations.items() if each is formula]
                scratch.denominators |= {name: [ZERO] for name in names}
        for value in doubtful:
            if scratch.holds(value, "!="):
                domain.assume(value, allowed("!="))

    def divides(self, formula: Formula) -> bool:
        """Whether the formula divides by more than a number, itself or in an abbreviation."""
        symbolic = formula.op in ("inverse", "name") and ratio.split(formula.value)[1] != 1
        symbolic |= bool(self.domain.denominators.get(formula.text))
        spend(2)
        return symbolic or any(map(self.divides, formula.parts))

    def broken(self, point: Mapping[str, Scalar]) -> Condition | None:
        """Return the first condition that fails at the point."""
        for each in self.conditions:
            with suppress(ZeroDivisionError):
                if RELATIONS[each.relation](ratio.evaluate(each.value, point), 0):
                    continue
            return each
        return None
