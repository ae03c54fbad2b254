"""Functions with 0 <= 2 mu (f(x) - f(z*)) <= |g|^2, for each slope g at any point x.

That takes the solution for a global minimiser, which the claim then says.
"""

from pepcert.exact.forms import Form, Inequality, dot
from pepcert.exact.numbers import ONE
from pepcert.exact.ratio import Scalar
from pepcert.statement.classes.definition import Curvature, Kind, Labelled, Sample, at_most
from pepcert.statement.needs import Need


def _inequalities(samples: list[Sample], star: Sample, one: Form, mu: Scalar) -> Labelled:
    for a in samples:
        yield at_most(a.label, (2 * mu, a.value), bound=(ONE, dot(a.slope, a.slope)))
        yield f"{a.label}, *", Inequality(a.value)


POLYAK_LOJASIEWICZ = Kind("polyak-lojasiewicz", "Polyak-Lojasiewicz", ("mu",), Curvature,
        needs=(Need.ONLY_TERM,), untilted=_inequalities, origin="minimiser")  # fmt: skip
