"""The questions of the examples in AutoLyap's manual, put to both tools at one point each."""

from dataclasses import replace
from functools import partial

import census_methods as m
import numpy as np
import peers
from autolyap import IterationDependent as Finite
from autolyap import IterationIndependent as Steady
from autolyap import algorithms as a
from autolyap import problemclass as c
from peers import CONVEX, QUIET, SMOOTH, rate, sublinear

import pepcert
from pepcert.algorithms import proximal_point

N = 5
DOMINATED = [("smooth", 1), ("polyak-lojasiewicz", 0.5)]
THEIR_DOMINATED = [c.GradientDominated(0.5), c.Smooth(1)]
STRONG, THEIR_STRONG = ("strongly-monotone", 1), c.StronglyMonotone(1)
DISTANCE = "theirs is a rate of f - f*, and ours of the distance"


def ours(ask, algorithm, *arguments, options=(), **keys):
    source = algorithm if isinstance(algorithm, str) else {"algorithm": algorithm}
    keys = {"lyapunov": "lookahead"} | keys if ask is not pepcert.bound else keys
    return partial(ask, pepcert.load_scenario(source, **keys), *arguments, **dict(options))


def value_rate(method):
    big_p, p, big_t, t = Steady.LinearConvergence.get_parameters_function_value_suboptimality(
        method
    )
    problem = c.InclusionProblem([THEIR_DOMINATED])
    search = Steady.LinearConvergence.bisection_search_rho
    return search(problem, method, big_p, big_t, p=p, t=t, tol=1e-5, **QUIET)["rho"]


def finite(method, term, first, last):
    (big_0, q_0), (big_n, q_n) = (
        each if isinstance(each, tuple) else (each, None) for each in (first(method), last(method))
    )
    problem = c.InclusionProblem([term])
    return Finite.search_lyapunov(problem, method, N, big_0, big_n, q_0, q_n, **QUIET)["c_K"]


def state(k, ell):
    return partial(Finite.get_parameters_state_component_distance_to_solution, k=k, ell=ell)


def splitting(first, second, theirs):
    return (
        partial(rate, a.DouglasRachford(0.7, 1.5), *theirs),
        ours(pepcert.rate, m.splitting(second, first), step=0.7, relaxation=1.5),
    )


def momentum(kinds):
    return replace(peers.nesterov, problem=m.terms(f=kinds))


@pepcert.algorithm(
    m.terms(F=["monotone", ("lipschitz", 1)], B=[STRONG]), parameters=["step"], state=m.XY
)
def reflected(problem, p, x, y):
    """Malitsky and Tam's method. y is the iterate before x."""
    return problem.B.prox(x - p.step * (2 * problem.F(x) - problem.F(y)), p.step), x


class ForwardBackward(a.Algorithm):
    """With step 1, as the state-space system that AutoLyap takes."""

    def get_ABCD(self, k):
        return np.eye(1), -np.ones((1, 2)), np.ones((2, 1)), np.array([[0.0, 0], [-1, -1]])


OBJECTIVE = partial(Finite.get_parameters_function_value_suboptimality, k=N)
STEP = partial(
    Finite.get_parameters_state_component_cross_iteration_difference, k=N, ell=1, ell_prime=2
)
ROOT5 = {"start": "1.61803398875", "next": "(1 + sqrt(1 + 4*t^2))/2", "value": "(t - 1)/t_next"}
ITEM = {"start": 0, "next": "(1.1*t + 2*(1 + sqrt((1 + t)*(1 + 0.1*t))))/0.81"}
PAIR = m.terms(f=[m.smooth(0.1)], g=[m.smooth(0.1)])

#: For each example: their answer, ours, and why the two may differ.
EXAMPLES = {
    "accelerated proximal point": (
        partial(finite, a.AcceleratedProximalPoint(1), c.MaximallyMonotone(), state(0, 2), STEP),
        ours(
            pepcert.bound, m.proximal_momentum("monotone"), N,
            step=1, a="k/(k + 2)", b=0, c="k/(k + 2)",
        ),
    ),
    "Chambolle-Pock, convex": (
        partial(sublinear, a.ChambollePock(1.2, 1, 1), CONVEX, CONVEX, h=1),
        ours(pepcert.certify, peers.primal_dual, step=1.2),
    ),
    "Chambolle-Pock, strongly convex": (
        partial(rate, a.ChambollePock(1, 1, 1), SMOOTH, SMOOTH),
        ours(pepcert.rate, replace(peers.primal_dual, problem=PAIR), step=1),
    ),
    "Davis-Yin": (
        partial(rate, a.DavisYin(1, 1), c.SmoothConvex(2), SMOOTH, CONVEX),
        ours(
            pepcert.rate, m.splitting(["convex"], [m.smooth(0, 2)], [m.smooth(0.1)]),
            step=1, relaxation=1,
        ),
    ),
    "Douglas-Rachford, cocoercive + strongly monotone": splitting(
        [("cocoercive", 1)], [STRONG], [c.Cocoercive(1), THEIR_STRONG]
    ),
    "Douglas-Rachford, Lipschitz + strongly monotone": splitting(
        ["monotone", ("lipschitz", 2)], [STRONG],
        [[c.MaximallyMonotone(), c.LipschitzOperator(2)], THEIR_STRONG],
    ),
    "Douglas-Rachford, monotone + strongly monotone and cocoercive": splitting(
        ["monotone"], [STRONG, ("cocoercive", 0.5)],
        [c.MaximallyMonotone(), [THEIR_STRONG, c.Cocoercive(0.5)]],
    ),
    "Douglas-Rachford, monotone + strongly monotone and Lipschitz": splitting(
        ["monotone"], [STRONG, ("lipschitz", 2)],
        [c.MaximallyMonotone(), [THEIR_STRONG, c.LipschitzOperator(2)]],
    ),
    "Douglas-Rachford, functions": (
        partial(rate, a.DouglasRachford(1, 1, "function"), SMOOTH, CONVEX),
        ours(pepcert.rate, "douglas-rachford", step=1, relaxation=1),
    ),
    "gradient method, gradient dominated": (
        partial(value_rate, a.GradientMethod(1)),
        ours(
            pepcert.bound, m.descent(*DOMINATED), 1, options={"initial": "objective"}, step=1
        ),
    ),
    "gradient method, strongly convex": (
        partial(rate, a.GradientMethod(1), SMOOTH),
        ours(pepcert.rate, "gradient-descent", step=1),
    ),
    "heavy ball, gradient dominated": (
        partial(value_rate, a.HeavyBallMethod(1, 0.2)),
        ours(
            pepcert.rate, m.momentum_on(*DOMINATED, ("quadratic-growth", 0.5)), step=1, momentum=0.2
        ),
        DISTANCE,
    ),
    "heavy ball, convex": (
        partial(sublinear, a.HeavyBallMethod(1, 0.3), c.SmoothConvex(1)),
        ours(pepcert.certify, "heavy-ball", mu=0, step=1),
    ),
    "information-theoretic exact method": (
        partial(finite, a.ITEM(0.1, 1), SMOOTH, state(0, 2), state(N, 2)),
        ours(
            pepcert.bound, m.item(0.1), N, options={"measure": "distance"},
            beta=ITEM | {"value": "t/(0.9*t_next)"},
            delta=ITEM | {"value": "(0.81*t_next - 1.1*t)/(2.2 + 0.2*t)"},
        ),
    ),
    "Malitsky-Tam": (
        partial(
            rate, a.MalitskyTamFRB(0.2), [c.MaximallyMonotone(), c.LipschitzOperator(1)],
            THEIR_STRONG,
        ),
        ours(pepcert.rate, reflected, step=0.2),
    ),
    "Nesterov's fast gradient method": (
        partial(
            finite, a.NesterovFastGradientMethod(1), c.SmoothConvex(1),
            partial(Finite.get_parameters_distance_to_solution, k=0, j=2), partial(OBJECTIVE, j=2),
        ),
        ours(pepcert.bound, m.accelerated(m.smooth(0)), N, step=1, momentum=ROOT5),
    ),
    "Nesterov momentum, gradient dominated": (
        partial(value_rate, a.GradientNesterovMomentum(1, 0.2)),
        ours(pepcert.rate, momentum([*DOMINATED, ("quadratic-growth", 0.5)]), step=1, momentum=0.2),
        DISTANCE,
    ),
    "Nesterov momentum, convex": (
        partial(sublinear, a.GradientNesterovMomentum(1, 0.4), c.SmoothConvex(1)),
        ours(pepcert.certify, momentum([m.smooth(0)]), step=1, momentum=0.4),
    ),
    "optimised gradient method": (
        partial(
            finite, a.OptimizedGradientMethod(1, N), c.SmoothConvex(1),
            partial(Finite.get_parameters_distance_to_solution, k=0), OBJECTIVE,
        ),
        ours(pepcert.bound, "ogm", N),
    ),
    "proximal gradient": (
        partial(rate, ForwardBackward(1, 2, [1, 1], [1, 2], []), SMOOTH, CONVEX),
        ours(pepcert.rate, "proximal-gradient", step=1),
    ),
    "proximal point": (
        partial(rate, a.ProximalPoint(1), c.StronglyConvex(0.1)),
        ours(pepcert.rate, proximal_point.step, step=1, mu=0.1),
    ),
    "triple momentum": (
        partial(rate, a.TripleMomentum(0.25, 1), c.SmoothStronglyConvex(0.25, 1)),
        ours(pepcert.rate, m.general_momentum(0.25), a=1.5, b="1/6", c="1/9", d="1/3"),
        "the published rate is 0.25",
    ),
}  # fmt: skip
