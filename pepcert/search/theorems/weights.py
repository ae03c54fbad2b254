"""The second half of a short proof: the multipliers of one goal, once V is known.

Most of them follow from linear equations. The rest are pinned, or tried as polynomials over a
denominator that the goal or a hypothesis has.
"""

from collections.abc import Hashable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from itertools import islice, product
from math import prod

import numpy as np
from flint import fmpq

from pepcert.exact.bernstein import common_denominator
from pepcert.exact.budget import spend
from pepcert.exact.forms import total
from pepcert.exact.numbers import ONE, ZERO
from pepcert.exact.ratio import Scalar
from pepcert.search.programs import solvers
from pepcert.search.programs.conic import Pattern
from pepcert.search.programs.program import UNIT, Program
from pepcert.search.theorems.goals import Goal, Posed
from pepcert.search.theorems.hints import Multipliers
from pepcert.search.theorems.kernels import conic_at, restrict_to_face
from pepcert.search.theorems.patience import Patience
from pepcert.search.theorems.pinning import Pinning
from pepcert.search.theorems.sampled import TOLERANCE, Piece, Sampled
from pepcert.search.theorems.sampling import Assignment, number_at
from pepcert.search.theorems.space import Space
from pepcert.search.theorems.thinning import Thinning, in_halves
from pepcert.search.theorems.writing import Solved, impose, multipliers_of

_POINTS = 24
_PINNED = 3
_SHAPES = 3
_DEGREE = 4
#: A violation above this is no noise.
_CLEARLY = 1e-5
#: A formula for the room must give at least this share of the best, at every point.
_SHARE = 0.01
#: Less room than this may be noise.
_SEEN = 1e-6


class Weighing:
    """The goal has no use of V left."""

    def __init__(
        self, goal: Goal, space: Space, patience: Patience, hinted: Multipliers | None = None
    ) -> None:
        self.goal, self.space, self.patience, self.hinted = goal, space, patience, hinted or {}
        self.points = space.of(goal.at, space.points)

    def _posed(self) -> Posed:
        posed = Posed(self.goal)
        impose(self.hinted, posed.multipliers, posed.program)
        return posed

    def _best_rooms(self, posed: Posed) -> list[tuple[Assignment, float]]:
        program = posed.program.copy()
        for other in posed.rooms[1:]:
            program.equations.add({other: ONE, posed.rooms[0]: -ONE})
        program.reduce()
        pattern, found = Pattern(program), []
        room = program.equations.reduce({posed.rooms[0]: ONE})
        points = [*self.points, *self.space.of(self.goal.at, self.space.remote)]
        for point in points if len(room) == 1 and UNIT not in room else ():
            self.patience.check()
            with suppress(solvers.SolverError):
                best = conic_at(pattern, point).maximise(next(iter(room)), "clarabel")[0]
                if best > _SEEN or point in self.points:
                    found.append((point, best))
        return found

    def rooms(self) -> Iterator[list[Scalar]]:
        """Yield a factor for each part of the room: a number times powers of the hypotheses."""
        posed, grading = self._posed(), self.space.grading
        if not (best := self._best_rooms(posed)):
            return
        dimensions = grading.dimensions([(posed.program, {k: k for k in posed.rooms})])
        pure = (
            grading.with_units(each, dict.fromkeys(grading.units, ZERO))
            for each in self.space.unbounded
        )
        pieces = [*self.space.strict, *(1 / (1 + each) for each in pure if each)]
        logs = np.log([[float(number_at(each, p) or 1) for each in pieces] for p, _ in best])
        wanted = np.log(np.maximum([value for _, value in best], 1e-12))
        options = []
        ranges = [range(-1, 3)] * len(self.space.strict) + [range(3)] * (
            len(pieces) - len(self.space.strict)
        )
        for powers in product(*ranges):
            self.patience.check()
            spend(30)
            ratios = np.exp(wanted - logs.reshape(len(best), -1) @ powers)
            share = ratios.min() / np.median(ratios)
            if share > _SHARE:
                price = sum(map(abs, powers)) + 0.3 * sum(powers[len(self.space.strict) :])
                options.append((price - np.log10(share) * 1.5, powers, ratios.min()))
        for _, powers, most in sorted(options)[:_SHAPES]:
            shape = prod((each**p for each, p in zip(pieces, powers, strict=True)), start=ONE)
            parts = [grading.with_units(shape, dimensions[k]) for k in posed.rooms]
            for number in _below(most) if None not in parts else ():
                yield [number * part for part in parts if part]

    def with_room(self, factors: Sequence[Scalar], patience: Patience) -> "Weighing":
        taken = ((-c, form) for c, form in zip(factors, self.goal.rooms, strict=True))
        fixed = total([(ONE, self.goal.fixed), *taken])
        return Weighing(
            replace(self.goal, fixed=fixed, rooms=()), self.space, patience, self.hinted
        )

    def failing(
        self, room: Scalar, points: Sequence[Assignment], tolerance: float = _CLEARLY
    ) -> Iterator[Assignment]:
        """Yield the points at which there are no multipliers that leave that much room."""
        posed = Posed(self.goal)
        shapes = {k: {"room": room} for k in posed.rooms}
        held = {"room": 1.0} if shapes else {}
        for point in self.space.of(self.goal.at, points):
            sampled = Sampled([Piece(posed.program, [point], shapes)], self.patience)
            if sampled.solve(held, tolerance=tolerance) is None:
                yield point

    @cached_property
    def _rim(self) -> list[Assignment]:
        """The points of the rim at which floats find multipliers."""
        lost = list(self.failing(ONE, self.space.rim, TOLERANCE / 5))
        return [p for p in self.space.of(self.goal.at, self.space.rim) if p not in lost]

    def thinned(self) -> "Weighing | None":
        """Return the goal with few inequalities. None if there is no proof at all."""
        posed = self._posed()
        piece = Piece(posed.program, self.points[:_POINTS], groups=posed.groups())
        thinning = Thinning(Sampled([piece], self.patience))
        if thinning.values is None:  # a tight goal can be too much for floats at all points at once
            return None if any(True for _ in self.failing(ONE, self.points[:_POINTS])) else self
        thinning.drop_inequalities(posed.prices())
        equalities = [group for group in posed.groups().values() if group not in posed.prices()]
        in_halves(equalities, lambda groups: thinning.attempt({}, groups))
        return Weighing(posed.without(thinning.dropped), self.space, self.patience, self.hinted)

    def solutions(self) -> Iterator[Solved]:
        """Yield multipliers that serve at the sample points."""
        posed, seen = self._posed(), []
        posed.program.reduce()
        if UNIT in posed.program.equations.solved:
            return
        pinning = Pinning(self.points[:_POINTS], self.patience, self.space.grading.is_homogeneous)
        face = restrict_to_face(posed.program, self.goal, self.points[0])
        pinned = islice(pinning.solutions(face, ()), _PINNED)
        for found in (self._shaped(face), pinned):
            for program in found:
                multipliers = multipliers_of(posed.multipliers, program.complete({UNIT: ONE}))
                if multipliers not in seen:
                    seen.append(multipliers)
                    yield Solved(self.goal.fixed, self.goal.facts, self.goal.gram, multipliers)

    def _shaped(self, program: Program) -> Iterator[Program]:
        """The first that is found, with the lowest degree."""
        pattern, grading = Pattern(program), self.space.grading
        if not (free := pattern.variables[1:]):
            return
        dimensions = grading.dimensions([(program, {k: k for k in free})])
        common = common_denominator(pattern.coefficients)
        own = common_denominator(list(self.goal.fixed.entries.values()))
        denominators = [ONE, own, common, *(own * each for each in self.space.strict)]
        denominators = list(dict.fromkeys(map(grading.bare, denominators)))
        times = grading.times([c * common for c in pattern.coefficients])
        for degree, denominator in product(grading.degrees(_DEGREE), denominators):
            bases = {k: grading.basis(degree, times, denominator, dimensions[k]) for k in free}
            count = max(map(len, bases.values()))
            shapes: dict[int, dict[Hashable, Scalar]] = {
                k: {(k, f): f for f in bases[k]} for k in free
            }
            piece = Piece(program, [*self.points[: max(_POINTS, 2 * count)], *self._rim], shapes)
            thinning = Thinning(Sampled([piece], self.patience))
            if thinning.values is not None and thinning.round_by_level(bases):
                solved = program.copy()
                for k in free:
                    value = sum((thinning.held[k, f] * f for f in bases[k]), ZERO)
                    solved.equations.add({k: ONE, UNIT: -value})
                yield solved
                return


def _below(most: float) -> list[fmpq]:
    """The two largest powers of 2 up to that number."""
    simple = [fmpq(1, 2) ** power for power in range(-12, 14)]
    return [each for each in simple if each <= fmpq(int(most * 1.001 * 2**30), 2**30)][:2]
