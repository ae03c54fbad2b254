"""Each example of PEPit and of AutoLyap: its value from calling it, our exact one, and both times.

Run: python benchmarks/census.py [WORD] > docs/census.md
"""

import math
import sys
import time
import warnings
from collections import Counter, defaultdict
from contextlib import redirect_stdout, suppress
from fractions import Fraction
from functools import partial
from importlib import import_module
from importlib.util import find_spec
from itertools import pairwise
from pkgutil import walk_packages

import census_methods as m
import cvxpy
import PEPit.examples

import pepcert

Q, N = Fraction, 3
ROOT5 = {"start": 1, "next": "(1 + sqrt(1 + 4*t^2))/2"}
NESTEROV = ROOT5 | {"value": "(t - 1)/t_next"}
CONVEX, STRONG, BOUNDED = m.smooth(0), m.smooth(0.1), ("convex-quadratically-bounded", 1)
LIPSCHITZ = ["monotone", ("lipschitz", 1)]
SAME = {"L": 1, "n": N}
MU = SAME | {"mu": 0.1}
DISTANCE, RESIDUAL, GAP = {"measure": "distance"}, {"measure": "residual"}, {"initial": "objective"}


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
TRIPLE = {"a": 1.5, "b": "1/6", "c": "1/9", "d": "1/3"}
OGM, HALPERN, WOLFE = ours("ogm"), ours("halpern"), ours("frank-wolfe")
INEXACT = MU | {"epsilon": 0.1}, ours(m.inexact(STRONG, 0.1), GAP, step="2/1.19")
PROXIMAL = (
    {"alpha": 2, "n": N},
    ours(m.proximal_momentum("monotone"), n=N - 1, step=2, a=0, b=0, c=0),
)
NONCONVEX = (
    SAME | {"gamma": 1},
    ours(m.descent(("smooth-bounded-below", 1)), RESIDUAL | GAP | {"at": "best"}, step=1),
    "ours starts from f(x0) - inf f, where theirs has f(x0) - f(xN)",
)
LOJASIEWICZ = ours(m.descent(("smooth", 1), ("polyak-lojasiewicz", 0.2)), GAP, step=1)
PL = {"L": 1, "mu": 0.2, "gamma": 1, "n": N}
MORE = "theirs has further inequalities for the class"
OPTIMISTIC = ours(m.projected(LIPSCHITZ, False), n=N - 1, step=0.25)
CONTRACTION = ours("proximal-gradient", DISTANCE, step=1)
RATE = "theirs is for one given V, and ours is the best rate of a class"

#: For each example: its arguments, our question, and why the two may differ.
EXAMPLES = {
    "composite.accelerated_proximal_gradient": (SAME | {"mu": 0}, ours("fista")),
    "composite.accelerated_proximal_gradient_simplified": (
        SAME | {"mu": 0},
        ours("fista", momentum="k/(k + 3)"),
    ),
    "composite.bregman_proximal_point": ({"gamma": 3, "n": N}, ours(m.bregman_proximal, step=3)),
    "composite.no_lips_in_function_value": (SAME | {"gamma": 0.5}, ours(m.no_lips, step=0.5)),
    "composite.douglas_rachford_splitting_contraction": (
        MU | {"alpha": 3, "theta": 1},
        ours("douglas-rachford", DISTANCE, step=3, relaxation=1),
    ),
    "composite.frank_wolfe": (SAME | {"D": 1, "R": math.inf, "center": None}, WOLFE),
    "composite.proximal_gradient": (MU | {"gamma": 1}, CONTRACTION),
    "composite.proximal_gradient_quadratics": (MU | {"gamma": 1}, CONTRACTION),
    "composite.three_operator_splitting": (
        {"mu1": 0.1, "L1": 10, "L3": 1, "alpha": 1, "theta": 1, "n": N},
        ours(
            m.splitting([m.smooth(0.1, 10)], ["convex"], [CONVEX]), DISTANCE, step=1, relaxation=1
        ),
    ),
    "fixed.halpern_iteration": ({"n": N}, HALPERN),
    "fixed.krasnoselskii_mann_constant_step_sizes": (
        {"n": N, "gamma": 0.75},
        ours(m.krasnoselskii_mann, step=0.75),
    ),
    "fixed.krasnoselskii_mann_increasing_step_sizes": (
        {"n": N},
        ours(m.krasnoselskii_mann, step="1 - 1/(k + 2)"),
    ),
    "fixed.optimal_contractive_halpern_iteration": (
        {"n": N, "gamma": 1.25},
        ours(m.contractive_halpern(0.8), share=[1 / s for s in sums(Q(25, 16), 1)]),
    ),
    "low.frank_wolfe": (SAME | {"D": 1}, WOLFE),
    "low.gradient_descent": NONCONVEX,
    "low.halpern_iteration": ({"n": N}, HALPERN),
    "low.inexact_gradient": INEXACT,
    "low.optimized_gradient": (SAME, OGM),
    "low.proximal_point": PROXIMAL,
    "monotone.accelerated_proximal_point": (
        {"alpha": 2, "n": N},
        ours(m.proximal_momentum("monotone"), n=N - 1, step=2, a="k/(k + 2)", b=0, c="k/(k + 2)"),
    ),
    "monotone.douglas_rachford_splitting": (
        {"L": 1, "mu": 0.1, "alpha": 1.3, "theta": 0.9},
        ours(
            m.splitting(LIPSCHITZ, [("strongly-monotone", 0.1)]),
            DISTANCE,
            1,
            step=1.3,
            relaxation=0.9,
        ),
    ),
    "monotone.douglas_rachford_splitting_2": (
        {"beta": 1.2, "mu": 0.1, "alpha": 0.3, "theta": 1.5},
        ours(
            m.splitting([("cocoercive", 1.2)], [("strongly-monotone", 0.1)]),
            DISTANCE,
            1,
            step=0.3,
            relaxation=1.5,
        ),
    ),
    "monotone.optimal_strongly_monotone_proximal_point": (
        {"n": N, "mu": 0.05},
        ours(
            m.proximal_momentum(("strongly-monotone", 0.05)),
            n=N - 1,
            step=1,
            **strong_proximal(Q(1, 20)),
        ),
    ),
    "monotone.optimistic_gradient": (
        SAME | {"gamma": 0.25},
        OPTIMISTIC,
        "theirs projects its start first",
    ),
    "monotone.optimistic_gradient_refined": (
        {"L": 1, "n": 2, "gamma": 0.25},
        ours(m.projected(LIPSCHITZ, False), n=1, step=0.25),
        MORE,
    ),
    "monotone.optimistic_gradient_refined_cocoercive": (
        {"n": 2, "gamma": 0.25, "beta": 1},
        ours(m.projected([("cocoercive", 1)], False), n=1, step=0.25),
        MORE,
    ),
    "monotone.past_extragradient": (
        SAME | {"gamma": 0.25},
        ours(m.projected(LIPSCHITZ, True), n=N - 1, step=0.25),
        "theirs projects its start first",
    ),
    "monotone.proximal_point": PROXIMAL,
    "monotone.three_operator_splitting": (
        {"L": 1, "mu": 0.1, "beta": 1, "alpha": 0.9, "theta": 1.3},
        ours(
            m.splitting(["monotone"], [("cocoercive", 1)], [STRONG]),
            DISTANCE,
            1,
            step=0.9,
            relaxation=1.3,
        ),
    ),
    "nonconvex.gradient_descent": NONCONVEX,
    "nonconvex.gradient_descent_quadratic_lojasiewicz_naive": (PL, LOJASIEWICZ),
    "nonconvex.gradient_descent_quadratic_lojasiewicz_intermediate": (
        PL | {"alpha": 0.1},
        LOJASIEWICZ,
        MORE,
    ),
    "nonconvex.gradient_descent_quadratic_lojasiewicz_expensive": (PL, LOJASIEWICZ, MORE),
    "stochastic.randomized_coordinate_descent_smooth_strongly_convex": (
        {"L": 1, "mu": 0.1, "gamma": 1, "d": 3},
        ours("coordinate-descent", n=None, step=1, blocks=3),
    ),
    "stochastic.saga": ({"L": 1, "mu": 0.1, "n": 3}, ours("saga", n=None, step="1/2.6"), RATE),
    "stochastic.sgd": (
        {"L": 1, "mu": 0.1, "gamma": 1, "v": 1, "R": 1, "n": 3},
        ours("sgd", DISTANCE, n=1, step=1),
    ),
    "stochastic.sgd_overparametrized": (
        {"L": 1, "mu": 0.1, "gamma": 1, "n": 3},
        ours(m.interpolating_sgd, DISTANCE, n=1, step=1),
    ),
    "stochastic.point_saga": (
        {"L": 1, "mu": 0.1, "n": 3},
        ours("point-saga", n=None, step=1.52259),
        RATE,
    ),
    "tutorials.gradient_descent_contraction": (
        MU | {"gamma": 1},
        ours("gradient-descent", DISTANCE, step=1),
    ),
    "unconstrained.accelerated_gradient_convex": (
        SAME | {"mu": 0},
        ours(m.accelerated(CONVEX), step=1, momentum=NESTEROV),
    ),
    "unconstrained.accelerated_gradient_convex_simplified": (SAME | {"mu": 0}, ours("nesterov")),
    "unconstrained.conjugate_gradient": (SAME, ours(m.conjugate_gradient(CONVEX, N - 1))),
    "unconstrained.gradient_descent": (SAME | {"gamma": 1}, ours(m.descent(CONVEX), step=1)),
    "unconstrained.gradient_descent_qg_convex": (
        SAME | {"gamma": 0.2},
        ours(m.descent(BOUNDED), step=0.2),
    ),
    "unconstrained.gradient_descent_qg_convex_decreasing": (
        SAME,
        ours(
            m.descent(BOUNDED),
            step={"start": 1, "next": "t/2 + sqrt(t^2/4 + 2)", "value": "1/t_next"},
        ),
    ),
    "unconstrained.gradient_descent_quadratics": (
        MU | {"gamma": 1},
        ours(m.descent(STRONG), step=1),
        "theirs has only quadratics",
    ),
    "unconstrained.gradient_descent_silver_stepsize_convex": (
        SAME,
        ours(m.descent(CONVEX), step=rounded([2**0.5, 2, 2**0.5])),
    ),
    "unconstrained.gradient_descent_silver_stepsize_strongly_convex": (
        MU | {"n": 2},
        ours(m.descent(STRONG), DISTANCE, 2, step=silver(10)),
    ),
    "unconstrained.gradient_exact_line_search": (MU, ours(m.line_search(STRONG), GAP)),
    "unconstrained.heavy_ball_momentum": (
        MU | {"alpha": 0.5, "beta": 0.6},
        ours("heavy-ball", GAP, step=0.5, momentum=0.6),
    ),
    "unconstrained.heavy_ball_momentum_qg_convex": (
        SAME,
        ours(m.momentum_on(BOUNDED), step="1/(k + 2)", momentum="k/(k + 2)"),
    ),
    "unconstrained.inexact_accelerated_gradient": (
        SAME | {"epsilon": 0.1},
        ours(m.accelerated(CONVEX, 0.1), step=1, momentum="k/(k + 3)"),
    ),
    "unconstrained.inexact_gradient_descent": INEXACT,
    "unconstrained.inexact_gradient_exact_line_search": (
        INEXACT[0],
        ours(m.line_search(STRONG, 0.1), GAP),
    ),
    "unconstrained.information_theoretic_exact_method": (
        MU,
        ours(
            m.item(0.1),
            DISTANCE,
            beta=ITEM | {"value": "t/(0.9*t_next)"},
            delta=ITEM | {"value": "(0.81*t_next - 1.1*t)/(2.2 + 0.2*t)"},
        ),
    ),
    "unconstrained.optimized_gradient": (SAME, OGM),
    "unconstrained.optimized_gradient_for_gradient": (
        SAME,
        ours("ogm", RESIDUAL | GAP, **gradient_thetas()),
    ),
    "unconstrained.proximal_point": ({"gamma": 3, "n": N}, ours("proximal-point", step=3, mu=0)),
    "unconstrained.robust_momentum": (
        {"mu": 0.25, "L": 1, "lam": 0},
        ours(m.general_momentum(0.25), n=None, **TRIPLE),
        RATE,
    ),
    "unconstrained.subgradient_method": ({"M": 1, "n": N, "gamma": 0.5}, ours("subgradient")),
    "unconstrained.subgradient_method_rsi_eb": (
        MU | {"gamma": 0.1},
        ours(m.descent(("restricted-secant", 0.1), ("gradient-bounded", 1)), DISTANCE, step=0.1),
    ),
    "unconstrained.triple_momentum": (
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
    "inexact_proximal": "an inexact prox",
    "epsilon": "epsilon-subgradients",
    "projections": "sets that are known to meet",
    "dykstra": "sets that are known to meet",
    "inconsistent": "a map without a fixed point",
    "difference_of_convex": "the gradient of a conjugate",
    "cyclic": "a smoothness constant for each block",
    "_lc": "a function composed with a linear map",
    "conjugate_gradient_qg": "a line search on a nonsmooth function",
    "douglas_rachford": "the objective at a point that is not in the state",
    "accelerated_proximal_point": "an initial condition that adds objective and distance",
    "strongly_convex": "an initial condition that adds objective and distance",
    "": "one step of a given potential as the question",
}


def timed(ask):
    start = time.perf_counter()
    return ask(), time.perf_counter() - start


def row(module, arguments, ask, why=""):
    call = next(f for name, f in vars(import_module(module)).items() if name.startswith("wc_"))
    for solver in ("CLARABEL", "SCS"):
        with (
            redirect_stdout(None),
            warnings.catch_warnings(action="ignore"),
            suppress(cvxpy.SolverError),
        ):
            (theirs, *_), slow = timed(partial(call, **arguments, solver=solver, verbose=-1))
            break
    return compared(theirs, slow, ask, why)


def compared(theirs, slow, ask, why):
    """Whether the two agree, why not, and the row. A question of convergence has no number."""
    result, fast = timed(ask)
    proved = result.verdict == "certified"
    if theirs is None:
        close, values = False, f"no answer | {float(result.rate or result.bound or 'nan'):.6g}"
    elif isinstance(theirs, str):
        close, values = proved and theirs == "feasible", f"{theirs} | {result.verdict}"
    else:
        value = float(result.rate or sum(filter(None, (result.bound, result.noise, result.offset))))
        close, values = proved and abs(value / theirs - 1) < 1e-3, f"{theirs:.6g} | {value:.6g}"
    note = "" if close else (why if proved else "") or "UNEXPLAINED"
    return close, note, f"{values} | {1e3 * slow:.0f} | {1e3 * fast:.0f} | {note}"


def of_autolyap():
    """Print its part of the page, and count the differences that have no reason."""
    import census_autolyap

    rows = {}
    for name, (theirs, ask, *why) in census_autolyap.EXAMPLES.items():
        if "".join(sys.argv[1:]) in f"autolyap {name}":
            with warnings.catch_warnings(action="ignore"):
                rows[name] = compared(*timed(theirs), ask, "".join(why))
    print("\n## AutoLyap\n")
    print(
        f"Of the {len(rows)} examples in its manual, {sum(r[0] for r in rows.values())} agree "
        "within 0.1%, or in the verdict. Each is asked at one point, and a bound for "
        f"{census_autolyap.N} iterations. Convergence means that of the residual.\n"
    )
    print("| Example | AutoLyap | Ours | Its time | Our time | Difference |\n" + "|---" * 6 + "|")
    print(*(f"| {name} | {text} |" for name, (_, _, text) in rows.items()), sep="\n")
    return sum(note == "UNEXPLAINED" for _, note, _ in rows.values())


def main():
    found = walk_packages(PEPit.examples.__path__, "PEPit.examples.")
    modules = [each.name for each in found if each.name.count(".") == 3]
    rows, missing, counts = [], defaultdict(list), Counter()
    for module in (name for name in modules if "".join(sys.argv[1:]) in name):
        folder, example = module.split(".")[2:]
        name = f"{folder.partition('_')[0]}.{example}"
        if name in EXAMPLES:
            close, note, text = row(module, *EXAMPLES[name])
            counts["close" if close else note == "UNEXPLAINED"] += 1
            rows.append(f"| `{name}` | {text} |")
        else:
            missing[next(why for word, why in MISSING.items() if word in module)].append(
                f"`{name}`"
            )
    print("# Census of the peers' examples\n\n## PEPit\n")
    print(
        f"Of {len(modules)} examples, {counts['close']} get an exact value within 0.1% "
        f"of PEPit's, and {counts[False]} differ for the reason given."
    )
    print(
        "`python benchmarks/census.py` writes this page. It has each scenario, mostly "
        "for three iterations."
    )
    print(
        "Times are of one call, in milliseconds. Ours includes the exact proof, its "
        "check, and the worst case.\n"
    )
    print(
        (
            "| Example | PEPit | Ours | PEPit's time | Our time | Difference "
            "|\n|---|---|---|---|---|---|"
        ),
        *rows,
        sep="\n",
    )
    print("\n| What pepcert lacks | Examples |\n|---|---|")
    print(*(f"| {why} | {', '.join(names)} |" for why, names in missing.items()), sep="\n")
    return counts[True] + (of_autolyap() if find_spec("autolyap") else 0)


if __name__ == "__main__":
    sys.exit(main())
