"""Exact points of a set that polynomial conditions describe: inside it, on its edges, in corners.

A walk changes one symbol at a time. The conditions' roots in that symbol cut its line into pieces,
each wholly inside the set or outside it.
"""

from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np
from flint import fmpq

from pepcert.exact import ratio
from pepcert.exact.budget import spend
from pepcert.exact.factoring import factors
from pepcert.exact.numbers import ZERO
from pepcert.exact.ratio import Ratio, Scalar
from pepcert.exact.signs import RELATIONS, Condition
from pepcert.search.programs.rounding import decimal, significant

Assignment = dict[str, fmpq]
#: A symbol stays within this factor of its size at the start.
_REACH = 12
_COUNTS = (1, 2, 3, 4, 5, 7, 10, 30)


def number_at(value: Scalar, point: Mapping[str, fmpq]) -> fmpq | None:
    """None at a pole. This is `ratio.evaluate` for numbers only, and many times faster."""
    if not isinstance(value, Ratio):
        return value
    arguments = [point.get(name, ZERO) for name in value.top.context().names()]
    bottom = value.bottom(*arguments)
    return value.top(*arguments) / bottom if bottom else None


def linear_symbols(value: Scalar) -> Iterator[tuple[str, Scalar, Scalar]]:
    """Each symbol in which the value is linear, its coefficient, and the root. Plain ones first."""
    found = ((k, ratio.in_powers(value, k) or []) for k in sorted(ratio.names_in(value)))
    linear = [(k, powers[1], -powers[0] / powers[1]) for k, powers in found if len(powers) == 2]
    return iter(sorted(linear, key=lambda each: len(str(each[1])) + len(str(each[2]))))


def _branch(condition: Condition, point: Assignment | None) -> Condition:
    """An equation that is a product, as the one for a factor that is zero at the point."""
    if point is None or condition.relation != "=":
        return condition
    pieces = [piece for piece, power in factors(condition.value)[1] if power > 0]
    zeros = [piece for piece in pieces if number_at(piece, point) == 0]
    return replace(condition, value=zeros[0]) if zeros and pieces[1:] else condition


def _is_false(condition: Condition) -> bool:
    value = condition.value
    return not isinstance(value, Ratio) and not RELATIONS[condition.relation](value, 0)


class Sampler:
    """An equation can have several branches. One is walked: that of the point `through`, if any."""

    def __init__(
        self,
        conditions: Sequence[Condition],
        counts: Collection[str],
        seed: int = 0,
        through: Assignment | None = None,
    ) -> None:
        self.conditions, self.counts = conditions, counts
        self.generator = np.random.default_rng(seed)
        #: The symbols that equations determine, and the other conditions in the remaining ones.
        self.solved: dict[str, Scalar] = {}
        self.reduced = [_branch(each, through) for each in conditions]
        while equation := next((c for c in self.reduced if c.relation == "=" and c.value), None):
            self.reduced.remove(equation)
            self._solve(ratio.split(equation.value)[0])

    def _solve(self, polynomial: Scalar) -> None:
        """Determine a symbol by the first root that the other conditions do not plainly exclude."""
        pieces = [polynomial, *(piece for piece, _ in factors(polynomial)[1])]
        options = [option for piece in pieces for option in linear_symbols(piece)]
        for name, _, root in sorted(options, key=lambda option: option[0] in self.counts):
            with suppress(ZeroDivisionError):
                solved = {k: substituted(v, name, root) for k, v in self.solved.items()}
                reduced = [replace(c, value=substituted(c.value, name, root)) for c in self.reduced]
                if not any(map(_is_false, reduced)):
                    self.solved, self.reduced = solved | {name: root}, reduced
                    return

    def _met(self, point: Assignment) -> int:
        """How many of the conditions hold, once the determined symbols are filled in."""
        for name, root in self.solved.items():
            point[name] = number_at(root, point) or ZERO
        values = ((number_at(c.value, point), c.relation) for c in self.conditions)
        whole = all(point[name].q == 1 for name in self.counts)
        return whole * sum(v is not None and RELATIONS[relation](v, 0) for v, relation in values)

    def contains(self, point: Assignment) -> bool:
        return self._met(point) == len(self.conditions)

    def _roots(self, point: Assignment, name: str) -> list[fmpq]:
        """Exact where a condition is linear in the symbol."""
        spend(300)
        roots = []
        for value in (c.value for c in self.reduced if name in ratio.names_in(c.value)):
            assert isinstance(value, Ratio)
            others = (point.keys() - {name}).intersection(value.top.context().names())
            line = ratio.quotient(value.top.subs({k: point[k] for k in others}), value.top**0)
            powers: Any = ratio.in_powers(line, name)
            if len(powers) == 2:
                roots.append(-powers[0] / powers[1])
            elif len(powers) > 2:
                found = np.roots([float(c) for c in reversed(powers)])
                roots += [significant(z.real, 7) for z in found if abs(z.imag) <= 1e-9 * abs(z)]
        return roots

    def _step(self, point: Assignment, name: str, size: float) -> Assignment:
        """A random value in one of the pieces that meet the most conditions."""
        generator = self.generator
        if name in self.counts:
            options = [point[name], *map(fmpq, generator.permutation(_COUNTS).tolist())][::-1]
        else:
            roots = [float(root) for root in self._roots(point, name)]
            reach = max(_REACH * size, abs(float(point[name])))
            cuts = sorted({-reach, 0.0, reach, *(root for root in roots if abs(root) < reach)})
            options = []
            for low, high in pairwise(cuts):
                ends = np.arcsinh(np.array([low, high]) * 3 / size)
                value = np.sinh(np.interp(generator.uniform(0.03, 0.97), (0, 1), ends)) * size / 3
                options.append(decimal(value, min(high - low, abs(value)) / 40))
            options = [*(options[k] for k in generator.permutation(len(options))), point[name]]
        return max((point | {name: option} for option in options), key=self._met)

    def entered(self, start: Assignment, free: Sequence[str]) -> Assignment | None:
        """A point of the set that differs from `start` only in the `free` symbols."""
        fixed = {name: value for name, value in start.items() if name not in free}
        point = self._walked(start, free)
        is_kept = point is not None and fixed.items() <= point.items()
        if is_kept or not (fixed and any(c.relation == "=" for c in self.conditions)):
            return point
        # An equation may have been solved for a fixed symbol. Those that come first go first.
        pins = [Condition(k, symbol - fixed[k], "=") for k, symbol in ratio.symbols(*fixed).items()]
        return Sampler([*pins, *self.conditions], self.counts)._walked(start, free)

    def _walked(self, start: Assignment, free: Sequence[str]) -> Assignment | None:
        """It looks near 1 first, then further off, and at last as far off as the roots are."""
        point, generator = dict(start), self.generator
        for k in range(300 if free else 0):
            if self.contains(point):
                break
            size = 10.0 ** generator.integers(-3, 3) if k > 10 else 1.0
            name = free[int(generator.integers(len(free)))]
            if k >= 200:
                size = max((abs(float(root)) for root in self._roots(point, name)), default=0) or 1
            point = self._step(point, name, size)
        return point if self.contains(point) else None

    def inside(
        self, start: Assignment, count: int, decades: float = 0, size: float = 0
    ) -> list[Assignment]:
        """Points of the set, from a `start` in it. One is repeated while the walk is outside.

        A symbol's scale is `size`, or else the start's, within `decades` on each side.
        """
        point, found = dict(start), [start]
        free = [name for name in start if name not in self.solved]
        for _ in range(count + 2):
            for name in self.generator.permutation(free).tolist():
                scale = size or abs(float(start[name])) or 1.0
                spread = 10 ** self.generator.uniform(-decades, decades)
                point = self._step(point, name, scale * spread)
            found.append(point if self.contains(point) else found[-1])
        return found[3:]

    def _to_edge(self, point: Assignment, share: float) -> Assignment:
        """Onto an edge if the set has it, and else to that share of the distance from it."""
        free = [name for name in point if name not in self.solved]
        name = free[self.generator.integers(len(free))]
        roots = self._roots(point, name)
        for k in self.generator.permutation(len(roots)):
            gap = float(point[name] - roots[k])
            near = [decimal(float(roots[k]) + gap * share, abs(gap) * share / 3)] if gap else []
            for option in (roots[k], *near):
                if self.contains(moved := point | {name: option}):
                    return moved
        return point

    def edges(
        self, points: Sequence[Assignment], count: int, share: float = 1 / 500
    ) -> list[Assignment]:
        found = []
        for k in range(count if len(self.solved) < len(points[0]) else 0):
            point = points[k % len(points)]
            for _ in range(1 + k % 3):
                point = self._to_edge(point, share)
            found.append(point)
        return list({str(point): point for point in found if point not in points}.values())


def substituted(value: Scalar, name: str, root: Scalar) -> Scalar:
    names = ratio.names_in(value)
    return ratio.evaluate(value, ratio.symbols(*names) | {name: root}) if name in names else value
