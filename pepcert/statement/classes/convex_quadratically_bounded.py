"""Convex functions with f(x) - f(z*) <= L/2 |x - z*|^2 at every point.

The tangent at a sample stays below that bound, also at the point g / L for its slope g.
"""

from pepcert.exact.forms import Form, dot
from pepcert.exact.numbers import ONE, ZERO
from pepcert.exact.ratio import Scalar
from pepcert.statement.classes.definition import (
    CONVEXITY,
    Curvature,
    Kind,
    Labelled,
    Sample,
    at_most,
)
from pepcert.statement.needs import Need


def _inequalities(samples: list[Sample], star: Sample, one: Form, high: Scalar) -> Labelled:
    yield from CONVEXITY.inequalities([*samples, star])
    for a in samples:
        terms = (2 * high, a.value), (ONE, dot(a.slope, a.slope))
        yield at_most(a.label, *terms, bound=(2 * high, dot(a.slope, a.point)))


CONVEX_QUADRATICALLY_BOUNDED = Kind("convex-quadratically-bounded",
        "convex and below L/2 times the squared distance", ("L",),
        lambda high: Curvature(ZERO, high), needs=(Need.ONLY_TERM,), untilted=_inequalities,
        curvature=lambda *_: CONVEXITY, everywhere=True)  # fmt: skip
