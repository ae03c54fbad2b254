"""W: the whole state's squared distance from its value at the solution, with the method's weights."""

from pepcert.statement.declarations import Declarations
from pepcert.statement.measures.definition import Gauge, Measure, T


class _State(Measure):
    name, words, is_initial_only, has_weights = "state", "the state's distance", True, True

    def of(self, iterate: Gauge[T], variable: str, declared: Declarations) -> T:
        return iterate.distance(declared.weights)


STATE = _State()
