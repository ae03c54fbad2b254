"""A vector with all blocks but one set to zero. That block is drawn, or the line names it.

In each outcome this is a linear map. Over a uniform draw its mean is the vector over the number of
blocks.
"""

from collections.abc import Sequence

from pepcert.exact.numbers import ONE
from pepcert.exact.ratio import Scalar
from pepcert.statement.declarations import Declarations, Map, Outcome
from pepcert.statement.operations.definition import Backend, Line, Operation, Signature, V


class _FixedMask(Operation):
    name, words, map = "mask", "a block", Map.BLOCK

    def evaluate(self, on: Backend[V], line: Line, inputs: list[V], outcome: Outcome) -> V:
        return on.mask(line, inputs[0], outcome if line.block is None else {line.of: line.block})


class _DrawnMask(_FixedMask):
    is_drawn, fixed = True, _FixedMask()

    def signature(self, declared: Declarations) -> Signature:
        return {name: (d.space, d.space) for name, d in declared.draws.items() if d.space}

    def chances(self, declared: Declarations, line: Line) -> Sequence[Scalar] | None:
        return None if declared.draws[line.of].probabilities else [ONE / line.blocks]


MASK = _DrawnMask()
