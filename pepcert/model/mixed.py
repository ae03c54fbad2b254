"""The problem's assumptions at points that mix the blocks of several iterations.

An assumption holds at every point, for every element of the subdifferential. That is a product over
the spaces, and over the blocks of a space whose functions are all separable. So each of those
factors can be taken from another iteration, or from the solution, with its own subgradient.
"""

from collections.abc import Mapping
from itertools import product

from pepcert.exact import limits
from pepcert.exact.errors import LimitError
from pepcert.exact.forms import mix
from pepcert.exact.numbers import ONE
from pepcert.model.enumerated import Enumerated
from pepcert.model.labels import Time
from pepcert.model.layout import Values
from pepcert.statement.trace import Trace

#: The iteration that a factor is taken from. None is the solution.
Source = Time | None


def _mixed(known: Mapping[Source, Values], times: Mapping[tuple[str, int], Source]) -> Values:
    """The point that has each block from its time."""
    blocks = known[None].items()
    return {s: tuple(known[times[s, i]][s][i] for i in range(len(each))) for s, each in blocks}


def factors_of(trace: Trace, counts: Mapping[str, int]) -> dict[tuple[str, int], tuple[str, int]]:
    """Return the first block of its factor, for each of that many blocks of each space."""
    whole = {function.space for function in trace.functions.values() if not function.separable}
    return {(s, i): (s, 0 if s in whole else i) for s in trace.spaces for i in range(counts[s])}


def assume_at_mixed_points(layout: Enumerated) -> None:
    """Record the assumptions at each such point. Its name says where each factor is from."""
    counts = {space: len(blocks) for space, blocks in layout.blocks.items()}
    zero, coupled = {space: layout.combine(space, []) for space in counts}, layout.trace.coupled
    points: dict[Source, Values] = {None: zero}
    slopes: dict[Source, Values] = {None: zero}  # the functions' share
    for time, (point, slope) in layout.gram.measured.items():
        pulls = {s: [(-c, v) for c, v in layout.pulls(coupled(s), point)] for s in counts}
        points[time], slopes[time] = point, {s: mix((ONE, slope[s]), *pulls[s]) for s in counts}
    factor = factors_of(layout.trace, counts)
    factors = list(dict.fromkeys(factor.values()))
    if len(points) ** len(factors) > limits.MIXED_POINTS:
        raise LimitError(f"there are more than {limits.MIXED_POINTS} mixed points")
    for times in (each for each in product(points, repeat=len(factors)) if len(set(each)) > 1):
        chosen = {block: times[factors.index(first)] for block, first in factor.items()}
        point, own = (_mixed(each, chosen) for each in (points, slopes))
        slope = {s: mix((ONE, own[s]), *layout.pulls(coupled(s), point)) for s in counts}
        marks = ("*" if time is None else str(time) or "0" for time in times)
        layout.assume(point, slope, f"mixed {' '.join(marks)}", times)
