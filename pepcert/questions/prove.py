"""Does the scenario's claim hold for all parameters?"""

import json
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

from pepcert.exact import ratio
from pepcert.exact.errors import InputError, InvalidProofError, LimitError
from pepcert.exact.fields import Field, spelled, suggestion
from pepcert.exact.numbers import ONE, quoted
from pepcert.files.certificates import Proposal
from pepcert.files.scenarios import Source, load_scenario
from pepcert.questions.bound import asked, bound, is_bound
from pepcert.questions.points import at_point, broken, senseless, witness
from pepcert.questions.result import Result, checked, undecided
from pepcert.report.hints import hints_text
from pepcert.search.programs.solvers import SolverError
from pepcert.search.theorems.classes import tasks_of
from pepcert.search.theorems.hints import Hints
from pepcert.search.theorems.keys import defining_lemmas
from pepcert.search.theorems.long import LongSearch
from pepcert.search.theorems.patience import ImpatientError, Patience
from pepcert.search.theorems.sampling import Sampler
from pepcert.search.theorems.short import ShortSearch
from pepcert.search.theorems.signs import UnprovedError
from pepcert.search.theorems.steady import Steady, scenario_at
from pepcert.search.theorems.tasks import Proof, Task, counts_of
from pepcert.search.theorems.timed import Timed
from pepcert.statement import horizon, proposition
from pepcert.statement.clock import substitute
from pepcert.statement.horizon import Horizon
from pepcert.statement.proposition import Proposition
from pepcert.statement.scenario import Scenario

#: Seconds of processor time: for all attempts, and of those for a short proof and for a point.
_WHOLE, _SHORT, _POINT = 50, 32, 8
#: And beside those: for a proof with hints that only the long search takes, and to make hints.
_HINTED, _HINTS = 60, 4
_CONCLUSIONS = ("decrease", "rate", "converges")


def prove(scenario: Source) -> Result:
    """Prove the scenario's [claim], or find a `point` at which it cannot be certified.

    At such a point the result has the exact witness or counterexample, where there is one. If
    there is neither a proof nor a point, it may have `hints` to start from.
    """
    loaded = load_scenario(scenario)
    if loaded.claim is None:
        raise InputError("there is no [claim] table, with for_all, assume, and what to prove")
    stored = Field(json.loads(loaded.claim), "claim")
    if is_bound(loaded) and not any(spelled(word, ["bound"]) for word in stored.entries()):
        return bound(loaded)
    question = _question(loaded, stored)
    tasks = list(tasks_of(loaded, question.task))
    notes, whole, short = list[str](), Patience(_WHOLE), ShortSearch(Patience(_SHORT))
    nonsense = senseless(tasks[0])
    # Hints that only the long search takes are for a proof that will not be short.
    is_long = tasks[0].hints.cases or tasks[0].hints.squares
    for attempt in () if nonsense else ("long", "short") if is_long else ("short",):
        found = _long(tasks, notes, _HINTED) if attempt == "long" else short.shortest(iter(tasks))
        if found and (result := question.checked(*found)).certificate:
            return result
        notes += [result.reason] if found else []
    if failed := _point(tasks, short) or nonsense:
        return failed
    if not is_long and (found := _long(tasks, notes, whole.left)):
        if (result := question.checked(*found)).certificate:
            return result
        notes.append(result.reason)
    notes.append("no point was found at which the claim fails, and [claim.hints] may help")
    reason = "; ".join(dict.fromkeys([short.failure, *notes]))
    return replace(undecided(loaded, reason), hints=question.hints_at_example(tasks))


@dataclass(frozen=True)
class _Question:
    """`table` is the claim as a certificate has it. With `converges` its decrease is a stand-in."""

    table: Mapping[str, Field]
    hints: Field
    aim: Horizon | None
    converges: bool

    def task(self, scenario: Scenario) -> Task:
        given, hints = _proposition(scenario, self.table, self.aim), Hints(self.hints)
        task = Timed(given, hints, self.aim) if self.aim else Steady(given, hints, self.converges)
        hints.validate(task.meaning, task.goals[0].facts, task.goals[0].gram, task.domain)
        return task

    def checked(self, task: Task, proof: Proof) -> Result:
        given = task.given
        claim = {"verdict": "certified"} | {key: field.value for key, field in self.table.items()}
        claim |= (
            {"example": {k: str(given.example[k]) for k in given.further}} if given.further else {}
        )
        tree = proof.evidence["proof"]
        lemmas = [*(each.value for each in given.lemmas), *tree.get("lemmas", ())]
        evidence = proof.evidence | {"proof": tree | ({"lemmas": lemmas} if lemmas else {})}
        return checked(
            task.scenario, Proposal("theorem", claim | proof.claim, evidence, proof.format)
        )

    def hints_at_example(self, tasks: Sequence[Task]) -> str:
        """Return a short proof's V and multipliers at the scenario's own values, as a table."""
        given, patience = tasks[0].given, Patience(_HINTS)
        name = (
            "bound"
            if self.aim
            else "decrease"
            if self.converges
            else next(k for k in _CONCLUSIONS if k in self.table)
        )
        table = {name: Field(str(substitute(given.formula.value, given.example)))}

        def task(scenario: Scenario) -> Task:
            there, hints = (
                Proposition(scenario, table, (), self.aim, has_symbols=False),
                Hints(Field({})),
            )
            return (
                Timed(there, hints, self.aim) if self.aim else Steady(there, hints, self.converges)
            )

        with suppress(InputError):
            if found := ShortSearch(patience).shortest(task(each.scenario) for each in tasks):
                return hints_text(
                    found[0].scenario.lyapunov, found[1].evidence["proof"], found[0].goals[0].name
                )
        return ""


def _question(scenario: Scenario, stored: Field) -> _Question:
    if is_bound(scenario):
        table = stored.table(("bound",), (*proposition.OF_A_BOUND, *horizon.KEYS, "hints"))
        aim = asked(scenario)[1]
        if aim.iterations is not None:
            raise table["bound"].error('a formula needs iterations = "all"')
        hints = table.pop("hints", Field({}))
        return _Question(table | Field(aim.to_dict(), "claim").entries(), hints, aim, False)
    table = stored.table(proposition.REQUIRED, (*proposition.OPTIONAL, "converges", "hints"))
    if sum(name in table for name in _CONCLUSIONS) != 1:
        options = f'{", ".join(_CONCLUSIONS)}, or a bound with iterations = "all"'
        raise InputError(f"claim: expected exactly one of: {options}")
    converges, hints = table.pop("converges", None), table.pop("hints", Field({}))
    if converges and not converges.flag():
        raise converges.error("only true can be proved; `refute` looks for the opposite")
    return _Question(
        table | ({"decrease": Field("1")} if converges else {}), hints, None, bool(converges)
    )


def _long(tasks: Sequence[Task], notes: list[str], seconds: float) -> tuple[Task, Proof] | None:
    """Each class gets half of the time that is left, and the last one all."""
    able, patience = (
        [k for k in tasks if isinstance(k, Steady) and not k.converges],
        Patience(seconds),
    )
    for task in able:
        try:
            evidence = LongSearch(task, patience.share(1 if task is able[-1] else 1 / 2)).evidence()
        except (UnprovedError, LimitError, ImpatientError) as error:
            notes.append(f"{task.scenario.lyapunov}: {error}" if able[1:] else str(error))
        else:
            return task, Proof(evidence, {}, 2)
    return None


def _point(tasks: Sequence[Task], short: ShortSearch) -> Result | None:
    """Where the richest class fails: with exact evidence if possible, be it for a poorer class."""
    suspect = short.point
    values = suspect and {name: suspect[name] for name in tasks[-1].given.domain.symbols}
    if found := broken(tasks[-1], values, Patience(_POINT)):
        return found
    if suspect is None or tasks[-1].hints.are_given:
        return None
    for task in reversed(tasks[:-1]):
        with suppress(InputError, SolverError):
            if isinstance(task, Steady) and (
                found := witness(task, scenario_at(task.given, suspect), suspect)
            ):
                return at_point(found, suspect)
    classes = ", ".join(task.scenario.lyapunov for task in tasks)
    reason = f"in floating point, no V was found at this point in any class tried: {classes}"
    return at_point(undecided(tasks[0].scenario, reason), suspect)


def _defined(scenario: Scenario, table: Mapping[str, Field], aim: Horizon | None) -> Proposition:
    try:
        return Proposition(scenario, table, (), aim)
    except InvalidProofError:
        return Proposition(scenario, table, list(map(Field, defining_lemmas(scenario, table))), aim)


def _proposition(
    scenario: Scenario, table: Mapping[str, Field], aim: Horizon | None
) -> Proposition:
    """With an example, which shows that the hypotheses can hold."""
    try:
        given = _defined(scenario, table, aim)
    except InvalidProofError as error:
        raise InputError(f"claim: {error}; assume that it does not, or multiply out") from None
    values = [given.formula.value, *(each.value for each in given.conditions)]
    used = set().union(*map(ratio.names_in, values))
    for name in given.domain.symbols:
        if name in given.further and name not in used:
            keys = suggestion(name, scenario.trace.keys)
            raise InputError(f"claim.for_all: {quoted(name)} is no key, and is not used; {keys}")
        if name not in given.further and name not in given.example:
            raise InputError(f"claim.for_all: the scenario must give one number for {name}")
    missing = [name for name in given.further if name not in given.example]
    start = given.example | dict.fromkeys(missing, ONE)
    given.example = Sampler(given.conditions, counts_of(given)).entered(start, missing) or start
    if failed := given.broken(given.example):
        advice = f"; give {', '.join(missing)} in claim.example" if missing else ""
        raise InputError(
            f"claim: the scenario's own values must show that the hypotheses can hold, but they "
            f"break {quoted(failed.what)}{advice}"
        )
    return given
