"""Questions whose written proofs use notation that no shipped certificate does."""

import pepcert

_UNIT = {"step": 1, "lipschitz": 1}
_RECURSION = {"start": 1, "next": "(1 + sqrt(1 + 4*t^2))/2", "value": "(t - 1)/t_next"}


def _for_every_k(algorithm, keys, **claim):
    small_step = {"for_all": ["step", "lipschitz"], "assume": ["step*lipschitz <= 1"]}
    table = {**small_step, "iterations": "all", **claim}
    return pepcert.prove({"algorithm": algorithm, **_UNIT, **keys, "claim": table})


def _separable(problem):
    space = problem.space("X", blocks=3)
    problem.function("f", space, ("smooth-strongly-convex", 0.25, 1), separable=True)


@pepcert.algorithm(_separable, parameters=["step"], state={"x": "X"})
def separable_coordinates(problem, p, x):
    i = problem.draw_block()
    return x.replace(i, x[i] - p.step * problem.f.grad(x)[i])


def _sum_and_convex(problem):
    space = problem.space("X")
    problem.finite_sum("f", space, ("smooth-strongly-convex", 0.25, 1), terms=3)
    problem.function("g", space, "convex")


@pepcert.algorithm(_sum_and_convex, parameters=["step"], state={"x": "X", "table": "X_table"})
def proximal_saga(problem, p, x, table):
    i = problem.draw_term()
    slope = problem.f[i].grad(x)
    x_next = problem.g.prox(x - p.step * (slope - table[i] + table.mean()), p.step)
    return x_next, table.replace(i, slope)


@pepcert.algorithm(
    pepcert.problems.smooth_minimisation, parameters=["step"], state={"x": "X", "y": "X"}
)
def one_update_for_two(problem, p, x, y):
    x_next = x - p.step * problem.f.grad(y)
    return x_next, x_next


@pepcert.algorithm(
    pepcert.problems.finite_sum, parameters=["step"], state={"x": "X", "g": "X_table"}
)
def saga_with_a_line_like_an_entry(problem, p, x, g):
    i = problem.draw_term()
    g_i = problem.f[i].grad(x)
    return x - p.step * (g_i - g[i] + g.mean()), g.replace(i, g_i)


@pepcert.algorithm(pepcert.problems.smooth_minimisation, parameters=["step"], state={"x": "X"})
def with_a_line_like_the_next_v(problem, p, x):
    V_next = problem.f.grad(x)
    return x - p.step * V_next


QUESTIONS = {
    "a-line-like-an-entry": lambda: pepcert.rate(
        {"algorithm": saga_with_a_line_like_an_entry, **_UNIT, "step": 0.25, "mu": 0.1, "terms": 3}
    ),
    "a-line-like-the-next-v": lambda: pepcert.certify(
        {"algorithm": with_a_line_like_the_next_v, **_UNIT}
    ),
    "one-update-for-two": lambda: pepcert.bound({"algorithm": one_update_for_two, **_UNIT}, 3),
    "two-gradient-steps": lambda: pepcert.bound(pepcert.load_scenario("gradient-descent", mu=0), 2),
    "two-subgradient-steps": lambda: pepcert.bound("subgradient", 2),
    "two-frank-wolfe-steps": lambda: pepcert.bound("frank-wolfe", 2),
    "two-fista-steps": lambda: pepcert.bound("fista", 2),
    "mean-of-two-steps": lambda: pepcert.bound("proximal-gradient", 2, at="average"),
    "two-splitting-steps": lambda: pepcert.bound(
        "douglas-rachford", 2, measure="residual", initial="state"
    ),
    "nesterov": lambda: _for_every_k("nesterov", {}, bound="2/(step*(k + 1)^2)"),
    "halpern": lambda: pepcert.bound("halpern", "all"),
    "fista": lambda: _for_every_k("fista", {"momentum": _RECURSION}, bound="1/(2*step*t^2)"),
    "average": lambda: _for_every_k("proximal-gradient", {}, bound="1/(2*step*k)", at="average"),
    "k-above-the-line": lambda: _for_every_k(
        "gradient-descent", {}, bound="(k + 2)/(step*(k + 1)^2)"
    ),
    "k-above-the-line-at-the-best": lambda: _for_every_k(
        "gradient-descent", {}, bound="(1 + 1/k)/step", at="best"
    ),
    "t-above-the-line": lambda: pepcert.prove(
        {
            "algorithm": "proximal-point",
            "step": {"start": 1, "next": "1 + t", "value": "1"},
            "claim": {"iterations": "all", "bound": "(t + 1)/t^2"},
        }
    ),
    "large-units": lambda: pepcert.bound(
        {"algorithm": "gradient-descent", "lipschitz": 50, "step": 0.02}, "all", measure="residual"
    ),
    "proximal-saga": lambda: pepcert.rate({"algorithm": proximal_saga, "step": 0.25}),
    "separable-values": lambda: pepcert.rate(
        {"algorithm": separable_coordinates, "step": 1, "lyapunov": "values"}
    ),
    "listed-terms": lambda: pepcert.rate(
        pepcert.load_scenario("saga", terms=2, lyapunov="lookahead")
    ),
    "listed-terms-with-a-floor": lambda: pepcert.rate(
        pepcert.load_scenario("sgd", terms=2, lyapunov="lookahead")
    ),
    "listed-blocks": lambda: pepcert.rate(
        pepcert.load_scenario("coordinate-descent", blocks=2, lyapunov="lookahead")
    ),
}
