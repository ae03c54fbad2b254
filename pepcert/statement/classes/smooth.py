"""Functions with an L-Lipschitz gradient: exactly the curvatures from -L to L."""

from pepcert.statement.classes.definition import Curvature, Kind

SMOOTH = Kind("smooth", "smooth", ("L",), lambda high: Curvature(-high, high), "SmoothFunction",
        interpolates=True, single_valued=True)  # fmt: skip
