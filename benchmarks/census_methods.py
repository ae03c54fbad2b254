"""The methods of the census that are not shipped, each written from its mathematics."""

from dataclasses import replace

from pepcert import Parameter, algorithm
from pepcert.algorithms import gradient_descent, heavy_ball

X, XY = {"x": "X"}, {"x": "X", "y": "X"}


def real(*names):
    return [Parameter(name, "real") for name in names]


def terms(**classes):
    """A problem on one space. Each term has a list of classes."""

    def declare(problem):
        problem.space("X")
        for name, kinds in classes.items():
            problem.function(name, "X", *kinds)

    return declare


def descent(*kinds):
    return replace(gradient_descent.step, problem=terms(f=kinds))


def momentum_on(*kinds):
    return replace(heavy_ball.step, problem=terms(f=kinds))


def smooth(mu, high=1):
    return ("smooth-strongly-convex", mu, high)


def accelerated(kind, error=None):
    @algorithm(terms(f=[kind]), parameters=["step", *real("momentum")], state=XY)
    def step(problem, p, x, y):
        x_next = y - p.step * problem.f.grad(y, relative_error=error)
        return x_next, x_next + p.momentum * (x_next - x)

    return step


def inexact(kind, error):
    @algorithm(terms(f=[kind]), parameters=["step"], state=X)
    def step(problem, p, x):
        return x - p.step * problem.f.grad(x, relative_error=error)

    return step


def line_search(kind, error=None):
    @algorithm(terms(f=[kind]), parameters=[], state=X)
    def step(problem, p, x):
        return problem.f.line_search(x, problem.f.grad(x, relative_error=error))

    return step


def conjugate_gradient(kind, memory):
    """The earlier gradients are kept as points, less the start."""

    @algorithm(terms(f=[kind]), parameters=[], state=XY | {f"p{j}": "X" for j in range(memory)})
    def step(problem, p, x, y, *kept):
        g = problem.f.grad(x)
        return (
            problem.f.line_search(x, g, x - y, *(each - y for each in kept)),
            y,
            y + g,
            *kept[:-1],
        )

    return step


def splitting(first, second, third=None):
    @algorithm(
        terms(A=first, B=second, **({"C": third} if third else {})),
        parameters=["step", "relaxation"],
        state=X,
    )
    def step(problem, p, x):
        u = problem.B.prox(x, p.step)
        reflected = 2 * u - x - p.step * problem.C(u) if third else 2 * u - x
        return x + p.relaxation * (problem.A.prox(reflected, p.step) - u)

    return step


@algorithm(terms(F=["nonexpansive"]), parameters=["step"], state=X)
def krasnoselskii_mann(problem, p, x):
    problem.residual(problem.F(x) / 2)
    return x - p.step * problem.F(x)


def contractive_halpern(modulus):
    """x - T x is the gradient of |x|^2 / 2 plus B = -T."""

    @algorithm(terms(q=[smooth(1)], B=[("lipschitz", modulus)]), parameters=["share"], state=XY)
    def step(problem, p, x, y):
        return p.share * y + (1 - p.share) * (x - problem.q.grad(x) - problem.B(x)), y

    return step


def proximal_momentum(kind):
    """y_old is the argument of the last resolvent."""

    @algorithm(
        terms(A=[kind]), parameters=["step", *real("a", "b", "c")], state=XY | {"y_old": "X"}
    )
    def step(problem, p, x, y, y_old):
        x_next = problem.A.prox(y, p.step)
        problem.residual(x_next - y)
        return x_next, x_next + p.a * (x_next - x) - p.b * (y - x_next) + p.c * (y_old - x), y

    return step


def projected(kind, past):
    """y is the last extrapolated point."""

    @algorithm(terms(F=kind, g=["indicator"]), parameters=["step"], state=XY)
    def step(problem, p, x, y):
        F, g = problem.F, problem.g
        y_next = g.prox(x - p.step * F(y), p.step)
        x_next = (
            g.prox(x - p.step * F(y_next), p.step) if past else y_next + p.step * (F(y) - F(y_next))
        )
        problem.residual(x_next - x if past else y_next - y)
        return x_next, y_next

    return step


def item(mu):
    @algorithm(terms(f=[smooth(mu)]), parameters=real("beta", "delta"), state={"z": "X", "x": "X"})
    def step(problem, p, z, x):
        y = (1 - p.beta) * z + p.beta * x
        g = problem.f.grad(y)
        return z + mu * p.delta * (y - z) - p.delta * g, y - g

    return step


def general_momentum(mu):
    """x is the point that is reported, a step ahead of y."""

    @algorithm(
        terms(f=[smooth(mu)]), parameters=real("a", "b", "c", "d"), state=XY | {"y_old": "X"}
    )
    def step(problem, p, x, y, y_old):
        y_next = y + p.b * (y - y_old) - p.a * problem.f.grad(y + p.c * (y - y_old))
        return y_next + p.d * (y_next - y), y_next, y

    return step


@algorithm(terms(f=["convex"]), parameters=["step"], state=X)
def bregman_proximal(problem, p, x):
    return problem.f.mirror(x, p.step)


@algorithm(terms(f=[("relatively-smooth", 1)], g=["indicator"]), parameters=["step"], state=X)
def no_lips(problem, p, x):
    return problem.g.mirror(x, p.step, p.step * problem.f.grad(x))


@algorithm(terms(f=[("relatively-smooth", 1)]), parameters=["step"], state=X)
def mirror_descent(problem, p, x):
    return problem.mirror(x, p.step * problem.f.grad(x))


def common_minimiser(problem):
    """For these terms, a relative variance of (L/mu)^2 says only that there is none at x*."""
    each = "smooth-strongly-convex", 0.1, 1
    problem.finite_sum("f", problem.space("X"), each, terms=3, relative_variance=100)


@algorithm(common_minimiser, parameters=["step"], state={"x": "X"})
def interpolating_sgd(problem, p, x):
    return x - p.step * problem.f[problem.draw_term()].grad(x)
