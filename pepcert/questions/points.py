"""A point of the hypotheses' set at which a claim for all parameters fails."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

from flint import fmpq

from pepcert.exact.errors import InputError, LimitError
from pepcert.exact.numbers import ONE, fraction
from pepcert.exact.signs import Domain
from pepcert.model.model import build_model
from pepcert.questions.bound import bound, numerical_bound
from pepcert.questions.refute import refute
from pepcert.questions.result import Result, checked, undecided
from pepcert.report.numerals import decimal_text, number, rounded
from pepcert.search.lyapunov import direct
from pepcert.search.lyapunov.witness import find_witness
from pepcert.search.programs.solvers import SolverError
from pepcert.search.theorems.patience import Patience
from pepcert.search.theorems.sampling import Assignment, Sampler, number_at
from pepcert.search.theorems.steady import Steady, scenario_at
from pepcert.search.theorems.tasks import Task, counts_of
from pepcert.search.theorems.timed import Timed
from pepcert.statement.conclusions import DECREASE
from pepcert.statement.declarations import CLOCK
from pepcert.statement.proposition import Proposition
from pepcert.statement.scenario import Scenario

_INSIDE, _EDGES = 15, 70
#: A bound for every k is held against those after so many iterations.
_COUNTS = (1, 2, 3, 5, 10)
#: A bound within this factor of the claim's may have lost only to rounding.
_CLEARLY = 1.01


def _points_of(given: Proposition) -> list[Assignment]:
    """Return points of the hypotheses' set and of its edges, the short decimals first."""
    sampler = Sampler(given.conditions, counts_of(given))
    inside = sampler.inside(given.example, _INSIDE) + sampler.inside(given.example, _INSIDE, 2)
    points = [given.example, *inside, *sampler.edges(inside, _EDGES)]
    distinct = {str(point): point for point in points}.values()
    return sorted(distinct, key=lambda point: not all(map(decimal_text, point.values())))


def _at_point(result: Result, point: Assignment) -> Result:
    return replace(result, point={name: fraction(value) for name, value in point.items()})


def _nonsense(task: Task, point: Assignment) -> Result | None:
    """Why the claim means nothing at the point, if so."""
    given = task.given
    try:
        at = scenario_at(given, point)
    except LimitError:
        return None
    except InputError as error:
        return undecided(given.scenario, f"the hypotheses allow this point, but {error}")
    if given.conclusion is None:
        return None
    if (value := number_at(given.formula.value, point)) is None:
        return undecided(at, f"the {given.conclusion.name} divides by zero at this point")
    wrong = (
        c for c in given.conclusion.conditions(value) if not Domain().holds(c.value, c.relation)
    )
    reasons = (f"{each.what}, but is {number(value)} at this point" for each in wrong)
    return next((undecided(at, reason) for reason in reasons), None)


def senseless(task: Task) -> Result | None:
    """Return a point at which the claim means nothing, as with a rate of 1."""
    found = ((_nonsense(task, point), point) for point in _points_of(task.given))
    return next((_at_point(result, point) for result, point in found if result), None)


def failing_point(
    tasks: Sequence[Task], suspect: Assignment | None, patience: Patience
) -> Result | None:
    """Return where the richest class fails, with exact evidence for some class if possible.

    In floats, that class had no V at the `suspect`.
    """
    richest = tasks[-1]
    values = suspect and {name: suspect[name] for name in richest.given.domain.symbols}
    if found := _broken(richest, values, patience):
        return found
    if suspect is None or richest.hints.are_given:
        return None
    for task in (each for each in reversed(tasks[:-1]) if isinstance(each, Steady)):
        with suppress(InputError, SolverError):
            if found := _witness(task, scenario_at(task.given, suspect), suspect):
                return _at_point(found, suspect)
    classes = ", ".join(task.scenario.lyapunov for task in tasks)
    reason = f"in floating point, no V was found at this point in any class tried: {classes}"
    return _at_point(undecided(tasks[0].scenario, reason), suspect)


def _broken(task: Task, first: Assignment | None, patience: Patience) -> Result | None:
    """Return the best evidence against the claim. `first` is a point that is under suspicion."""
    points = _points_of(task.given)
    for point in [points[0], *([first] if first else []), *points[1:]]:
        if patience.left <= 0:
            break
        with suppress(InputError, SolverError):
            at = scenario_at(task.given, point)
            if isinstance(task, Steady) and (found := _witness(task, at, point)):
                return _at_point(found, point)
            for found, k in _exceeded(task, at, point) if isinstance(task, Timed) else ():
                return _at_point(found, point | {CLOCK: fmpq(k)})
    return None


def _witness(task: Steady, at: Scenario, point: Assignment) -> Result | None:
    """Return exact evidence that the class of V has no certificate at the point."""
    conclusion, value = task.given.conclusion, number_at(task.given.formula.value, point)
    model, found = build_model(at), None
    if conclusion is None or value is None:
        return None
    if conclusion is not DECREASE:
        found = find_witness(model, "clarabel", conclusion, min(value, ONE))
    else:
        best, scaled = direct.best_decrease(direct.decrease_program(at, model), "clarabel")
        if scaled <= direct.NOISE:
            found = find_witness(model, "clarabel")
        elif not task.converges and best < float(value) * (1 - 1e-7):
            found = find_witness(model, "clarabel", conclusion, value)
    if found is None or (result := checked(at, found)).certificate is None:
        return None
    with suppress(LimitError):
        return stronger if (stronger := refute(at)).certificate else result
    return result


def _at_most(value: fmpq) -> str:
    shown = rounded(value, 1)
    return number(shown) if shown == value else f"less than {number(shown)}"


def _exceeded(task: Timed, at: Scenario, point: Assignment) -> Iterator[tuple[Result, int]]:
    """Yield each k at which the claim is below what `bound` can prove for that one k."""
    at = replace(at, claim=None, lyapunov="state", names_class=False)
    caveat = "with the recursion rounded, " if task.time.terms else ""
    for k, moment in zip(_COUNTS, task.moments(point, _COUNTS), strict=False):
        options: dict[str, Any] = task.aim.to_dict() | {"iterations": k}
        claimed = number_at(task.bound, point | moment)
        if claimed is None or claimed <= 0:
            yield undecided(at, f"the bound must be positive, but {caveat}it is not for k = {k}"), k
        elif float(claimed) * (1 + 1e-4) < numerical_bound(at, **options) and not at.trace.draws:
            result = bound(at, **options)
            said = f"{caveat}for k = {k} it allows {_at_most(claimed)} times the initial condition"
            # A recursion is rounded in a finite run, so that is not quite the claim's method.
            least = result.lower_bound
            if least and rounded(least, -1) > rounded(claimed, 1) and not task.time.terms:
                worst = number(rounded(least, -1))
                real = f"a problem of the class has at least {worst}"
                how = f"`bound --iterations {k}` gives that problem"
                yield undecided(at, f"the claim is false: {said}, but {real}; {how}"), k
            elif result.bound and not result.offset and result.bound > _CLEARLY * float(claimed):
                best = number(rounded(result.bound, 1))
                proved = f"`bound --iterations {k}` proves no better than {best}"
                yield undecided(at, f"{said}, but {proved}"), k
