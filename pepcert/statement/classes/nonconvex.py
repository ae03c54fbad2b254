"""Any function that has a prox. Only the minimising property of a prox says anything.

That makes |.|^2 / 2 + step f a convex potential on the prox's answers, which is what PEPit gets.
"""

from pepcert.statement.classes.definition import Curvature, Kind

NONCONVEX = Kind("nonconvex", "possibly nonconvex", (), lambda: Curvature(None), "ConvexFunction",
        label="potential")  # fmt: skip
