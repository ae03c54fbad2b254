"""The questions of PEPit's examples as pepcert asks them, and what the other examples need."""

import math
from collections.abc import Callable
from fractions import Fraction
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import census_methods as m

import pepcert

Q, N = Fraction, 3
ROOT5 = {"start": 1, "next": "(1 + sqrt(1 + 4*t^2))/2"}
NESTEROV = ROOT5 | {"value": "(t - 1)/t_next"}
CONVEX, STRONG, BOUNDED = m.smooth(0), m.smooth(0.1), ("convex-quadratically-bounded", 1)
LIPSCHITZ = ["monotone", ("lipschitz", 1)]
SAME = {"L": 1, "n": N}
MU = SAME | {"mu": 0.1}
DISTANCE, RESIDUAL, GAP = {"measure": "distance"}, {"measure": "residual"}, {"initial": "objective"}


class Example(NamedTuple):
    """PEPit's arguments and our question. Only a `difference` excuses another value."""

    arguments: dict
    ask: Callable
    difference: str = ""
    remark: str = ""
    is_increase: bool = False  # whether their value is a potential's increase, and ours its ratio


def rounded(values):
    return [f"{value:.9g}" for value in values]


def ours(algorithm, options=(), n=N, **keys):
    """Our question. Without `n` it is the rate."""
    named = isinstance(algorithm, str)
    scenario = pepcert.load_scenario(algorithm if named else {"algorithm": algorithm}, **keys)
    return (
        partial(pepcert.bound, scenario, n, **dict(options))
        if n
        else partial(pepcert.rate, scenario)
    )


def potential(algorithm, formula, **keys):
    """By what factor one step can multiply the potential."""
    return ours(algorithm, {"potential": formula}, 1, **keys)


def never_grows(arguments, ask):
    remark = "theirs is V+ - V <= 0, and ours is the same as V+ <= 1 V"
    return Example(arguments, ask, remark=remark, is_increase=True)


def saga_with_its_potential(step, mu):
    """Defazio, Bach and Lacoste-Julien's V. In a given V, a function is less its tangent at x*."""
    given = {"|x|^2": 1 / (6 * step * (1 - mu * step))} | {f"f{i}(u{i})": Q(1, 3) for i in "123"}
    return ours(m.saga_on_points, n=None, step=step, lyapunov="values", lyapunov_function=given)


def gradient_thetas():
    thetas = [1]
    for k in range(N):
        thetas.insert(0, (1 + math.sqrt((8 if k == N - 1 else 4) * thetas[0] ** 2 + 1)) / 2)
    pairs = list(pairwise(thetas))
    return {
        "momentum": rounded((a - 1) * (2 * b - 1) / (a * (2 * a - 1)) for a, b in pairs),
        "correction": rounded((2 * b - 1) / (2 * a - 1) for a, b in pairs),
    }


def silver(kappa):
    """Two steps of Altschuler and Parrilo's schedule for strongly convex functions."""
    z = 1 / kappa
    grown = 1 - z + math.sqrt(1 + (1 - z) ** 2)
    return rounded((1 + kappa * t) / (1 + t) for t in (z / grown, z * grown))


def sums(ratio, shift):
    return [sum(ratio**j for j in range(k + shift + 1)) for k in range(N + 1)]


def strong_proximal(mu):
    old, now, new = (sums((1 + 2 * mu) ** 2, shift) for shift in (-1, 0, 1))
    rows = [
        ((b - 1) / c, 2 * mu * b / c, (1 + 2 * mu) * a / c)
        for a, b, c in zip(old, now, new, strict=True)
    ]
    return dict(zip("abc", zip(*rows, strict=True), strict=True))


ITEM = {"start": 0, "next": "(1.1*t + 2*(1 + sqrt((1 + t)*(1 + 0.1*t))))/0.81"}
ROBUST = {"a": 1.5, "b": "1/6", "c": "1/9"}
TRIPLE = ROBUST | {"d": "1/3"}
OGM, HALPERN, WOLFE = ours("ogm"), ours("halpern"), ours("frank-wolfe")
INEXACT = Example(MU | {"epsilon": 0.1}, ours(m.inexact(STRONG, 0.1), GAP, step="2/1.19"))
PROXIMAL = Example(
    {"alpha": 2, "n": N},
    ours(m.proximal_momentum("monotone"), n=N - 1, step=2, a=0, b=0, c=0),
)
NONCONVEX = Example(
    SAME | {"gamma": 1},
    ours(m.descent(("smooth-bounded-below", 1)), RESIDUAL | GAP | {"at": "best"}, step=1),
    "theirs is 4/(3N) of f(x0) - f(xN), and ours is 4/(3N + 2) of f(x0) - inf f",
)
DOMINATED = ("smooth", 1), ("polyak-lojasiewicz", 0.2)
LOJASIEWICZ = ours(m.descent(*DOMINATED), GAP, step=1)
PROBED = [
    ours(m.probed_descent(grid, *DOMINATED), GAP | {"proof": "full"})
    for grid in ([(1, -0.6)], [(1, -0.5), (0.5, -0.25)])
]
PL = {"L": 1, "mu": 0.2, "gamma": 1, "n": N}
MORE = "theirs has further inequalities for the class"
LOWER = f"both are only upper bounds: {MORE}, and ours asks f at {{}} in each step"
PROJECTS = "theirs projects its start first"
OPTIMISTIC = ours(m.projected(LIPSCHITZ, False), n=N - 1, step=0.25)
QUADRATIC = ("quadratic", 0.1, 1)
#: t is Guler's A, for a step of 1.
GULER = {"start": 5, "next": "t*(1 + (t - sqrt(t^2 + 4*t))/2)", "value": "1 - t_next/t"}

EXAMPLES = {
    "composite.accelerated_douglas_rachford_splitting": Example(
        {"mu": 0.1, "L": 1, "alpha": 0.9, "n": 4},
        ours(
            m.accelerated_douglas_rachford,
            {"of": "y", "initial": "distance(w)"},
            4,
            step=0.9,
            relaxation="1/19",
            momentum=[0, 0, "1/4", "2/5"],
        ),
    ),
    "composite.accelerated_proximal_gradient": Example(SAME | {"mu": 0}, ours("fista")),
    "composite.accelerated_proximal_gradient_simplified": Example(
        SAME | {"mu": 0},
        ours("fista", momentum="k/(k + 3)"),
    ),
    "composite.bregman_proximal_point": Example(
        {"gamma": 3, "n": N}, ours(m.bregman_proximal, step=3)
    ),
    "composite.douglas_rachford_splitting": Example(
        SAME | {"alpha": 1, "theta": 1},
        ours(m.douglas_rachford_from_a_point, {"of": "y", "initial": "distance(x)"}, step=1),
    ),
    "composite.no_lips_in_function_value": Example(
        SAME | {"gamma": 0.5}, ours(m.no_lips, step=0.5)
    ),
    "composite.douglas_rachford_splitting_contraction": Example(
        MU | {"alpha": 3, "theta": 1},
        ours("douglas-rachford", DISTANCE, step=3, relaxation=1),
    ),
    "composite.frank_wolfe": Example(SAME | {"D": 1, "R": math.inf, "center": None}, WOLFE),
    "composite.proximal_gradient": Example(
        MU | {"gamma": 1}, ours("proximal-gradient", DISTANCE, step=1)
    ),
    "composite.proximal_gradient_quadratics": Example(
        MU | {"gamma": 1}, ours(m.proximal_descent(QUADRATIC), DISTANCE, step=1)
    ),
    "composite.three_operator_splitting": Example(
        {"mu1": 0.1, "L1": 10, "L3": 1, "alpha": 1, "theta": 1, "n": N},
        ours(
            m.splitting([m.smooth(0.1, 10)], ["convex"], [CONVEX]), DISTANCE, step=1, relaxation=1
        ),
    ),
    "fixed.halpern_iteration": Example({"n": N}, HALPERN),
    "fixed.krasnoselskii_mann_constant_step_sizes": Example(
        {"n": N, "gamma": 0.75},
        ours(m.krasnoselskii_mann, step=0.75),
    ),
    "fixed.krasnoselskii_mann_increasing_step_sizes": Example(
        {"n": N},
        ours(m.krasnoselskii_mann, step="1 - 1/(k + 2)"),
    ),
    "fixed.optimal_contractive_halpern_iteration": Example(
        {"n": N, "gamma": 1.25},
        ours(m.contractive_halpern(0.8), share=[1 / s for s in sums(Q(25, 16), 1)]),
    ),
    "low.alternate_projections": Example({"n": N}, ours(m.alternating_projections, RESIDUAL)),
    "low.averaged_projections": Example({"n": N}, ours(m.averaged_projections, RESIDUAL)),
    "low.dykstra": Example({"n": N}, ours(m.dykstra, RESIDUAL)),
    "low.frank_wolfe": Example(SAME | {"D": 1}, WOLFE),
    "low.gradient_descent": NONCONVEX,
    "low.halpern_iteration": Example({"n": N}, HALPERN),
    "low.inexact_gradient": INEXACT,
    "low.optimized_gradient": Example(SAME, OGM),
    "low.proximal_point": PROXIMAL,
    "monotone.accelerated_proximal_point": Example(
        {"alpha": 2, "n": N},
        ours(m.proximal_momentum("monotone"), n=N - 1, step=2, a="k/(k + 2)", b=0, c="k/(k + 2)"),
    ),
    "monotone.douglas_rachford_splitting": Example(
        {"L": 1, "mu": 0.1, "alpha": 1.3, "theta": 0.9},
        ours(
            m.splitting(LIPSCHITZ, [("strongly-monotone", 0.1)]),
            DISTANCE,
            1,
            step=1.3,
            relaxation=0.9,
        ),
    ),
    "monotone.douglas_rachford_splitting_2": Example(
        {"beta": 1.2, "mu": 0.1, "alpha": 0.3, "theta": 1.5},
        ours(
            m.splitting([("cocoercive", 1.2)], [("strongly-monotone", 0.1)]),
            DISTANCE,
            1,
            step=0.3,
            relaxation=1.5,
        ),
    ),
    "monotone.optimal_strongly_monotone_proximal_point": Example(
        {"n": N, "mu": 0.05},
        ours(
            m.proximal_momentum(("strongly-monotone", 0.05)),
            n=N - 1,
            step=1,
            **strong_proximal(Q(1, 20)),
        ),
    ),
    "monotone.optimistic_gradient": Example(
        SAME | {"gamma": 0.25},
        OPTIMISTIC,
        remark=PROJECTS,
    ),
    "monotone.optimistic_gradient_refined": Example(
        {"L": 1, "n": 2, "gamma": 0.25},
        ours(m.probed_optimistic, n=1, step=0.25),
        remark=f"{MORE}, and ours asks F at one further point in each step",
    ),
    "monotone.optimistic_gradient_refined_cocoercive": Example(
        {"n": 2, "gamma": 0.25, "beta": 1},
        ours(m.projected([("cocoercive", 1)], False), n=1, step=0.25),
        remark=MORE,
    ),
    "monotone.past_extragradient": Example(
        SAME | {"gamma": 0.25},
        ours(m.projected(LIPSCHITZ, True), n=N - 1, step=0.25),
        remark=PROJECTS,
    ),
    "monotone.proximal_point": PROXIMAL,
    "monotone.three_operator_splitting": Example(
        {"L": 1, "mu": 0.1, "beta": 1, "alpha": 0.9, "theta": 1.3},
        ours(
            m.splitting(["monotone"], [("cocoercive", 1)], [STRONG]),
            DISTANCE,
            1,
            step=0.9,
            relaxation=1.3,
        ),
    ),
    "nonconvex.difference_of_convex_algorithm": Example(
        {"mu1": 1, "L1": 3, "mu2": 0.5, "L2": 1.5, "n": N},
        ours(m.difference_of_convex),
        remark="ours writes the same iterates as proximal gradient steps, for 2 mu1 = mu2 + L2",
    ),
    "nonconvex.gradient_descent": NONCONVEX,
    "nonconvex.gradient_descent_quadratic_lojasiewicz_naive": Example(PL, LOJASIEWICZ),
    "nonconvex.gradient_descent_quadratic_lojasiewicz_intermediate": Example(
        PL | {"alpha": 0.1}, PROBED[0], remark=LOWER.format("one further, chosen point")
    ),
    "nonconvex.gradient_descent_quadratic_lojasiewicz_expensive": Example(
        PL, PROBED[1], LOWER.format("two further points")
    ),
    "potential.accelerated_gradient_method": never_grows(
        {"L": 1, "gamma": 1, "lam": 1.2},  # the next one is 1.8, and 1.8^2 = 1.2^2 + 1.8
        potential(m.three_sequences, "(1.2^2 + 1.8*k)*objective + distance(z)/2", weight=1.8),
    ),
    "potential.gradient_descent_lyapunov_1": never_grows(
        {"L": 1, "gamma": 1, "n": 10},
        potential(m.descent(CONVEX), "(k + 10)*objective + distance/2", step=1),
    ),
    "potential.gradient_descent_lyapunov_2": never_grows(
        {"L": 1, "gamma": 1, "n": 10},
        potential(
            m.descent(CONVEX),
            "(2*k + 21)*objective + (k + 10)*(k + 12)*residual + distance",
            step=1,
        ),
    ),
    "stochastic.randomized_coordinate_descent_smooth_convex": Example(
        {"L": 1, "gamma": 1, "d": 3, "t": 4},
        potential("coordinate-descent", "(k/3 + 2)*objective + distance/2", step=1, blocks=3, mu=0),
    ),
    "stochastic.randomized_coordinate_descent_smooth_strongly_convex": Example(
        {"L": 1, "mu": 0.1, "gamma": 1, "d": 3},
        ours("coordinate-descent", n=None, step=1, blocks=3),
    ),
    "stochastic.saga": Example(MU, saga_with_its_potential(step=Q(5, 13), mu=Q(1, 10))),
    "stochastic.sgd": Example(
        {"L": 1, "mu": 0.1, "gamma": 1, "v": 1, "R": 1, "n": 3},
        ours("sgd", DISTANCE, n=1, step=1),
    ),
    "stochastic.sgd_overparametrized": Example(
        {"L": 1, "mu": 0.1, "gamma": 1, "n": 3},
        ours(m.interpolating_sgd, DISTANCE, n=1, step=1),
    ),
    "stochastic.point_saga": Example(
        MU, potential("point-saga", "distance(x) + 10*distance(table)", step="(sqrt(124) - 2)/6")
    ),
    "tutorials.gradient_descent_contraction": Example(
        MU | {"gamma": 1},
        ours("gradient-descent", DISTANCE, step=1),
    ),
    "unconstrained.accelerated_gradient_convex": Example(
        SAME | {"mu": 0},
        ours(m.accelerated(CONVEX), step=1, momentum=NESTEROV),
    ),
    "unconstrained.accelerated_gradient_convex_simplified": Example(
        SAME | {"mu": 0}, ours("nesterov")
    ),
    "unconstrained.accelerated_gradient_strongly_convex": Example(
        MU,
        ours(
            m.accelerated(STRONG),
            {"initial": "objective + 0.1/2*distance"},
            step=1,
            momentum="(1 - sqrt(0.1))/(1 + sqrt(0.1))",
        ),
    ),
    "unconstrained.accelerated_proximal_point": Example(
        {"A0": 5, "gammas": [1] * N, "n": N},
        ours(m.guler, {"initial": "objective + 5/2*distance"}, step=1, share=GULER),
    ),
    "unconstrained.conjugate_gradient": Example(SAME, ours(m.conjugate_gradient(CONVEX, N - 1))),
    "unconstrained.cyclic_coordinate_descent": Example(
        {"L": [1, 2, 10], "n": 6}, ours(m.cyclic([1, 2, 10]), n=2)
    ),
    "unconstrained.gradient_descent": Example(SAME | {"gamma": 1}, ours(m.descent(CONVEX), step=1)),
    "unconstrained.gradient_descent_lc": Example(
        {"mug": 0.1, "Lg": 1, "typeM": "gen", "muM": 0, "LM": 1, "gamma": 1, "n": N},
        ours(m.descent_through_a_matrix, step=1),
        remark="with SCS, its default solver, theirs is 0.7% above its own closed form",
    ),
    "unconstrained.gradient_descent_qg_convex": Example(
        SAME | {"gamma": 0.2},
        ours(m.descent(BOUNDED), step=0.2),
    ),
    "unconstrained.gradient_descent_qg_convex_decreasing": Example(
        SAME,
        ours(
            m.descent(BOUNDED),
            step={"start": 1, "next": "t/2 + sqrt(t^2/4 + 2)", "value": "1/t_next"},
        ),
    ),
    "unconstrained.gradient_descent_quadratics": Example(
        MU | {"gamma": 1}, ours(m.descent(QUADRATIC), step=1)
    ),
    "unconstrained.gradient_descent_silver_stepsize_convex": Example(
        SAME,
        ours(m.descent(CONVEX), step=rounded([2**0.5, 2, 2**0.5])),
    ),
    "unconstrained.gradient_descent_silver_stepsize_strongly_convex": Example(
        MU | {"n": 2},
        ours(m.descent(STRONG), DISTANCE, 2, step=silver(10)),
    ),
    "unconstrained.gradient_exact_line_search": Example(MU, ours(m.line_search(STRONG), GAP)),
    "unconstrained.heavy_ball_momentum": Example(
        MU | {"alpha": 0.5, "beta": 0.6},
        ours("heavy-ball", GAP, step=0.5, momentum=0.6),
    ),
    "unconstrained.heavy_ball_momentum_qg_convex": Example(
        SAME,
        ours(m.momentum_on(BOUNDED), step="1/(k + 2)", momentum="k/(k + 2)"),
    ),
    "unconstrained.inexact_accelerated_gradient": Example(
        SAME | {"epsilon": 0.1},
        ours(m.accelerated(CONVEX, 0.1), step=1, momentum="k/(k + 3)"),
    ),
    "unconstrained.inexact_gradient_descent": INEXACT,
    "unconstrained.inexact_gradient_exact_line_search": Example(
        INEXACT.arguments,
        ours(m.line_search(STRONG, 0.1), GAP),
    ),
    "unconstrained.information_theoretic_exact_method": Example(
        MU,
        ours(
            m.item(0.1),
            DISTANCE,
            beta=ITEM | {"value": "t/(0.9*t_next)"},
            delta=ITEM | {"value": "(0.81*t_next - 1.1*t)/(2.2 + 0.2*t)"},
        ),
    ),
    "unconstrained.optimized_gradient": Example(SAME, OGM),
    "unconstrained.optimized_gradient_for_gradient": Example(
        SAME,
        ours("ogm", RESIDUAL | GAP, **gradient_thetas()),
    ),
    "unconstrained.proximal_point": Example(
        {"gamma": 3, "n": N}, ours("proximal-point", step=3, mu=0)
    ),
    "unconstrained.robust_momentum": Example(
        {"mu": 0.25, "L": 1, "lam": 0},
        ours(m.robust_momentum, n=None, lyapunov="lookahead", **ROBUST),
        remark="theirs is for one given V, and ours is the best rate of the class `lookahead`",
    ),
    "unconstrained.subgradient_method": Example(
        {"M": 1, "n": N, "gamma": 0.5}, ours("subgradient")
    ),
    "unconstrained.subgradient_method_rsi_eb": Example(
        MU | {"gamma": 0.1},
        ours(m.descent(("restricted-secant", 0.1), ("gradient-bounded", 1)), DISTANCE, step=0.1),
    ),
    "unconstrained.triple_momentum": Example(
        SAME | {"mu": 0.25},
        ours(m.general_momentum(0.25), **TRIPLE),
    ),
}

#: What the others need. The first word that an example's name has gives its reason.
MISSING = {
    "continuous": "continuous time",
    "online": "a function that changes in every iteration",
    "polyak_steps": "a step that depends on the iterate",
    "no_lips": "a divergence between iterates as the measure",
    "interior": "a strongly convex kernel",
    "inexact_proximal": "an inexact prox whose own answer bounds its error",
    "epsilon": "epsilon-subgradients",
    "inconsistent": "the least displacement of an operator that has no fixed point",
    "conjugate_gradient_qg": "a line search on a nonsmooth function",
}
