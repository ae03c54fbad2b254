"""A linear combination of vectors of one space. Like each linear map, it commutes with a shift."""

from pepcert.statement.declarations import Declarations
from pepcert.statement.operations.definition import Operation, Signature


class _Sum(Operation):
    name, words = "sum", "a sum"

    def signature(self, declared: Declarations) -> Signature:
        return {space: (space, space) for space in declared.spaces}


SUM = _Sum()
