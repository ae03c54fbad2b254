"""Classes of functions. PEPit's nonconvex and weakly convex ones are convex after a transform."""

from pepcert.exact.numbers import ZERO
from pepcert.statement.classes.definition import Curvature, Kind

KINDS = (
    Kind("nonconvex", "possibly nonconvex", (), lambda: Curvature(None, None),
         "ConvexFunction", False),
    Kind("convex", "convex", (), lambda: Curvature(ZERO, None), "ConvexFunction"),
    Kind("strongly-convex", "strongly convex", ("mu",), lambda mu: Curvature(mu, None),
         "StronglyConvexFunction"),
    Kind("weakly-convex", "weakly convex", ("mu",), lambda mu: Curvature(-mu, None),
         "ConvexFunction"),
    Kind("smooth", "smooth", ("L",), lambda high: Curvature(-high, high),
         "SmoothFunction", single_valued=True),
    Kind("smooth-strongly-convex", "smooth and strongly convex", ("mu", "L"), Curvature,
         "SmoothStronglyConvexFunction", single_valued=True),
)  # fmt: skip
