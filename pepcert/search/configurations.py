"""The Gram matrices and function values that satisfy a model's inequalities, as a program."""

from collections.abc import Callable
from typing import Any

from pepcert.exact.forms import VALUE, Entry, Facts, Form, Inequality
from pepcert.exact.ratio import Scalar
from pepcert.search.program import Block, Program, Row


class Configuration:
    def __init__(
        self,
        program: Program,
        name: str,
        facts: Facts,
        rewrite: Callable[[Form], Form] | None = None,
    ) -> None:
        """Add the variables and constraints. `rewrite` expresses a form in `facts.spaces`."""
        self.facts, self.rewrite = facts, rewrite
        self.variables: dict[Entry, int] = {}
        for space, leaves in facts.spaces.items():
            self.variables |= program.psd_variable((name, "gram", space), leaves)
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
        entries = (self.rewrite(form) if self.rewrite else form).entries
        return {self.variables[entry]: c for entry, c in entries.items()}

    def evidence(self, values: list[Scalar]) -> dict[str, Any]:
        def text(a: int, b: int) -> str:
            return str(values[self.variables[min(a, b), max(a, b)]])

        return {
            "gram": {
                space: [[text(a, b) for b in leaves] for a in leaves]
                for space, leaves in self.facts.spaces.items()
            },
            "values": [text(VALUE, k) for k in range(self.facts.value_count)],
        }
