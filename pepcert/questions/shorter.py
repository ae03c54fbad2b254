"""Shorter proofs of a slightly weaker decrease or rate, at one point."""

from collections.abc import Iterator
from contextlib import suppress

from pepcert.exact.errors import PepcertError
from pepcert.proof.point import PointProof
from pepcert.questions.result import Result, certified
from pepcert.search.lyapunov.simplify import simplified, weakened
from pepcert.search.theorems.numeric import AtPoint
from pepcert.search.theorems.patience import searching
from pepcert.search.theorems.short import ShortSearch

_EFFORT = 3
#: With more basis vectors than this, the search for theorems needs more effort than that.
_MOST_VECTORS = 20


def shorter_proofs(given: PointProof) -> Iterator[Result]:
    """Yield what the search for theorems finds, and then the given proof with less in it."""
    scenario, conclusion, value = given.scenario, given.proof.conclusion, weakened(given.proof)
    if len(given.proof.model.layout.gram.leaves) <= _MOST_VECTORS:
        with suppress(PepcertError):  # the given proof can still be written
            task = AtPoint(scenario, conclusion, value)
            with searching(_EFFORT) as patience:
                found = ShortSearch(patience).first(task)
            if found:
                yield certified(scenario, conclusion, value, found.evidence, found.format)
    if evidence := simplified(given.proof, scenario, value):
        yield certified(scenario, conclusion, value, evidence)
