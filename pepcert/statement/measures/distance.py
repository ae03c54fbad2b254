"""A variable's squared distance from its value at the solution, which the model has taken away."""

from pepcert.exact.numbers import ONE
from pepcert.statement.declarations import Declarations
from pepcert.statement.measures.definition import Gauge, Measure, T


class _Distance(Measure):
    name, words = "distance", "the distance"

    def of(self, iterate: Gauge[T], variable: str, declared: Declarations) -> T:
        return iterate.distance({variable: ONE})


DISTANCE = _Distance()
