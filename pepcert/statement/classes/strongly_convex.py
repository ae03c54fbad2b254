"""Functions for which f - mu/2 |.|^2 is closed and convex: the curvatures from mu up."""

from pepcert.statement.classes.definition import Curvature, Kind

STRONGLY_CONVEX = Kind("strongly-convex", "strongly convex", ("mu",), Curvature,
        "StronglyConvexFunction", interpolates=True, words_at_zero="convex")  # fmt: skip
