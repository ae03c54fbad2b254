"""What is assumed of a whole sum: the classes of a mean, a variance, and a finite infimum.

The pieces of all terms have the same breaks, so their sum is piecewise too, and each assumption is
tested exactly. Terms that miss one are first moved towards it, within their own classes.
"""

from dataclasses import replace

import numpy as np

from judge.classes import DEFINITIONS, curvature_range, in_sectors
from judge.terms import FAR, Pieces

_HALVINGS = 10


def _entries(array, count):
    """With the terms on the second axis, and their own coordinates on the third."""
    return array.reshape(len(array), count, -1, *array.shape[2:])


def _flat(array):
    return array.reshape(len(array), -1, *array.shape[3:])


def _centred(array, count):
    """The mean over the terms, and their deviations from it."""
    mean = _entries(array, count).mean(1, keepdims=True)
    return mean, _entries(array, count) - mean


def _shrunk(array, count, share):
    """With that share of the deviations, for each member."""
    mean, apart = _centred(array, count)
    return _flat(mean + share.reshape(-1, *[1] * (apart.ndim - 1)) * apart)


def mean_pieces(pieces, count):
    c0, c1, c2 = (_entries(c, count).mean(1) for c in (pieces.c0, pieces.c1, pieces.c2))
    low, high = _entries(pieces.low, count).max(1), _entries(pieces.high, count).min(1)
    return Pieces(c0, c1, c2, _entries(pieces.breaks, count)[:, 0], low, high)


def diagonal_blocks(matrix, count):
    """Of a table's matrix, with the terms on the second axis."""
    size = matrix.shape[-1] // count
    parts = (slice(k * size, (k + 1) * size) for k in range(count))
    return np.stack([matrix[:, part, part] for part in parts], 1)


def block_diagonal(blocks):
    members, count, size, _ = blocks.shape
    return np.einsum("mtij,ts->mtisj", blocks, np.eye(count)).reshape(members, count * size, -1)


def _largest_share(holds, members):
    """For each member, nearly the largest number up to 1 at which it holds, if it does at 0."""
    low, high = np.zeros(members), np.ones(members)
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        is_met = holds(middle)
        low, high = np.where(is_met, middle, low), np.where(is_met, high, middle)
    return np.where(holds(np.ones(members)), 1, low)


def _pieces_have_variance(pieces, count, absolute, relative):
    """At every point. There are no kinks, and each coordinate has its own worst place."""
    mean = mean_pieces(pieces, count)
    a, b = (_centred(c, count)[1] for c in (pieces.c1, pieces.c2))
    room = replace(
        mean,
        c0=relative * mean.c1**2 - (a * a).mean(1),
        c1=2 * (relative * mean.c1 * mean.c2 - (a * b).mean(1)),
        c2=2 * (relative * mean.c2**2 - (b * b).mean(1)),
    )
    return room.is_bounded_below() & (room.least()[1].sum(-1) + absolute >= -1e-12)


def maps_have_variance(matrices, slopes, absolute, relative):
    """At every point, for the terms z -> matrix z + slope. That is a form in z and 1."""
    maps = np.concatenate([matrices, slopes[..., None]], -1)
    mean = maps.mean(1)
    apart = maps - mean[:, None]
    form = relative * mean.mT @ mean - (apart.mT @ apart).mean(1)
    form[:, -1, -1] += absolute
    return np.linalg.eigvalsh(form)[:, 0] >= -1e-12


def _with_mean_in(curvatures, count, own, wanted):
    """Moved towards an end of their own range, until their mean is in the wanted one."""
    entries = _entries(curvatures, count)
    mean = entries.mean(1, keepdims=True)
    goal = mean.clip(*wanted).clip(*own)
    end = np.where(goal > mean, min(own[1], goal.max() + 3), max(own[0], goal.min() - 3))
    share = (goal - mean) / np.where(goal == mean, 1, end - mean)
    return _flat(entries + share * (end - entries))


def _has_equal_tails(genes, term):
    """Without a relative part, only terms that agree far away have a bounded variance."""
    return (genes("equal tails") > 0.3) | (term.variance[1] == 0)


def fitted_pieces(genes, term, count, pieces, slope, is_quadratic):
    """The terms' pieces and slopes at 0, and for each member whether the whole is as declared."""
    curvatures, jumps, low, high = pieces.c2, pieces.jumps(slope), pieces.low, pieces.high
    wanted = curvature_range(term.mean) if term.mean else (-np.inf, np.inf)
    curvatures = _with_mean_in(curvatures, count, curvature_range(term.classes), wanted)
    jumps = jumps.clip(0) if np.isfinite(wanted[0]) else jumps
    if term.variance or np.isfinite(wanted[1]) or any(DEFINITIONS[k].finite for k in term.mean):
        jumps, low, high = 0 * jumps, np.full_like(low, -FAR), np.full_like(high, FAR)
    if term.variance:
        outer = np.array([True, is_quadratic, is_quadratic, True])
        equal = _shrunk(curvatures, count, np.zeros(genes.size))
        curvatures = np.where(
            outer & _has_equal_tails(genes, term)[:, None, None], equal, curvatures
        )
        slope = _shrunk(slope, count, np.full(genes.size, float(term.variance[0] > 0)))

    def shrunk(share):
        near = _shrunk(slope, count, share), _shrunk(curvatures, count, share)
        return Pieces.joined(*near, jumps, pieces.breaks, low, high), near[0]

    def has_variance(share):
        return not term.variance or _pieces_have_variance(shrunk(share)[0], count, *term.variance)

    share = _largest_share(has_variance, genes.size) if term.variance else np.ones(genes.size)
    found, found_slope = shrunk(share)
    mean = mean_pieces(found, count)
    belongs = ((mean.c2 >= wanted[0] - 1e-12) & (mean.c2 <= wanted[1] + 1e-12)).all((-1, -2))
    for kind, constants in term.mean.items():
        belongs = belongs & DEFINITIONS[kind].holds(mean, *constants)
    return found, found_slope, belongs & has_variance(share)


def fitted_maps(genes, term, matrices, slope):
    """The same for linear operators. `matrices` has the terms on its second axis."""
    count, belongs = matrices.shape[1], True
    if term.variance:
        kept = np.where(_has_equal_tails(genes, term), 0.0, 1.0)
        rows = _shrunk(_flat(matrices), count, kept)
        slopes = _shrunk(slope, count, np.full(genes.size, float(term.variance[0] > 0)))

        def has_variance(share):
            parts = (_entries(_shrunk(each, count, share), count) for each in (rows, slopes))
            return maps_have_variance(*parts, *term.variance)

        share = _largest_share(has_variance, genes.size)
        matrices, belongs = _entries(_shrunk(rows, count, share), count), has_variance(share)
        slope = _shrunk(slopes, count, share)
    if term.mean:
        belongs = belongs & in_sectors(term.mean, matrices.mean(1))
    return matrices, slope, belongs


def infimum(problem, is_turned):
    """That of the sum of all terms, and for each member whether it is finite.

    Terms that are turned against each other are quadratics, whose sum is stationary at the centre.
    """
    parts = [problem.whole_pieces(name) for name in problem.terms]
    if is_turned:
        is_convex = np.linalg.eigvalsh(problem.linear_part()[0])[:, 0] >= -1e-13
        return sum(each.c0[..., 1].sum(-1) for each in parts), is_convex
    total = parts[0]
    for each in parts[1:]:
        low, high = np.maximum(total.low, each.low), np.minimum(total.high, each.high)
        total = replace(total.plus(each.c0, each.c1, each.c2), low=low, high=high)
    return total.least()[1].sum(-1), total.is_bounded_below()
