"""Which searches for a bound after N iterations to try, and in which order."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from itertools import product

from pepcert.exact import limits
from pepcert.exact.errors import InputError, LimitError
from pepcert.exact.signs import Domain
from pepcert.search.bounds.finite import AtOnce, Chain
from pepcert.search.bounds.long_run import LongRun
from pepcert.search.bounds.rounded import NearlyFixed
from pepcert.search.lyapunov.candidates import is_best_unlisted
from pepcert.statement.horizon import Horizon
from pepcert.statement.scenario import LOOKING_AHEAD, Scenario

#: Up to so many calls, the general search takes milliseconds, and finds the shortest numbers.
_SHORT_RUN = 10
#: After more iterations of a schedule the numbers are long anyway, and slow that search down.
_SHORT_SCHEDULE = 4
#: Up to so many, all iterations at once come first.
AT_ONCE = 36
#: Up to so many, they take seconds, and replace a chain that may be loose.
_LONG_RUN = 66
#: A saddle term's call counts for this many, since the model samples further points around it.
_WITH_CORNERS = 3
#: A finite sum with noise and more terms than this takes a chain, which need not list them.
_FEW_TERMS = 3
Search = AtOnce | Chain | LongRun
#: A scenario with its class of V, and what makes the program for it.
Attempt = tuple[Scenario, Callable[[], Search]]


def chain_classes(scenario: Scenario) -> Iterator[tuple[Scenario, str]]:
    """For a chain: each class of V with its layout, the richest first."""
    named = scenario.names_class and scenario.lyapunov != "auto"
    several = scenario.setting.prefers_size_free
    names = (
        ["values", "state", "lookahead"] if is_best_unlisted(scenario) else ["lookahead", "state"]
    )
    names += ["values"] if several and "values" not in names else []
    for name in [scenario.lyapunov] if named else names:
        for layout in ["symmetric"] * (several and name not in LOOKING_AHEAD) + ["enumerated"]:
            yield replace(scenario, lyapunov=name), layout


def count_calls(scenario: Scenario, aim: Horizon) -> int:
    """The number of a run's calls, which is about that of its basis vectors."""
    trace = scenario.trace
    lines = trace.lines.values()
    each = sum(_WITH_CORNERS if line.of in trace.saddles else line.op.is_call for line in lines)
    return (aim.iterations or 0) * each


def _plain(scenario: Scenario) -> Scenario:
    """All iterations at once have no V, but a certificate names one class."""
    return replace(scenario, lyapunov="state") if scenario.lyapunov == "auto" else scenario


def _at_once(scenario: Scenario) -> int:
    """The most calls for which all iterations at once come first. With a drift, chains are slow."""
    return AT_ONCE * len(scenario.trace.spaces) * (2 if scenario.trace.drifts else 1)


def _suits_a_long_run(scenario: Scenario, aim: Horizon) -> bool:
    """Whether that solver can take the run, and is the better choice for it."""
    kinds = (kind for _, classes in scenario.setting.classes() for kind in classes)
    if scenario.trace.couplings or any(kind.further for kind in kinds):
        return False  # these have inequalities between matrices
    is_long_schedule = bool(scenario.varying) and (aim.iterations or 0) > _SHORT_SCHEDULE
    return is_long_schedule or count_calls(scenario, aim) > _SHORT_RUN


def _all_at_once(scenario: Scenario, aim: Horizon, drift: bool, patient: bool) -> Iterator[Attempt]:
    """Unless it is `patient`, only a long run's own solver is tried."""
    plain, calls, drifts = _plain(scenario), count_calls(scenario, aim), scenario.trace.drifts
    makers: list[Callable[..., Search]] = []
    if _suits_a_long_run(scenario, aim):
        makers.append(partial(LongRun, may_stall=calls > _at_once(scenario)))
    most = limits.MATRIX_SIZE * len(scenario.trace.spaces)
    if is_general := patient and calls <= most:
        makers.append(AtOnce)
    elif patient and not makers:
        cause = "with a coupling or a quadratic class, all iterations at once can have"
        raise LimitError(f"{cause} {most} calls, and these have {calls}")
    if drifts:
        yield from ((plain, partial(make, plain, aim, has_noise=False)) for make in makers)
        yield from [(plain, partial(NearlyFixed, plain, aim))] if is_general else []
    if drift or not drifts:
        yield from ((plain, partial(make, plain, aim)) for make in makers)


def _is_short(scenario: Scenario, aim: Horizon, most: int) -> bool:
    """Whether all iterations at once have at most that many calls, and few terms to list."""
    trace = scenario.trace
    most_terms = _FEW_TERMS if is_best_unlisted(scenario) else limits.ENUMERATED_BLOCKS
    has_many_terms = trace.table and scenario.setting.block_count(trace.table) > most_terms
    return count_calls(scenario, aim) <= most and not has_many_terms and not trace.draws


def _has_chain(scenario: Scenario, aim: Horizon) -> bool:
    return aim.at != "average" or aim.is_convex(scenario.setting, Domain())


def _begins_at_once(scenario: Scenario, aim: Horizon) -> bool:
    has_no_choice = not (_has_chain(scenario, aim) or scenario.trace.draws)
    return has_no_choice or _is_short(scenario, aim, _at_once(scenario))


def programs(
    scenario: Scenario, aim: Horizon, proof: str, drift: bool = False
) -> Iterator[Attempt]:
    """Yield those to try. Without a fixed point, only `drift` allows more than a tiny noise."""
    trace = scenario.trace
    if proof == "full" or (proof == "auto" and _begins_at_once(scenario, aim)):
        yield from _all_at_once(scenario, aim, drift, patient=True)
    elif not _has_chain(scenario, aim):
        cure = "so a method without draws; a chain takes a distance, or terms that are convex"
        raise InputError(f"the average of this measure needs all iterations at once, and {cure}")
    else:
        noises = [False, True] if trace.drifts and drift else [not trace.drifts]
        for has_noise, (each, layout) in product(noises, chain_classes(scenario)):
            yield each, partial(Chain, each, aim, layout, has_noise)


def after_a_chain(scenario: Scenario, aim: Horizon, drift: bool = False) -> Iterator[Attempt]:
    """Yield those that take seconds, and may improve on the chain that "auto" began with."""
    if _is_short(scenario, aim, _LONG_RUN) and not _begins_at_once(scenario, aim):
        yield from _all_at_once(scenario, aim, drift, patient=False)


def layouts_to_tune(scenario: Scenario, aim: Horizon) -> Iterator[tuple[Scenario, str | None]]:
    """Yield each class of V with its chain's layout. None stands for all iterations at once."""
    if _is_short(scenario, aim, _LONG_RUN) or _begins_at_once(scenario, aim):
        yield _plain(scenario), None
    elif _has_chain(scenario, aim):
        yield from chain_classes(scenario)
