"""What `tune` finds from neutral starts, against the known optima. It uses all cores.

Run: python benchmarks/designs.py
"""

import math
import time

from known_schedules import best_known

import pepcert
from pepcert import Parameter, load_scenario


@pepcert.algorithm(
    pepcert.problems.smooth_minimisation,
    parameters=["step", Parameter("momentum", "real"), Parameter("ahead", "real")],
    state={"x": "X", "x_old": "X"},
)
def with_momentum(problem, p, x, x_old):
    y = x + p.ahead * (x - x_old)
    problem.measure_at(y)
    return x + p.momentum * (x - x_old) - p.step * problem.f.grad(y), x


def descent(count):
    found = pepcert.tune(load_scenario("gradient-descent", mu=0), iterations=count, each=["step"])
    return found.bound, best_known(count).rate / 2


def optimised_gradient(count):
    theta = 1
    for k in range(1, count + 1):
        theta = (1 + math.sqrt(1 + (8 if k == count else 4) * theta**2)) / 2
    neutral = load_scenario("ogm", step=1, momentum=0, correction=0)
    found = pepcert.tune(neutral, iterations=count, each=["momentum", "correction"])
    return found.bound, 1 / (2 * theta**2)


def triple_momentum(ratio):
    """Return 1 - rate."""
    keys = {"step": 1, "momentum": 0, "ahead": 0, "mu": f"1/{ratio}", "lipschitz": 1}
    found = pepcert.tune({"algorithm": with_momentum, **keys}, goal="rate")
    return 1 - found.result.rate, 1 - (1 - ratio**-0.5) ** 2


def extrapolations(count):
    """Return minus the least rho."""
    keys = {f"gamma_{j + 1}": 0.5 for j in range(count)} | {"alpha": 0.1, "rho": 0, "lipschitz": 1}
    found = pepcert.tune({"algorithm": "extragradient-n", **keys}, minimize="rho")
    return -found.parameters["rho"], math.cos(math.pi / (count + 2))


if __name__ == "__main__":
    for design, sizes in (
        (descent, [*range(1, 11), 15, 25]),
        (optimised_gradient, (5, 15)),
        (triple_momentum, (100, 10_000)),
        (extrapolations, range(2, 6)),
    ):
        for size in sizes:
            start = time.perf_counter()
            ours, known = design(size)
            found = f"{float(ours):.6g}, {float(ours) / known - 1:+.3%}"
            seconds = time.perf_counter() - start
            print(f"{design.__name__} {size}: {found}, {seconds:.1f} s", flush=True)
