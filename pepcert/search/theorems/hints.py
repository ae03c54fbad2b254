"""What a user may tell the search. The checker never sees a hint, and a wrong one only fails."""

import re
from collections.abc import Collection, Mapping, Sequence

from pepcert.exact import limits
from pepcert.exact.errors import InputError
from pepcert.exact.fields import Entries, Field
from pepcert.exact.forms import Facts, MatrixInequality, linear
from pepcert.exact.formulas import Formula
from pepcert.exact.hypotheses import Hypotheses
from pepcert.exact.matrices import is_symmetric
from pepcert.exact.numbers import ONE
from pepcert.exact.ratio import Scalar
from pepcert.model.candidates import Meaning
from pepcert.model.gram import Gram
from pepcert.model.labels import Product, Term
from pepcert.search.theorems.goals import Function, Goal

_KEYS = ("V", "multipliers", "use", "squares", "lemmas", "cases")
#: For each inequality its multiplier, which for a matrix inequality is a matrix.
Multipliers = Mapping[str, Scalar | list[list[Scalar]]]


def _squeezed(text: str) -> str:
    return re.sub(r"\s", "", text).replace("**", "^").replace("||", "|")


def _spellings(term: Term) -> list[str]:
    if not isinstance(term, Product):
        return [str(term)]
    before, (a, b) = "sum " if term.summed else "", term[:2]
    return [str(term), f"{before}<{a}, {b}>", f"{before}<{b}, {a}>"]


def _kind(name: str) -> str:
    return name.partition(" (")[0]


class Hints:
    def __init__(self, field: Field) -> None:
        table = field.table((), (*_KEYS, "identities"))
        self.are_given = bool(table)
        self._function = table["V"].entries() if "V" in table else None
        self.has_function = "V" in table
        self._multipliers = table.get("multipliers", Field({})).entries()
        self.use, self.squares, self.lemmas, self.cases = (
            table.get(key, Field([])).items(limits.GRAM_VECTORS) for key in _KEYS[2:]
        )
        #: For some goals, summands as a certificate has them.
        self.identities = table.get("identities")
        if self.identities is not None:
            self._require_whole_proof(table)
        #: By the model's own names, once `validate` has seen it.
        self.function: dict[str, list[Field]] | None = None
        self.multipliers: dict[str, Field] = {}
        self.used: set[str] = set()

    def _require_whole_proof(self, table: Entries) -> None:
        """Identities leave nothing to search for, so the hints for a search would be ignored."""
        if "V" not in table:
            raise table["identities"].error("they are about a V, so give that hint too")
        for key in sorted(table.keys() - {"V", "lemmas", "identities"}):
            raise table[key].error("beside identities, only V and lemmas can be given")

    def validate(self, meaning: Meaning, facts: Facts, gram: Gram, domain: Hypotheses) -> None:
        """Match names by what they mean, in the general case."""
        terms = {_squeezed(name): name for name in meaning}
        for name, meant in meaning.items():
            terms |= {
                _squeezed(k): name for k in _spellings(meant[0][1]) if str(meant[0][1]) == name
            }
        self.function = None if self._function is None else {}
        for word, field in (self._function or {}).items():
            field.scalar(domain.names)
            name = terms.get(_squeezed(word)) or Field(word, field.path).one_of(meaning)
            self.function = (self.function or {}) | {
                name: [*(self.function or {}).get(name, ()), field]
            }
        self.multipliers = {
            _inequality(Field(k, f.path), facts): f for k, f in self._multipliers.items()
        }
        for name, field in self.multipliers.items():
            if not isinstance(fact := facts.named(name), MatrixInequality):
                field.scalar(domain.names)
            elif len(rows := field.matrix(domain.names)) != fact.size or not is_symmetric(rows):
                raise field.error(f"expected a symmetric matrix of size {fact.size}")
        self.used = {
            *self.multipliers,
            *(_inequality(each, facts, kinds=True) for each in self.use),
        }
        labels = [str(leaf.label) for leaf in gram.leaves]
        for word, field in (pair for each in self.squares for pair in each.entries().items()):
            Field(word, field.path).one_of(labels)
            field.scalar(domain.names)
        for field in (*self.lemmas, *self.cases):
            field.formula(domain.names)

    def allows(self, name: str) -> bool:
        """Whether the main goal may use that inequality."""
        return not self.use or bool(self.used & {name, _kind(name)})

    def restricted(self, goal: Goal) -> Goal:
        return goal.keeping(set(filter(self.allows, goal.facts.with_weaker)))

    def function_in(self, terms: Collection[str], domain: Hypotheses) -> Function | None:
        """Return V, without the terms that have no sense in this case."""
        if self.function is None:
            return None
        fields = ((name, each) for name, listed in self.function.items() for each in listed)
        formulas = ((name, sensible(field, domain)) for name, field in fields if name in terms)
        return linear((formula.value, {name: ONE}) for name, formula in formulas if formula)

    def multipliers_in(self, domain: Hypotheses) -> Multipliers:
        """Return those that make sense in this case."""
        found: dict[str, Scalar | list[list[Scalar]]] = {}
        for name, field in self.multipliers.items():
            is_matrix = isinstance(field.value, list)
            try:
                found[name] = (
                    field.matrix(domain.names) if is_matrix else field.scalar(domain.names)
                )
            except InputError:  # it divides by what is zero in this case
                continue
        return found

    def formulas(self, domain: Hypotheses) -> dict[Scalar, Formula]:
        """Each coefficient as the user wrote them, by value."""
        fields = [*self.multipliers.values(), *(self._function or {}).values()]
        flat = [Field(f.value[0][0]) if isinstance(f.value, list) else f for f in fields]
        flat += [entry for square in self.squares for entry in square.entries().values()]
        return {f.value: f for field in flat if (f := sensible(field, domain))}

    def directions(self, labels: Sequence[str], domain: Hypotheses) -> list[tuple[Scalar, ...]]:
        """The hinted squares in the space that has these basis vectors."""
        found = []
        for square in (each.entries() for each in self.squares):
            entries = [sensible(square.get(label, Field(0)), domain) for label in labels]
            if all(entries) and any(vector := tuple(f.value for f in entries if f)):
                found.append(vector)
        return found


def _inequality(field: Field, facts: Facts, kinds: bool = False) -> str:
    """The name that is meant. An operator's inequality is the same with its two points swapped."""
    names = [*facts.with_weaker, *(dict.fromkeys(map(_kind, facts.with_weaker)) if kinds else ())]
    known, word = {_squeezed(name): name for name in names}, _squeezed(field.text())
    swapped = re.sub(r"\(([^,]*),([^,]*)\)$", r"(\2,\1)", word)
    other = facts.with_weaker.get(known.get(swapped, ""))
    is_symmetric = (
        other is not None and not isinstance(other, MatrixInequality) and not other.form.values
    )
    return known.get(word) or (known[swapped] if is_symmetric else field.one_of(names))


def sensible(field: Field, domain: Hypotheses) -> Formula | None:
    try:
        return field.formula(domain.names)
    except InputError:  # it divides by what is zero in this case
        return None
