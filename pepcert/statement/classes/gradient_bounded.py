"""Functions with |g| <= L |x - z*|, for each slope g at any point x."""

from pepcert.exact.forms import Form
from pepcert.exact.numbers import ONE, ZERO
from pepcert.exact.ratio import Scalar
from pepcert.statement.classes.definition import Curvature, Kind, Labelled, Sample, Sector
from pepcert.statement.needs import Need


def _inequalities(samples: list[Sample], star: Sample, one: Form, high: Scalar) -> Labelled:
    return Sector(high**2, ZERO, -ONE).from_origin(samples)


GRADIENT_BOUNDED = Kind("gradient-bounded",
        "of slope at most L times the distance from the solution", ("L",),
        lambda high: Curvature(-high, high), needs=(Need.ONLY_TERM,),
        untilted=_inequalities)  # fmt: skip
