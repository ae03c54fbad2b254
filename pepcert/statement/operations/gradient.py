"""A gradient, any subgradient, or any value of an operator.

The input is the sample's point, and the answer is its slope. A subgradient need not exist at every
point. Where the classes do not give one, `model.premises` makes that a hypothesis.
"""

from pepcert.exact.ratio import Scalar
from pepcert.statement.classes.definition import Classes
from pepcert.statement.declarations import Map
from pepcert.statement.operations.definition import POINT, Share
from pepcert.statement.operations.sampling import Sampling


class _Gradient(Sampling):
    name, words, map, needs = "grad", "a gradient", Map.GRADIENT, ()
    is_linear_on_quadratics = True
    interpolates = "always"

    def question(self, step: Scalar) -> Share:
        return POINT

    def exists(self, classes: Classes) -> bool:
        return True


class _Value(_Gradient):
    uses_slope = False


GRADIENT = _Gradient()
_VALUE = _Value()
#: Makes the call by which a measure or V takes a function's value. No trace has such a line.
value_at = _VALUE.at
