"""An exact line search: a minimiser of f over the first input plus the span of the others.

A smooth f has a gradient there that is orthogonal to each direction, and so to the move. A tilt
would change that gradient, so f must be the only term, whose slope at the solution is 0. Vectors
can meet these equations without being a minimiser, so they show no worst case.
"""

from collections.abc import Sequence

from pepcert.exact.forms import Inequality, Parts, dot, minus
from pepcert.exact.ratio import Scalar
from pepcert.statement.declarations import Declarations
from pepcert.statement.needs import Need
from pepcert.statement.operations.definition import NOTHING, POINT, Line, Model, Oracle, Share
from pepcert.statement.operations.gradient import GRADIENT


class _LineSearch(Oracle):
    name, words = "search", "a line search"
    needs = (*Oracle.needs, Need.FUNCTION, Need.ONLY_TERM, Need.SMOOTH)

    def arity(self, declared: Declarations, of: str, given: int) -> int:
        return max(given, 2)

    def at_solution(self, step: Scalar, count: int) -> tuple[Sequence[Share], Share]:
        return [POINT, *[NOTHING] * (count - 1)], POINT

    def answer(self, model: Model, line: Line, inputs: Sequence[Parts]) -> Parts:
        end = model.new_vector(line, inputs)
        slope, _ = model.call(GRADIENT.at(line.name, line.of, line.space), end)
        directions = [minus(end, inputs[0]), *inputs[1:]]
        model.grant(line, "line search", *(Inequality(dot(slope, d), True) for d in directions))
        return end


LINE_SEARCH = _LineSearch()
