"""Exact points of a set that polynomial conditions describe: inside it, on its edges, in corners.

A walk changes one symbol at a time. The conditions' roots in that symbol cut its line into pieces,
each wholly inside the set or outside it.
"""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np
from flint import fmpq

from pepcert.exact import ratio
from pepcert.exact.budget import spend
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


class Sampler:
    def __init__(
        self, conditions: Sequence[Condition], counts: Collection[str], seed: int = 0
    ) -> None:
        self.conditions, self.counts = conditions, counts
        self.generator = np.random.default_rng(seed)
        #: The symbols that equations determine, and the other conditions in the remaining ones.
        self.solved: dict[str, Scalar] = {}
        self.reduced = list(conditions)
        while equation := next((c for c in self.reduced if c.relation == "=" and c.value), None):
            self.reduced.remove(equation)
            options = sorted(
                linear_symbols(ratio.split(equation.value)[0]), key=lambda o: o[0] in counts
            )
            for name, _, root in options[:1]:
                self.solved = {k: substituted(v, name, root) for k, v in self.solved.items()}
                self.solved[name] = root
                self.reduced = [
                    replace(c, value=substituted(c.value, name, root)) for c in self.reduced
                ]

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
        if point is None or fixed.items() <= point.items():
            return point
        # An equation was solved for a fixed symbol. Those that come first are solved first.
        pins = [Condition(k, symbol - fixed[k], "=") for k, symbol in ratio.symbols(*fixed).items()]
        try:
            return Sampler([*pins, *self.conditions], self.counts)._walked(start, free)
        except ZeroDivisionError:
            return None

    def _walked(self, start: Assignment, free: Sequence[str]) -> Assignment | None:
        point = dict(start)
        for k in range(300 if free else 0):
            if self.contains(point):
                break
            size = 10.0 ** self.generator.integers(-3, 3) if k > 10 else 1.0
            point = self._step(point, free[int(self.generator.integers(len(free)))], size)
        return point if self.contains(point) else None

    def inside(
        self, start: Assignment, count: int, decades: float = 0, size: float = 0
    ) -> list[Assignment]:
        """A symbol's scale is `size`, or else the start's, within `decades` on each side."""
        point, found = dict(start), []
        free = [name for name in start if name not in self.solved]
        for _ in range(count + 2):
            for name in self.generator.permutation(free).tolist():
                scale = size or abs(float(start[name])) or 1.0
                spread = 10 ** self.generator.uniform(-decades, decades)
                point = self._step(point, name, scale * spread)
            found.append(point)
        return found[2:]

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
