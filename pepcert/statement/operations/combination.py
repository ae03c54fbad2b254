"""A linear combination of vectors of one space. Like each linear map, it commutes with a shift."""

from pepcert.statement.operations.definition import Operation


class _Sum(Operation):
    name, words = "sum", "a sum"


SUM = _Sum()
