"""The kernel's divergence D_h(z*, x) = h(z*) - h(x) - <grad h(x), z* - x>.

The kernel has a gradient where a mirror step starts, and such a variable tends to z*.
"""

from pepcert.statement.measures.definition import Measure

DIVERGENCE = Measure(
    "divergence", "a divergence", lambda at, x, _: at.divergence(x), is_initial_only=True
)
