"""Shorter proofs of a slightly weaker decrease or rate, at one point."""

from collections.abc import Iterator

from pepcert.proof.point import PointProof
from pepcert.questions.result import Result, certified
from pepcert.search.lyapunov.simplify import simplified, weakened
from pepcert.search.theorems.numeric import AtPoint
from pepcert.search.theorems.patience import Patience
from pepcert.search.theorems.short import ShortSearch

_SECONDS = 3
#: With more basis vectors than this, the search for theorems does not end in that time.
_MOST_VECTORS = 20


def shorter_proofs(given: PointProof) -> Iterator[Result]:
    """Yield what the search for theorems finds, and then the given proof with less in it."""
    scenario, conclusion, value = given.scenario, given.proof.conclusion, weakened(given.proof)
    if len(given.proof.model.layout.gram.leaves) <= _MOST_VECTORS:
        task = AtPoint(scenario, conclusion, value)
        if found := ShortSearch(Patience(_SECONDS)).first(task):
            yield certified(scenario, conclusion, value, found.evidence, found.format)
    if evidence := simplified(given.proof, scenario, value):
        yield certified(scenario, conclusion, value, evidence)
