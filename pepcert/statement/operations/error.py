"""An error: any vector whose norm is at most a size, or that size times the input's norm.

The inequality is the definition, and 0 meets it. A shift or a tilt would change the norm that an
error is relative to, so that input must be 0 at the solution. In a table each entry has its own
error. A size-free model has the mean of those inequalities.
"""

from collections.abc import Sequence

from pepcert.exact.forms import Inequality, Parts, total
from pepcert.exact.numbers import ONE
from pepcert.exact.ratio import Scalar
from pepcert.statement.classes.definition import Classes
from pepcert.statement.operations.definition import NOTHING, Line, Model, Operation, Oracle, Share


class _Error(Oracle):
    words, parameter, interpolates = "an error", "size", "always"
    needs = ()
    signature = Operation.signature  # it is of a space, and not of a function

    def __init__(self, name: str, is_relative: bool) -> None:
        self.name, self.is_relative, self.has_constant = name, is_relative, not is_relative

    def at_solution(self, step: Scalar, count: int) -> tuple[Sequence[Share | None], Share]:
        return [NOTHING if self.is_relative else None], NOTHING

    def answer(self, model: Model, line: Line, inputs: Sequence[Parts]) -> Parts:
        error = model.new_vector(line, inputs)
        sizes, factor = model.squares(line.space, error), model.setting(line.step) ** 2
        if self.is_relative:
            scales = model.squares(line.space, inputs[0])
        else:
            scales = [model.one()] * len(sizes)
        rooms = (total([(factor, a), (-ONE, b)]) for a, b in zip(scales, sizes, strict=True))
        model.grant(line, "error", *map(Inequality, rooms))
        return error

    def exists(self, classes: Classes) -> bool:
        return True


ABSOLUTE_ERROR = _Error("absolute_error", is_relative=False)
RELATIVE_ERROR = _Error("relative_error", is_relative=True)
