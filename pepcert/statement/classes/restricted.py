"""Classes that a tilt does not preserve. A shift preserves them all.

Their inequalities are stated for the true slopes and values. Those are the tilted ones plus the
slope at the solution, which the model keeps as a vector. A constant stands as a multiple of the
squared norm of a unit vector.

- A convex function is M-Lipschitz exactly if its subgradients are at most M. An indicator is a
  convex function that is 0 on its domain. Both interpolate (Taylor, Hendrickx and Glineur, 2017).
- The growth conditions compare each point with the solution. Quadratic growth and
  Polyak-Lojasiewicz take that for a global minimiser, which the claim then says.
- One gradient step from any point cannot go below the infimum, so f - |g|^2 / (2L) >= inf f
  (Drori and Shamir, 2020). No minimiser is assumed, so the origin is no sample. It is any point,
  and values count from the infimum.
- A relatively smooth function is convex. What ties it to the kernel is in `model.kernel`.
"""

from collections.abc import Iterator, Sequence
from itertools import combinations

from pepcert.exact.forms import Form, Inequality, dot, total
from pepcert.exact.numbers import ONE, ZERO
from pepcert.exact.ratio import Scalar
from pepcert.statement.classes.definition import Curvature, Kind, Sample, Sector, differences

Named = Iterator[tuple[str, Inequality]]


def _pairs(rule: Curvature, samples: Sequence[Sample]) -> Named:
    return (
        (f"{a.label}, {b.label}", Inequality(form)) for a, b, form in rule.inequalities(samples)
    )


def _lipschitz(samples: list[Sample], star: Sample, one: Form, bound: Scalar) -> Named:
    yield from _pairs(Curvature(ZERO, None), [*samples, star])
    for a in (*samples, star):
        yield str(a.label), Inequality(total([(bound**2, one), (-ONE, dot(a.slope, a.slope))]))


def _indicator(
    samples: list[Sample], star: Sample, one: Form, diameter: Scalar | None = None
) -> Named:
    yield from _pairs(Curvature(ZERO, None), [*samples, star])
    yield from ((str(a.label), Inequality(a.value, equality=True)) for a in samples)
    for a, b in combinations([*samples, star], 2) if diameter is not None else ():
        apart = differences(a, b)[0]
        form = total([((diameter or ZERO) ** 2, one), (-ONE, dot(apart, apart))])
        yield f"{a.label} - {b.label}", Inequality(form)


def _growth(samples: list[Sample], star: Sample, one: Form, mu: Scalar) -> Named:
    for a in samples:
        yield str(a.label), Inequality(total([(ONE, a.value), (-mu / 2, dot(a.point, a.point))]))


def _lojasiewicz(samples: list[Sample], star: Sample, one: Form, mu: Scalar) -> Named:
    for a in samples:
        yield str(a.label), Inequality(total([(ONE, dot(a.slope, a.slope)), (-2 * mu, a.value)]))
        yield f"{a.label}, *", Inequality(a.value)


def _secant(samples: list[Sample], star: Sample, one: Form, mu: Scalar) -> Named:
    return (
        (str(a.label), Inequality(Sector(-mu, ONE, ZERO).form(a.point, a.slope))) for a in samples
    )


def _upper_growth(samples: list[Sample], star: Sample, one: Form, high: Scalar) -> Named:
    """The tangent at a sample stays below high/2 |.|^2, also at the point g / high."""
    yield from _pairs(Curvature(ZERO, None), [*samples, star])
    for a in samples:
        terms = [
            (2 * high, dot(a.slope, a.point)),
            (-2 * high, a.value),
            (-ONE, dot(a.slope, a.slope)),
        ]
        yield str(a.label), Inequality(total(terms))


def _star_lipschitz(samples: list[Sample], star: Sample, one: Form, high: Scalar) -> Named:
    return (
        (str(a.label), Inequality(Sector(high**2, ZERO, -ONE).form(a.point, a.slope)))
        for a in samples
    )


def _bounded_below(samples: list[Sample], star: Sample, one: Form, high: Scalar) -> Named:
    yield from _pairs(Curvature(-high, high), samples)
    for a in samples:
        yield str(a.label), Inequality(total([(2 * high, a.value), (-ONE, dot(a.slope, a.slope))]))


def _convex(samples: list[Sample], star: Sample, one: Form, high: Scalar) -> Named:
    return _pairs(Curvature(ZERO, None), [*samples, star])


def _at_least(mu: Scalar) -> Curvature:
    return Curvature(mu, None)


def _flat(*constants: Scalar) -> Scalar:
    return ZERO


RELATIVE = "relatively-smooth"
KINDS = (
    Kind(RELATIVE, "convex, and smooth relative to the kernel", ("L",),
         lambda high: Curvature(ZERO, high), "", interpolates=False, single_valued=True,
         extra=_convex, least_curvature=_flat),
    Kind("lipschitz-convex", "convex and Lipschitz", ("M",), lambda _: Curvature(ZERO, ZERO),
         "ConvexLipschitzFunction", extra=_lipschitz, least_curvature=_flat, everywhere=True),
    Kind("indicator", "the indicator of a closed convex set", (), lambda: _at_least(ZERO),
         "ConvexIndicatorFunction", extra=_indicator, least_curvature=_flat),
    Kind("bounded-indicator", "the indicator of a convex set with diameter at most D",
         ("D",), lambda _: _at_least(ZERO), "ConvexIndicatorFunction", extra=_indicator,
         least_curvature=_flat),
    Kind("quadratic-growth", "of quadratic growth from the solution", ("mu",), _at_least, "",
         interpolates=False, extra=_growth, alone=True, origin="minimiser"),
    Kind("polyak-lojasiewicz", "Polyak-Lojasiewicz", ("mu",), _at_least, "",
         interpolates=False, extra=_lojasiewicz, alone=True, origin="minimiser"),
    Kind("restricted-secant", "within the restricted secant inequality", ("mu",), _at_least, "",
         interpolates=False, extra=_secant, alone=True),
    Kind("convex-quadratically-bounded", "convex and below L/2 times the squared distance", ("L",),
         lambda high: Curvature(ZERO, high), "", interpolates=False, extra=_upper_growth,
         alone=True, least_curvature=_flat, everywhere=True),
    Kind("gradient-bounded", "of slope at most L times the distance from the solution", ("L",),
         lambda high: Curvature(-high, high), "", interpolates=False, extra=_star_lipschitz,
         alone=True),
    Kind("smooth-bounded-below", "smooth and bounded below", ("L",),
         lambda high: Curvature(ZERO, high), "", single_valued=True, extra=_bounded_below,
         alone=True, least_curvature=lambda high: -high, origin="any point"),
)  # fmt: skip
SETS = ("indicator", "bounded-indicator")
#: With this class no solution is assumed, so it cannot be joined with another.
NO_MINIMISER = "smooth-bounded-below"
