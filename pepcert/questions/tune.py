"""Choosing parameters: in floats first, then rounded to short numbers, and then proved."""

import json
import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import islice, product
from types import MappingProxyType

import numpy as np
from flint import fmpq

from pepcert.exact.errors import InputError, LimitError
from pepcert.exact.fields import Field
from pepcert.exact.numbers import ONE, fraction, rational
from pepcert.files.scenarios import Source, load_scenario
from pepcert.model.model import build_model
from pepcert.questions.bound import asked, bound, is_bound
from pepcert.questions.certify import certify
from pepcert.questions.cores import Cores
from pepcert.questions.rate import rate
from pepcert.questions.result import Progress, Result, right_side, undecided, with_notes
from pepcert.questions.tuning import free
from pepcert.questions.tuning.design import GOALS, Design, landscape_of
from pepcert.questions.tuning.result import LOCAL, Tuning
from pepcert.questions.tuning.starts import Search
from pepcert.report.premises import listed
from pepcert.search.bounds.attempts import layouts_to_tune
from pepcert.search.lyapunov.candidates import is_best_unlisted, quick_classes, quick_model
from pepcert.search.programs.rounding import decimal
from pepcert.search.programs.scaling import Floats
from pepcert.statement.horizon import KEYS
from pepcert.statement.scenario import Scenario

#: The share of each goal's value that short numbers may cost.
_FOR_SHORT_NUMBERS = {"bound": 2e-4, "rate": 1e-3, "decrease": 2e-3}
_DIGITS = (2, 3, 4, 5, 6, 8)
_BACK = (0, 2e-4, 5e-4)
_FIRST_STARTS = 5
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
    target = base.numeric_key(word) if (word := maximize or minimize) else None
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
    count = asked(base, **given)[1].iterations
    if count is None:
        raise InputError("iterations: tune needs a number of them")
    return replace(base, claim=json.dumps(claim | dict(given) | {"iterations": count}))


def _for_a_bound(base: Scenario, held: list[str], each: list[str], search: Search) -> Tuning:
    count, lists = json.loads(base.claim or "")["iterations"], free.free_lists(base, held, each)
    start = free.with_lists(base, lists, count)
    numbers = free.free_numbers(start, held)
    notes = tuple(free.held_notes(base, (*numbers, *lists), held))
    for posed, layout in layouts_to_tune(*asked(start)):
        at = replace(start, lyapunov=posed.lyapunov, names_class=True) if layout else start
        design = Design(at, "bound", numbers, lists, iterations=count, layout=layout)
        if landscape_of(design).solved(design.start):
            return _proved(design, [design.start, *search.path(design, design.start)], notes)
    result = bound(start)
    why = "the search for better values needs a positive bound at the given ones, in floats too"
    return _nothing(base, result.reason or why, notes)


def _steady(
    base: Scenario,
    goal: str,
    held: list[str],
    distances: Mapping[str, object] | None,
    target: str | None,
    sign: int,
) -> Design:
    """The design for a decrease, an edge or a rate."""
    base.require_constant()
    if goal == "rate" and base.setting.is_disturbed:
        cure = "tune a bound after a number of iterations"
        raise InputError(f"goal: this method has noise, so its rate has a floor; {cure}")
    given = Field(dict(distances or {}), "distances").table((), base.trace.state)
    squares = {k: given[k].number() ** 2 if k in given else ONE for k in base.trace.state}
    if not any(squares.values()):
        raise InputError("distances: at least one must be different from 0")
    base = replace(base, claim=None)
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
    found = [_in_one_class(replace(design, scenario=each), notes, search) for each in named]

    def rank(each: Tuning) -> float:
        if design.push:
            return float(-design.push * each.parameters[design.numbers[-1]])
        return float(each.bound or each.result.rate or 0)

    best = min((each for each in found if each.scenario), key=rank, default=found[-1])
    return replace(best, result=with_notes(best.result, skipped))


def _in_one_class(design: Design, notes: tuple[str, ...], search: Search) -> Tuning:
    if stuck := free.pinned(design):
        notes += (f"Held: {listed(stuck)}. No proof was found just beside the given value.",)
        design = replace(design, numbers=tuple(k for k in design.numbers if k not in stuck))
    first = free.sharp_start(design) if design.goal == "decrease" else design.start
    # Far out, floats see proofs where there are none. So a start must be certified.
    for start in islice(landscape_of(design).feasible_near(first), _FIRST_STARTS):
        if _proved(design, [start], notes).scenario:
            return _proved(design, [start, *search.path(design, start)], notes)
    return _nothing(design.scenario, "no feasible parameters were found to start from", notes)


def _nothing(base: Scenario, reason: str, notes: tuple[str, ...]) -> Tuning:
    return Tuning(MappingProxyType({}), None, undecided(base, reason), notes=notes)


def _short_points(design: Design, point: Floats) -> Iterator[list[fmpq]]:
    """Yield the point with ever more digits, where that loses little.

    A key at its edge goes back a little, since rounding the others moves that edge.
    """
    landscape = landscape_of(design)
    allowed = landscape.cost(point) + (1 if design.push else _FOR_SHORT_NUMBERS[design.goal])
    sizes = landscape.sizes(point).tolist()
    for digits, back in product((4, 5, 6, 8), _BACK) if design.push else product(_DIGITS, [0]):
        grids = [size * 10.0 ** (1 - digits) for size in sizes]
        short = list(map(decimal, point.tolist(), grids))
        if design.push:
            inside = point[-1] - design.push * back * sizes[-1]
            short[-1] = decimal(inside, grids[-1], "down" if design.push > 0 else "up")
        if landscape.cost(np.array(short, dtype=float)) <= allowed < math.inf:
            yield short


def _answer(design: Design, at: Scenario) -> Result:
    if design.goal == "bound":
        return bound(at, proof="chain" if design.layout else "auto")
    return rate(at) if design.goal == "rate" else certify(at)


def _proved(design: Design, path: Sequence[Floats], notes: tuple[str, ...]) -> Tuning:
    """The last point of the path that can be certified."""
    base = design.scenario
    lengths = free.list_lengths(base, design.lists, design.iterations) if design.lists else {}
    for point in (
        each for last in reversed(path) for each in islice(_short_points(design, last), 2)
    ):
        values = design.values(point)
        values |= {k: v[: lengths[k]] for k, v in values.items() if isinstance(v, tuple)}
        with suppress(InputError, LimitError):  # rounding has left a key's domain
            result = _answer(design, at := base.replace(**values))
            if result.verdict == "certified":
                said = (*[LOCAL] * bool(values), *free.far_notes(design, point), *notes)
                return _tuning(design, at, result, said)
    return _nothing(base, "no numerical optimum could be made exact", notes)


def _tuning(design: Design, at: Scenario, result: Result, notes: tuple[str, ...]) -> Tuning:
    shown, total = [*design.lists, *design.numbers], None
    if design.goal == "bound":
        total = right_side(result)
    else:
        keys = at.trace.keys
        shown = [k for k in at.setting.values if keys[k].table == "parameters" or k in shown]
    if result.decrease is not None:
        total = fraction(rational(design.weight(at))) / result.decrease
    lists = {k: tuple(map(fraction, v)) for k, v in at.given if isinstance(v, tuple)}
    parameters = {key: lists[key] if key in lists else at[key] for key in shown}
    return Tuning(MappingProxyType(parameters), total, result, at, notes)
