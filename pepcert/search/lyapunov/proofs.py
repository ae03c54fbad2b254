"""The program whose solutions are proofs: V, and a multiplier for each inequality."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from typing import Any

from pepcert.exact.elimination import Echelon
from pepcert.exact.forms import VALUE, Entry, Facts, Form, Inequality
from pepcert.exact.numbers import HALF, ONE
from pepcert.exact.ratio import Scalar
from pepcert.model.model import Model
from pepcert.search.lyapunov.face import Face
from pepcert.search.lyapunov.rest import resting_face
from pepcert.search.programs.diagonals import clear_zero_diagonals
from pepcert.search.programs.program import UNIT, Block, Program, Row
from pepcert.statement.conclusions import Goal


class Goals:
    """A program in which forms are required to follow from inequalities."""

    def __init__(self, without: Collection[object] = ()) -> None:
        self.without, self.program = without, Program()
        self.program.nonnegative("unit", {UNIT: ONE})
        self.multipliers: dict[str, dict[str, int | dict[tuple[int, int], int]]] = {}

    def unknowns(self, terms: Mapping[str, Form]) -> dict[str, int]:
        """A variable for each term that is no combination of those before it."""
        independent: Echelon[Entry] = Echelon()
        kept = (
            k
            for k, form in terms.items()
            if k not in self.without and independent.add(form.entries)
        )
        return {name: self.program.variable() for name in kept}

    def require(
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

    def written(self, values: list[Scalar]) -> dict[str, Any]:
        """The nonzero multipliers, as a certificate holds them."""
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
        return multipliers


class ProofProgram(Goals):
    """The goals are those of a conclusion, with unknowns in place of numbers."""

    def __init__(self, model: Model, without: Collection[object] = ()) -> None:
        """`without` lists terms of V, and pairs of a goal and an inequality, to leave out."""
        super().__init__(without)
        self.model, self.decrease = model, self.program.variable()
        self.program.equations.last.add(self.decrease)
        self.terms = self.unknowns(model.now)
        #: For the quantity "U" of a goal, which has V's terms with unknowns of their own.
        self.others: dict[str, int] = {}

    def ask(
        self, goals: Mapping[str, Goal], face: Face | None = None, unknown: str = ""
    ) -> ProofProgram:
        """With a face, which is for goals that have R, the unknown `decrease` multiplies R and S.

        It can multiply the quantity `unknown` instead.
        """
        scaled = [unknown] if unknown or not face else ["R", "S"]
        for name, goal in goals.items():
            parts = []
            for quantity, factor in goal.items():
                unknowns = self.terms | {"": self.decrease if quantity in scaled else UNIT}
                if quantity == "U":
                    unknowns = self.others = {name: self.program.variable() for name in self.terms}
                forms = self.model.terms("V" if quantity == "U" else quantity).items()
                parts += [(unknowns[k], factor, form) for k, form in forms if k in unknowns]
            facts = self.model.facts(goal)
            own = face if "R" in goal else resting_face(self.model.layout, facts)
            self.require(name, parts, facts, own)
        self.program.reduce()
        return self

    def without_constants(self) -> ProofProgram:
        """A goal that has no floor cannot pay for an inequality with a constant. No symbols."""
        if self.model.layout.gram.has_unit:
            clear_zero_diagonals(self.program)
        return self

    def evidence(self, values: list[Scalar]) -> dict[str, Any]:
        """V and the nonzero multipliers, as a certificate holds them."""
        function = {name: str(values[k]) for name, k in self.terms.items() if values[k]}
        return {"model": self.model.layout.name, "V": function, "multipliers": self.written(values)}
