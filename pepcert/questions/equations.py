"""A claim with equations among its hypotheses, as one with fewer symbols.

Where step * L = 1, the key `step` becomes the formula 1/L. A proof of that claim is the one case of
a split on the equation, which is how the checker takes it.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

from pepcert.exact import ratio
from pepcert.exact.errors import InputError, InvalidProofError
from pepcert.exact.factoring import expanded
from pepcert.exact.fields import Field
from pepcert.exact.formulas import source
from pepcert.exact.ratio import Scalar
from pepcert.questions.claims import Question
from pepcert.search.theorems.sampling import linear_symbols
from pepcert.search.theorems.tasks import Proof, Task, counts_of
from pepcert.statement.proposition import Proposition


class Solution(NamedTuple):
    """Where the polynomial is zero, that key is the root."""

    polynomial: Scalar
    key: str
    root: Scalar


class Reduced(NamedTuple):
    """The claim after those equations were solved, one after the other."""

    task: Task
    solutions: Sequence[Solution] = ()

    def restored(self, proof: Proof) -> Proof:
        """Return the proof of the claim with its equations."""
        tree = proof.evidence["proof"]
        for each in reversed(self.solutions):
            tree = {"split": source(expanded(each.polynomial)), "solve": each.key, "zero": tree}
        return proof._replace(evidence=proof.evidence | {"proof": tree})


def _solutions(given: Proposition) -> Iterator[Solution]:
    keys = given.domain.symbols.keys() - {*given.further, *counts_of(given)}
    for polynomial in (ratio.split(c.value)[0] for c in given.conditions if c.relation == "="):
        for name, slope, root in linear_symbols(polynomial):
            if name in keys and given.domain.holds(slope, "!="):
                yield Solution(polynomial, name, root)


def _without(question: Question, given: Proposition, solution: Solution) -> Question:
    """The key is no symbol any more, so its own range becomes a hypothesis."""
    key, symbols = solution.key, given.domain.symbols
    conditions = given.scenario.trace.keys[key].conditions(key, symbols[key])
    assumed = [each.text for each in given.hypotheses]
    assumed += [f"{each.value} {each.relation} 0" for each in conditions]
    changes = {"for_all": Field([k for k in symbols if k != key]), "assume": Field(assumed)}
    return replace(question, table={**question.table, **changes}, needs_symbols=False)


def reduced(question: Question, task: Task) -> Reduced:
    """Return the task with as many equations solved as can be."""
    for solution in _solutions(task.given):
        with suppress(InputError, InvalidProofError):
            simpler = _without(question, task.given, solution)
            scenario = task.scenario.replace(**{solution.key: str(solution.root)})
            inner = reduced(simpler, simpler.task(scenario))
            return inner._replace(solutions=[solution, *inner.solutions])
    return Reduced(task)
