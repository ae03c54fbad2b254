"""The indicator of a closed convex set: a convex function that is 0 on its domain.

Samples extend to one (Taylor, Hendrickx and Glineur, 2017).
"""

from pepcert.exact.forms import Form, Inequality
from pepcert.statement.classes.definition import CONVEXITY, Kind, Labelled, Sample


def of_a_set(samples: list[Sample], star: Sample, one: Form) -> Labelled:
    """Yield the inequalities of any closed convex set."""
    yield from CONVEXITY.inequalities([*samples, star])
    yield from ((str(a.label), Inequality(a.value, equality=True)) for a in samples)


INDICATOR = Kind("indicator", "the indicator of a closed convex set", (), lambda: CONVEXITY,
        "ConvexIndicatorFunction", interpolates=True, untilted=of_a_set,
        curvature=lambda *_: CONVEXITY, is_set=True, is_pairwise=True)  # fmt: skip
