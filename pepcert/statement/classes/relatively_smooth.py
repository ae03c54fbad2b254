"""Convex functions f for which L h - f is convex too, where h is the mirror steps' kernel.

Both then lie above their tangents, wherever h has a gradient. A tilt of f changes neither gap.
"""

from pepcert.exact.forms import total
from pepcert.exact.numbers import ONE, ZERO
from pepcert.statement.classes.definition import CONVEXITY, Curvature, Kind
from pepcert.statement.needs import Need

RELATIVELY_SMOOTH = Kind("relatively-smooth", "convex, and smooth relative to the kernel", ("L",),
        lambda high: Curvature(ZERO, high), single_valued=True, needs=(Need.KERNEL,),
        untilted=lambda samples, star, *_: CONVEXITY.inequalities([*samples, star]),
        curvature=lambda *_: CONVEXITY,
        relative=lambda own, kernel, high: total([(high, kernel), (-ONE, own)]))  # fmt: skip
