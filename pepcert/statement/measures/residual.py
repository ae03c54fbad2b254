"""The residual that an iteration computes from the iterate.

Its vectors vanish at the solution, as `fixed_point` checks, so the shift leaves them as they are.
"""

from pepcert.statement.declarations import Declarations
from pepcert.statement.measures.definition import Gauge, Measure, T


class _Residual(Measure):
    name, words, has_residual = "residual", "the residual", True

    def of(self, iterate: Gauge[T], variable: str, declared: Declarations) -> T:
        return iterate.residual()


RESIDUAL = _Residual()
