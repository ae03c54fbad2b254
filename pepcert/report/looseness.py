"""Whether a bound after N iterations is shown to be tight, and what might tighten it."""

from collections.abc import Iterator
from math import prod

from flint import fmpq

from pepcert.exact import limits
from pepcert.exact.numbers import ZERO
from pepcert.proof.bound import Bound
from pepcert.proof.configuration import obstacles
from pepcert.statement.claim import Claim
from pepcert.statement.proposition import OF_NOISE
from pepcert.statement.scenario import LOOKING_AHEAD

#: A bound is tight if its worst case is within this share of it.
TIGHT = fmpq(1, 1000)
#: A saddle term's call brings so many vectors with it.
_WITH_CORNERS = 5
#: So many blocks or terms can be listed, and so many calls looked ahead to, with room to spare.
_FEW_BLOCKS = 4
_FEW_CALLS = 32
#: One link of a chain can list so many.
_FEW_IN_A_LINK = 6


def _whole(claim: Bound) -> fmpq:
    return sum((claim.numbers.get(word, ZERO) for word in ("bound", *OF_NOISE)), ZERO)


def _is_far(claim: Bound) -> bool:
    return bool(claim.numbers.get("lower_bound", ZERO) < (1 - TIGHT) * _whole(claim))


def may_be_loose(claim: Claim) -> bool:
    """Whether it is a bound after N iterations that no worst case comes close to.

    No worst case says anything of the factor of a variance.
    """
    return isinstance(claim, Bound) and (_is_far(claim) or bool(claim.numbers.get("noise")))


def may_have_lost_digits(claim: Claim) -> bool:
    """Whether a proof of all iterations at once lacks a worst case that it could have.

    Or else, whether it is over 100 times an example's value. Floating point can cause both.
    """
    if not isinstance(claim, Bound) or claim.run is None or claim.worst or not _is_far(claim):
        return False
    if ZERO < claim.numbers.get("lower_bound", ZERO) < _whole(claim) / 100:
        return "noise" not in claim.numbers
    return "noise" not in claim.numbers and not any(_obstacles(claim))


def _obstacles(claim: Bound) -> Iterator[str]:
    for setting in dict.fromkeys(claim.run.settings if claim.run else ()):
        yield from obstacles(setting)


def looseness(claim: Claim) -> str:
    """Why the bound may be loose, and any option to try. It is empty for one that is not."""
    if not isinstance(claim, Bound) or not may_be_loose(claim):
        return ""
    if "lower_bound" not in claim.numbers:
        which = "no worst case comes with it"
    elif "noise" in claim.numbers:
        which = "the worst case that was found says nothing of the term for the noise"
    else:
        which = "the worst case that was found is more than 0.1% below it"
    return f"{which}; {_of_all_at_once(claim) if claim.run else _of_a_chain(claim)}"


def _of_all_at_once(claim: Bound) -> str:
    said = "the proof already has all pairs of points"
    said = next((f"{said}, but {cause}" for cause in _obstacles(claim)), said)
    aim = claim.horizon
    has_chain = aim.at != "average" or aim.is_convex(claim.setting, claim.domain)
    if has_chain and may_have_lost_digits(claim):
        return f"{said}; if floating point had too few digits, `--proof chain` may do better"
    return said


def _of_a_chain(claim: Bound) -> str:
    """An option is named only where its model is well within the limits."""
    scenario, trace, setting = claim.scenario, claim.scenario.trace, claim.setting
    lines = (line for name, line in trace.lines.items() if name not in trace.only_at_start)
    blocks = max(map(setting.block_count, trace.spaces))
    calls = sum(_WITH_CORNERS if k.of in trace.saddles else k.op.is_call for k in lines) * blocks
    if not trace.draws and not trace.row_space and blocks <= _FEW_BLOCKS:
        has_matrices = trace.couplings or any(k.further for _, ks in setting.classes() for k in ks)
        most = limits.MATRIX_SIZE if has_matrices else limits.RUN_VECTORS
        count = (claim.horizon.iterations or 0) + 1
        if count * calls + 2 * len(trace.state) * blocks <= most:
            return "the proof is a chain, and `--proof full` tries all pairs of points"
    if scenario.own_function:
        return "the proof is a chain with the given V, and without lyapunov_function V is searched"
    depth = scenario.depth + 1 if scenario.lyapunov in LOOKING_AHEAD else scenario.depth
    outcomes = prod(len(draw.probabilities or range(blocks)) for draw in trace.draws.values())
    is_small = blocks <= _FEW_IN_A_LINK and calls * outcomes**depth <= _FEW_CALLS
    if (
        is_small
        and depth <= limits.DEPTH
        and not (trace.has_noise or trace.row_space or trace.saddles)
    ):
        if depth > scenario.depth:
            return f"the proof is a chain, and depth = {depth} tries a richer V"
        return 'the proof is a chain, so try lyapunov = "lookahead", if that has not been tried'
    return "the proof is a chain, and no option is known to be within the limits and do better"
