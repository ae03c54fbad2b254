"""What a user may tell the search. The checker never sees a hint, and a wrong one only fails."""

from collections.abc import Sequence

from pepcert.exact import limits
from pepcert.exact.errors import InputError
from pepcert.exact.fields import Field
from pepcert.exact.forms import MatrixInequality
from pepcert.exact.formulas import Formula
from pepcert.exact.hypotheses import Hypotheses
from pepcert.exact.matrices import is_symmetric
from pepcert.exact.numbers import ONE
from pepcert.exact.ratio import Scalar
from pepcert.model.model import Model
from pepcert.search.lyapunov.proofs import ProofProgram
from pepcert.search.programs.program import UNIT

_KEYS = ("V", "multipliers", "use", "squares", "lemmas", "cases")


class Hints:
    def __init__(self, field: Field) -> None:
        table = field.table((), _KEYS)
        self.function = table["V"].entries() if "V" in table else None
        self.multipliers = table.get("multipliers", Field({})).entries()
        self.use, self.squares, self.lemmas, self.cases = (
            table.get(key, Field([])).items(limits.GRAM_VECTORS) for key in _KEYS[2:]
        )

    def validate(self, model: Model, domain: Hypotheses) -> None:
        """Against the general case. In a special one, a hint that makes no sense is left out."""
        known = model.after.inequalities
        labels = [str(leaf.label) for leaf in model.layout.gram.leaves]
        tables = [(self.function or {}, model.now), (self.multipliers, known)]
        for given, names in (*tables, *((each.entries(), labels) for each in self.squares)):
            for name, field in given.items():
                Field(name, field.path).one_of(names)
                fact = known[name] if given is self.multipliers else None
                if not isinstance(fact, MatrixInequality):
                    field.scalar(domain.names)
                elif len(rows := field.matrix(domain.names)) != fact.size or not is_symmetric(rows):
                    raise field.error(f"expected a symmetric matrix of size {fact.size}")
        for field in self.use:
            field.one_of([*known, *dict.fromkeys(name.partition(" (")[0] for name in known)])
        for field in (*self.lemmas, *self.cases):
            field.formula(domain.names)

    def unused(self, model: Model, goal: str) -> set[object]:
        """The terms of V, and the inequalities in the main goal, that the hints rule out."""
        wanted = {*self.multipliers, *(field.value for field in self.use)}
        names = (k for k in model.after.inequalities if not wanted & {k, k.partition(" (")[0]})
        terms = () if self.function is None else model.now.keys() - self.function.keys()
        return {*terms, *((goal, name) for name in names if self.use)}

    def impose(self, proof: ProofProgram, goal: str, domain: Hypotheses) -> None:
        wanted = [(proof.terms.get(name), field) for name, field in (self.function or {}).items()]
        for name, field in self.multipliers.items():
            unknown = proof.multipliers[goal].get(name)
            if not isinstance(unknown, dict):
                wanted.append((unknown, field))
            elif len(field.value) == max(unknown)[0] + 1:
                wanted += [(k, Field(field.value[i][j])) for (i, j), k in unknown.items()]
        for variable, field in wanted:
            if variable is not None and (formula := sensible(field, domain)):
                proof.program.equations.add({variable: ONE, UNIT: -formula.value})
        proof.program.reduce()

    def formulas(self, domain: Hypotheses) -> dict[Scalar, Formula]:
        """Each coefficient as the user wrote them, by value."""
        fields = [*self.multipliers.values(), *(self.function or {}).values()]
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


def sensible(field: Field, domain: Hypotheses) -> Formula | None:
    try:
        return field.formula(domain.names)
    except InputError:  # it divides by what is zero in this case
        return None
