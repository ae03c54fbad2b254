"""A solved goal as a certificate has it: summands whose signs are evident."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from pepcert.exact.forms import Facts, Form, Inequality, block, total
from pepcert.exact.formulas import Formula, source
from pepcert.exact.numbers import ONE
from pepcert.exact.ratio import Scalar
from pepcert.model.gram import Gram
from pepcert.proof.identity import remainder
from pepcert.search.programs.program import UNIT, Program
from pepcert.search.theorems.hints import Multipliers
from pepcert.search.theorems.signs import Prover
from pepcert.search.theorems.squares import Direction, squares_of

Summands = list[dict[str, Any]]


def multipliers_of(
    unknowns: Mapping[str, int | dict[tuple[int, int], int]], values: Sequence[Scalar]
) -> Multipliers:
    """Return the multipliers that are not zero."""
    found: dict[str, Scalar | list[list[Scalar]]] = {}
    for name, unknown in unknowns.items():
        if isinstance(unknown, int):
            found |= {name: values[unknown]} if values[unknown] else {}
        elif any(values[k] for k in unknown.values()):
            size = range(max(unknown)[0] + 1)
            found[name] = [[values[unknown[min(i, j), max(i, j)]] for j in size] for i in size]
    return found


def impose(
    multipliers: Multipliers,
    unknowns: Mapping[str, int | dict[tuple[int, int], int]],
    program: Program,
) -> None:
    """Give the unknowns those values, where they have the same size."""
    for name, value in multipliers.items():
        unknown, rows = unknowns.get(name, {}), value if isinstance(value, list) else [[value]]
        places = {(0, 0): unknown} if isinstance(unknown, int) else unknown
        for (i, j), k in places.items() if max(places, default=(-1, 0))[0] + 1 == len(rows) else ():
            program.equations.add({k: ONE, UNIT: -rows[i][j]})


@dataclass(frozen=True)
class Along(Inequality):
    """The matrix inequality with the name `of`, in one direction."""

    of: str = ""
    direction: Direction = ()


class Solved(NamedTuple):
    """The goal less the weighted inequalities is a sum of squares."""

    goal: Form
    facts: Facts
    gram: Gram
    multipliers: Multipliers

    def times(self, factor: Scalar) -> "Solved":
        scaled = {
            name: [[factor * c for c in row] for row in each]
            if isinstance(each, list)
            else factor * each
            for name, each in self.multipliers.items()
        }
        return self._replace(goal=total([(factor, self.goal)]), multipliers=scaled)


class Writer:
    """A value that is among the `hinted` keeps that shape, and `directions` suggests squares."""

    def __init__(
        self,
        prover: Prover,
        hinted: Mapping[Scalar, Formula] | None = None,
        directions: Callable[[list[str]], Sequence[Direction]] = lambda labels: (),
    ) -> None:
        self.prover, self.hinted, self.directions = prover, hinted or {}, directions

    def text(self, value: Scalar, relation: str | None, what: str) -> str:
        if value in self.hinted and self.prover.is_evident(self.hinted[value], relation):
            return source(self.hinted[value])
        return source(self.prover.written(value, relation, what))

    def with_lemmas(self, case: dict[str, Any]) -> dict[str, Any]:
        return ({"lemmas": self.prover.lemmas} if self.prover.lemmas else {}) | case

    def summands(self, solved: Solved) -> Summands:
        """Raises `UnprovedError`."""
        listed, used = Summands(), list[tuple[Scalar, Form]]()
        for name, multiplier in solved.multipliers.items():
            fact, what = solved.facts.named(name), f"the multiplier of {name}"
            if isinstance(fact, Inequality):
                assert not isinstance(multiplier, list)
                weight = self.text(multiplier, None if fact.equality else ">=", what)
                listed.append({"weight": weight, "inequality": name})
                if isinstance(fact, Along):
                    along = [self.text(entry, None, what) for entry in fact.direction]
                    listed[-1] |= {"inequality": fact.of, "along": along}
                used.append((multiplier, fact.form))
                continue
            assert isinstance(multiplier, list)
            for factor, vector in squares_of(multiplier, self.prover, what):
                along = [self.text(entry, None, what) for entry in vector]
                weight = self.text(factor.value, ">=", what)
                listed.append({"weight": weight, "inequality": name, "along": along})
                used.append((factor.value, fact.along(vector)))
        return listed + self.squares(solved, remainder(solved.goal, used))

    def squares(self, solved: Solved, rest: Mapping[tuple[int, int], Scalar]) -> Summands:
        listed = Summands()
        for space, leaves in solved.facts.spaces.items():
            what, labels = (
                f"the remainder in {space}",
                [str(solved.gram.leaves[k].label) for k in leaves],
            )
            matrix, hinted = block(rest, leaves), self.directions(labels)
            for factor, vector in squares_of(matrix, self.prover, what, hinted):
                entries = zip(labels, vector, strict=True)
                square = {label: self.text(c, None, what) for label, c in entries if c}
                listed.append({"weight": source(factor), "square": square})
        return listed
