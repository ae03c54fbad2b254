"""Where a search samples a claim: well-scaled points of the hypotheses' set."""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np
from flint import fmpq

from pepcert.exact import ratio
from pepcert.exact.factoring import factors
from pepcert.exact.numbers import ONE, ZERO
from pepcert.exact.ratio import Ratio, Scalar
from pepcert.exact.signs import Condition
from pepcert.search.theorems.grading import Grading
from pepcert.search.theorems.sampling import Assignment, Sampler, number_at

_INSIDE, _EDGES = 40, 90
#: A point near an edge has this share of its distance left.
_CLOSE = 1 / 40
_LARGE = 5
#: The same share for a point that floats cannot tell from the edge, and how many such there are.
_ON_RIM, _RIM = 1e-7, 8
#: So many times further out, a point stands for infinity.
_FAR = 1000
#: The numbers of iterations that are sampled, and those on the rim.
COUNTS, LATE = (1, 2, 3, 4, 5, 7, 10, 15, 30, 70, 300), (2000, 50000)


@dataclass(frozen=True)
class Space:
    """`points` begin with some that are far apart. The units are 1 at each."""

    grading: Grading
    points: Sequence[Assignment]
    #: The irreducible polynomials that the hypotheses make positive, and those that get large.
    strict: Sequence[Scalar]
    unbounded: Sequence[Scalar]
    #: The monomials in the clock's symbols that V may have.
    times: Sequence[Scalar] = (ONE,)
    #: Points where a strict hypothesis is all but tight, or a symbol is huge. A constant that is
    #: only nearly right fails there. So may a right one, if a multiplier must grow without bound.
    rim: Sequence[Assignment] = ()
    #: Points near those, at which floats still see how much room there is.
    remote: Sequence[Assignment] = ()

    def of(self, at: Mapping[str, Scalar], points: Iterable[Assignment]) -> list[Assignment]:
        """Return those points, or with `at` what they are for the first iteration."""
        return _distinct(p | {k: number_at(v, p) or ZERO for k, v in at.items()} for p in points)


def sampled_space(
    grading: Grading,
    conditions: Sequence[Condition],
    counts: Collection[str],
    example: Assignment,
    moments: Callable[[Assignment, Sequence[int]], list[Assignment]],
    times: Sequence[Scalar],
) -> Space:
    """Each point has one of its `moments`, which give the clock's symbols."""
    symbols = ratio.symbols(*grading.order)
    units = [Condition(name, symbols[name] - 1, "=") for name in grading.units]
    sampler = Sampler([*units, *conditions], counts, through=example)
    inside, edges = [example], []
    start = sampler.entered(example | dict.fromkeys(grading.units, ONE), grading.free)
    if start is not None:
        inside = sampler.inside(start, _INSIDE, size=1) if grading.free else [start]
        edges = sampler.edges(inside, _EDGES, _CLOSE)
    strict = _pieces((c.value for c in conditions if c.relation == ">"), inside, grading)
    usual = [median(each, inside) for each in strict]

    def sizes(point: Assignment) -> list[float]:
        return [float(number_at(k, point) or 0) / u for k, u in zip(strict, usual, strict=True)]

    def is_moderate(point: Assignment) -> bool:
        """Floating point sees nothing where a strict hypothesis is all but tight."""
        return all(_CLOSE / 3 < size < 1 / _CLOSE for size in sizes(point))

    points = _distinct(filter(is_moderate, [*inside, *edges])) or inside
    generator = np.random.default_rng(0)
    timed, each = list[Assignment](), -(-_INSIDE * 2 // len(points))
    for point in points:
        options = moments(point, COUNTS)
        timed += [point | options[k] for k in generator.permutation(len(options))[:each]]
    large = [k for k in strict if any((number_at(k, p) or ZERO) > _LARGE for p in inside)]
    far = list(_far(sampler, inside[:2], grading.free))

    def outermost(share: float) -> list[Assignment]:
        near = sampler.edges(inside, _EDGES // 3, share) if start else []
        near = [p for p in near if min(sizes(p), default=1) > share / 1000]  # else moved twice
        found = [*_spread([p for p in near if not is_moderate(p)])[:_RIM], *far]
        return [point | generator.choice(np.array(moments(point, COUNTS[:4]))) for point in found]

    late = [points[0] | moment for moment in moments(points[0], LATE) if moment]
    rim, remote = [*outermost(_ON_RIM), *late], outermost(1 / _FAR)
    return Space(grading, _spread(timed), strict, large, times, rim, remote)


def _far(
    sampler: Sampler, points: Sequence[Assignment], names: Sequence[str]
) -> Iterator[Assignment]:
    for point, name in product(points, names):
        moved = point | {name: point[name] * _FAR}
        if sampler.contains(moved) and moved != point:
            yield moved


def _distinct(points: Iterable[Assignment]) -> list[Assignment]:
    return list({str(point): point for point in points}.values())


def median(value: Scalar, points: Sequence[Assignment]) -> float:
    """Return the usual size of a value that is positive at the points."""
    return float(np.median([float(number_at(value, point) or 0) for point in points])) or 1.0


def _pieces(
    values: Iterable[Scalar], points: Sequence[Assignment], grading: Grading
) -> list[Scalar]:
    """The factors of their numerators that are no units, each turned to be positive."""
    found = (piece for value in values for piece, power in factors(value)[1] if power > 0)
    kept = (each for each in found if ratio.names_in(each) - set(grading.units))
    return [_turned(piece, points) for piece in dict.fromkeys(kept)]


def _turned(piece: Ratio, points: Sequence[Assignment]) -> Scalar:
    is_negative = any((number_at(piece, point) or ZERO) < 0 for point in points)
    return -piece if is_negative else piece


def _spread(points: Sequence[Assignment]) -> list[Assignment]:
    """Each is the one that is furthest from those before it, by the ranks of its coordinates."""
    if not points or not points[0]:
        return list(points)
    table = np.array([[float(fmpq(point[name])) for name in points[0]] for point in points])
    ranks = np.column_stack([np.unique(column, return_inverse=True)[1] for column in table.T])
    ranks = ranks / np.maximum(ranks.max(axis=0), 1)
    order, distances = [0], np.linalg.norm(ranks - ranks[0], axis=1)
    while distances.max() > 0:
        order.append(int(distances.argmax()))
        distances = np.minimum(distances, np.linalg.norm(ranks - ranks[order[-1]], axis=1))
    return [points[k] for k in order]
