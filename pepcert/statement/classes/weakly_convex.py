"""Functions for which f + mu/2 |.|^2 is closed and convex. PEPit gets that sum."""

from pepcert.statement.classes.definition import Curvature, Kind

WEAKLY_CONVEX = Kind("weakly-convex", "weakly convex", ("mu",), lambda mu: Curvature(-mu),
        "ConvexFunction", interpolates=True)  # fmt: skip
