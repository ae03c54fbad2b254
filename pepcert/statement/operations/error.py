"""An error: any vector whose norm is at most a size, or that size times the input's norm.

The inequality is the definition, and 0 meets it. A shift or a tilt would change the norm that an
error is relative to, so that input must be 0 at the solution.
"""

from collections.abc import Sequence

from pepcert.exact.forms import Inequality, Parts, dot, total
from pepcert.exact.numbers import ONE
from pepcert.exact.ratio import Scalar
from pepcert.statement.classes.definition import Classes
from pepcert.statement.operations.definition import NOTHING, Line, Model, Operation, Oracle, Share


class _Error(Oracle):
    words, parameter, interpolates = "an error", "size", "always"
    signature = Operation.signature  # it is of a space, and not of a function

    def __init__(self, name: str, is_relative: bool) -> None:
        self.name, self.is_relative = name, is_relative

    def at_solution(self, step: Scalar, count: int) -> tuple[Sequence[Share | None], Share]:
        return [NOTHING if self.is_relative else None], NOTHING

    def answer(self, model: Model, line: Line, inputs: Sequence[Parts]) -> Parts:
        error = model.new_vector(line, inputs)
        scale = dot(inputs[0], inputs[0]) if self.is_relative else model.one()
        room = total([(model.setting(line.step) ** 2, scale), (-ONE, dot(error, error))])
        model.grant(line, "error", Inequality(room))
        return error

    def exists(self, classes: Classes) -> bool:
        return True


ABSOLUTE_ERROR = _Error("absolute_error", is_relative=False)
RELATIVE_ERROR = _Error("relative_error", is_relative=True)
