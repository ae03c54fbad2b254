"""The methods of the theorems in this folder that pepcert does not ship."""

from pepcert import algorithm, problems


def _operator(problem, *classes):
    lipschitz = problem.constant("L", "positive")
    problem.function("F", problem.space("Z"), *classes, ("lipschitz", lipschitz))


def monotone_equation(problem):
    _operator(problem, "monotone")


def monotone_inclusion(problem):
    monotone_equation(problem)
    problem.function("A", "Z", "monotone")


def variational_inequality(problem):
    monotone_equation(problem)
    problem.function("g", "Z", "convex")


def weak_minty_equation(problem):
    _operator(problem)
    problem.weak_mvi(problem.constant("rho", "real"))


def comonotone_equation(problem):
    _operator(problem, ("negatively-comonotone", problem.constant("r")))


def comonotone_inclusion(problem):
    problem.function("S", problem.space("Z"), ("negatively-comonotone", problem.constant("r")))


def strongly_convex_concave(problem):
    strong = ("smooth-strongly-convex", problem.constant("mu", "positive"), 1)
    problem.function("f", problem.space("X"), strong)
    problem.function("g", problem.space("Y", maximise=True), strong)
    problem.coupling("A", "X", "Y", norm=1)


@algorithm(problems.smooth_minimisation, parameters=["q"], state={"x": "X", "x_old": "X"})
def strongly_convex_nesterov(problem, p, x, x_old):
    """Nesterov's method with a constant momentum, where q^2 is mu / L."""
    momentum = (1 - p.q) / (1 + p.q)
    y = x + momentum * (x - x_old)
    x_next = y - problem.f.grad(y) / p.lipschitz
    return x_next, x


@algorithm(monotone_inclusion, parameters=["step"], state={"z": "Z", "z_old": "Z"})
def forward_reflected_backward(problem, p, z, z_old):
    F = problem.F
    z_next = problem.A.prox(z - p.step * F(z) - p.step * (F(z) - F(z_old)), p.step)
    return z_next, z


@algorithm(variational_inequality, parameters=["step", "phi"], state={"z": "Z", "z_bar": "Z"})
def golden_ratio(problem, p, z, z_bar):
    w = z + (z_bar - z) / p.phi
    z_next = problem.g.prox(w - p.step * problem.F(z), p.step)
    return z_next, w


@algorithm(weak_minty_equation, parameters=["a", "b"], state={"z": "Z", "z_old": "Z"})
def ogda_plus(problem, p, z, z_old):
    F = problem.F
    z_next = z - p.a * p.b * F(z) - p.a * (F(z) - F(z_old))
    return z_next, z


@algorithm(strongly_convex_concave, parameters=["step"], state={"x": "X", "y": "Y"})
def alternating_descent_ascent(problem, p, x, y):
    f, g, A = problem.f, problem.g, problem.A
    x_next = x - p.step * (f.grad(x) + A.T(y))
    y_next = y - p.step * (g.grad(y) - A(x_next))
    problem.residual(x_next - x, y_next - y)
    return x_next, y_next


@algorithm(comonotone_equation, parameters=[], state={"z": "Z", "anchor": "Z"})
def fast_extragradient(problem, p, z, anchor):
    F, pull = problem.F, 1 / (p.k + 1)
    w = z + pull * (anchor - z)
    z_half = w - (1 - pull) * (1 / p.L - 2 * p.r) * F(z)
    z_next = w - F(z_half) / p.L + (1 - pull) * 2 * p.r * F(z)
    return z_next, anchor


@algorithm(monotone_equation, parameters=["step"], state={"z": "Z", "anchor": "Z"})
def anchored_extragradient(problem, p, z, anchor):
    w = z + (anchor - z) / (p.k + 2)
    z_half = w - p.step * problem.F(z)
    z_next = w - p.step * problem.F(z_half)
    return z_next, anchor


@algorithm(comonotone_inclusion, parameters=["step", "relaxation"], state={"z": "Z"})
def relaxed_resolvent(problem, p, z):
    w = problem.S.prox(z, p.step)
    return z + p.relaxation * (w - z)


@algorithm(problems.finite_sum, parameters=["step"], state={"x": "X", "table": "X_table"})
def stochastic_average_gradient(problem, p, x, table):
    i = problem.draw_term()
    table_next = table.replace(i, problem.f[i].grad(x))
    x_next = x - p.step * table_next.mean()
    return x_next, table_next


def smooth_and_bounded_below(problem):
    lipschitz = problem.constant("lipschitz", "positive")
    problem.function("f", problem.space("X"), ("smooth", lipschitz))
    problem.bounded_below()


def nonconvex_sum(problem):
    smooth_and_bounded_below(problem)
    problem.function("g", "X", "nonconvex")


@algorithm(nonconvex_sum, parameters=["step"], state={"z": "X"})
def nonconvex_douglas_rachford(problem, p, z):
    x = problem.f.prox(z, p.step)
    y = problem.g.prox(2 * x - z, p.step)
    problem.residual((x - y) / p.step)
    return z + y - x


def noisy_gradients(problem):
    smooth_and_bounded_below(problem)
    problem.constant("variance")


@algorithm(noisy_gradients, parameters=["step"], state={"x": "X"})
def nonconvex_sgd(problem, p, x):
    return x - p.step * problem.estimate(problem.f.grad(x), variance=p.variance)
