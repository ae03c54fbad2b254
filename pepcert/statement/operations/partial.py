"""The gradient of a saddle term phi(x, y) in one of its two variables.

It has exactly one answer, at every pair of points. Shift the solution to the origin, and take from
phi its tangent plane there. That changes no constant of its class, and takes from each partial
gradient its value at the solution. So both inputs must be the solution there.
"""

from pepcert.exact.numbers import ONE
from pepcert.statement.declarations import Declarations, Map, Outcome, Saddle
from pepcert.statement.operations.definition import Backend, Line, Operation, Signature, V


class _Partial(Operation):
    words, format = "a saddle term", 3
    is_call, is_linear = True, False
    interpolates = "never"

    def __init__(self, which: Map) -> None:
        self.name, self.map = str(which), which

    def signature(self, declared: Declarations) -> Signature:
        shares = ((space, each) for space in declared.spaces for each in declared.partials(space))
        return {each.saddle: (space, space) for space, each in shares if each.map is self.map}

    def sources(self, declared: Declarations, of: str) -> tuple[str, ...]:
        return declared.saddles[of].spaces

    def arity(self, declared: Declarations, of: str, given: int) -> int:
        return 2

    def evaluate(self, on: Backend[V], line: Line, inputs: list[V], outcome: Outcome) -> V:
        return on.partial(line, *inputs)

    def at(self, of: str, saddle: Saddle, x: str, y: str) -> Line:
        """Return a call at the named vectors, which the model makes beside the trace's own."""
        space = saddle.x.space if self.map is Map.GRAD_X else saddle.y.space
        return Line(x, self, of, ({x: ONE}, {y: ONE}), space, space, sources=saddle.spaces)


GRAD_X, GRAD_Y = _Partial(Map.GRAD_X), _Partial(Map.GRAD_Y)
