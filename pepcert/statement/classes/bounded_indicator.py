"""The indicator of a closed convex set in which no two points are further apart than D.

The samples' convex hull has the same diameter as they have, so they extend to such a set.
"""

from itertools import combinations

from pepcert.exact.forms import Form, dot, minus
from pepcert.exact.numbers import ONE
from pepcert.exact.ratio import Scalar
from pepcert.statement.classes.definition import CONVEXITY, Kind, Labelled, Sample, at_most
from pepcert.statement.classes.indicator import of_a_set


def _inequalities(samples: list[Sample], star: Sample, one: Form, diameter: Scalar) -> Labelled:
    yield from of_a_set(samples, star, one)
    for a, b in combinations([*samples, star], 2):
        apart = minus(a.point, b.point)
        yield at_most(f"{a.label} - {b.label}", (ONE, dot(apart, apart)), bound=(diameter**2, one))


BOUNDED_INDICATOR = Kind("bounded-indicator",
        "the indicator of a convex set with diameter at most D", ("D",), lambda _: CONVEXITY,
        "ConvexIndicatorFunction", interpolates=True, untilted=_inequalities,
        curvature=lambda *_: CONVEXITY, is_set=True, bounds="diameter",
        is_pairwise=True)  # fmt: skip
