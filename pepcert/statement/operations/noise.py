"""The noise of an estimate of v: a random vector with the mean 0, given all that came before it.

Given the same, its mean square is at most size + relative |v|^2. In a table that holds of each
entry, and the entries are independent. A model with noise has expectations as its inner products.
So the bound is its expectation, and `model.noise` has what follows from the mean.

A shift or a tilt would change |v|, so with a relative part v must be 0 at the solution.
"""

from collections.abc import Sequence

from pepcert.exact.forms import Inequality, Parts, total
from pepcert.exact.numbers import ONE
from pepcert.exact.ratio import Scalar
from pepcert.statement.classes.definition import Classes
from pepcert.statement.operations.definition import NOTHING, Line, Model, Operation, Oracle, Share


class _Noise(Oracle):
    words, parameter, format = "an estimate", "size", 3
    needs = ()
    is_noise = has_constant = True
    signature = Operation.signature  # it is of a space, and not of a function

    def __init__(self, name: str, has_relative: bool) -> None:
        self.name, self.has_relative = name, has_relative

    def at_solution(self, step: Scalar, count: int) -> tuple[Sequence[Share | None], Share]:
        return [NOTHING if self.has_relative else None], NOTHING

    def answer(self, model: Model, line: Line, inputs: Sequence[Parts]) -> Parts:
        noise = model.new_vector(line, inputs)
        size, relative = model.setting(line.step), model.setting(line.relative)
        absolute = [(size, model.one())] if size else []
        pairs = zip(*(model.squares(line.space, v) for v in (inputs[0], noise)), strict=True)
        rooms = (total([*absolute, (relative, v), (-ONE, own)]) for v, own in pairs)
        model.grant(line, "variance", *map(Inequality, rooms))
        return noise

    def exists(self, classes: Classes) -> bool:
        return True


ABSOLUTE_NOISE = _Noise("absolute_noise", has_relative=False)
RELATIVE_NOISE = _Noise("relative_noise", has_relative=True)
