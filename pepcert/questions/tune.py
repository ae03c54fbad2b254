"""Choosing parameters: in floats first, then rounded to short numbers, and then proved."""

import json
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import chain, islice
from types import MappingProxyType

from flint import fmpq

from pepcert.exact.errors import InputError
from pepcert.exact.fields import Field
from pepcert.exact.numbers import ONE
from pepcert.files.scenarios import Source, load_scenario
from pepcert.model.model import build_model
from pepcert.questions.bound import asked, is_bound
from pepcert.questions.cores import Cores
from pepcert.questions.result import Progress, undecided, with_notes
from pepcert.questions.tuning import free
from pepcert.questions.tuning.design import GOALS, Design, landscape_of
from pepcert.questions.tuning.proving import best_proved, proved_at, rank
from pepcert.questions.tuning.result import LOCAL, UNPROVED, Tuning
from pepcert.questions.tuning.starts import Search
from pepcert.report.premises import listed
from pepcert.search.bounds.attempts import layouts_to_tune
from pepcert.search.lyapunov.candidates import (
    is_best_unlisted,
    quick_classes,
    quick_model,
    with_default_class,
)
from pepcert.search.programs.rounding import significant
from pepcert.search.programs.scaling import Floats
from pepcert.statement.fixed_point import no_fixed_point
from pepcert.statement.horizon import KEYS
from pepcert.statement.scenario import Scenario

#: At most so many points get a search for their proof, before there is a first start.
_FIRST_STARTS = 5
#: So many random points are tried in floats for one.
_TRIES = {"decrease": 1500, "rate": 300, "bound": 60}
_MOST_STARTS = 1000


def tune(
    scenario: Source,
    *,
    fixed: Collection[str] = (),
    distances: Mapping[str, object] | None = None,
    maximize: str | None = None,
    minimize: str | None = None,
    iterations: int | str | None = None,
    each: Collection[str] = (),
    goal: str | None = None,
    measure: str | None = None,
    initial: str | None = None,
    at: str | None = None,
    of: str | None = None,
    starts: int = 8,
    jobs: int | None = None,
    progress: Progress | None = None,
) -> Tuning:
    """Return locally best parameters, as short numbers with their certificate.

    Args:
        scenario: Its numbers and lists under [parameters] are free, and are the first start.
        fixed: Keys that keep their values.
        distances: For a decrease, each state variable's distance from the solution. 1 by default.
        maximize, minimize: A key to push to the edge of the set that has a decrease.
        iterations: The number after which the bound is to be least.
        each: Keys that get a value for each of those iterations.
        goal: "decrease", "rate" or "bound". It is a bound if there are `iterations`, here or in
            the scenario's [claim], and otherwise a decrease.
        measure, initial, at, of: A bound's question, as in `bound`.
        starts: How many to try. A schedule has up to twice as many, for each shorter length too.
        jobs: The number of processes. By default there is one for each core.
        progress: Called with the number of finished rounds, and the number of all.

    With `lyapunov = "auto"` each class is tuned, and the best one is kept.

    Example:
        >>> convex = load_scenario("gradient-descent", mu=0)
        >>> found = tune(convex, iterations=2, each=["step"])
        >>> [round(float(step), 2) for step in found.parameters["step"]]
        [1.41, 1.88]
    """
    base = replace(load_scenario(scenario), expect=None)
    if maximize is not None and minimize is not None:
        raise InputError("give maximize or minimize, not both")
    held, own = (_keys(base, words) for words in (fixed, each))
    word = minimize if maximize is None else maximize
    target = None if word is None else base.numeric_key(word)
    question = {
        "iterations": iterations,
        "measure": measure,
        "initial": initial,
        "at": at,
        "of": of,
    }
    question = {word: value for word, value in question.items() if value is not None}
    default = "bound" if question or is_bound(base) else "decrease"
    goal = default if goal is None else Field(goal, "goal").choice(GOALS)
    if goal != "decrease" and (target or distances):
        which = "with iterations" if goal == "bound" else "for a rate"
        raise InputError(f"{which}, tune takes no distances and no key to push")
    if goal != "bound" and (question or own):
        what = next(iter(question), "each")
        raise InputError(f"{what}: this is for a bound after a number of iterations, not a {goal}")
    count = Field(starts, "starts").count(_MOST_STARTS)
    with Cores(None if jobs is None else Field(jobs, "jobs").count(1024)) as cores:
        search = Search(cores, count, progress)
        if goal == "bound":
            return _for_a_bound(_with_question(base, question), held, own, search)
        design = _steady(base, goal, held, distances, target, 1 if maximize else -1)
        return _best_class(design, held, search)


def _keys(base: Scenario, words: Collection[str]) -> list[str]:
    parts = [words] if isinstance(words, str) else words
    return [base.numeric_key(word) for each in parts for word in each.split(",")]


def _with_question(base: Scenario, given: Mapping[str, object]) -> Scenario:
    """Its [claim] is the bound's question, so that the tuned scenario has that too."""
    stored = json.loads(base.claim or "{}") if is_bound(base) else {}
    is_new = not given.keys().isdisjoint(("measure", "initial"))
    kept = KEYS if is_new else (*KEYS, "potential")
    claim = {word: value for word, value in stored.items() if word.lower() in kept}
    is_counted = "iterations" in given or is_bound(base)
    if not is_counted or (count := asked(base, **given)[1].iterations) is None:
        raise InputError("iterations: tune needs a number of them")
    return replace(base, claim=json.dumps(claim | dict(given) | {"iterations": count}))


def _for_a_bound(base: Scenario, held: list[str], each: list[str], search: Search) -> Tuning:
    """The best constant values come first. They are one start of a schedule, and a fallback."""
    count, lists = json.loads(base.claim or "")["iterations"], free.free_lists(base, held, each)
    start = free.with_lists(base, lists, count)
    notes = tuple(free.held_notes(base, (*free.free_numbers(start, held), *lists), held))
    constant = _of_a_run(
        free.with_means(start, lists), held, (), search.quietly() if lists else search
    )
    found = constant
    if lists:
        other = constant.scenario and free.with_lists(constant.scenario, lists, count)
        found = _of_a_run(start, held, lists, search, other)
        if constant.bound is not None and (found.bound is None or constant.bound < found.bound):
            why = f"No schedule was proved to do better than a constant {listed(list(lists))}."
            lengths = free.list_lengths(start, lists, count).items()
            values = {
                **constant.parameters,
                **{k: (constant.parameters[k],) * n for k, n in lengths},
            }
            found = replace(
                constant, parameters=MappingProxyType(values), notes=(*constant.notes, why)
            )
    return replace(found, notes=(*found.notes, *notes))


def _of_a_run(
    start: Scenario,
    held: list[str],
    lists: tuple[str, ...],
    search: Search,
    other: Scenario | None = None,
) -> Tuning:
    """`other` is a further start."""
    (posed, aim), numbers = asked(start), free.free_numbers(start, held)
    for each, layout in layouts_to_tune(posed, aim):
        at = _moving_in(each.lyapunov, start) if layout else start
        design = Design(at, "bound", numbers, lists, iterations=aim.iterations or 0, layout=layout)
        also = [replace(design, scenario=other).start] if other else []
        if found := _searched(design, search, also):
            found = _in_the_chain_that_won(design, found, search)
            tuned = found.scenario and replace(
                found.scenario, lyapunov=start.lyapunov, names_class=start.names_class
            )
            return replace(found, scenario=tuned)
    reasons = ["no bound was found at the given values, or near them"]
    return _nothing(start, "; ".join(reasons + [no_fixed_point(posed.trace)] * posed.trace.drifts))


def _moving_in(name: str, scenario: Scenario) -> Scenario:
    """The descent has that class of V. If none is named, `bound` still tries all for the proof."""
    is_named = scenario.names_class and scenario.lyapunov != "auto"
    return replace(scenario, lyapunov=name, names_class=is_named)


def _in_the_chain_that_won(design: Design, found: Tuning, search: Search) -> Tuning:
    """If another chain than the descent's gave the proof, the descent goes on in that one."""
    if design.layout is None or found.scenario is None or found.result.certificate is None:
        return found
    name = found.result.scenario.lyapunov
    layout = found.result.certificate.to_dict()["evidence"]["model"]
    if (name, layout) == (design.scenario.lyapunov, design.layout) or not len(design.start):
        return found
    at = free.with_lists(found.scenario, design.lists, design.iterations)
    again = replace(design, scenario=_moving_in(name, at), layout=layout)
    best, is_all = best_proved(again, search.onwards(again))
    if best is None or rank(again, found) <= rank(again, best):
        return found
    return _said_to_be_local(best, is_all)


def _said_to_be_local(found: Tuning, is_all: bool) -> Tuning:
    """`is_all` says whether all that floats saw was proved."""
    return replace(found, notes=(LOCAL, *found.notes, *([] if is_all else [UNPROVED])))


def _steady(
    base: Scenario,
    goal: str,
    held: list[str],
    distances: Mapping[str, object] | None,
    target: str | None,
    sign: int,
) -> Design:
    """The design for a decrease, an edge or a rate."""
    if base.varying:
        cause = f"it depends on {base.timing}, so the goal must be a bound after some iterations"
        raise InputError(f"{base.varying[0]}: {cause}")
    base.require_fixed_point()
    if distances and base.trace.bounded_below:
        raise InputError("distances: with bounded_below there is no solution to measure them from")
    if goal == "rate" and base.setting.is_disturbed:
        cure = "tune a bound after a number of iterations"
        raise InputError(f"goal: this method has noise, so its rate has a floor; {cure}")
    given = Field(dict(distances or {}), "distances").table((), base.trace.state)
    squares = {k: given[k].number() ** 2 if k in given else ONE for k in base.trace.state}
    if not any(squares.values()):
        raise InputError("distances: at least one must be different from 0")
    base = replace(with_default_class(base), claim=None)
    if target is None:
        return Design(base, goal, free.free_numbers(base, held), squares=tuple(squares.items()))
    value = base.setting.values.get(target)
    if target in held or not isinstance(value, fmpq) or base.trace.keys[target].domain == "count":
        raise InputError(f"{target}: only a free key with one real value can be pushed to its edge")
    numbers = (*free.free_numbers(base, [*held, target]), target)
    return Design(base.replace(**{target: value}), goal, numbers, (), sign, tuple(squares.items()))


def _best_class(design: Design, held: list[str], search: Search) -> Tuning:
    base = design.scenario
    classes, skipped = quick_classes(base)
    build_model(classes[0]).terms("Q" if design.goal == "rate" else "R")  # it refuses by name
    if design.goal == "rate" and not (base.names_class or base.own_function):
        richer = replace(base, lyapunov="values" if is_best_unlisted(base) else "lookahead")
        classes += [richer] if quick_model(richer) else []
    notes = tuple(free.held_notes(base, design.numbers, held))
    named = (replace(each, names_class=each.names_class or len(classes) > 1) for each in classes)
    found = [_in_one_class(replace(design, scenario=each), search) for each in named]
    proved = (each for each in found if each.scenario)
    best = min(proved, key=lambda each: rank(design, each), default=found[-1])
    return replace(best, result=with_notes(best.result, skipped), notes=(*best.notes, *notes))


def _in_one_class(design: Design, search: Search) -> Tuning:
    stuck = free.pinned(design)
    design = replace(design, numbers=tuple(k for k in design.numbers if k not in stuck))
    also = [free.sharp_start(design)] if design.goal == "decrease" else []
    if (found := _searched(design, search, also)) is None:
        return _nothing(design.scenario, "no feasible parameters were found to start from")
    note = stuck and f"Held: {listed(stuck)}. No proof was found just beside the given value."
    return replace(found, notes=(*found.notes, note)) if note else found


def _first_starts(design: Design, also: Sequence[Floats], is_proved: bool) -> Iterator[Floats]:
    """Yield certified points. Far out, floats alone would see proofs where there are none.

    `is_proved` says whether the design's own start is.
    """
    landscape = landscape_of(design)
    given = (each for each in (*also, design.start) if landscape.solved(each))
    near = landscape.feasible_near(design.start, _TRIES[design.goal])
    found = chain(landscape.in_other_units(), given, near)
    for point in islice(found, _FIRST_STARTS):
        short = [significant(value, 8) for value in point.tolist()]
        if is_proved if short == design.exact_start else proved_at(design, short):
            yield point


def _searched(design: Design, search: Search, also: Sequence[Floats]) -> Tuning | None:
    """The best that is proved, which is never worse than the given values. `also` has starts."""
    given, best, is_all = proved_at(design, design.exact_start), None, False
    if (start := next(_first_starts(design, also, given is not None), None)) is not None:
        moved = design.starting_at(start)
        best, is_all = best_proved(moved, [moved.start, *search.path(moved, [*also, design.start])])
    found = min(filter(None, (best, given)), key=lambda each: rank(design, each), default=None)
    if found is None or not len(design.start):
        return found
    return _said_to_be_local(found, is_all)


def _nothing(base: Scenario, reason: str) -> Tuning:
    return Tuning(MappingProxyType({}), None, undecided(base, reason))
