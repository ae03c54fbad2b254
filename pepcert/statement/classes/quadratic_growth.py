"""Functions with f(x) - f(z*) >= mu/2 |x - z*|^2 at every point.

That takes the solution for a global minimiser, which the claim then says.
"""

from pepcert.exact.forms import Form, dot
from pepcert.exact.numbers import ONE
from pepcert.exact.ratio import Scalar
from pepcert.statement.classes.definition import Curvature, Kind, Labelled, Sample, at_most
from pepcert.statement.needs import Need


def _inequalities(samples: list[Sample], star: Sample, one: Form, mu: Scalar) -> Labelled:
    for a in samples:
        yield at_most(a.label, (mu / 2, dot(a.point, a.point)), bound=(ONE, a.value))


QUADRATIC_GROWTH = Kind("quadratic-growth", "of quadratic growth from the solution", ("mu",),
        Curvature, needs=(Need.ONLY_TERM,), untilted=_inequalities, origin="minimiser")  # fmt: skip
