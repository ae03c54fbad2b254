"""Whether a bound after N iterations is shown to be tight, and what might tighten it."""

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


def may_be_loose(claim: Claim) -> bool:
    """Whether it is a positive bound after N iterations that no worst case comes close to."""
    if not isinstance(claim, Bound):
        return False
    whole = sum((claim.numbers.get(word, ZERO) for word in ("bound", *OF_NOISE)), ZERO)
    return bool(claim.numbers.get("lower_bound", ZERO) < (1 - TIGHT) * whole)


def looseness(claim: Claim) -> str:
    """Why the bound may be loose, and the option to try. It is empty for one that is not."""
    if not isinstance(claim, Bound) or not may_be_loose(claim):
        return ""
    which = "the worst case that was found is more than 0.1% below it"
    which = which if "lower_bound" in claim.numbers else "no worst case comes with it"
    return f"{which}; {_advice(claim)}"


def _advice(claim: Bound) -> str:
    scenario, trace = claim.scenario, claim.scenario.trace
    if claim.run is not None:
        said = "the proof could use all pairs of points, so no option adds any"
        return next((f"{said}, but {cause}" for cause in obstacles(claim.run.settings[0])), said)
    calls = sum(line.op.is_call and k not in trace.only_at_start for k, line in trace.lines.items())
    vectors = limits.MATRIX_SIZE if trace.couplings else limits.RUN_VECTORS
    most = vectors * len(trace.spaces) - 2 * len(trace.state) - calls
    if not trace.draws and (claim.horizon.iterations or 0) * calls <= most:
        return "the proof is a chain, and `--proof full` tries all pairs of points, which is slower"
    said = "the proof is a chain, and all pairs of points need "
    said += "a method without draws" if trace.draws else "a shorter run"
    if scenario.lyapunov not in LOOKING_AHEAD:
        return f'{said}; lyapunov = "lookahead" tries a richer V'
    if scenario.depth < limits.DEPTH and not trace.has_noise:
        return f"{said}; depth = {scenario.depth + 1} tries a richer V"
    return said
