"""Small methods in which two features meet. `format_2/meeting/` has older certificates of some."""

from pepcert import Parameter, algorithm, problems

X, SMOOTH = {"x": "X"}, problems.smooth_minimisation
CONVEX = ("smooth-strongly-convex", 0, 1)


def terms(**classes):
    """A declaration with these functions on one space."""

    def declare(problem):
        space = problem.space("X")
        for name, listed in classes.items():
            problem.function(name, space, *listed)

    return declare


def method(declare, state=X, parameters=(), **keys):
    """Makes a step a scenario."""
    return lambda step: {
        "algorithm": algorithm(declare, parameters=parameters, state=state)(step),
        **keys,
    }


def descent(*classes, size=1):
    return method(terms(f=classes))(lambda problem, p, x: x - size * problem.f.grad(x))


def backward(*classes, size):
    return method(terms(f=classes))(lambda problem, p, x: problem.f.prox(x, size))


@method(terms(f=[CONVEX], g=[("bounded-indicator", 1)]))
def normal_at_the_iterate(problem, p, x):
    slope = problem.f.grad(x)
    problem.residual(slope + problem.g.grad(x))
    return (3 * x + problem.g.lmo(slope)) / 4


@method(SMOOTH, mu=1, lipschitz=1)
def two_errors(problem, p, x):
    first, second = (problem.f.grad(x, relative_error=0.1) for _ in range(2))
    return x - 3 * first + 2 * second


def gamble(draws_first):
    """On x^2 / 2, errors that know the coin give the factors 9/10 and 11/10: the rate 1.01."""

    @method(SMOOTH, mu=1, lipschitz=1)
    def step(problem, p, x):
        coin = problem.draw(0.5, 0.5) if draws_first else None
        slope = problem.f.grad(x, relative_error=0.5)
        coin = coin if draws_first else problem.draw(0.5, 0.5)
        return x - coin.pick(3 * slope, -slope) / 15

    return step


def stored_momentum(beta):
    @method(
        SMOOTH, {"x": "X", "v": "X", "y": "X"}, [Parameter("beta", "real")], beta=beta, lipschitz=1
    )
    def step(problem, p, x, v, y):
        problem.invariant(y, x + p.beta * v)
        ahead = y - problem.f.grad(y)
        return ahead, ahead - x, ahead + p.beta * (ahead - x)

    return step


def coupled(norm):
    def declare(problem):
        problem.function("f", problem.space("X"), ("lipschitz-convex", 1))
        problem.function("g", problem.space("Y", maximise=True), "convex")
        problem.coupling("A", "X", "Y", norm=norm)

    @method(declare, {"x": "X", "y": "Y"})
    def step(problem, p, x, y):
        return x - (problem.f.grad(x) + problem.A.T(y)) / 2, problem.g.prox(y + problem.A(x), 1)

    return step


@method(terms(f=[("lipschitz-convex", 1)]))
def two_subgradients(problem, p, x):
    return x - 2 * problem.f.grad(x) + problem.f.grad(x)


@method(terms(f=[("lipschitz-convex", 1)]), {"x": "X", "old": "X"})
def optimistic_subgradient(problem, p, x, old):
    return x - 2 * problem.f.grad(x) + problem.f.grad(old), x


@method(terms(f=[CONVEX], g=[("convex",)]), {"x": "X", "y": "X"})
def half_way(problem, p, x, y):
    ahead = problem.g.prox(y - problem.f.grad(y), 1)
    return (x + ahead) / 2, ahead
