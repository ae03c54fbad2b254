"""The best bound after N iterations that the searches give, each checked with its lower bound."""

from collections.abc import Iterable
from contextlib import nullcontext
from dataclasses import dataclass, field
from itertools import chain
from typing import Any

from pepcert.exact import limits
from pepcert.exact.budget import budget
from pepcert.exact.errors import LimitError
from pepcert.files.certificates import Proposal
from pepcert.model.layout import NotSymmetricError
from pepcert.proof.bound import Bound
from pepcert.questions.every import note_on
from pepcert.questions.result import Result, checked, right_side, with_notes
from pepcert.report.looseness import TIGHT, may_have_lost_digits
from pepcert.report.premises import listed
from pepcert.search.bounds.attempts import AT_ONCE, Attempt, Stage, count_calls
from pepcert.search.bounds.examples import best_example
from pepcert.search.bounds.finite import Chain
from pepcert.search.programs.solvers import SolverError
from pepcert.statement.horizon import Horizon
from pepcert.statement.scenario import Scenario

#: A solver's optimum below this has few correct digits.
_DOUBTFUL = 1e-9


@dataclass
class Tightest:
    """What fails is added to the `notes`."""

    aim: Horizon
    notes: list[str]
    _classes: list[str] = field(default_factory=list)  # of the chains that were searched

    def result(self, stages: Iterable[Stage]) -> Result | None:
        """Return the best of the stages. If that may still be loose, a chain's rivals follow."""
        best: Result | None = None
        rivals: list[Iterable[Attempt]] = []
        for stage in stages:
            for attempt in stage.attempts if _is_wanted(stage, best) else ():
                if found := self._certified(attempt):
                    best = _better(best, found)
                    rivals.append(attempt.rivals)
                    break
        waiting = chain.from_iterable(rivals)
        while best and (_is_a_loose_chain(best) or may_have_lost_digits(best._claim)):
            if (rival := next(waiting, None)) is None:
                break
            best = _better(best, self._certified(rival, to_beat=best))
        return self._with_the_losers(best) if best and _is_a_loose_chain(best) else best

    def _certified(self, attempt: Attempt, to_beat: Result | None = None) -> Result | None:
        """Most of the time goes into the exact proof, so none is made of what gains nothing."""
        try:
            search = attempt.make()
            self._classes += [attempt.scenario.lyapunov] if isinstance(search, Chain) else []
            if to_beat and search.optimum() > max(_just_below(to_beat), _DOUBTFUL):
                return None
            found = search.found()
        except (SolverError, NotSymmetricError, LimitError) as error:
            self.notes.append(note_on(error))
            return None
        if found is None:
            return None
        if not (result := _with_a_lower_bound(attempt.scenario, self.aim, *found)).certificate:
            self.notes.append(result.reason)
            return None
        return result

    def _with_the_losers(self, best: Result) -> Result:
        """A certificate does not know them, so its advice on a class needs this beside it.

        Only floats may have ruled one out, so nothing is said of what it would give.
        """
        others = [f'"{k}"' for k in dict.fromkeys(self._classes) if k != best.scenario.lyapunov]
        note = f"chains with lyapunov = {listed(others)} too" if others else ""
        return with_notes(best, [note])


def _just_below(result: Result) -> float:
    return float(1 - TIGHT) * float(right_side(result))


def _with_a_lower_bound(
    scenario: Scenario, aim: Horizon, numbers: dict[str, str], evidence: dict[str, Any]
) -> Result:
    """The proof with its worst case. If it has none, or one that `check` refuses, an example."""

    def result(numbers: dict[str, str], evidence: dict[str, Any]) -> Result:
        claim = {"verdict": "certified"} | aim.to_dict() | numbers
        return checked(scenario, Proposal("bound", claim, evidence, 3))

    if "worst" in evidence:
        is_large = count_calls(scenario, aim) > AT_ONCE  # counting the steps takes time itself
        with budget(limits.STEPS) if is_large else nullcontext():
            if (found := result(numbers, evidence)).certificate:
                return found
        numbers = {key: value for key, value in numbers.items() if key != "lower_bound"}
        evidence = {key: value for key, value in evidence.items() if key != "worst"}
    if example := best_example(scenario, aim):
        return result(
            numbers | {"lower_bound": str(example[0])}, evidence | {"example": example[1]}
        )
    return result(numbers, evidence)


def _is_a_loose_chain(result: Result) -> bool:
    return bool(result.looseness) and isinstance(result._claim, Bound) and result._claim.run is None


def _is_wanted(stage: Stage, best: Result | None) -> bool:
    """Whether the other kind of proof might improve on a bound that may be loose."""
    if best is None:
        return not stage.is_only_to_improve
    return may_have_lost_digits(best._claim) if stage.is_chain else _is_a_loose_chain(best)


def _better(*results: Result | None) -> Result | None:
    return min(
        filter(None, results), key=lambda k: (bool(k.looseness), right_side(k)), default=None
    )
