"""A worst case as a certificate has it, if it is a run on some problem of the class."""

from collections.abc import Mapping
from typing import Any

from pepcert.exact.errors import InvalidProofError
from pepcert.exact.forms import VALUE, Entry
from pepcert.exact.numbers import ZERO
from pepcert.exact.ratio import Scalar
from pepcert.model.unrolled import Unrolled
from pepcert.proof.configuration import obstacles, require_real
from pepcert.search.programs.configurations import written_configuration


def may_be_real(run: Unrolled) -> bool:
    """Whether the run's inequalities suffice for interpolation."""
    return not any(any(obstacles(setting)) for setting in dict.fromkeys(run.settings))


def worst_case(run: Unrolled, known: Mapping[Entry, Scalar]) -> dict[str, Any] | None:
    """Return the evidence for inner products and values that meet the inequalities.

    Those that are not known are 0. It is None if they are still no run on any problem.
    """
    spaces, values = run.facts.spaces, [(VALUE, k) for k in range(run.facts.value_count)]
    pairs = [(a, b) for leaves in spaces.values() for a in leaves for b in leaves]
    point = {(a, b): known.get((min(a, b), max(a, b)), ZERO) for a, b in (*pairs, *values)}
    try:
        require_real(run, point)
    except InvalidProofError:
        return None
    return written_configuration(run.facts, point.__getitem__)
