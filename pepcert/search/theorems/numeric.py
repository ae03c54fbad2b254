"""A decrease or a rate at one point, as a task. It is a claim that has no symbols."""

from collections.abc import Iterator, Sequence
from typing import Any

from pepcert.exact.fields import Field
from pepcert.exact.numbers import ONE, ZERO
from pepcert.exact.ratio import Scalar
from pepcert.search.theorems.goals import Function
from pepcert.search.theorems.hints import Hints
from pepcert.search.theorems.patience import Patience
from pepcert.search.theorems.steady import Steady
from pepcert.search.theorems.tasks import Proof, Weighed
from pepcert.search.theorems.writing import Along, Solved
from pepcert.statement.conclusions import Conclusion
from pepcert.statement.proposition import Proposition
from pepcert.statement.scenario import Scenario

Rows = list[list[Scalar]]


def _matrices(solved: Solved) -> Iterator[tuple[str, Rows]]:
    """Yield each part of a matrix multiplier. One in a single direction has rank one."""
    for name, weight in solved.multipliers.items():
        if isinstance(weight, list):
            yield name, weight
        elif isinstance(fact := solved.facts.named(name), Along):
            yield fact.of, [[weight * a * b for b in fact.direction] for a in fact.direction]


def _multipliers(solved: Solved) -> dict[str, Any]:
    found: dict[str, Any] = {
        name: str(weight)
        for name, weight in solved.multipliers.items()
        if not isinstance(weight, list) and not isinstance(solved.facts.named(name), Along)
    }
    matrices = list(_matrices(solved))
    for name in dict(matrices):
        rows = zip(*(matrix for each, matrix in matrices if each == name), strict=True)
        found[name] = [[str(sum(c, ZERO)) for c in zip(*row, strict=True)] for row in rows]
    return found


class AtPoint(Steady):
    """Its proof is in the form of `proof.point`."""

    def __init__(self, scenario: Scenario, conclusion: Conclusion, value: Scalar) -> None:
        given = Proposition(scenario, {conclusion.name: Field(str(value))}, has_symbols=False)
        super().__init__(given, Hints(Field({})), converges=False)

    def proof(self, function: Function, weighed: Sequence[Weighed], patience: Patience) -> Proof:
        factor = ONE / weighed[1].rooms[0] if self.goals[1].rooms else ONE
        pairs = zip(self.goals, weighed, strict=True)
        multipliers = {goal.name: _multipliers(each.solved.times(factor)) for goal, each in pairs}
        written = {name: str(factor * c) for name, c in function.items()}
        used = {name for each in multipliers.values() for name in each}
        evidence = {"model": self.layout, "V": written, "multipliers": multipliers}
        return Proof(evidence, {}, 1 if used <= self.model.after.inequalities.keys() else 3)
