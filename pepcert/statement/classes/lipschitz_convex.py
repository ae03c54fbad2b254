"""Convex functions that are M-Lipschitz, which holds exactly if their subgradients are at most M.

Samples extend to such a function (Taylor, Hendrickx and Glineur, 2017).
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


def _inequalities(samples: list[Sample], star: Sample, one: Form, bound: Scalar) -> Labelled:
    yield from CONVEXITY.inequalities([*samples, star])
    for a in (*samples, star):
        yield at_most(a.label, (ONE, dot(a.slope, a.slope)), bound=(bound**2, one))


LIPSCHITZ_CONVEX = Kind("lipschitz-convex", "convex and Lipschitz", ("M",),
        lambda _: Curvature(ZERO, ZERO), "ConvexLipschitzFunction", interpolates=True,
        untilted=_inequalities, curvature=lambda *_: CONVEXITY, everywhere=True,
        bounds="slopes", is_pairwise=True)  # fmt: skip
