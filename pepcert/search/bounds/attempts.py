"""Which searches for a bound after N iterations to try, and in which order."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import cache, partial
from itertools import islice
from typing import NamedTuple

from pepcert.exact import limits
from pepcert.exact.errors import InputError, LimitError
from pepcert.exact.signs import Domain
from pepcert.model.link import links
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
#: A chain of this size takes up to ten seconds. Each link adds its vectors times its inequalities.
_QUICK_CHAIN = 12_000
#: With more blocks than this, it is slow even to list one link for its size.
_FEW_BLOCKS = 6
Search = AtOnce | Chain | LongRun
_Maker = Callable[..., Search]
#: A scenario with its class of V, and a layout.
_Way = tuple[Scenario, str]


class Attempt(NamedTuple):
    """A scenario with its class of V, and what makes the program for it."""

    scenario: Scenario
    make: Callable[[], Search]
    #: Chains that may give a smaller bound, once this has given one.
    rivals: Iterable["Attempt"] = ()


class Stage(NamedTuple):
    """Attempts at one kind of proof. The first that succeeds ends the stage."""

    is_chain: bool
    attempts: Iterable[Attempt]
    is_only_to_improve: bool = False  # it cannot succeed where the stage before it has failed


def chain_classes(scenario: Scenario) -> Iterator[_Way]:
    """For a chain: each class of V with its layout, the most promising first."""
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


def _makers(scenario: Scenario, aim: Horizon) -> tuple[list[_Maker], list[_Maker]]:
    """A long run's own search, and the general one, each if it can take the run."""
    calls, most = count_calls(scenario, aim), limits.MATRIX_SIZE * len(scenario.trace.spaces)
    long = partial(LongRun, may_stall=calls > _at_once(scenario))
    return [long] if _suits_a_long_run(scenario, aim) else [], [AtOnce] if calls <= most else []


def _all_at_once(
    scenario: Scenario, aim: Horizon, drift: bool, makers: list[_Maker]
) -> Iterator[Attempt]:
    plain, drifts = _plain(scenario), scenario.trace.drifts
    if drifts:
        yield from (Attempt(plain, partial(make, plain, aim, has_noise=False)) for make in makers)
        yield from [Attempt(plain, partial(NearlyFixed, plain, aim))] if AtOnce in makers else []
    if drift or not drifts:
        yield from (Attempt(plain, partial(make, plain, aim)) for make in makers)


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


def _link_size(way: _Way, aim: Horizon) -> int:
    first_two = islice(links(way[0], aim, way[1]), 2)
    return max(len(k.layout.gram.leaves) * max(1, len(k.facts.inequalities)) for k in first_two)


def _rivals(first: _Way, others: list[_Way], aim: Horizon, has_noise: bool) -> Iterator[Attempt]:
    """The other chains that are quick, or no larger than the first.

    A richer class or a list of all outcomes has more proofs, and a poorer class needs fewer digits.
    Only "values" has more proofs in the enumerated model than in the symmetric one.
    """
    scenario, count = first[0], (aim.iterations or 0) + 1
    has_many_blocks = max(map(scenario.setting.block_count, scenario.trace.spaces)) > _FEW_BLOCKS
    first_size = cache(partial(_link_size, first, aim))
    for each, layout in others:
        is_no_better = each.lyapunov == scenario.lyapunov != "values"
        if is_no_better or (has_many_blocks and layout == "enumerated" != first[1]):
            continue
        try:
            size = _link_size((each, layout), aim)
        except InputError:  # the layout does not apply, or is past a limit
            continue
        if size * count <= _QUICK_CHAIN or size <= first_size():
            yield Attempt(each, partial(Chain, each, aim, layout, has_noise))


def _chains(scenario: Scenario, aim: Horizon, drift: bool) -> Iterator[Attempt]:
    noises = [False, True] if scenario.trace.drifts and drift else [not scenario.trace.drifts]
    ways = list(chain_classes(scenario))
    for has_noise in noises:
        for k, (each, layout) in enumerate(ways):
            rivals = _rivals(ways[k], ways[k + 1 :], aim, has_noise)
            yield Attempt(each, partial(Chain, each, aim, layout, has_noise), rivals)


def stages(scenario: Scenario, aim: Horizon, proof: str, drift: bool = False) -> list[Stage]:
    """Return them in order. Without a fixed point, only `drift` allows more than a tiny noise."""
    long, general = _makers(scenario, aim)
    chains, has_chain = _chains(scenario, aim, drift), _has_chain(scenario, aim)

    def at_once(makers: list[_Maker]) -> Stage:
        return Stage(False, _all_at_once(scenario, aim, drift, makers))

    if proof == "chain" or (proof == "auto" and not _begins_at_once(scenario, aim)):
        if not has_chain:
            cure = "so a method without draws; a chain takes a distance, or terms that are convex"
            cause = "the average of this measure needs all iterations at once"
            raise InputError(f"{cause}, and {cure}")
        takes_seconds = proof == "auto" and _is_short(scenario, aim, _LONG_RUN)
        return [Stage(True, chains), at_once(long if takes_seconds else [])]
    if not (long or general):
        cause = "with a coupling or a quadratic class, all iterations at once can have"
        raise LimitError(f"{cause} {limits.MATRIX_SIZE} calls for each space")
    if proof == "full" or not has_chain or scenario.trace.drifts:
        return [at_once([*long, *general])]
    if long:  # where that fails, the general search is slow, and a chain may make it needless
        return [at_once(long), Stage(True, chains), at_once(general)]
    return [at_once(general), Stage(True, chains, is_only_to_improve=True)]


def layouts_to_tune(scenario: Scenario, aim: Horizon) -> Iterator[tuple[Scenario, str | None]]:
    """Yield each class of V with its chain's layout. None stands for all iterations at once."""
    if _is_short(scenario, aim, _LONG_RUN) or _begins_at_once(scenario, aim):
        yield _plain(scenario), None
    elif _has_chain(scenario, aim):
        yield from chain_classes(scenario)
