"""The first half of a short proof: V, with coefficients that are polynomials of low degree.

The multipliers may be anything at each sample point, so only V's constants tie the points together.
"""

from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import islice
from math import inf, prod
from typing import NamedTuple

from pepcert.exact.forms import linear
from pepcert.exact.numbers import ONE
from pepcert.exact.ratio import Scalar
from pepcert.search.programs.rounding import significant
from pepcert.search.theorems.goals import Function, Goal, Posed
from pepcert.search.theorems.grading import Basis, Degree, Named
from pepcert.search.theorems.patience import Patience
from pepcert.search.theorems.sampled import Piece, Sampled, Shape
from pepcert.search.theorems.sampling import Assignment
from pepcert.search.theorems.space import Space, median
from pepcert.search.theorems.thinning import Thinning
from pepcert.search.theorems.weights import Weighing
from pepcert.statement.clock import substitute

ROOM = "room"
_ROUNDS = 4
_LEAST_POINTS = 12
_ADDED = 4
_ROUGHLY = 1e-4


class Manner(NamedTuple):
    """A way from the densest V to a simple one. `reach` is that of a `Thinning`."""

    inequalities_first: bool
    reach: float = inf


#: The simplest fractions can lie just outside, where floats do not see it. The last stays central.
MANNERS = (Manner(True), Manner(False), Manner(False, 0.08))


class Found(NamedTuple):
    """V, and each goal with only the inequalities that it needs."""

    function: Function
    goals: list[Goal]
    #: It failed on the rim. That is worth a short try, since floats err there.
    is_doubtful: bool = False


def named(posed: Sequence[Posed]) -> list[Named]:
    """Return the programs, in which all uses of one term have the same dimension."""
    return [
        (each.program, {k: ("V", name) for k, (_, name) in each.uses.items()}) for each in posed
    ]


class FunctionSearch:
    def __init__(
        self,
        goals: Sequence[Goal],
        terms: Sequence[str],
        space: Space,
        patience: Patience,
        denominator: Scalar = ONE,
    ) -> None:
        """V's coefficients are polynomials over the `denominator`."""
        self.terms, self.space, self.patience = terms, space, patience
        self.goals, self.denominator = goals, denominator
        self.posed = [Posed(replace(goal, face=None), terms) for goal in goals]
        self.dimensions = space.grading.dimensions(named(self.posed))
        #: For the bases that were tried, the points that their program has come to have.
        self._points: dict[str, list[Assignment]] = {}
        self.has_room = any(goal.rooms for goal in goals)
        #: The room may vanish to second order where a strict hypothesis does.
        self.room = prod((self._small(each) ** 2 for each in space.strict), start=ONE)

    def _small(self, positive: Scalar) -> Scalar:
        """A function that vanishes where that one does, and is about 1 elsewhere."""
        return 2 * positive / (positive + significant(median(positive, self.space.points), 1))

    def bases(self, degree: Degree) -> dict[str, Basis]:
        """Return for each term the functions of which its coefficient is a combination."""
        basis = partial(self.space.grading.basis, degree, self.space.times, self.denominator)
        return {name: basis(self.dimensions["V", name]) for name in self.terms}

    def _sampled(self, bases: Mapping[str, Basis], points: Sequence[Assignment]) -> Sampled:
        pieces = []
        for each in self.posed:
            shapes: dict[int, Shape] = {k: {ROOM: self.room} for k in each.rooms}
            for k, (use, name) in each.uses.items():
                shapes[k] = {(name, f): substitute(f, use.moved) for f in bases[name]}
            own = self.space.of(each.goal.at, points)
            pieces.append(Piece(each.program, own, shapes, each.groups()))
        return Sampled(pieces, self.patience)

    def _thinning(self, bases: Mapping[str, Basis], points: Sequence[Assignment]) -> Thinning:
        return Thinning(self._sampled(bases, points), {ROOM: ONE} if self.has_room else {})

    def least_room(self, bases: Mapping[str, Basis], points: Sequence[Assignment]) -> float:
        """Return the least factor of the room at which the goals hold, or else infinity."""
        sampled = self._sampled(bases, points)
        values = sampled.solve({}, prices={ROOM: 0.1}, tolerance=_ROUGHLY)
        return inf if values is None else float(values[sampled.constants[ROOM]])

    def hopeless(self, points: Sequence[Assignment]) -> bool:
        """Whether no V of the class serves at these points, which differ only in the clock."""
        basis = {time / self.denominator: (0, 0) for time in self.space.times}
        return self._thinning(dict.fromkeys(self.terms, basis), points).values is None

    def find(self, bases: Mapping[str, Basis], manner: Manner) -> Iterator[Found]:
        """Yield a thin V that serves at all points, if any. A point where one fails is added."""
        count = max(map(len, bases.values()))
        first = list(self.space.points[: max(_LEAST_POINTS, count + count // 2 + 2)])
        points = self._points.setdefault(str(bases), first)
        for _ in range(_ROUNDS):
            thinning = self._thinning(bases, points)
            if thinning.values is None or not self._thin(thinning, bases, manner):
                break
            found = Found(_function(thinning), self._kept(thinning))
            failing = partial(self._failing, found, thinning)
            if not (failed := list(islice(failing(self.space.points), _ADDED))):
                failed = [p for p in failing(self.space.rim) if not self.hopeless([p])][:_ADDED]
                yield found._replace(is_doubtful=bool(failed))
            if not failed:
                break
            points += failed

    def _kept(self, thinning: Thinning) -> list[Goal]:
        pairs = zip(self.posed, self.goals, strict=True)
        return [replace(each.without(thinning.dropped), face=goal.face) for each, goal in pairs]

    def _thin(self, thinning: Thinning, bases: Mapping[str, Basis], manner: Manner) -> bool:
        """The richest terms come last in a class, and are the first to go."""
        terms = [[(name, f) for f in basis] for name, basis in reversed(list(bases.items()))]
        prices = {k: p for each in self.posed for k, p in each.prices().items()}

        def scale(keys: Sequence[Hashable]) -> None:
            if self.has_room and not _function(thinning):
                _normalise(thinning, keys)

        if manner.inequalities_first:
            thinning.drop_inequalities(prices)
        thinning.drop_constants(terms)
        thinning.reach = manner.reach
        is_rounded = thinning.round_by_level(bases, scale)
        if is_rounded and not manner.inequalities_first:
            thinning.drop_inequalities(prices)
        return is_rounded

    def _failing(
        self, found: Found, thinning: Thinning, points: Sequence[Assignment]
    ) -> Iterator[Assignment]:
        room = thinning.held.get(ROOM, ONE) / 16 * self.room
        for goal in found.goals:
            exact = replace(goal, fixed=goal.form(found.function), uses=(), face=None)
            weighing = Weighing(exact, self.space, self.patience)
            yield from weighing.failing(room, points)


def _normalise(thinning: Thinning, keys: Sequence[Hashable]) -> None:
    """Where V's scale is free, make one constant 1, and ask for a quarter of the room."""
    sizes = {key: abs(thinning.value(key)) for key in keys}
    first = next(key for key in keys if sizes[key] >= max(sizes.values()) / 10)
    size, reach = significant(thinning.value(first), 3) or ONE, thinning.reach
    thinning.reach = inf
    thinning.attempt({ROOM: thinning.held[ROOM] / abs(size) / 4, first: size / abs(size)})
    thinning.reach = reach


def _function(thinning: Thinning) -> Function:
    pairs = ((key, c) for key, c in thinning.held.items() if isinstance(key, tuple) and c)
    return linear((c * f, {name: ONE}) for (name, f), c in pairs)
