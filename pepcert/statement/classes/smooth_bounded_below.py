"""Functions with an L-Lipschitz gradient and a finite infimum.

One gradient step from any point cannot go below the infimum, so f - |g|^2 / (2L) >= inf f (Drori
and Shamir, 2020). No minimiser is assumed, so the origin is no sample. It is any point, and values
count from the infimum.
"""

from pepcert.exact.forms import Form, dot
from pepcert.exact.numbers import ONE, ZERO
from pepcert.exact.ratio import Scalar
from pepcert.statement.classes.definition import Curvature, Kind, Labelled, Sample, at_most
from pepcert.statement.needs import Need


def _inequalities(samples: list[Sample], star: Sample, one: Form, high: Scalar) -> Labelled:
    yield from Curvature(-high, high).inequalities(samples)
    for a in samples:
        yield at_most(a.label, (ONE, dot(a.slope, a.slope)), bound=(2 * high, a.value))


SMOOTH_BOUNDED_BELOW = Kind("smooth-bounded-below", "smooth and bounded below", ("L",),
        lambda high: Curvature(ZERO, high), interpolates=True, single_valued=True,
        needs=(Need.ONLY_TERM, Need.ONLY_CLASS), untilted=_inequalities,
        curvature=lambda high: Curvature(-high, high), origin="any point",
        is_pairwise=True)  # fmt: skip
