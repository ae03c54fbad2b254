"""Functions with <g, x - z*> >= mu |x - z*|^2, for each slope g at any point x."""

from pepcert.exact.numbers import ONE, ZERO
from pepcert.statement.classes.definition import Curvature, Kind, Sector
from pepcert.statement.needs import Need

RESTRICTED_SECANT = Kind("restricted-secant", "within the restricted secant inequality", ("mu",),
        Curvature, needs=(Need.ONLY_TERM,),
        untilted=lambda samples, star, one, mu: Sector(-mu, ONE, ZERO).from_origin(samples),
)  # fmt: skip
