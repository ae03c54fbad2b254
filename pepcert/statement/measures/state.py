"""W: the state's squared distance from its value at the solution, with the method's weights.

A problem that is only bounded below has no such distance. Its W is that of `statement.gap`.
"""

from pepcert.statement.declarations import Declarations
from pepcert.statement.measures.definition import Gauge, Measure, T


def _weight(at: Gauge[T], _: str, declared: Declarations) -> T:
    if declared.bounded_below:
        return at.first_gap()
    return at.distance(declared.weights, by_rows=True)


STATE = Measure("state", "the state's distance", _weight, is_initial_only=True, has_weights=True)
