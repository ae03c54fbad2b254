"""A point of the hypotheses' set at which a claim for all parameters fails."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

from flint import fmpq

from pepcert.exact.errors import InputError, LimitError
from pepcert.exact.numbers import ONE, ZERO, fraction
from pepcert.exact.signs import Domain
from pepcert.model.model import build_model
from pepcert.questions.bound import bound, numerical_bound
from pepcert.questions.certify import certify
from pepcert.questions.rate import rate
from pepcert.questions.refute import refute
from pepcert.questions.result import Result, checked, undecided
from pepcert.report.numerals import decimal_text, number, rounded
from pepcert.search.lyapunov import direct
from pepcert.search.lyapunov.witness import find_witness
from pepcert.search.programs.solvers import SolverError
from pepcert.search.theorems.patience import Patience
from pepcert.search.theorems.sampling import Assignment, number_at
from pepcert.search.theorems.steady import Steady, scenario_at
from pepcert.search.theorems.tasks import Task, sampler_of
from pepcert.search.theorems.timed import Timed
from pepcert.statement.conclusions import DECREASE, Conclusion, with_floor
from pepcert.statement.declarations import CLOCK
from pepcert.statement.proposition import Proposition
from pepcert.statement.scenario import Scenario

_INSIDE, _EDGES = 15, 70
#: A bound for every k is held against those after so many iterations. A constant that is too
#: small may show only late, so the tame points are followed further.
_COUNTS, _LATER = (1, 2, 3, 5, 10), (18,)
#: A bound within this factor of the claim's may have lost only to rounding.
_CLEARLY = 1.01


def _allowed(given: Proposition, points: Iterable[Assignment]) -> list[Assignment]:
    """Only a point that meets the hypotheses says anything of the claim, whoever proposed it."""
    return [point for point in points if given.broken(point) is None]


def _points_of(given: Proposition) -> list[Assignment]:
    """Return points of the hypotheses' set and of its edges, the short decimals first."""
    sampler = sampler_of(given)
    inside = sampler.inside(given.example, _INSIDE) + sampler.inside(given.example, _INSIDE, 2)
    points = [given.example, *inside, *sampler.edges(inside, _EDGES)]
    distinct = _allowed(given, {str(point): point for point in points}.values())
    return sorted(distinct, key=lambda point: not all(map(decimal_text, point.values())))


def _at_point(result: Result, point: Assignment) -> Result:
    return replace(result, point={name: fraction(value) for name, value in point.items()})


def _conclusion_at(given: Proposition, point: Assignment) -> Conclusion | None:
    """With its floor as a number. None if there is no conclusion, or if the floor has a pole."""
    if given.conclusion is None or given.conclusion.floor is None:
        return given.conclusion
    floor = number_at(given.conclusion.floor, point)
    return None if floor is None else with_floor(given.conclusion, floor)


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
    if (conclusion := _conclusion_at(given, point)) is None:
        return undecided(at, "the floor divides by zero at this point")
    plain = with_floor(conclusion, None).conditions(value)
    for each in conclusion.conditions(value):
        if not Domain().holds(each.value, each.relation):
            shown = number(value if each in plain else each.value)
            return undecided(at, f"{each.what}, but is {shown} at this point")
    return None


def senseless(task: Task) -> Result | None:
    """Return a point at which the claim means nothing, as with a rate of 1."""
    for point in _points_of(task.given):
        if found := _nonsense(task, point):
            return _at_point(found, point)
    # A recursion is rounded, so what it shows must wait until the search has failed.
    return _not_positive(task) if isinstance(task, Timed) and not task.time.terms else None


def failing_point(
    tasks: Sequence[Task],
    suspects: Sequence[Assignment],
    suspect: Assignment | None,
    patience: Patience,
) -> Result | None:
    """Return where the richest class fails, with exact evidence for some class if possible.

    In floats, some class had no V at each of the `suspects`, and the richest at the `suspect`.
    """
    richest = tasks[-1]
    if isinstance(richest, Timed) and (found := _not_positive(richest)):
        return found
    values = [{name: each[name] for name in richest.given.domain.symbols} for each in suspects]
    if found := _broken(richest, _allowed(richest.given, values), patience):
        return found
    if suspect is None or richest.given.broken(suspect) or richest.hints.are_given:
        return None
    for task in (each for each in reversed(tasks[:-1]) if isinstance(each, Steady)):
        with suppress(InputError, SolverError):
            if found := _witness(task, scenario_at(task.given, suspect), suspect):
                return _at_point(found, suspect)
    with suppress(InputError, SolverError):
        if any(isinstance(task, Steady) and _is_certified(task, suspect) for task in tasks):
            return None
        classes = ", ".join(task.scenario.lyapunov for task in tasks)
        reason = f"in floating point, no V was found at this point in any class tried: {classes}"
        return _at_point(undecided(scenario_at(tasks[0].given, suspect), reason), suspect)
    return None


def _is_certified(task: Steady, point: Assignment) -> bool:
    """Whether the search for one point, which is better scaled, proves the claim there."""
    at, value = scenario_at(task.given, point), number_at(task.given.formula.value, point) or ZERO
    conclusion = _conclusion_at(task.given, point)
    floor = None if conclusion is None or conclusion.floor is None else conclusion.floor
    if conclusion is not None and conclusion.name != DECREASE.name:
        result = rate(at) if floor is None else rate(at, rate=fraction(value), floor=floor)
        has_floor = floor is None and result.floor is not None
        return result.rate is not None and result.rate <= fraction(value) and not has_floor
    found = certify(at, floor=floor).decrease
    return found is not None and (task.converges or found >= fraction(value))


def _broken(task: Task, suspects: Sequence[Assignment], patience: Patience) -> Result | None:
    """Return the best evidence against the claim.

    The scenario's own values and the `suspects` are tried whatever `patience` is left.
    """
    first, *others = _points_of(task.given)
    for point in {str(each): each for each in (first, *suspects, *others)}.values():
        is_tame = point in (task.given.example, *suspects)
        if patience.left <= 0 and not is_tame:
            continue
        with suppress(InputError, SolverError):
            at = scenario_at(task.given, point)
            if isinstance(task, Steady) and (found := _witness(task, at, point)):
                return _at_point(found, point)
            for found, k in _exceeded(task, at, point, is_tame) if isinstance(task, Timed) else ():
                return _at_point(found, point | {CLOCK: fmpq(k)})
    return None


def _witness(task: Steady, at: Scenario, point: Assignment) -> Result | None:
    """Return exact evidence that the class of V has no certificate at the point."""
    conclusion, value = (
        _conclusion_at(task.given, point),
        number_at(task.given.formula.value, point),
    )
    model, found = build_model(at), None
    if conclusion is None or value is None:
        return None
    if conclusion.name != DECREASE.name:
        found = find_witness(model, "clarabel", conclusion, min(value, ONE))
    elif conclusion.floor is not None:
        found = None if task.converges else find_witness(model, "clarabel", conclusion, value)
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


def _caveat(task: Timed) -> str:
    return "with the recursion rounded, " if task.time.terms else ""


def _not_positive(task: Timed) -> Result | None:
    """Return a point and a k at which the bound is no positive number. That needs no solver."""
    for point in _points_of(task.given):
        with suppress(InputError):
            for moment in task.moments(point, _COUNTS):
                if (number_at(task.bound, point | moment) or ZERO) <= 0:
                    k, at = moment[CLOCK], scenario_at(task.given, point)
                    reason = f"{_caveat(task)}the bound must be positive, but is not for k = {k}"
                    return _at_point(undecided(_plain(at), reason), point | {CLOCK: k})
    return None


def _plain(at: Scenario) -> Scenario:
    return replace(at, claim=None, lyapunov="state", names_class=False)


def _exceeded(
    task: Timed, at: Scenario, point: Assignment, is_tame: bool
) -> Iterator[tuple[Result, int]]:
    """Yield each k at which the claim is below the worst case for that one k.

    Without an example, an upper bound counts only if the point `is_tame`. On an edge it may be
    far too large.
    """
    if task.given.of_noise:  # a bound for one k trades those against the factor in its own way
        return
    at, counts = _plain(at), _COUNTS + _LATER if is_tame else _COUNTS
    for k, moment in zip(counts, task.moments(point, counts), strict=False):
        options: dict[str, Any] = task.aim.to_dict() | {"iterations": k}
        claimed = number_at(task.bound, point | moment) or ZERO
        if not at.trace.draws and 0 < float(claimed) * (1 + 1e-4) < numerical_bound(at, **options):
            reason = _against(claimed, k, bound(at, **options), bool(task.time.terms), is_tame)
            if reason:
                yield undecided(at, _caveat(task) + reason), k


def _against(claimed: fmpq, k: int, result: Result, is_rounded: bool, is_tame: bool) -> str:
    """What the answer for that one k says against the claim, if anything."""
    said = f"for k = {k} the claim allows {_at_most(claimed)} times the initial condition"
    least, most, clearly = result.lower_bound, result.bound, _CLEARLY * float(claimed)
    if least and (least > clearly if is_rounded else rounded(least, -1) > rounded(claimed, 1)):
        real = f"a problem of the class has at least {number(rounded(least, -1))}"
        how = f"with these values, `bound --iterations {k}` gives that problem"
        return f"{said}, but {real}; {how}" + ("" if is_rounded else ", so the claim is false")
    if (
        most
        and is_tame
        and not is_rounded
        and not (result.offset or result.noise)
        and most > clearly
    ):
        best = number(rounded(most, 1))
        return f"{said}, but `bound --iterations {k}` proves no better than {best}"
    return ""
