"""A gradient, any subgradient, or any value of an operator.

The input is the sample's point, and the answer is its slope. A subgradient need not exist at every
point. Where the classes do not give one, `model.premises` makes that a hypothesis.
"""

from pepcert.statement.classes.definition import Classes
from pepcert.statement.operations.definition import POINT
from pepcert.statement.operations.sampling import Sampling


class _Gradient(Sampling):
    name, words, needs, interpolates = "grad", "a gradient", (), "always"

    def exists(self, classes: Classes) -> bool:
        return True


class _Value(_Gradient):
    uses_slope = False


GRADIENT = _Gradient(POINT)
#: Makes the call by which a measure or V takes a function's value. No trace has such a line.
value_at = _Value(POINT).at
