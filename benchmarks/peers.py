"""How the census asks AutoLyap, which is GPL and so is only ever called from the benchmarks."""

from autolyap import IterationIndependent, SolverOptions
from autolyap import problemclass as classes

import pepcert
from pepcert.search.lyapunov.rates import WIDTH

QUIET = {"solver_options": SolverOptions(backend="cvxpy", cvxpy_solver="CLARABEL"), "verbosity": 0}


def rate(method, *terms):
    linear = IterationIndependent.LinearConvergence
    big_p, *rest = linear.get_parameters_distance_to_solution(method)
    vectors = {"p": rest[0], "t": rest[2]} if len(rest) == 3 else {}
    fixed = {"S_equals_T": True, "s_equals_t": True, "remove_C3": True}
    problem = classes.InclusionProblem(list(terms))
    big_t = rest[1] if vectors else rest[0]
    return linear.bisection_search_rho(
        problem, method, big_p, big_t, tol=WIDTH, **vectors, **fixed, **QUIET
    )["rho"]


def sublinear(method, *terms, h=0):
    parameters = IterationIndependent.SublinearConvergence.get_parameters_fixed_point_residual
    big_p, p, big_t, t = parameters(method, h=h)
    problem = classes.InclusionProblem(list(terms))
    return IterationIndependent.search_lyapunov(
        problem, method, big_p, big_t, p=p, t=t, h=h, **QUIET
    )["status"]


@pepcert.algorithm(
    pepcert.problems.smooth_minimisation,
    parameters=["step", "momentum"],
    state={"x": "X", "x_old": "X"},
)
def nesterov(problem, p, x, x_old):
    y = x + p.momentum * (x - x_old)
    problem.measure_at(y)
    return y - p.step * problem.f.grad(y), x


def _two_convex(problem):
    problem.function("f", problem.space("X"), "convex")
    problem.function("g", "X", "convex")


@pepcert.algorithm(_two_convex, parameters=["step"], state={"x": "X", "y": "X"})
def primal_dual(problem, p, x, y):
    """Chambolle-Pock with the identity as its operator, which is the one that AutoLyap has."""
    x_next = problem.f.prox(x - p.step * y, p.step)
    ahead = y + 2 * x_next - x
    return x_next, ahead - problem.g.prox(ahead, 1)


SMOOTH, CONVEX = classes.SmoothStronglyConvex(0.1, 1), classes.Convex()
