"""Concrete functions and operators, with every oracle in closed form.

Vectors are arrays whose last two axes are the population and the coordinates. `lean`, from -1 to 1
in each coordinate, chooses among the answers where there are several.
"""

from dataclasses import dataclass, replace

import numpy as np

#: A domain that reaches this far stands for an unbounded one.
FAR = 1e4
_TOUCH = 1e-10


def times(matrix, vector):
    return (matrix @ vector[..., None])[..., 0]


def norm(matrix):
    return np.linalg.norm(matrix, 2, axis=(-2, -1))


def norm_share(matrix, blocks, whole, each):
    """The largest ratio of a norm to its bound, of the matrix and of its blocks of columns."""
    bounded = [(slice(None), whole), *((block, each) for block in blocks)]
    shares = [
        norm(matrix[..., part]) / max(bound, 1e-300) for part, bound in bounded if bound is not None
    ]
    return np.max(shares, axis=0)


def rotation(angles, size):
    """In the plane of the first and the last coordinate."""
    turn = np.tile(np.eye(size), (len(angles), 1, 1))
    if size > 1:
        turn[:, 0, 0] = turn[:, -1, -1] = np.cos(angles)
        turn[:, 0, -1], turn[:, -1, 0] = -np.sin(angles), np.sin(angles)
    return turn


@dataclass(frozen=True)
class Pieces:
    """On each of four intervals, c0 + c1 u + c2 u^2 / 2. The last axis has the intervals."""

    c0: np.ndarray
    c1: np.ndarray
    c2: np.ndarray
    breaks: np.ndarray  # the three inner ends, of which the second is 0
    low: np.ndarray  # the ends of the domain
    high: np.ndarray

    @staticmethod
    def joined(slope, curvatures, jumps, breaks, low, high):
        """Continuous, and 0 at 0. The slope jumps at each outer break, and on each side of 0."""
        first, _, last = np.moveaxis(breaks, -1, 0)
        k, j = np.moveaxis(curvatures, -1, 0), np.moveaxis(jumps, -1, 0)
        left, right = slope - j[1], slope + j[2]
        c1 = [left + (k[1] - k[0]) * first - j[0], left, right, right + (k[2] - k[3]) * last + j[3]]
        before = (left - c1[0]) * first + (k[1] - k[0]) * first**2 / 2
        after = (right - c1[3]) * last + (k[2] - k[3]) * last**2 / 2
        c0 = [before, 0 * before, 0 * before, after]
        return Pieces(np.stack(c0, -1), np.stack(c1, -1), curvatures, breaks, low, high)

    def plus(self, c0=0, c1=0, c2=0):
        return replace(self, c0=self.c0 + c0, c1=self.c1 + c1, c2=self.c2 + c2)

    def jumps(self, slope):
        """As `joined` took them with that slope."""
        (first, _, last), (a, b, c, d) = (np.moveaxis(k, -1, 0) for k in (self.breaks, self.c1))
        k = np.moveaxis(self.c2, -1, 0)
        outer = b - a + (k[1] - k[0]) * first, d - c + (k[3] - k[2]) * last
        return np.stack([outer[0], slope - b, c - slope, outer[1]], -1)

    def is_bounded_below(self):
        """For each member: whether it has stopped falling where its domain stands for no end."""
        found = True
        for piece, end in ((0, self.low), (3, self.high)):
            c1, c2 = self.c1[..., piece], self.c2[..., piece]
            rises = (c2 >= -1e-20) & (np.sign(end) * (c1 + c2 * end) >= -1e-10)
            found = found & (rises | (np.abs(end) < FAR)).all(-1)
        return found

    def is_one_quadratic(self):
        """For each member: whether all pieces are the same, and the domain has no end."""
        is_same = [(np.ptp(c, axis=-1) < 1e-12).all(-1) for c in (self.c1, self.c2)]
        return np.all([*is_same, (self.low <= -FAR).all(-1), (self.high >= FAR).all(-1)], axis=0)

    def ends(self):
        """Of each interval, within the domain. One outside it has its ends the wrong way round."""
        low, high = self.low[..., None], self.high[..., None]
        lefts = np.maximum(np.concatenate([low, self.breaks], -1), low)
        return lefts, np.minimum(np.concatenate([self.breaks, high], -1), high)

    def contains(self, u):
        return (u >= self.low - 1e-9) & (u <= self.high + 1e-9)

    def _of_piece(self, values, u):
        found = values[..., 0]
        for k in range(3):
            found = np.where(u > self.breaks[..., k], values[..., k + 1], found)
        return found

    def derivative(self, u):
        """Where there are no kinks, and the domain has no end."""
        return self._of_piece(self.c1, u) + self._of_piece(self.c2, u) * u

    def value(self, u):
        at = u[..., None]
        inside = self._of_piece(self.c0 + self.c1 * at + self.c2 * at * at / 2, u)
        return np.where(self.contains(u), inside, np.inf)

    def slope(self, u, lean):
        """A subgradient. Outside the domain there is none, and the answer is anything."""
        slopes = self.c1 + self.c2 * u[..., None]
        left, right = self._of_piece(slopes, u - _TOUCH), self._of_piece(slopes, u + _TOUCH)
        share = np.where(left > right, lean > 0, (lean + 1) / 2)
        normal = np.maximum(lean, 0) * (u >= self.high - _TOUCH)
        normal = normal + np.minimum(lean, 0) * (u <= self.low + _TOUCH)
        return left + share * (right - left) + 2 * normal

    def least(self, lean=-1.0):
        """A global minimiser, and the least value."""
        lefts, rights = self.ends()
        is_bowl = self.c2 > 0
        vertex = np.clip(-self.c1 / np.where(is_bowl, self.c2, 1), lefts, rights)
        points = np.stack([np.where(is_bowl, vertex, lefts), np.where(is_bowl, vertex, rights)])
        values = self.c0 + self.c1 * points + self.c2 * points**2 / 2
        values = np.where(lefts <= rights, values, np.inf)
        points = np.broadcast_to(points, values.shape)
        best = values.min(axis=(0, -1), keepdims=True)
        found = np.where(values == best, points, np.inf).min(axis=(0, -1), keepdims=True)
        tied = (values <= best + 1e-13) & (np.abs(points - found) > 1e-3)
        options = np.where(tied, points, found)
        chosen = np.where(lean > 0, options.max(axis=(0, -1)), options.min(axis=(0, -1)))
        return chosen, best[0, ..., 0]

    def stays_nonnegative(self, c0, c1, c2):
        """For each member: whether those other coefficients give nothing below 0 on the domain."""
        coefficients = np.broadcast_arrays(c0, c1, c2, self.c0)[:3]
        other = Pieces(*coefficients, self.breaks, self.low, self.high)
        return (other.least()[1] >= -1e-11).all(-1)


@dataclass(frozen=True)
class Piecewise:
    """The sum over the coordinates of `pieces`, at u = turn (x - centre)."""

    pieces: Pieces
    centre: np.ndarray
    turn: np.ndarray  # orthogonal

    @property
    def matrix(self):
        """The Hessian, if this is a quadratic."""
        return self.turn.mT @ (self.pieces.c2[..., :1] * self.turn)

    def _inward(self, x):
        return times(self.turn, x - self.centre)

    def contains(self, x):
        return self.pieces.contains(self._inward(x)).all(-1)

    def nearest(self, x):
        """In the domain."""
        u = self._inward(x).clip(self.pieces.low, self.pieces.high)
        return self.centre + times(self.turn.mT, u)

    def value(self, x):
        return self.pieces.value(self._inward(x)).sum(-1)

    def part_value(self, x, part):
        """Of the term that has those coordinates, in a sum that is not turned."""
        return self.pieces.value(self._inward(x))[..., part].sum(-1)

    def infimum(self):
        return self.pieces.least()[1].sum(-1)

    def grad(self, x, lean):
        return times(self.turn.mT, self.pieces.slope(self._inward(x), lean))

    def minimiser(self, pieces, lean):
        """Not a number where there is none."""
        u = pieces.least(lean)[0]
        return self.centre + times(self.turn.mT, np.where(np.abs(u) < FAR / 2, u, np.nan))

    def prox(self, x, step, lean):
        return self.minimiser(
            self.pieces.plus(0, -self._inward(x)[..., None] / step, 1 / step), lean
        )

    def argmin(self, matrix, v, step, lean):
        """A minimiser of this plus |matrix x - v|^2 / (2 step).

        It is known if the matrix has orthogonal columns in the term's axes, or for a quadratic.
        """
        f, turned = self.pieces, matrix @ self.turn.mT
        gram, pull = turned.mT @ turned / step, times(turned.mT, v - times(matrix, self.centre))
        unit, diagonal = np.eye(gram.shape[-1]), np.diagonal(gram, axis1=-2, axis2=-1)
        is_split = (np.abs(gram * (1 - unit)) < 1e-12).all((-1, -2))
        split = self.minimiser(f.plus(0, -pull[..., None] / step, diagonal[..., None]), lean)
        hessian = np.nan_to_num(gram + f.c2[..., :1] * unit, posinf=0, neginf=0)
        is_solved = f.is_one_quadratic() & (np.linalg.eigvalsh(hessian)[..., 0] > 1e-6)
        u = times(np.linalg.pinv(hessian), pull / step - f.c1[..., 0])
        solved = np.where(is_solved[..., None], self.centre + times(self.turn.mT, u), np.nan)
        return np.where(is_split[..., None], split, solved)

    def lmo(self, direction, lean):
        return self.minimiser(self.pieces.plus(0, times(self.turn, direction)[..., None]), lean)


@dataclass(frozen=True)
class Linear:
    """The operator x -> matrix (x - centre) + slope. If the matrix is symmetric, a gradient."""

    matrix: np.ndarray
    centre: np.ndarray
    slope: np.ndarray

    def contains(self, x):
        return np.isfinite(x).all(-1)

    def grad(self, x, lean):
        return times(self.matrix, x - self.centre) + self.slope

    def value(self, x):
        return ((self.grad(x, 0) + self.slope) * (x - self.centre)).sum(-1) / 2

    def infimum(self):
        """Of a convex one that is flat at its centre."""
        return np.zeros(len(self.matrix))

    def prox(self, x, step, lean):
        shifted = np.eye(x.shape[-1]) + np.nan_to_num(step * self.matrix, posinf=0, neginf=0)
        is_regular = np.abs(np.linalg.det(shifted)) > 1e-9
        inverse = np.where(is_regular[..., None, None], np.linalg.pinv(shifted), np.nan)
        return self.centre + times(inverse, x - self.centre - step * self.slope)

    def argmin(self, matrix, v, step, lean):
        """As for pieces. Not a number if there is none. Where it is flat, the lean chooses."""
        hessian = self.matrix + matrix.mT @ matrix / step
        pull = times(matrix.mT, v - times(matrix, self.centre)) / step - self.slope
        inverse, lean = np.linalg.pinv(hessian, 1e-12), lean + 0 * pull
        found = times(inverse, pull - times(hessian, lean)) + lean
        exists = np.linalg.eigvalsh(hessian)[..., :1] > -1e-12
        exists = exists & (np.abs(times(hessian, found) - pull) < 1e-7).all(-1, keepdims=True)
        return np.where(exists, self.centre + found, np.nan)
