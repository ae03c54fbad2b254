"""The methods of the census that are not shipped, each written from its mathematics."""

from dataclasses import replace
from fractions import Fraction

from pepcert import Parameter, algorithm
from pepcert.algorithms import gradient_descent, heavy_ball, proximal_gradient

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


def proximal_descent(kind):
    return replace(proximal_gradient.step, problem=terms(f=[kind], g=["convex"]))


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


@algorithm(terms(f=[smooth(0.25)]), parameters=real("a", "b", "c"), state=X | {"x_old": "X"})
def robust_momentum(problem, p, x, x_old):
    return x + p.b * (x - x_old) - p.a * problem.f.grad(x + p.c * (x - x_old)), x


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


@algorithm(terms(f=[smooth(0)], g=["convex"]), parameters=["step"], state={"x": "X", "w": "X"})
def douglas_rachford_from_a_point(problem, p, x, w):
    """The initial distance is that of the first prox."""
    problem.start(x, problem.f.prox(w, p.step))
    x_next = problem.f.prox(w, p.step)
    y = problem.g.prox(2 * x_next - w, p.step)
    return x_next, w + y - x_next


@algorithm(
    terms(f=[smooth(0.1)], g=["convex"]),
    parameters=["step", "relaxation", *real("momentum")],
    state={"w": "X", "u": "X"},
)
def accelerated_douglas_rachford(problem, p, w, u):
    x = problem.f.prox(u, p.step)
    y = problem.g.prox(2 * x - u, p.step)
    w_next = u + p.relaxation * (y - x)
    return w_next, w_next + p.momentum * (w_next - w)


@algorithm(terms(f=[smooth(0)]), parameters=["weight"], state={"x": "X", "z": "X"})
def three_sequences(problem, p, x, z):
    """Nesterov's method, in the form that its potential is written for."""
    y = x + (z - x) / p.weight
    g = problem.f.grad(y)
    return y - g, z - p.weight * g


@algorithm(terms(f=["convex"]), parameters=["step", "share"], state={"x": "X", "v": "X"})
def guler(problem, p, x, v):
    y = x + p.share * (v - x)
    x_next = problem.f.prox(y, p.step)
    return x_next, v + (x_next - y) / p.share


def cyclic(constants):
    """One iteration goes through all blocks."""

    def declare(problem):
        space = problem.space("X", blocks=len(constants))
        problem.function("f", space, ("block-smooth-convex", constants))

    @algorithm(declare, parameters=[], state=X)
    def step(problem, p, x):
        for i, constant in enumerate(constants):
            x = x.replace(i, x[i] - problem.f.grad(x)[i] / constant)
        return x

    return step


def of_an_image(problem):
    problem.space("X")
    problem.function("g", problem.space("Y"), smooth(0.1))
    problem.coupling("A", "X", "Y", norm=1)


@algorithm(of_an_image, parameters=["step"], state=X)
def descent_through_a_matrix(problem, p, x):
    return x - p.step * problem.A.T(problem.g.grad(problem.A(x)))


TWO_SETS = terms(f=["indicator"], g=["indicator"])


@algorithm(TWO_SETS, parameters=[], state=X)
def alternating_projections(problem, p, x):
    y = problem.f.prox(x, 1)
    problem.residual(x - y)
    return problem.g.prox(y, 1)


@algorithm(TWO_SETS, parameters=[], state=X)
def averaged_projections(problem, p, x):
    y, z = problem.f.prox(x, 1), problem.g.prox(x, 1)
    problem.residual(y - z)
    return (y + z) / 2


@algorithm(TWO_SETS, parameters=[], state=dict.fromkeys("xab", "X"))
def dykstra(problem, p, x, a, b):
    problem.start(a, 0 * x)
    problem.start(b, 0 * x)
    problem.residual(x - problem.f.prox(x, 1))
    y = problem.f.prox(x + a, 1)
    x_next = problem.g.prox(y + b, 1)
    return x_next, x + a - y, y + b - x_next


def difference(problem):
    """f1 - f2 = h + r, where h = f1 - |x|^2 / 2 and r = |x|^2 / 2 - f2.

    f1 has the curvatures from 1 to 3, and f2 those from 1/2 to 3/2.
    """
    terms(h=[smooth(0, 2)], r=[("smooth", 0.5)])(problem)
    problem.bounded_below()


@algorithm(difference, parameters=[], state=X)
def difference_of_convex(problem, p, x):
    """The next x solves grad f1(x_next) = grad f2(x)."""
    h, r = problem.h, problem.r
    problem.residual(h.grad(x) + r.grad(x))
    return h.prox(x - r.grad(x), 1)


@algorithm(
    terms(f1=[smooth(0.1)], f2=[smooth(0.1)], f3=[smooth(0.1)], h=["convex"]),
    parameters=["step"],
    state=dict.fromkeys(["x", "u1", "u2", "u3"], "X"),
)
def saga_on_points(problem, p, x, u1, u2, u3):
    """Proximal SAGA on (f1 + f2 + f3 + h) / 3. It keeps the points of the stored gradients."""
    f1, f2, f3 = problem.f1, problem.f2, problem.f3
    g1, g2, g3 = f1.grad(u1), f2.grad(u2), f3.grad(u3)
    i = problem.draw(*[Fraction(1, 3)] * 3)
    change = i.pick(f1.grad(x) - g1, f2.grad(x) - g2, f3.grad(x) - g3)
    x_next = problem.h.prox(x - p.step * (change + (g1 + g2 + g3) / 3), p.step / 3)
    return x_next, i.pick(x, u1, u1), i.pick(u2, x, u2), i.pick(u3, u3, x)


# Where a class's inequalities do not suffice for interpolation, calls at further points can lower a
# bound. These two methods store the answers and never read them, so their iterates are as before.


def probed_descent(grid, *kinds):
    """Gradient descent with a step of 1, and calls at the points of a grid around each step."""
    state = X | {f"probe{j}": "X" for j in range(len(grid))}

    @algorithm(terms(f=kinds), parameters=[], state=state)
    def step(problem, p, x, *probes):
        f = problem.f
        g = f.grad(x)
        g_next = f.grad(x - g)
        return x - g, *(f.grad(x - a * g - b * g_next) for a, b in grid)

    return step


@algorithm(
    terms(F=["monotone", ("lipschitz", 1)], g=["indicator"]),
    parameters=["step"],
    state=XY | {"probe": "X"},
)
def probed_optimistic(problem, p, x, y, probe):
    F = problem.F
    y_next = problem.g.prox(x - p.step * F(y), p.step)
    change = F(y) - F(y_next)
    problem.residual(y_next - y)
    return y_next + p.step * change, y_next, F((y + y_next + change) / 2)
