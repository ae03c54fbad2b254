"""mu-strongly convex functions with an L-Lipschitz gradient: the curvatures from mu to L."""

from pepcert.statement.classes.definition import Curvature, Kind

SMOOTH_STRONGLY_CONVEX = Kind("smooth-strongly-convex", "smooth and strongly convex", ("mu", "L"),
        Curvature, "SmoothStronglyConvexFunction", interpolates=True, single_valued=True,
        words_at_zero="smooth and convex")  # fmt: skip
