"""Functions with |g| <= L |x - z*|, for each slope g at any point x."""

from pepcert.exact.numbers import ONE, ZERO
from pepcert.statement.classes.definition import Curvature, Kind, Sector
from pepcert.statement.needs import Need

GRADIENT_BOUNDED = Kind("gradient-bounded",
        "of slope at most L times the distance from the solution", ("L",),
        lambda high: Curvature(-high, high), needs=(Need.ONLY_TERM,),
        untilted=lambda samples, _, one, high: Sector(high**2, ZERO, -ONE).from_origin(samples),
)  # fmt: skip
