"""Reading the question of a bound. It may ask for more than the method's own trace has.

The scenario that comes with it has the trace that the bound is about. That is the same method,
perhaps with a line kept in its state, another origin, or a reference in place of a fixed point.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from pepcert.exact import limits, ratio
from pepcert.exact.errors import InputError, located
from pepcert.exact.fields import Field, spelled
from pepcert.exact.numbers import ONE, ZERO
from pepcert.exact.signs import Domain
from pepcert.statement.drift import uncovered
from pepcert.statement.fixed_point import tends_to_solution
from pepcert.statement.horizon import (
    PLACES,
    Horizon,
    Ties,
    first_like,
    has_moving_limit,
    require_fixed_problem,
    same_limit,
)
from pepcert.statement.keeping import keeping, named_points, with_images
from pepcert.statement.measures import INITIALS, MEASURES
from pepcert.statement.measures.definition import Part
from pepcert.statement.requirements import require_gap
from pepcert.statement.scenario import Scenario
from pepcert.statement.sums import read_parts, summed
from pepcert.statement.trace import Trace


def read_horizon(
    given: Scenario, table: Mapping[str, Field], closed: bool = True
) -> tuple[Scenario, Horizon]:
    """Return the question that these entries of a claim ask, and the scenario that it is about."""
    scenario, count = given.as_written(), table["iterations"]
    every = isinstance(count.value, str) and spelled(count.value, ["all"])
    iterations, at = None if every else count.count(limits.ITERATIONS), table["at"].choice(PLACES)
    if every:
        scenario.require_fixed_point()
    own, path = scenario.trace, table["of"].path
    words = [Field(word.strip(), path) for word in table["of"].text().split(",")]
    ends = read_parts(table["measure"], MEASURES, own)
    is_same = table["initial"].value == table["measure"].value  # each measure is an initial too
    firsts = ends if is_same else read_parts(table["initial"], INITIALS, own)
    named = [Field(part.variable, table["measure"].path) for part in ends if part.variable]
    trace, variables = own, dict[str, str]()
    for name in (word.one_of(named_points(own)) for word in (*words, *named)):
        trace, variables[name] = keeping(trace, variables.get(name, name))
    points = [variables[word.value] for word in words]
    if any(part.measure.is_duality_gap for part in (*ends, *firsts)):
        trace = _with_gap(trace, points, table["of"])
    elif points[1:]:
        raise table["of"].error("only a duality gap is of several points")
    ends = _placed(trace, ends, points[0], variables, table["measure"])
    firsts = _placed(trace, firsts, first_like(trace, points[0]), {}, table["initial"])
    for part in (each for each in (*ends, *firsts) if each.measure.is_of_all_terms):
        trace = with_images(trace, part.variable)
    factors = tuple(part.factor for part in (*ends, *firsts) if part.factor != ONE)
    trace = replace(trace, factors=factors) if factors else trace
    posed = _with_reference(scenario if trace is own else replace(scenario, trace=trace), every)
    _require_factors(posed, ends, table["measure"], at)
    _require_factors(posed, firsts, table["initial"])
    measure = summed(table["measure"].text(), ends, posed.trace, points[0])
    with located(table["initial"].path):
        initial = summed(table["initial"].text(), firsts, posed.trace, points[0])
    if trace.kept.intersection(trace.gap_at.values()) and initial.is_duality_gap:
        raise table["initial"].error("a point of the step has no value at the start")
    if not closed and (posed.trace != own or own.drifts):
        raise InputError("this question needs format 3")
    require_fixed_problem(posed.setting)
    start, text = _ties(posed.trace, table["start"]), ", ".join(word.value for word in words)
    return posed, Horizon(iterations, measure, initial, at, points[0], start, closed, text)


def _with_gap(trace: Trace, points: Sequence[str], field: Field) -> Trace:
    """A space for which no point is named has the first variable that tends to the solution."""
    named = {trace.space_of(name): name for name in points}
    if len(named) < len(points):
        raise field.error("the duality gap is of one point in each space")
    trace = replace(trace, gap_at=named)
    require_gap(trace)
    for space in trace.spaces:
        own = (name for name in trace.weights if trace.space_of(name) == space)
        found = next((name for name in own if tends_to_solution(trace, name)), None)
        if (point := named.get(space, found)) is None:
            cause = f"no state variable in {space} tends to the solution"
            raise field.error(f'{cause}; name a point of the step for each space, as in "a, b"')
        named = named | {space: point}
    return replace(trace, gap_at={space: named[space] for space in trace.spaces})


def _placed(
    trace: Trace, parts: Sequence[Part], of: str, variables: Mapping[str, str], field: Field
) -> list[Part]:
    """Each part with its state variable. Beside a gap, a bare distance is in all spaces."""
    found = []
    for part in parts:
        if part.variable and (part.measure.is_duality_gap or part.measure.has_weights):
            raise field.error(f"{part.measure.name} takes no point in brackets")
        if part.variable:
            points = [
                variables.get(part.variable)
                or Field(part.variable, field.path).one_of(trace.weights)
            ]
        elif trace.gap_at and part.measure.is_of_each_space:
            points = [k if variables else first_like(trace, k) for k in trace.gap_at.values()]
        else:
            points = [of]
        found += [part._replace(variable=name) for name in points]
    return found


def _with_reference(scenario: Scenario, is_for_every_k: object) -> Scenario:
    """If the state's limit moves with a schedule, that of the first iteration is the reference."""
    trace = scenario.trace
    if is_for_every_k or not has_moving_limit(scenario.setting):
        return scenario
    for feature in uncovered(trace):
        cause = "the state's limit depends on the iteration, so no fixed point is known"
        raise InputError(f"{cause}, and a method with {feature} needs one")
    state = dict(trace.state)
    for name, variable in () if scenario.is_pending else trace.state.items():
        first = {atom: scenario.at(ZERO)(c) for atom, c in variable.at_solution.items()}
        state[name] = replace(variable, at_solution={k: c for k, c in first.items() if c})
    return replace(scenario, trace=replace(trace, state=state, drifts=True))


def _require_factors(
    scenario: Scenario, parts: Sequence[Part], field: Field, at: str = "last"
) -> None:
    """Those of later iterations are tested with the schedule."""
    for factor in (part.factor for part in parts if part.factor != ONE):
        keys = ratio.names_in(factor) & scenario.trace.keys.keys()
        if keys and (timed := sorted(keys & scenario.as_written().setting.timed_keys)):
            cause = f"not {timed[0]}, which depends on {scenario.timing}"
            raise field.error(f"a factor may have k, but {cause}")
        if at != "last" and scenario.setting.is_timed(factor):
            raise field.error("a factor that has k needs the last iterate")
        if not scenario.is_pending and not Domain().holds(scenario.at(ZERO)(factor), ">="):
            raise field.error(f"the factor {factor} >= 0 fails at the start")


def _ties(trace: Trace, field: Field) -> Ties:
    given, own = field.entries().items(), trace.weights
    ties = {Field(k, field.path).one_of(own): other.one_of(own) for k, other in given}
    for name, other in ties.items():
        if other in ties or not same_limit(trace, name, other):
            raise field.error(f"{other} must start free, and have the same limit as {name}")
        for declared in sorted({name, other} & trace.start.keys()):
            raise field.error(f"the method declares the start of {declared}")
    return ties
