"""The kernel's divergence D_h(z*, x) = h(z*) - h(x) - <grad h(x), z* - x>.

The kernel has a gradient where a mirror step starts, and such a variable tends to z*.
"""

from pepcert.statement.declarations import Declarations
from pepcert.statement.measures.definition import Gauge, Measure, T
from pepcert.statement.needs import Need


class _Divergence(Measure):
    name, words, is_initial_only = "divergence", "a divergence", True
    needs = (Need.STARTS_MIRROR_STEP,)

    def of(self, iterate: Gauge[T], variable: str, declared: Declarations) -> T:
        return iterate.divergence(variable)


DIVERGENCE = _Divergence()
