"""Which bound holds for every k, where the user gave no formula?

A higher order comes before a shorter proof. Within an order, a simple constant with a short proof
is tried briefly, then the long search, and then the short one with more effort.
"""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

from pepcert.exact.errors import LimitError
from pepcert.exact.fields import Entries, Field
from pepcert.files.certificates import Proposal
from pepcert.model.layout import NotSymmetricError
from pepcert.questions.result import Result, checked
from pepcert.search.bounds.polynomial import for_every
from pepcert.search.programs.solvers import SolverError
from pepcert.search.theorems.classes import RICHER, tasks_of
from pepcert.search.theorems.constants import Formula, formulas
from pepcert.search.theorems.hints import Hints
from pepcert.search.theorems.patience import ImpatientError, Patience, searching
from pepcert.search.theorems.short import ShortSearch
from pepcert.search.theorems.timed import Timed
from pepcert.search.theorems.units import Units, units_of
from pepcert.statement.clock import Clock
from pepcert.statement.declarations import CLOCK
from pepcert.statement.horizon import Horizon
from pepcert.statement.proposition import Proposition
from pepcert.statement.scenario import Scenario

#: The effort for all attempts, and for each order's first one.
_WHOLE, _BRIEF = 45, 5
#: A claim to build a task from. Its formula is replaced by each one that is tried.
_ANY_BOUND = {"bound": Field(f"1/{CLOCK}")}


def note_on(error: Exception) -> str:
    """Return what a search for a bound says when it ends with that error."""
    return "the inequalities give no bound" if "Infeasible" in str(error) else str(error)


class EveryK:
    """`classes` are those of the long search, each with its layout. `notes` gains what failed."""

    def __init__(
        self,
        scenario: Scenario,
        aim: Horizon,
        classes: Iterable[tuple[Scenario, str]],
        notes: list[str],
    ) -> None:
        self.scenario, self.aim, self.notes = scenario, aim, notes
        has_long_search = aim.at == "last" and not Clock(scenario).terms
        has_long_search &= not scenario.setting.is_disturbed
        self.classes = list(classes) if has_long_search else []

    def result(self) -> Result | None:
        """Return a certified bound, if one is found."""
        with searching(_WHOLE) as whole:
            for order in (1,) if self.aim.at == "average" else (2, 1):
                if found := self._of_order(order, whole):
                    return found
            self.notes += whole.notes()
        if self.scenario.names_class and (name := self.scenario.lyapunov) in RICHER[:-1]:
            self.notes.append(f"the class of V is named as {name}, so no richer one was tried")
        return None

    def _of_order(self, order: int, whole: Patience) -> Result | None:
        if self.classes:
            brief = whole.anew(_BRIEF)
            if found := self._short(order, brief):
                return found
            was_cut_short = brief.used > _BRIEF / 2  # below that, no formula used up its share
            if (found := self._long(order, whole)) or not was_cut_short:
                return found
        return self._short(order, whole.share(1 / 2))

    def _task(self, scenario: Scenario, table: Entries = _ANY_BOUND) -> Timed:
        return Timed(Proposition(scenario, table, (), self.aim), Hints(Field({})), self.aim)

    @cached_property
    def _units(self) -> Units:
        if self.scenario.setting.is_disturbed:  # the noise has units of its own
            return Units()
        return units_of(next(tasks_of(self.scenario, self._task)), _ANY_BOUND, self._task)

    @cached_property
    def _tasks(self) -> list[Timed]:
        task = partial(self._task, table=self._units.claim(_ANY_BOUND))
        return list(tasks_of(self._units.scenario(self.scenario), task))

    def _short(self, order: int, patience: Patience) -> Result | None:
        with suppress(ImpatientError, LimitError), patience.enforced():
            for task, formula in formulas(self._tasks, order, self._units.monomial, patience):
                if found := ShortSearch(patience.share(1 / 2)).shortest([task]):
                    at = replace(self.scenario, lyapunov=task.scenario.lyapunov, names_class=True)
                    sized = formula._replace(constant=formula.constant * self._units.size)
                    if result := self._checked(at, *_claimed(sized), found[1].evidence, 3):
                        return result
        return None

    def _long(self, order: int, whole: Patience) -> Result | None:
        for scenario, layout in self.classes:
            try:
                found = for_every(scenario, self.aim, layout, order, whole.share(1 / 3))
            except (SolverError, NotSymmetricError, LimitError, ImpatientError) as error:
                self.notes.append(note_on(error))
                continue
            if found and (result := self._checked(scenario, "bound", *found, 2)):
                return result
        return None

    def _checked(
        self, at: Scenario, kind: str, said: dict[str, Any], evidence: dict[str, Any], format: int
    ) -> Result | None:
        claim = {"verdict": "certified"} | self.aim.to_dict() | said
        result = checked(at, Proposal(kind, claim, evidence, format))
        if result.certificate:
            return result
        self.notes.append(result.reason)
        return None


def _claimed(formula: Formula) -> tuple[str, dict[str, Any]]:
    """The kind of certificate that can hold the formula, and the formula in its words."""
    if formula.base != CLOCK or formula.words:
        return "theorem", {"bound": str(formula), **formula.noise_texts()}
    numbers = {"constant": str(formula.constant), "shift": str(formula.shift)}
    return "bound", numbers | {"order": formula.order}
