"""Two maps on the rows of a sparse coupling, of which row j is touched by w_j blocks.

One keeps the rows that the drawn block touches, and sets the others to zero. The other multiplies
row j by w_j. For each pattern and in each outcome both are linear, so they commute with a shift.
`model.sparse` has what is known of them for all patterns at once.
"""

from pepcert.statement.declarations import Declarations, Map, Outcome
from pepcert.statement.needs import Need
from pepcert.statement.operations.definition import Backend, Line, Operation, Signature, V


class _ByRows(Operation):
    format, needs, is_by_rows = 3, (Need.ONE_COUPLING,), True
    interpolates = "never"


class _Rows(_ByRows):
    name, words, map, is_drawn = "rows", "an update of a block's rows", Map.ROWS, True

    def signature(self, declared: Declarations) -> Signature:
        targets = {c.source: c.target for c in declared.couplings.values() if c.overlap is not None}
        spaces = {name: draw.space or "" for name, draw in declared.draws.items()}
        return {name: (targets[s], targets[s]) for name, s in spaces.items() if s in targets}

    def evaluate(self, on: Backend[V], line: Line, inputs: list[V], outcome: Outcome) -> V:
        return on.rows(line, inputs[0], outcome)


class _Weighted(_ByRows):
    name, words, map = "weighted", "a weight for each row", Map.WEIGHTED

    def signature(self, declared: Declarations) -> Signature:
        couplings = declared.couplings.items()
        return {name: (c.target, c.target) for name, c in couplings if c.overlap is not None}

    def evaluate(self, on: Backend[V], line: Line, inputs: list[V], outcome: Outcome) -> V:
        return on.weighted(line, inputs[0])


ROWS, WEIGHTED = _Rows(), _Weighted()
