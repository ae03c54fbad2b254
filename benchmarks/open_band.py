"""Attempts on the points of NC-SPDHG's grid that are neither certified nor refuted.

- Quadratic problems with blocks of up to three coordinates, and three times the usual starts.
- Problems with one coordinate in each block, whose terms have one curvature for positive arguments
  and another for negative ones. Weak MVI is tested on all 8 pieces, by Hadeler's criterion. The
  second moment's growth is estimated by a population of runs.
- Growth when the same block is always drawn, which makes a high moment grow.
- From above: looking two iterations ahead, and weak MVI at the points that mix blocks.

Run: python benchmarks/open_band.py [LIPSCHITZ_G2]
"""

import sys
from itertools import product

import numpy as np
from open_case import optimum

import pepcert
from numeric_solvers import sharp_decrease
from pepcert.model.model import build_model
from pepcert.search.refutations.batch import Shape
from pepcert.search.refutations.climb import counterexamples
from pepcert.search.refutations.family import Family

RHO = -0.07


def decoded(points, lipschitz):
    """From the cube: curvatures of f1, f2, g and g2 on each side, and the two blocks of A."""
    curvatures = np.tan(0.35 + 1.2 * points[:, :6]).reshape(-1, 3, 2)
    return curvatures, lipschitz * points[:, 6:8], points[:, 8:10]


def sided(pair, value):
    return np.where(value > 0, pair[:, :1], pair[:, 1:])


def violation(points, lipschitz):
    bends, smooth, a = decoded(points, lipschitz)
    bends[:, 2] += smooth
    total = np.zeros(len(points))
    for sides in product((0, 1), repeat=3):
        m = np.eye(3) * bends[:, (0, 1, 2), sides][:, None]
        m[:, :2, 2], m[:, 2, :2] = a, -a
        m *= np.outer(*[1 - 2 * np.array(sides)] * 2)
        q = (m + m.mT) / 2 - RHO * m.mT @ m  # it must be copositive
        diagonal = q[:, (0, 1, 2), (0, 1, 2)]
        roots = np.sqrt(np.maximum(diagonal, 1e-12))
        cosines = (q / roots[:, None] / roots[:, :, None])[:, (0, 0, 1), (1, 2, 2)]
        last = 1 + cosines.sum(axis=1) + np.sqrt(2 * np.maximum(1 + cosines, 0).prod(axis=1))
        total += np.clip(-np.column_stack([diagonal, 1 + cosines, last]), 0, 1).sum(axis=1)
    return total


def growth(points, gamma, alpha, extrapolation, lipschitz, generator, runs=32, steps=50):
    bends, smooth, a = decoded(points, lipschitz)
    x1, x2, y = generator.normal(size=(3, len(points), runs))
    logs, rows = [], np.arange(len(points))[:, None]
    for _ in range(steps):
        pull = sided(smooth, y) * y
        u = y + gamma * (a[:, :1] * x1 + a[:, 1:] * x2 - pull)
        y_bar = u / np.maximum(1 + gamma * sided(bends[:, 2], u), 1e-3)
        moves = []
        for k, x in enumerate((x1, x2)):
            u = x - gamma * a[:, k, None] * y_bar
            moves.append(alpha * (u / np.maximum(1 + gamma * sided(bends[:, k], u), 1e-3) - x))
        base = y + alpha * (y_bar - y + gamma * (pull - sided(smooth, y_bar) * y_bar))
        pushes = [base + 2 * gamma * extrapolation * a[:, k, None] * moves[k] for k in (0, 1)]
        both = np.array([np.hstack(p) for p in ((x1 + moves[0], x1), (x2, x2 + moves[1]), pushes)])
        sizes = (both**2).sum(axis=0) + 1e-300
        logs.append(np.log(sizes.mean(axis=1)))
        ladder = np.cumsum(sizes / sizes.sum(axis=1, keepdims=True), axis=1) + rows
        marks = (np.arange(runs) + generator.random((len(points), 1))) / runs + rows
        chosen = np.minimum(np.searchsorted(ladder.ravel(), marks.ravel()), ladder.size - 1)
        x1, x2, y = (both / np.sqrt(sizes)).reshape(3, -1)[:, chosen].reshape(3, -1, runs)
    # Growth alone is 1 on every singular problem, so the size of the last moves is the guide.
    guide = np.sum(logs, axis=0) + np.log((moves[0] ** 2 + moves[1] ** 2).mean(axis=1) + 1e-300)
    return np.exp(np.mean(logs[steps // 3 :], axis=0)), guide


def worst(gamma, alpha, extrapolation, lipschitz):
    """Differential evolution on the cube, and then a long run of the best few."""
    generator = np.random.default_rng(0)
    given = (gamma, alpha, extrapolation, lipschitz, generator)
    points = np.clip(generator.uniform(-1.3, 1.3, (60, 10)), -1, 1)
    points[:, :6] = generator.uniform(-0.3, 1.2, (60, 6)).clip(max=1)

    def score(each):
        return growth(each, *given)[1] - 1000 * violation(each, lipschitz)

    scores = score(points)
    for _ in range(70):
        a, b, c = points[generator.integers(60, size=(3, 60))]
        trial = np.where(generator.random(points.shape) < 0.4, a + 0.7 * (b - c), points).clip(
            -1, 1
        )
        better = (found := score(trial)) > scores
        points[better], scores[better] = trial[better], found[better]
    best = points[np.argsort(-scores)[:6]]
    values = growth(best, *given, runs=400, steps=900)[0] * (violation(best, lipschitz) < 1e-9)
    return values.max()


def one_block(scenario):
    """The largest growth of a quadratic problem when the first block is drawn every time."""
    family = Family(Shape(scenario.setting, {"X": [1, 1], "Y": [1]}))
    batch = family.batch(family.sample(np.random.default_rng(0), 20_000))
    following = next(batch.branches())[1]
    radius = np.abs(np.linalg.eigvals(np.concatenate(list(following.values()), axis=1))).max(axis=1)
    return radius[batch.slack(family.unit).min(axis=1) >= 0].max()


def main():
    lipschitz = int(sys.argv[1]) if sys.argv[1:] else 1
    print(f"the failed variant at the example, piecewise: {worst(0.5, 0.75, 0.75, 1):.4f}")
    keys, growing = {"rho": RHO, "lipschitz_g2": lipschitz, "block_norm": 1, "blocks": 2}, 0
    for gamma, alpha in product(np.arange(1, 16) / 10, repeat=2):
        at = pepcert.load_scenario("nc-spdhg", gamma_x=gamma, gamma_y=gamma, alpha=alpha, **keys)
        if sharp_decrease(gamma, gamma, alpha, **keys) > 1e-12:
            growing += one_block(at) > 1 + 1e-6
        elif pepcert.refute(at).verdict == "undecided":
            deeper = at.replace(lyapunov="lookahead", depth=2)
            found = next(counterexamples(at.setting, effort=3, largest=3), None)
            print(
                f"gamma {gamma}, alpha {alpha}: quadratic {found and float(found[0])}, "
                f"piecewise {worst(gamma, alpha, 1, lipschitz):.4f}, one block "
                f"{one_block(at):.3f}, "
                f"depth 2 {optimum(deeper, build_model(deeper), {}):.0e}, "
                f"mixed {pepcert.certify(at.replace(lyapunov='mixed')).verdict}",
                flush=True,
            )
    print(f"certified points at which one block grows: {growing}")


if __name__ == "__main__":
    main()
