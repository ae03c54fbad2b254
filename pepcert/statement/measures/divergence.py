"""The kernel's divergence D_h(z*, x) = h(z*) - h(x) - <grad h(x), z* - x>.

The kernel has a gradient where a mirror step starts, and such a variable tends to z*.
"""

from pepcert.statement.measures.definition import Measure
from pepcert.statement.needs import Need

DIVERGENCE = Measure("divergence", "a divergence", lambda at, x, _: at.divergence(x),
        needs=(Need.STARTS_MIRROR_STEP,), is_initial_only=True)  # fmt: skip
