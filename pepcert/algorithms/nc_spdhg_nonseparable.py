"""NC-SPDHG with an f that need not be separable, which the paper leaves open.

The step is NC-SPDHG's own. The drawn block moves towards its block of the whole prox.
"""

from pepcert import problems
from pepcert.algorithms import nc_spdhg
from pepcert.tracing import Problem, algorithm


def any_f(problem: Problem) -> None:
    problems._weak_mvi_saddle(problem, problem.constant("blocks", "count"), separable=False)


step = algorithm(
    any_f, parameters=nc_spdhg.PARAMETERS, state=nc_spdhg.STATE, weights=nc_spdhg.weights
)(nc_spdhg.step.step)
