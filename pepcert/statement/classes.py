"""Classes of functions and operators.

A function class is a range of curvatures. With low <= high, every two samples of a function whose
curvature lies in the range satisfy one interpolation inequality (Taylor, Hendrickx and Glineur,
2017). An operator class is a sector: one quadratic inequality between a difference of points and
the difference of their values. Both survive a shift of the origin and a linear tilt.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

from pepcert.exact.forms import Sector
from pepcert.exact.numbers import ONE, ZERO
from pepcert.exact.ratio import Scalar


@dataclass(frozen=True)
class Curvature:
    """f - low/2 |.|^2 and high/2 |.|^2 - f are convex. None stands for no bound."""

    low: Scalar | None
    high: Scalar | None

    def sector(self) -> Sector | None:
        """What the range says of a gradient; for a quadratic, that is all it says."""
        if self.low is None:
            return None
        if self.high is None:
            return Sector(-self.low, ONE, ZERO)
        return Sector(-self.low * self.high, self.low + self.high, -ONE)


@dataclass(frozen=True)
class Kind:
    """A named class. Its constants are never negative."""

    words: str
    constants: tuple[str, ...]
    rule: Callable[..., Curvature | Sector]
    is_function: bool = True
    single_valued: bool = False

    def conditions(self, *values: Scalar) -> Iterator[tuple[str, Scalar]]:
        """What must be at least 0 for the rule to describe the class."""
        yield from zip(self.constants, values, strict=True)
        if len(values) == 2:
            yield "L - mu", values[1] - values[0]


CLASSES = {
    "nonconvex": Kind("possibly nonconvex", (), lambda: Curvature(None, None)),
    "convex": Kind("convex", (), lambda: Curvature(ZERO, None)),
    "strongly-convex": Kind("strongly convex", ("mu",), lambda mu: Curvature(mu, None)),
    "weakly-convex": Kind("weakly convex", ("mu",), lambda mu: Curvature(-mu, None)),
    "smooth": Kind("smooth", ("L",), lambda high: Curvature(-high, high), single_valued=True),
    "smooth-strongly-convex": Kind(
        "smooth and strongly convex", ("mu", "L"), Curvature, single_valued=True
    ),
    "monotone": Kind("monotone", (), lambda: Sector(ZERO, ONE, ZERO), False),
    "strongly-monotone": Kind(
        "strongly monotone", ("mu",), lambda mu: Sector(-mu, ONE, ZERO), False
    ),
    "cocoercive": Kind("cocoercive", ("beta",), lambda beta: Sector(ZERO, ONE, -beta), False),
    "lipschitz": Kind("Lipschitz", ("L",), lambda high: Sector(high**2, ZERO, -ONE), False, True),
    "negatively-comonotone": Kind(
        "negatively comonotone", ("rho",), lambda rho: Sector(ZERO, ONE, rho), False
    ),
}

#: The classes that a scenario can choose between for a function with a prox.
CHOICES = ("nonconvex", "convex")


@dataclass(frozen=True)
class Assumption:
    """On the whole problem. It compares z with z* only, for v in the subdifferential at z."""

    label: str
    constant: str
    sector: Callable[[Scalar], Sector]
    words: str  # a template, as in `conclusions`
    may_be_negative: bool  # if not, that is a condition, since the sector has its square


ASSUMPTIONS = {
    "weak_mvi": Assumption(
        "weak MVI", "rho", lambda rho: Sector(ZERO, ONE, -rho), "{inner} {ge} {times}{v2}", True
    ),
    "error_bound": Assumption(
        "error bound",
        "eta",
        lambda eta: Sector(-(eta**2), ZERO, ONE),
        "{v} {ge} {times}{distance}",
        False,
    ),
}
