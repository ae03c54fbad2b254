"""The residual that an iteration computes from the iterate.

Its vectors vanish at the solution, as `fixed_point` checks, so the shift leaves them as they are.
"""

from pepcert.statement.measures.definition import Measure

RESIDUAL = Measure("residual", "the residual", lambda at, *_: at.residual())
