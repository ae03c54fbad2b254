"""Closed convex functions, which lie above their tangents: the curvatures from 0 up."""

from pepcert.statement.classes.definition import CONVEXITY, Kind

CONVEX = Kind("convex", "convex", (), lambda: CONVEXITY, "ConvexFunction", interpolates=True)
