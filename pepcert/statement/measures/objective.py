"""The objective's gap F(x) - F(z*).

The model has tilted values. The slopes at the solution add up to zero, so the tilts cancel in the
sum of all terms at one point. That point is x less z*, so x must tend to z*.
"""

from pepcert.statement.declarations import Declarations
from pepcert.statement.measures.definition import Gauge, Measure, T
from pepcert.statement.needs import Need


class _Objective(Measure):
    name, words, has_values = "objective", "the objective", True
    needs = (Need.OBJECTIVE, Need.TENDS_TO_SOLUTION)

    def of(self, iterate: Gauge[T], variable: str, declared: Declarations) -> T:
        return iterate.gap(variable)


OBJECTIVE = _Objective()
