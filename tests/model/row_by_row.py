"""NC-PURE-CD on one sparse pattern, with each row and each block written out.

It shares no code with pepcert. The Gram matrices of the rows and of the blocks are the unknowns of
one semidefinite program, whose value is the largest decrease of W.
"""

import warnings
from itertools import combinations_with_replacement, permutations, product

import cvxpy as cp
import numpy as np


def patterns(rows, blocks):
    """One of each kind, up to the order of the rows and of the blocks. Every row is touched."""
    subsets = [tuple(i for i in range(blocks) if k >> i & 1) for k in range(1, 2**blocks)]

    def least(pattern):
        orders = permutations(range(blocks))
        return min(sorted(tuple(sorted(o[i] for i in row)) for row in pattern) for o in orders)

    return sorted({tuple(least(each)) for each in combinations_with_replacement(subsets, rows)})


def decrease(pattern, blocks, keys, weighted=True):
    """The least W - E W+ over all runs with |D|^2 = 1. The solution is the origin."""
    gx, gy, alpha = (keys[k] for k in ("gamma_x", "gamma_y", "alpha"))
    fall = inner = residual = moves = f2_moves = y_moves = g2_moves = images = 0
    block_moves, block_images, grams = [], [0] * blocks, []

    def gram(size):
        grams.append(matrix := cp.Variable((size, size), PSD=True))
        return np.eye(size), lambda u, v=None: u @ matrix @ (u if v is None else v)

    for _ in range(blocks):
        (x, x_bar, slope_change), dot = gram(3)  # the last is grad f2(x) - grad f2(x_bar)
        d = (x - x_bar) / gx - slope_change
        x_next = x + alpha * (x_bar - x + gx * slope_change)  # with the chance 1 / blocks
        fall += (dot(x) - dot(x_next)) / (2 * gx)
        inner, residual = inner + dot(d, x_bar), residual + dot(d)
        block_moves.append(dot(x - x_bar))
        moves, f2_moves = moves + block_moves[-1], f2_moves + dot(slope_change)
    for row in pattern:
        (y, y_bar, slope_change, *pushes), dot = gram(3 + len(row))  # A_ji (x_bar_i - x_i)
        w = len(row)
        d = (y - y_bar) / gy - slope_change - sum(pushes)
        for i, push in zip(row, pushes, strict=True):
            y_next = y + alpha * (y_bar - y + gy * (slope_change + (w if weighted else 1) * push))
            fall += (dot(y) - dot(y_next)) / (2 * gy * w)
            block_images[i] += dot(push)
        inner, residual = inner + dot(d, y_bar), residual + dot(d)
        y_moves, g2_moves = y_moves + dot(y - y_bar), g2_moves + dot(slope_change)
        images += dot(sum(pushes))
    pairs = zip(block_images, block_moves, strict=True)
    facts = [
        residual == 1,
        inner >= keys["rho"] * residual,
        f2_moves <= keys["lipschitz_f2"] ** 2 * moves,
        g2_moves <= keys["lipschitz_g2"] ** 2 * y_moves,
        images <= keys["norm"] ** 2 * moves,
        *(image <= keys["block_norm"] ** 2 * move for image, move in pairs),
    ]
    return _least(fall, facts, sum(map(cp.trace, grams)))


def _least(objective, facts, size):
    """A bound on the size keeps the value finite where W can grow. Only an accurate one counts."""
    for most, equilibrate in product((1000, 700, 500), (True, False)):
        program = cp.Problem(cp.Minimize(objective), [*facts, size <= most])
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # the status says as much
            program.solve(solver="CLARABEL", equilibrate_enable=equilibrate)
        if program.status == cp.OPTIMAL:
            return program.value
    raise AssertionError(f"the solver ends with {program.status}")
