"""Between a space and the table of a finite sum, which has an entry for each term.

A spread has the vector in every entry, and a mean averages the entries. The drawn entry is the
number of terms times the mean of the masked table. In each outcome all three are linear maps.
"""

from pepcert.statement.declarations import Declarations, Map, Outcome
from pepcert.statement.operations.definition import Backend, Image, Line, Operation, Signature, V


class _Spread(Image):
    name, words, map = "spread", "a table", Map.COPIES

    def signature(self, declared: Declarations) -> Signature:
        return {name: (s.copies, name) for name, s in declared.spaces.items() if s.copies}


class _Mean(Image):
    name, words, map = "mean", "a mean", Map.AVERAGE

    def signature(self, declared: Declarations) -> Signature:
        return {name: (name, s.copies) for name, s in declared.spaces.items() if s.copies}


class _Entry(Operation):
    name, words, is_drawn = "entry", "a drawn term", True

    def signature(self, declared: Declarations) -> Signature:
        table = declared.table
        draws = (name for name, draw in declared.draws.items() if draw.space == table)
        return {name: (table, declared.base(table)) for name in draws}

    def evaluate(self, on: Backend[V], line: Line, inputs: list[V], outcome: Outcome) -> V:
        return on.entry(line, inputs[0], outcome)


SPREAD, MEAN, ENTRY = _Spread(), _Mean(), _Entry()
