"""The problem's assumptions at points that mix the blocks of several iterations.

An assumption holds at every point, for every element of the subdifferential. That is a product over
the spaces, and over the blocks of a space whose functions are all separable. So each of those
factors can be taken from another iteration, or from the solution, with its own subgradient.
"""

from collections.abc import Mapping
from itertools import product

from pepcert.exact import limits
from pepcert.exact.errors import LimitError
from pepcert.exact.forms import Parts, mix
from pepcert.exact.numbers import ONE
from pepcert.exact.ratio import Scalar
from pepcert.model.enumerated import Enumerated


def _pull(layout: Enumerated, space: str, point: Mapping[str, Parts]) -> list[tuple[Scalar, Parts]]:
    """The couplings' share of the saddle operator."""
    return [
        (sign, (layout.apply if op == "apply" else layout.adjoint)(name, point[other]))
        for sign, op, name, other in layout.trace.coupled(space)
    ]


def factors_of(layout: Enumerated) -> dict[tuple[str, int], tuple[str, int]]:
    """For each block of each space, the first block of its factor."""
    functions = layout.trace.functions.values()
    return {
        (space, i): (space, i * all(f.separable for f in functions if f.space == space))
        for space in layout.trace.spaces
        for i in range(len(layout.tags[space]))
    }


def assume_at_mixed_points(layout: Enumerated) -> None:
    """The marks in a name say where each factor is from."""
    spaces = layout.trace.spaces
    zero: dict[str, Parts] = {space: tuple({} for _ in layout.tags[space]) for space in spaces}
    sources = {"*": (zero, zero)}
    for mark, (point, slope) in layout.gram.measured.items():
        pulls = {space: [(-c, v) for c, v in _pull(layout, space, point)] for space in spaces}
        sources[mark or "0"] = point, {s: mix((ONE, slope[s]), *pulls[s]) for s in spaces}
    factor = factors_of(layout)
    factors = list(dict.fromkeys(factor.values()))
    if len(sources) ** len(factors) > limits.MIXED_POINTS:
        raise LimitError(f"there are more than {limits.MIXED_POINTS} mixed points")
    for marks in product(sources, repeat=len(factors)):
        chosen = dict(zip(factors, marks, strict=True))
        point, own = (
            {
                s: tuple(sources[chosen[factor[s, i]]][k][s][i] for i in range(len(zero[s])))
                for s in spaces
            }
            for k in (0, 1)
        )
        if len(set(marks)) > 1:
            slope = {s: mix((ONE, own[s]), *_pull(layout, s, point)) for s in spaces}
            layout.assume(point, slope, f"mixed {' '.join(marks)}")
