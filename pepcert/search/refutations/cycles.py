"""The search for an exact periodic orbit. See `proof.cycle`."""

from collections.abc import Iterator
from itertools import combinations, islice, starmap
from typing import Any

from pepcert.exact.elimination import Echelon
from pepcert.exact.errors import LimitError
from pepcert.files.certificates import Proposal
from pepcert.model.unrolled import Unrolled
from pepcert.search.lyapunov.face import closure
from pepcert.search.programs.configurations import Configuration
from pepcert.search.programs.program import Program
from pepcert.search.programs.rounding import exact_point
from pepcert.search.programs.solvers import SolverError
from pepcert.search.refutations.harmonics import Harmonics
from pepcert.statement.classes.definition import differences
from pepcert.statement.setting import Setting

#: The longest period that is tried.
LONGEST = 25
_MOST_TRIED = 3


def cycles(setting: Setting) -> Iterator[Proposal]:
    """Shortest periods first. The setting must have no `obstacles`."""
    harmonics = Harmonics(setting)

    def promising(period: int) -> bool:
        try:
            return harmonics.margin(period) > 1e-6
        except SolverError:
            return False

    for period in islice(filter(promising, range(1, LONGEST + 1)), _MOST_TRIED):
        try:
            evidence = _exactly(Unrolled([setting] * (period + 1)))
        except (SolverError, LimitError):
            continue
        if evidence is not None:
            yield Proposal("cycle", {"verdict": "cycles", "period": period}, evidence, 2)


def _relations(run: Unrolled) -> Echelon[int]:
    """The state returns, and a point that comes again gets the same answer."""
    gram = run.layout.gram
    known = [part for _, part, _ in run.apart(0, -1).products]
    answers = [k for k, leaf in enumerate(gram.leaves) if not leaf.is_state]
    while True:
        relations = closure(gram, known, answers)
        pairs = (pair for term in gram.terms.values() for pair in combinations(term.samples, 2))
        found = [v for (u,), (v,) in starmap(differences, pairs) if not relations.reduce(u)]
        if not any(map(relations.reduce, found)):
            return relations
        known += found


def _exactly(run: Unrolled) -> dict[str, Any] | None:
    program = Program()
    configuration = Configuration(program, "", run.facts, _relations(run))
    values = exact_point(program, "clarabel")
    return None if values is None else configuration.evidence(values)
