"""The one of several vectors that a draw chooses. The model runs every option, with its chance."""

from collections.abc import Sequence

from pepcert.exact.ratio import Scalar
from pepcert.statement.declarations import Combination, Declarations, Outcome
from pepcert.statement.operations.combination import Sum
from pepcert.statement.operations.definition import Line, Signature


class _Pick(Sum):
    name, words, is_drawn = "pick", "a pick", True

    def signature(self, declared: Declarations) -> Signature:
        return {name: ("", "") for name, draw in declared.draws.items() if draw.probabilities}

    def arity(self, declared: Declarations, of: str, given: int) -> int:
        return len(declared.draws[of].probabilities or ())

    def used(self, line: Line, outcome: Outcome) -> Sequence[Combination]:
        return [line.inputs[outcome[line.of]]]

    def chances(self, declared: Declarations, line: Line) -> Sequence[Scalar] | None:
        return declared.draws[line.of].probabilities


PICK = _Pick()
