"""The same questions, put to pepcert and to AutoLyap. That is GPL, so is only ever called from
here.
"""

from dataclasses import replace

from autolyap import IterationIndependent, SolverOptions
from autolyap import algorithms as theirs
from autolyap import problemclass as classes

import pepcert
from pepcert.algorithms import davis_yin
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


def _two_operators(problem):
    problem.function("A", problem.space("Z"), "monotone")
    problem.function("B", "Z", ("strongly-monotone", 1), ("lipschitz", 2))


@pepcert.algorithm(_two_operators, parameters=["step"], state={"z": "Z"})
def _splitting(problem, p, z):
    x = problem.A.prox(z, p.step)
    return z + 2 * (problem.B.prox(2 * x - z, p.step) - x)


@pepcert.algorithm(
    pepcert.problems.smooth_minimisation,
    parameters=["step", "momentum"],
    state={"x": "X", "x_old": "X"},
)
def nesterov(problem, p, x, x_old):
    y = x + p.momentum * (x - x_old)
    problem.measure_at(y)
    return y - p.step * problem.f.grad(y), x


def _three_terms(problem):
    pepcert.problems.smooth_minimisation(problem)
    problem.function("g", "X", ("smooth-strongly-convex", 0, 2))
    problem.function("h", "X", "convex")


def _two_convex(problem):
    problem.function("f", problem.space("X"), "convex")
    problem.function("g", "X", "convex")


@pepcert.algorithm(_two_convex, parameters=["step"], state={"x": "X", "y": "X"})
def primal_dual(problem, p, x, y):
    """Chambolle-Pock with the identity as its operator, which is the one that AutoLyap has."""
    x_next = problem.f.prox(x - p.step * y, p.step)
    ahead = y + 2 * x_next - x
    return x_next, ahead - problem.g.prox(ahead, 1)


def _ours(ask, scenario, **keys):
    scenario = pepcert.load_scenario(scenario, **keys)

    def answer(value):
        result = ask(scenario.replace(step=value))
        return float(result.rate) if result.rate else result.verdict

    return answer


SMOOTH, CONVEX = classes.SmoothStronglyConvex(0.1, 1), classes.Convex()
_OPERATORS = (
    classes.MaximallyMonotone(),
    [classes.StronglyMonotone(1), classes.LipschitzOperator(2)],
)
_NESTEROV = {
    "algorithm": nesterov,
    "step": 1,
    "momentum": 0.4,
    "mu": 0.1,
    "lipschitz": 1,
    "lyapunov": "lookahead",
}
#: Ours and theirs, each a function of one parameter near 1.
QUESTIONS = {
    "gradient descent's rate": (
        _ours(pepcert.rate, "gradient-descent"),
        lambda s: rate(theirs.GradientMethod(s), SMOOTH),
    ),
    "the proximal point method's rate": (
        _ours(pepcert.rate, "proximal-point"),
        lambda s: rate(theirs.ProximalPoint(s), classes.StronglyConvex(0.1)),
    ),
    "heavy ball's rate": (
        _ours(pepcert.rate, "heavy-ball"),
        lambda s: rate(theirs.HeavyBallMethod(s, 0.3), SMOOTH),
    ),
    "Nesterov momentum's rate": (
        _ours(pepcert.rate, _NESTEROV),
        lambda s: rate(theirs.GradientNesterovMomentum(s, 0.4), SMOOTH),
    ),
    "Douglas-Rachford's rate, on functions": (
        _ours(pepcert.rate, "douglas-rachford", relaxation=1),
        lambda s: rate(theirs.DouglasRachford(s, 1, "function"), SMOOTH, CONVEX),
    ),
    "the same, on operators": (
        _ours(pepcert.rate, {"algorithm": _splitting, "step": 1, "lyapunov": "state"}),
        lambda s: rate(theirs.DouglasRachford(s, 2), *_OPERATORS),
    ),
    "Davis-Yin's rate": (
        _ours(
            pepcert.rate,
            "davis-yin",
            mu=0.1,
            algorithm=replace(davis_yin.step, problem=_three_terms),
        ),
        lambda s: rate(theirs.DavisYin(s, 1), classes.SmoothConvex(2), SMOOTH, CONVEX),
    ),
    "Chambolle-Pock's convergence": (
        _ours(pepcert.certify, {"algorithm": primal_dual, "step": 1, "lyapunov": "lookahead"}),
        lambda s: sublinear(theirs.ChambollePock(s, 1, 1), CONVEX, CONVEX, h=1),
    ),
    "heavy ball's convergence": (
        _ours(pepcert.certify, "heavy-ball", mu=0),
        lambda s: sublinear(theirs.HeavyBallMethod(s, 0.3), classes.SmoothConvex(1)),
    ),
}
