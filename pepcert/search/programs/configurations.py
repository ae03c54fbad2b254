"""The Gram matrices and function values that satisfy a model's inequalities, as a program."""

from collections.abc import Callable
from typing import Any

from pepcert.exact.elimination import Echelon
from pepcert.exact.forms import VALUE, Entry, Facts, Form, Inequality
from pepcert.exact.numbers import ONE, ZERO
from pepcert.exact.ratio import Scalar
from pepcert.search.programs.program import Block, Program, Row


class Configuration:
    def __init__(
        self,
        program: Program,
        name: str,
        facts: Facts,
        relations: Echelon[int] | None = None,
    ) -> None:
        """Add the variables and constraints. `relations` hold among the basis vectors."""
        self.facts, self.relations = facts, relations or Echelon()
        self.variables: dict[Entry, int] = {}
        for space, leaves in facts.spaces.items():
            self.variables |= program.psd_variable(
                (name, "gram", space), (k for k in leaves if k not in self.relations.solved)
            )
        self.variables |= {(VALUE, k): program.variable() for k in range(facts.value_count)}
        for label, fact in facts.inequalities.items():
            if not isinstance(fact, Inequality):
                indices = tuple(range(fact.size))
                entries = {
                    (i, j): self.row(fact.entry(i, j)) for j in indices for i in range(j + 1)
                }
                program.blocks[name, label] = Block(indices, entries)
            elif fact.equality:
                program.equations.add(self.row(fact.form))
            else:
                program.nonnegative((name, label), self.row(fact.form))

    def row(self, form: Form) -> Row:
        if self.relations.solved:
            reduce = self.relations.reduce
            form = Form(tuple((w, reduce(u), reduce(v)) for w, u, v in form.products), form.values)
        return {self.variables[entry]: c for entry, c in form.entries.items()}

    def evidence(self, values: list[Scalar]) -> dict[str, Any]:
        def value(entry: Entry) -> Scalar:
            a, b = entry
            form = Form(values={b: ONE}) if a == VALUE else Form(((ONE, {a: ONE}, {b: ONE}),))
            return sum((c * values[k] for k, c in self.row(form).items()), ZERO)

        return written_configuration(self.facts, value)


def written_configuration(facts: Facts, value: Callable[[Entry], Scalar]) -> dict[str, Any]:
    """Return the inner products and the function values as a certificate has them."""
    return {
        "gram": {
            space: [[str(value((a, b))) for b in leaves] for a in leaves]
            for space, leaves in facts.spaces.items()
        },
        "values": [str(value((VALUE, k))) for k in range(facts.value_count)],
    }
