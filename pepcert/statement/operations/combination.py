"""A linear combination of vectors of one space. Like each linear map, it commutes with a shift."""

from pepcert.statement.declarations import Outcome
from pepcert.statement.operations.definition import Backend, Line, Operation, V


class Sum(Operation):
    """Its one input is that combination already."""

    name, words = "sum", "a sum"

    def evaluate(self, on: Backend[V], line: Line, inputs: list[V], outcome: Outcome) -> V:
        return inputs[0]


SUM = Sum()
