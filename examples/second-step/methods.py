"""NC-PDHG and NC-SPDHG with a second inner step.

A first step, with the `gamma`s, finds x_1 and y_1 as the paper's method does. The second, with the
`delta`s, starts from (x, y) again. Its gradients are moved by `theta` towards those at the first
step's points. With theta = 0 each method is the paper's, with the `delta`s as its steps.
"""

import pepcert

SECOND = ["delta_x", "delta_y", "alpha", pepcert.Parameter("theta", "real")]


def pdhg(*first):
    return pepcert.algorithm(
        pepcert.problems.saddle_point,
        parameters=[*first, *SECOND],
        state={"x": "X", "y": "Y"},
        weights=lambda p: {"x": 1 / (2 * p.delta_x), "y": 1 / (2 * p.delta_y)},
    )


def spdhg(*first):
    return pepcert.algorithm(
        pepcert.problems.block_saddle_point,
        parameters=[*first, *SECOND],
        state={"x": "X", "y": "Y"},
        weights=lambda p: {"x": p.blocks / (2 * p.delta_x), "y": 1 / (2 * p.delta_y)},
    )


def towards(p, old, new):
    return old + p.theta * (new - old)


def update(problem, p, x, y, x_hat, y_hat, x_bar, y_bar):
    """NC-PDHG's, along the saddle subgradient at (x_bar, y_bar)."""
    f2, g2, A = problem.f2, problem.g2, problem.A
    problem.measure_at(x_bar, y_bar)
    x_next = x + p.alpha * (x_bar - x_hat - p.delta_x * (f2.grad(x_bar) + A.T(y_bar)))
    y_next = y + p.alpha * (y_bar - y_hat + p.delta_y * (A(x_bar) - g2.grad(y_bar)))
    return x_next, y_next


@pdhg("gamma_x", "gamma_y")
def pdhg_both(problem, p, x, y):
    f, f2, g, g2, A = problem.f, problem.f2, problem.g, problem.g2, problem.A
    y_1 = g.prox(y + p.gamma_y * (A(x) - g2.grad(y)), p.gamma_y)
    x_1 = f.prox(x - p.gamma_x * (f2.grad(x) + A.T(y_1)), p.gamma_x)
    y_hat = y + p.delta_y * towards(p, A(x) - g2.grad(y), A(x_1) - g2.grad(y_1))
    y_bar = g.prox(y_hat, p.delta_y)
    x_hat = x - p.delta_x * (towards(p, f2.grad(x), f2.grad(x_1)) + A.T(y_bar))
    x_bar = f.prox(x_hat, p.delta_x)
    return update(problem, p, x, y, x_hat, y_hat, x_bar, y_bar)


@pdhg("gamma_y")
def pdhg_dual(problem, p, x, y):
    """Only g's prox is taken twice."""
    f, f2, g, g2, A = problem.f, problem.f2, problem.g, problem.g2, problem.A
    y_1 = g.prox(y + p.gamma_y * (A(x) - g2.grad(y)), p.gamma_y)
    y_hat = y + p.delta_y * (A(x) - towards(p, g2.grad(y), g2.grad(y_1)))
    y_bar = g.prox(y_hat, p.delta_y)
    x_hat = x - p.delta_x * (f2.grad(x) + A.T(y_bar))
    x_bar = f.prox(x_hat, p.delta_x)
    return update(problem, p, x, y, x_hat, y_hat, x_bar, y_bar)


@pdhg("gamma_x")
def pdhg_primal(problem, p, x, y):
    """Only f's prox is taken twice."""
    f, f2, g, g2, A = problem.f, problem.f2, problem.g, problem.g2, problem.A
    y_hat = y + p.delta_y * (A(x) - g2.grad(y))
    y_bar = g.prox(y_hat, p.delta_y)
    x_1 = f.prox(x - p.gamma_x * (f2.grad(x) + A.T(y_bar)), p.gamma_x)
    x_hat = x - p.delta_x * (towards(p, f2.grad(x), f2.grad(x_1)) + A.T(y_bar))
    x_bar = f.prox(x_hat, p.delta_x)
    return update(problem, p, x, y, x_hat, y_hat, x_bar, y_bar)


def drawn_update(problem, p, x, y, y_hat, x_bar, y_bar):
    """NC-SPDHG's, whose mean is NC-PDHG's."""
    problem.measure_at(x_bar, y_bar)
    i = problem.draw_block()
    x_next = x.replace(i, (1 - p.alpha) * x[i] + p.alpha * x_bar[i])
    correction = y_bar - y_hat + p.delta_y * (problem.A(x) - problem.g2.grad(y_bar))
    return x_next, y + p.alpha * correction + p.delta_y * p.blocks * problem.A(x_next - x)


@spdhg("gamma_x", "gamma_y")
def spdhg_both(problem, p, x, y):
    """The first step takes every block, so an iteration costs a whole pass."""
    f, g, g2, A = problem.f, problem.g, problem.g2, problem.A
    y_1 = g.prox(y + p.gamma_y * (A(x) - g2.grad(y)), p.gamma_y)
    x_1 = f.prox(x - p.gamma_x * A.T(y_1), p.gamma_x)
    y_hat = y + p.delta_y * towards(p, A(x) - g2.grad(y), A(x_1) - g2.grad(y_1))
    y_bar = g.prox(y_hat, p.delta_y)
    x_bar = f.prox(x - p.delta_x * A.T(y_bar), p.delta_x)
    return drawn_update(problem, p, x, y, y_hat, x_bar, y_bar)


@spdhg("gamma_y")
def spdhg_dual(problem, p, x, y):
    """Only g's prox is taken twice, so an iteration still needs only one block of x."""
    f, g, g2, A = problem.f, problem.g, problem.g2, problem.A
    y_1 = g.prox(y + p.gamma_y * (A(x) - g2.grad(y)), p.gamma_y)
    y_hat = y + p.delta_y * (A(x) - towards(p, g2.grad(y), g2.grad(y_1)))
    y_bar = g.prox(y_hat, p.delta_y)
    x_bar = f.prox(x - p.delta_x * A.T(y_bar), p.delta_x)
    return drawn_update(problem, p, x, y, y_hat, x_bar, y_bar)
