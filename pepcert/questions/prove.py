"""Does the scenario's claim hold for all parameters?"""

import json
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

from pepcert.exact.errors import InputError, LimitError
from pepcert.exact.fields import Entries, Field, spelled
from pepcert.files.scenarios import Source, load_scenario
from pepcert.questions.bound import bound, is_bound
from pepcert.questions.claims import Question, read_question, with_example_keys
from pepcert.questions.equations import Reduced, reduced
from pepcert.questions.points import failing_point, senseless
from pepcert.questions.result import Result, undecided
from pepcert.report.hints import hints_text
from pepcert.search.theorems.classes import tasks_of
from pepcert.search.theorems.given import GivenProof
from pepcert.search.theorems.long import LongSearch
from pepcert.search.theorems.patience import ImpatientError, Patience, searching
from pepcert.search.theorems.short import ShortSearch
from pepcert.search.theorems.signs import UnprovedError
from pepcert.search.theorems.steady import Steady
from pepcert.search.theorems.tasks import Proof, Task
from pepcert.search.theorems.units import units_of
from pepcert.statement.scenario import Scenario

#: The effort for all attempts, and of those for a short proof and for a point.
_WHOLE, _SHORT, _POINT = 50, 36, 8
#: And beside those: for a long proof from hints, and to make hints.
_HINTED, _HINTS = 60, 4


def prove(scenario: Source) -> Result:
    """Prove the scenario's [claim], or find a `point` at which it cannot be certified.

    At such a point the result has the exact witness or counterexample, where there is one. If
    there is neither a proof nor a point, it may have `hints` to start from.
    """
    loaded = with_example_keys(load_scenario(scenario))
    if loaded.claim is None:
        raise InputError("there is no [claim] table, with for_all, assume, and what to prove")
    stored = Field(json.loads(loaded.claim), "claim")
    if is_bound(loaded) and not any(spelled(word, ["bound"]) for word in stored.entries()):
        return bound(loaded)
    question = read_question(loaded, stored)
    tasks = list(tasks_of(loaded, question.task))
    with searching(_WHOLE) as whole:
        return _Attempts(question, tasks, whole).result()


class _Attempts:
    """`tasks` has the claim in each class of V, and `notes` what was tried in vain."""

    def __init__(self, question: Question, tasks: Sequence[Task], whole: Patience) -> None:
        self.question, self.tasks, self.whole = question, tasks, whole
        self.notes: list[str] = []

    def result(self) -> Result:
        tasks, hints, whole = self.tasks, self.tasks[0].hints, self.whole
        if hints.identities is not None:
            return self._given(hints.identities)
        if nonsense := senseless(tasks[0]):
            return failing_point(tasks, [], None, whole.anew(_POINT)) or nonsense
        # Cases and squares are the hints of a proof that will not be short.
        is_long = bool(hints.cases or hints.squares)
        if is_long and (found := self._long(whole.anew(_HINTED))):
            return found
        patience, simpler = whole.anew(_SHORT), [reduced(self.question, task) for task in tasks]
        has_equations = any(each.solutions for each in simpler)
        short = ShortSearch(patience.share(1 / 8 if has_equations else 1))
        if found := self._checked(self._in_units(patience.share(3 / 4)) or short.shortest(tasks)):
            return found
        if has_equations and (found := self._checked(self._solved(simpler, patience))):
            return found
        if found := failing_point(tasks, short.suspects, short.point, whole.anew(_POINT)):
            return found
        if not is_long and (found := self._long(whole.anew(_HINTED) if hints.are_given else whole)):
            return found
        advice = "no point was found at which the claim fails, and [claim.hints] may help"
        reason = "; ".join(dict.fromkeys([short.failure, *self.notes, *whole.notes(), advice]))
        return replace(undecided(tasks[0].scenario, reason), hints=self._hints())

    def _given(self, identities: Field) -> Result:
        """The author's own proof, in the first class that has its V."""
        task = self.tasks[0]
        if not isinstance(task, Steady) or task.converges:
            raise identities.error("they can be given for a decrease or a rate")
        try:
            found = self._checked((task, GivenProof(task, self.whole.anew(_HINTED)).proof()))
        except (UnprovedError, LimitError, ImpatientError) as error:
            found = None
            self.notes.append(str(error))
        if found := found or failing_point(self.tasks, [], None, self.whole.anew(_POINT)):
            return found
        return undecided(task.scenario, f"the identities are no proof: {'; '.join(self.notes)}")

    def _in_units(self, patience: Patience) -> tuple[Task, Proof] | None:
        """A short proof for all values of the units, where those are numbers far from 1."""

        def make(scenario: Scenario, table: Entries) -> Task:
            return replace(self.question, table=table).task(scenario)

        first, table = self.tasks[0], self.question.table
        if first.hints.are_given or not (units := units_of(first, table, make)).keys:
            return None
        with suppress(InputError):
            general = [make(units.scenario(k.scenario), units.claim(table)) for k in self.tasks]
            if found := ShortSearch(patience).shortest(general):
                by_class = {each.scenario.lyapunov: each for each in self.tasks}
                return by_class[found[0].scenario.lyapunov], found[1]
        return None

    def _solved(self, simpler: Sequence[Reduced], patience: Patience) -> tuple[Task, Proof] | None:
        """A short proof that first solves the equations among the hypotheses."""
        if (found := ShortSearch(patience).shortest([each.task for each in simpler])) is None:
            return None
        place = [each.task.scenario for each in simpler].index(found[0].scenario)
        return self.tasks[place], simpler[place].restored(found[1])

    def _checked(self, found: tuple[Task, Proof] | None) -> Result | None:
        result = None if found is None else self.question.checked(*found)
        if result is None or result.certificate:
            return result
        self.notes.append(result.reason)
        return None

    def _long(self, patience: Patience) -> Result | None:
        """Each class gets half of the effort that is left, and the last one all."""
        able = [task for task in self.tasks if isinstance(task, Steady) and not task.converges]
        for task in able:
            search = LongSearch(task, patience.share(1 if task is able[-1] else 1 / 2))
            try:
                if result := self._checked((task, search.proof())):
                    return result
            except (UnprovedError, LimitError, ImpatientError) as error:
                self.notes.append(f"{task.scenario.lyapunov}: {error}" if able[1:] else str(error))
        return None

    def _hints(self) -> str:
        """A short proof's V and multipliers at the scenario's own values."""
        with suppress(InputError):
            there = map(self.question.at_example, self.tasks)
            if found := ShortSearch(self.whole.anew(_HINTS)).shortest(there):
                task, proof = found
                return hints_text(
                    task.scenario.lyapunov, proof.evidence["proof"], task.goals[0].name
                )
        return ""
