"""The program whose solutions are proofs: V, and a multiplier for each inequality."""

from collections.abc import Collection, Mapping
from typing import Any

from pepcert.exact.elimination import Echelon
from pepcert.exact.forms import VALUE, Entry, Facts, Form, Inequality
from pepcert.exact.numbers import HALF, ONE
from pepcert.exact.ratio import Scalar
from pepcert.model.model import Model
from pepcert.search.face import Face
from pepcert.search.program import UNIT, Block, Program, Row


class ProofProgram:
    """The goals are those of `proof.identity`, with unknowns in place of numbers."""

    def __init__(self, model: Model, without: Collection[object] = ()) -> None:
        """`without` lists terms of V, and pairs of a goal and an inequality, to leave out."""
        self.model, self.without = model, without
        self.program = Program()
        self.program.nonnegative("unit", {UNIT: ONE})
        self.decrease = self.program.variable()
        self.program.equations.last.add(self.decrease)
        independent: Echelon[Entry] = Echelon()
        self.terms = {
            name: self.program.variable()
            for name, form in model.now.items()
            if name not in without and independent.add(form.entries)
        }
        self.multipliers: dict[str, dict[str, int | dict[tuple[int, int], int]]] = {}

    def _function(
        self, forms: Mapping[str, Form], factor: Scalar
    ) -> list[tuple[int, Scalar, Form]]:
        return [(variable, factor, forms[name]) for name, variable in self.terms.items()]

    def ask_for_decrease(self, face: Face) -> None:
        model, now = self.model, self._function(self.model.now, ONE)
        change = [*now, *self._function(model.later, -ONE), (self.decrease, -ONE, model.residual)]
        self._goal("decrease", change, model.after, face)
        self.ask_for_bounds()

    def ask_for_bounds(self) -> None:
        model = self.model
        self._goal("lower", self._function(model.now, ONE), model.before)
        self._goal(
            "upper", [(UNIT, ONE, model.weight), *self._function(model.now, -ONE)], model.before
        )
        self.program.reduce()

    def ask_for_rate(self, rate: Scalar) -> None:
        model = self.model
        change = [*self._function(model.now, rate), *self._function(model.later, -ONE)]
        self._goal("contraction", change, model.after)
        self._goal(
            "lower", [*self._function(model.now, ONE), (UNIT, -ONE, model.distance)], model.before
        )
        self.program.reduce()

    def _goal(
        self,
        goal: str,
        parts: list[tuple[int, Scalar, Form]],
        facts: Facts,
        face: Face | None = None,
    ) -> None:
        program, parts = self.program, list(parts)
        multipliers = self.multipliers.setdefault(goal, {})
        skipped = face.slack if face else frozenset()
        usable = {
            k: f
            for k, f in facts.inequalities.items()
            if k not in skipped and (goal, k) not in self.without
        }
        # Multipliers of equalities come last, so that they are the first to be solved for.
        for name, fact in sorted(
            usable.items(), key=lambda item: getattr(item[1], "equality", False)
        ):
            if isinstance(fact, Inequality):
                multipliers[name] = variable = program.variable()
                parts.append((variable, -ONE, fact.form))
                if not fact.equality:
                    program.nonnegative((goal, name), {variable: ONE})
                continue
            multipliers[name] = matrix = program.psd_variable((goal, name), range(fact.size))
            parts += [
                (k, -ONE if i == j else -2 * ONE, fact.entry(i, j)) for (i, j), k in matrix.items()
            ]
            if face:
                program.restrict((goal, name), face.slack_directions(fact))
        rows: dict[Entry, Row] = {}
        for variable, factor, form in parts:
            half = factor * HALF
            for (a, b), c in form.entries.items():
                row, entry = rows.setdefault((a, b), {}), (factor if a in (b, VALUE) else half) * c
                row[variable] = row[variable] + entry if variable in row else entry
        for k in range(facts.value_count):
            program.equations.add(rows.get((VALUE, k), {}))
        for space, leaves in facts.spaces.items():
            entries = {(a, b): rows[a, b] for a in leaves for b in leaves if (a, b) in rows}
            program.blocks[goal, "remainder", space] = Block(leaves, entries)
            if face:
                program.restrict((goal, "remainder", space), face.relations.kernel(leaves))

    def evidence(self, values: list[Scalar]) -> dict[str, Any]:
        """V and the nonzero multipliers, as a certificate holds them."""
        multipliers: dict[str, dict[str, Any]] = {goal: {} for goal in self.multipliers}
        for goal, named in self.multipliers.items():
            for name, unknown in named.items():
                if isinstance(unknown, int):
                    if values[unknown]:
                        multipliers[goal][name] = str(values[unknown])
                elif any(values[k] for k in unknown.values()):
                    indices = range(max(unknown)[0] + 1)
                    multipliers[goal][name] = [
                        [str(values[unknown[min(i, j), max(i, j)]]) for j in indices]
                        for i in indices
                    ]
        function = {name: str(values[k]) for name, k in self.terms.items() if values[k]}
        return {"V": function, "multipliers": multipliers}
