"""Concrete saddle terms, which need be neither quadratic nor bilinear.

With u and v for x and y less the centre, a term is a tilt plus

    p(u) + <M u, v> - q(v) + the sum over k of ridge_k(<c_k, u> + <d_k, v>).

p and q are piecewise quadratics. A ridge is a cosine or a piecewise quadratic, whose curvature s_k
is from -1 to 1. With the c_k and d_k as the rows of C and D, and S = diag(s), the Hessian has

    p'' + C' S C  in x,    -q'' + D' S D  in y,    and  M + D' S C  across.

So p keeps |C|^2 away from each end of its class's curvatures, and q keeps |D|^2. No entry of D' S C
is larger than that of abs(D)' abs(C), so no norm of it is either, and M gets the rest of each cross
constant. On a line each of these bounds is reached. In a sum over the blocks, p is a sum over the
coordinates, and each c_k lies in one block.
"""

from dataclasses import dataclass

import numpy as np

from judge.terms import FAR, Linear, Pieces, Piecewise, norm, norm_share, rotation, times


@dataclass(frozen=True)
class SaddleClass:
    """The curvatures are the least and the greatest of phi in x, and those of -phi in y."""

    spaces: tuple
    curvatures: tuple
    cross: float
    block_cross: float | None
    separable: bool

    def cross_share(self, matrix, blocks):
        return norm_share(matrix, blocks, self.cross, self.block_cross)


@dataclass(frozen=True)
class Ridges:
    """Each has the slope 0 at 0. The last axis has the ridges."""

    pieces: Pieces
    frequency: np.ndarray  # of the cosine; the pieces are used where it is 0
    phase: np.ndarray

    def slope(self, t):
        frequency = np.where(self.frequency > 0, self.frequency, 1)
        wave = (np.sin(frequency * t + self.phase) - np.sin(self.phase)) / frequency
        return np.where(self.frequency > 0, wave, self.pieces.derivative(t))


@dataclass(frozen=True)
class Saddle:
    """Each pair has one entry for x and one for y. `sides` is p and q, with the tilt in them."""

    centres: tuple
    sides: tuple
    matrix: np.ndarray
    ridges: Ridges | None = None
    directions: tuple = ()  # C and D

    def _ridge_slope(self, side, x, y):
        if self.ridges is None:
            return 0
        (c, d), (u, v) = self.directions, (x - self.centres[0], y - self.centres[1])
        return times(self.directions[side].mT, self.ridges.slope(times(c, u) + times(d, v)))

    def grad_x(self, x, y):
        across = times(self.matrix.mT, y - self.centres[1])
        return self.sides[0].grad(x, 0) + across + self._ridge_slope(0, x, y)

    def grad_y(self, x, y):
        across = times(self.matrix, x - self.centres[0])
        return across - self.sides[1].grad(y, 0) + self._ridge_slope(1, x, y)

    def linear_part(self):
        """The Hessians of p and of q at the middle of their curvatures, and a number e.

        Between any two points, the gradient's change is within e times their distance of the
        change that those two and M give.
        """
        if self.ridges is None:
            return *(side.matrix for side in self.sides), 0
        ranges = [(side.pieces.c2.min(-1), side.pieces.c2.max(-1)) for side in self.sides]
        middles = [
            side.turn.mT @ ((low + high)[..., None] / 2 * side.turn)
            for side, (low, high) in zip(self.sides, ranges, strict=True)
        ]
        of_sides = np.maximum(*((high - low).max(-1) / 2 for low, high in ranges))
        return *middles, of_sides + norm(np.concatenate(self.directions, -1)) ** 2

    def is_convex_concave(self):
        pairs = zip(self.sides, self.directions, strict=True)
        least = [side.pieces.c2.min((-1, -2)) - norm(rows) ** 2 for side, rows in pairs]
        return np.minimum(*least) >= -1e-12


def _scaled(matrices, factors):
    return matrices * factors[:, None, None]


def _smooth_pieces(slope, curvatures, breaks):
    far = np.full(slope.shape, FAR)
    return Pieces.joined(slope, curvatures, 0 * curvatures, breaks, -far, far)


def _ridges(genes, name, count):
    breaks = (0.05 + genes.share((name, "ridge breaks"), count, 3)) * [-1, 0, 1]
    curvatures = genes((name, "ridge curvatures"), count, 4)
    pieces = _smooth_pieces(np.zeros((genes.size, count)), curvatures, breaks)
    frequency = 4 * genes((name, "frequency"), count).clip(0)
    return Ridges(pieces, frequency, np.pi * genes((name, "phase"), count))


def _curvatures(problem, name, side):
    """The least for each member, and the greatest."""
    low, high = problem.declared.saddles[name].curvatures[side]
    return np.maximum(low, -problem.dip), high


def _directions(problem, genes, name, bend):
    """C and D, and the share of the cross constants that the ridges can take."""
    kind = problem.declared.saddles[name]
    blocks = problem.parts(kind.spaces[0])
    count, found = len(blocks) if kind.separable else 2, []
    for side, space in enumerate(kind.spaces):
        low, high = _curvatures(problem, name, side)
        rows = genes((name, "ridges", space), count, problem.size(space))
        if kind.separable and side == 0:
            rows = rows * np.repeat(np.eye(count), problem.sizes[space], axis=1)
        room = bend * genes.share((name, "room", space)) * (high - low) / 2
        found.append(_scaled(rows, room**0.5 / np.maximum(norm(rows), 1e-9)))
    c, d = found
    share = kind.cross_share(np.abs(d).mT @ np.abs(c), blocks)
    return (c, _scaled(d, 1 / np.maximum(share, 1))), np.minimum(share, 1)


def _side(problem, genes, name, side, slope, margin, bend):
    """p or q, with its curvatures that margin within the class's. With no bend it is quadratic."""
    kind = problem.declared.saddles[name]
    space, (low, high) = kind.spaces[side], _curvatures(problem, name, side)
    size = problem.size(space)
    low, high, bend = (each[:, None, None] for each in (low + margin, high - margin, bend))
    shares = (1 - bend) * genes.share((name, "curvature", space), size, 1)
    shares = shares + bend * genes.share((name, "curvatures", space), size, 4)
    may_turn = side == 1 or not kind.separable
    turn = rotation(genes((name, "angle", space)).clip(0) * may_turn, size)
    curvatures = low + (high - low) * shares
    pieces = _smooth_pieces(times(turn, slope), curvatures, problem.breaks[space])
    return Piecewise(pieces, problem.centre[space], turn)


def bred(problem, genes, name, slopes, is_mild):
    """Members of the class. `slopes` has those of phi in x and of -phi in y, at the centre.

    Half of the mild ones are quadratic, and the others seldom far from it.
    """
    kind, bend = problem.declared.saddles[name], genes((name, "bend"))
    bend = bend.clip(0) ** 2 if is_mild else (bend + 1).clip(0, 1)
    directions, taken = _directions(problem, genes, name, bend)
    sides = tuple(
        _side(problem, genes, name, side, slopes[side], norm(rows) ** 2, bend)
        for side, rows in enumerate(directions)
    )
    matrix = problem.bounded_matrix(genes, name, kind.spaces, (kind.cross, kind.block_cross))
    centres = tuple(problem.centre[space] for space in kind.spaces)
    ridges = _ridges(genes, name, directions[0].shape[1])
    return Saddle(centres, sides, _scaled(matrix, 1 - taken), ridges, directions)


def quadratic(in_x, across, in_y):
    """p(x) + <M x, y> - q(y), from the Hessian of p, from M and from the Hessian of q."""
    centres = tuple(np.zeros(each.shape[:-1]) for each in (in_x, in_y))
    sides = (Linear(each, zero, zero) for each, zero in zip((in_x, in_y), centres, strict=True))
    return Saddle(centres, tuple(sides), across)


def quadratic_faults(problem, name):
    """What keeps a quadratic term out of its class."""
    kind, term = problem.declared.saddles[name], problem.saddles[name]
    for letter, side, (low, high) in zip("xy", term.sides, kind.curvatures, strict=True):
        curvatures = np.linalg.eigvalsh(side.matrix)
        is_within = low - 1e-12 <= curvatures.min() and curvatures.max() <= high + 1e-12
        if not is_within or (side.matrix != side.matrix.mT).any():
            yield f"{name}.{letter} is not in its class"
    sizes = problem.sizes[kind.spaces[0]]
    block = np.repeat(range(len(sizes)), sizes)
    if kind.separable and term.sides[0].matrix[:, block[:, None] != block].any():
        yield f"{name} is no sum over the blocks"
    if kind.cross_share(term.matrix, problem.parts(kind.spaces[0])).max() > 1 + 1e-9:
        yield f"{name}.xy is above a cross constant"
