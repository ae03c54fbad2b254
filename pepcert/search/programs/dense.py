"""An interior-point method for programs with few matrices, and many inequalities about them.

A long run has one Gram matrix and an inequality for each pair of points. A general solver
factorises a sparse system with a row for each of those, and that fills in. Here the normal
equations have a row for each entry of the Gram matrix only, and LAPACK factorises them.

    maximise c'v   with   A v + b >= 0,   E v + e = 0,   G(v) positive semidefinite
    minimise b'y + e'z   with   y >= 0,   Y = -(c + A'y + E'z) positive semidefinite

v has the triangles of the matrices G first, stored as in `solvers`, and then free entries, at which
Y must be zero. The steps are Mehrotra's, with the scaling of Nesterov and Todd. They end on the
central path at a given gap, so both points have a margin and can be rounded.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import accumulate, pairwise
from typing import Any, NamedTuple

import numpy as np
from scipy import linalg, sparse

from pepcert.search.programs.scaling import Floats
from pepcert.search.programs.solvers import SolverError, triangle, unpack

_MOST_ITERATIONS = 120
#: Most inequalities of a run end with little slack, and a start like that saves iterations.
_FIRST_SLACK = 0.02
#: A step goes at most this share of the way to the boundary.
_SHARE = 0.95
#: Y must be zero at the free entries. A step is solved for again while more than this is left.
_BALANCED, _SOLVES = 1e-13, 4
#: From this relative gap on, a point shows what the solution is like.
NEAR = 0.5
#: One operation of a sparse product takes as long as this many of a dense one.
_SPARSE_COST = 100


class Point(NamedTuple):
    """An iterate, or a step. `slack` stands for A v + b, and `remainder` for Y."""

    v: Floats
    slack: Floats
    y: Floats
    z: Floats
    remainder: Floats

    def moved(self, step: "Point", primal: float, dual: float) -> "Point":
        lengths = (primal, primal, dual, dual, dual)
        return Point(*(a + t * b for a, b, t in zip(self, step, lengths, strict=True)))

    @property
    def gap(self) -> float:
        return float(self.slack @ self.y + self.v @ self.remainder)


def pack(matrix: Floats) -> Floats:
    rows, columns, weights = triangle(len(matrix))
    return np.asarray(matrix[rows, columns] * weights)


@dataclass(frozen=True)
class DenseProgram:
    """The letters are those of the module's formulas. `equations` is sparse, and `a` may be."""

    sizes: Sequence[int]
    c: Floats
    a: Any
    b: Floats
    equations: Any
    e: Floats

    @cached_property
    def slices(self) -> list[slice]:
        ends = accumulate((size * (size + 1) // 2 for size in self.sizes), initial=0)
        return [slice(*pair) for pair in pairwise(ends)]

    @cached_property
    def transposed(self) -> Any:
        return self.a.T.tocsr() if self._full is None else self._full.T

    @cached_property
    def of_equations(self) -> Floats:
        """The transpose of E, which has few rows."""
        return np.asarray(self.equations.T.toarray())

    @cached_property
    def _full(self) -> Floats | None:
        """A as a dense array, if its normal matrix is sooner computed from that."""
        if not sparse.issparse(self.a):
            return np.asarray(self.a)
        products = float(np.square(np.diff(self.a.indptr), dtype=float).sum())
        is_sparse = _SPARSE_COST * products + 5e6 < self.a.shape[0] * self.a.shape[1] ** 2
        return None if is_sparse else self.a.toarray()

    def matrices(self, vector: Floats) -> list[Floats]:
        return [unpack(vector[at], size) for at, size in zip(self.slices, self.sizes, strict=True)]

    def stacked(self, matrices: Sequence[Floats]) -> Floats:
        """Return the vector that has those matrices, and is zero at the free entries."""
        vector = np.zeros(len(self.c))
        for at, matrix in zip(self.slices, matrices, strict=True):
            vector[at] = pack(matrix)
        return vector

    def remainder(self, y: Floats, z: Floats) -> Floats:
        return np.asarray(-(self.c + self.transposed @ y + self.of_equations @ z))

    def value(self, point: Point) -> float:
        """Return the objective of the multipliers, which is an upper bound."""
        return float(self.b @ point.y + self.e @ point.z)

    def normal(self, weights: Floats) -> Floats:
        """Return A' diag(weights) A. Only its lower triangle need be there."""
        if self._full is None:
            weighted = self.a.copy()
            weighted.data *= np.repeat(weights, np.diff(weighted.indptr))
            return np.asarray((self.transposed @ weighted).toarray())
        rooted = self._full * np.sqrt(weights)[:, None]
        return np.asarray(linalg.blas.dsyrk(1.0, rooted.T).T)

    def is_inside(self, vector: Floats) -> bool:
        """Whether each matrix of the vector is positive definite."""
        return not any(linalg.lapack.dpotrf(matrix)[1] for matrix in self.matrices(vector))


class _Scaling:
    """R' Y R and the inverse scaling of G are one diagonal matrix, with the `roots`."""

    def __init__(self, gram: Floats, remainder: Floats) -> None:
        first, second = np.linalg.cholesky(gram), np.linalg.cholesky(remainder)
        u, self.roots, vt = np.linalg.svd(second.T @ first)
        self.of_remainder = (first @ vt.T / np.sqrt(self.roots)).T
        self.of_gram = (second @ u / np.sqrt(self.roots)).T

    def add_to(self, normal: Floats) -> None:
        """Add the lower triangle of the map X -> W X W, where W G W = Y."""
        w = self.of_gram.T @ self.of_gram
        rows, columns, weights = triangle(len(w))
        left, right, start = w[:, rows] * weights, w[:, columns], 0
        for j in range(len(w)):
            end = start + j + 1
            part = left[: j + 1, :end] * right[j, :end] + right[: j + 1, :end] * left[j, :end]
            part *= weights[start:end, None] / 2
            normal[start:end, :end] += part
            start = end

    def scaled(self, gram: Floats, remainder: Floats) -> tuple[Floats, Floats]:
        r, s = self.of_gram, self.of_remainder
        return r @ gram @ r.T, s @ remainder @ s.T

    def wanted(self, target: float, product: Floats | float) -> Floats:
        """Return dY + W dG W, for a step to the central path at `target`."""
        right = np.diag(target - self.roots**2) - product
        scaled = (right + right.T) / np.add.outer(self.roots, self.roots)
        return np.asarray(self.of_gram.T @ scaled @ self.of_gram)

    def least(self, scaled: Floats) -> float:
        """Return the least eigenvalue of a scaled step, relative to the point."""
        return float(np.linalg.eigvalsh(scaled / np.sqrt(np.outer(self.roots, self.roots)))[0])


class _Newton:
    """The linear system at one point, factorised."""

    def __init__(self, program: DenseProgram, point: Point) -> None:
        self.program, self.point = program, point
        pairs = zip(program.matrices(point.v), program.matrices(point.remainder), strict=True)
        self.scalings = [_Scaling(*pair) for pair in pairs]
        self.of_slack = program.a @ point.v + program.b - point.slack
        self.of_equations = program.equations @ point.v + program.e
        self.of_remainder = program.remainder(point.y, point.z) - point.remainder
        self.factor = self._factorised()
        self.across = self._solved(program.of_equations)
        self.schur = np.linalg.pinv(program.equations @ self.across, 1e-14, hermitian=True)

    def _factorised(self) -> Floats:
        for ridge in (1e-15, 1e-13, 1e-10):
            normal = self.program.normal(self.point.y / self.point.slack)
            for at, scaling in zip(self.program.slices, self.scalings, strict=True):
                scaling.add_to(normal[at, at])
            normal[np.diag_indices(len(normal))] *= 1 + ridge
            factor, failure = linalg.lapack.dpotrf(normal.T, clean=False, overwrite_a=True)
            if not failure:
                return np.asarray(factor)
        raise np.linalg.LinAlgError

    def _solved(self, right: Floats) -> Floats:
        return np.asarray(linalg.lapack.dpotrs(self.factor, right)[0]) if right.size else right

    def _scaled(self, step: Point) -> list[tuple[Floats, Floats]]:
        grams, remainders = map(self.program.matrices, (step.v, step.remainder))
        triples = zip(self.scalings, grams, remainders, strict=True)
        return [scaling.scaled(gram, remainder) for scaling, gram, remainder in triples]

    def step(self, target: float, predicted: Point | None = None) -> Point:
        """Return the step towards the central path, with the second order of a predicted one."""
        program, point = self.program, self.point
        products: Sequence[Floats | float] = [0.0] * len(self.scalings)
        linear = target - point.slack * point.y
        if predicted is not None:
            products = [gram @ remainder for gram, remainder in self._scaled(predicted)]
            linear -= predicted.slack * predicted.y
        pairs = zip(self.scalings, products, strict=True)
        wanted = program.stacked([scaling.wanted(target, product) for scaling, product in pairs])
        dy = (linear - point.y * self.of_slack) / point.slack
        dv, dz, free = 0 * point.v, 0 * point.z, program.slices[-1].stop
        right = wanted - self.of_remainder + program.transposed @ dy
        for _ in range(_SOLVES if predicted is not None else 1):
            more = self._solved(right)
            pulls = self.schur @ -(self.of_equations + program.equations @ (dv + more))
            more += self.across @ pulls
            dv, dz, dy = dv + more, dz + pulls, dy - point.y * (program.a @ more) / point.slack
            # Y follows from its equation, so that rounding errors go into the centring instead.
            change = self.of_remainder - program.transposed @ dy - program.of_equations @ dz
            right = np.append(np.zeros(free), -change[free:])
            if np.abs(right).max() < _BALANCED:
                break
        change[free:] = 0
        return Point(dv, self.of_slack + program.a @ dv, dy, dz, change)

    def lengths(self, step: Point) -> tuple[float, float]:
        """Return how far the primal and the dual point can go along the step."""
        primal, dual = (step.slack / self.point.slack).min(), (step.y / self.point.y).min()
        for scaling, (gram, remainder) in zip(self.scalings, self._scaled(step), strict=True):
            primal, dual = min(primal, scaling.least(gram)), min(dual, scaling.least(remainder))
        return _SHARE / max(-primal, _SHARE), _SHARE / max(-dual, _SHARE)


def _is_feasible(program: DenseProgram, point: Point) -> bool:
    """Whether the true slacks are at least half of those that the point carries."""
    remainder = program.remainder(point.y, point.z)
    unbalanced = np.abs(remainder[program.slices[-1].stop :]).max(initial=0)
    return bool(
        (program.a @ point.v + program.b > point.slack / 2).all()
        and np.abs(program.equations @ point.v + program.e).max(initial=0) < 1e-7
        and unbalanced < 1e-7
        and program.is_inside(remainder - point.remainder / 2)
    )


def _iterates(program: DenseProgram, point: Point, gap: float) -> Iterator[Point]:
    """Yield the points of a path towards that relative gap, until it stalls."""
    order, stalled = len(program.b) + sum(program.sizes), 0
    for _ in range(_MOST_ITERATIONS):
        try:
            with np.errstate(all="raise", under="ignore"):
                newton = _Newton(program, point)
                predicted = newton.step(0)
                hoped = point.moved(predicted, *newton.lengths(predicted)).gap
                least = gap * abs(program.value(point)) / 1.3
                step = newton.step(max(hoped**2 / point.gap, least) / order, predicted)
                lengths = newton.lengths(step)
        except (np.linalg.LinAlgError, FloatingPointError):
            return
        del newton  # its factor is most of the memory
        yield (point := point.moved(step, *lengths))
        stalled = stalled + 1 if max(lengths) < 0.02 else 0
        if stalled == 3:
            return


def _relative_gap(program: DenseProgram, point: Point) -> float:
    return point.gap / (abs(program.value(point)) + 1e-300)


def _congruent(program: DenseProgram, rows: Floats, factors: Sequence[Floats]) -> Floats:
    """Each row with T' X T in place of each of its matrices X."""
    found = rows.copy()
    for at, factor in zip(program.slices, factors, strict=True):
        i, j, weights = triangle(len(factor))
        for row in np.atleast_2d(found):
            row[at] = (factor.T @ unpack(row[at], len(factor)) @ factor)[i, j] * weights
    return found


def _in_own_basis(program: DenseProgram, point: Point, gap: float) -> Iterator[Point]:
    """Go on from that point in a basis in which its G is the identity.

    Near the end, a run's vectors are nearly dependent, and the normal equations lose their digits.
    In that basis they do not, but A is dense and so each iteration is slower.
    """

    def moved(each: Point, of_v: Sequence[Floats], of_remainder: Sequence[Floats]) -> Point:
        v = _congruent(program, each.v, [factor.T for factor in of_v])
        return each._replace(v=v, remainder=_congruent(program, each.remainder, of_remainder))

    factors = [linalg.cholesky(gram, lower=True) for gram in program.matrices(point.v)]
    inverses = [linalg.solve_triangular(k, np.eye(len(k)), lower=True) for k in factors]
    given = program.c, program.a.toarray(), program.equations.toarray()
    c, a, equations = (_congruent(program, rows, factors) for rows in given)
    del given
    turned = replace(program, c=c, a=a, equations=sparse.csr_array(equations))
    for each in _iterates(turned, moved(point, inverses, factors), gap):
        yield moved(each, factors, inverses)


def central_point(program: DenseProgram, gap: float, widest: float) -> Point:
    """Return a point whose gap is about that share of the optimum.

    Where doubles do not reach so far, it is the best feasible one whose gap is below `widest`.
    Without any, the program may have no interior, and the error is a `SolverError`.
    """
    identity, ones = program.stacked(list(map(np.eye, program.sizes))), np.ones(len(program.b))
    first = Point(identity, _FIRST_SLACK * ones, ones, np.zeros(len(program.e)), identity)
    near: list[Point] = []

    def points() -> Iterator[Point]:
        for point in _iterates(program, first, gap):
            near.extend([point] if _relative_gap(program, point) < NEAR else [])
            yield point
        with suppress(np.linalg.LinAlgError):
            yield from _in_own_basis(program, near[0], gap) if near else ()

    best, least = None, widest
    for point in points():
        if (reached := _relative_gap(program, point)) < least and _is_feasible(program, point):
            best, least = point, reached
            if least < gap:
                break
    if best is None:
        raise SolverError("in floating point, the solver found no proof with a margin")
    return best
