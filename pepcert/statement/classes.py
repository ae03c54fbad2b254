"""Classes of functions and operators.

A function class is a range of curvatures. With low <= high, every two samples of a function whose
curvature lies in the range satisfy one interpolation inequality (Taylor, Hendrickx and Glineur,
2017). An operator class is a sector: one quadratic inequality between a difference of points and
the difference of their values. Both survive a shift of the origin and a linear tilt.
"""

from collections.abc import Callable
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

    constants: tuple[str, ...]
    rule: Callable[..., Curvature | Sector]
    is_function: bool = True
    single_valued: bool = False


KINDS = {
    "nonconvex": Kind((), lambda: Curvature(None, None)),
    "convex": Kind((), lambda: Curvature(ZERO, None)),
    "strongly-convex": Kind(("mu",), lambda mu: Curvature(mu, None)),
    "weakly-convex": Kind(("mu",), lambda mu: Curvature(-mu, None)),
    "smooth": Kind(("L",), lambda high: Curvature(-high, high), single_valued=True),
    "smooth-strongly-convex": Kind(("mu", "L"), Curvature, single_valued=True),
    "monotone": Kind((), lambda: Sector(ZERO, ONE, ZERO), False),
    "strongly-monotone": Kind(("mu",), lambda mu: Sector(-mu, ONE, ZERO), False),
    "cocoercive": Kind(("beta",), lambda beta: Sector(ZERO, ONE, -beta), False),
    "lipschitz": Kind(("L",), lambda high: Sector(high**2, ZERO, -ONE), False, True),
    "negatively-comonotone": Kind(("rho",), lambda rho: Sector(ZERO, ONE, rho), False),
}

#: The classes that a scenario can choose between for a function with a prox.
CHOICES = ("nonconvex", "convex")

#: Assumptions on the whole problem. They compare z with z* only, for v in the subdifferential at z.
ASSUMPTIONS: dict[str, Callable[[Scalar], Sector]] = {
    "weak_mvi": lambda rho: Sector(ZERO, ONE, -rho),
    "error_bound": lambda eta: Sector(-(eta**2), ZERO, ONE),
}
