"""From the densest proof, which an interior-point solver returns, to one that a person would write.

Whole inequalities go first, then terms of V, then monomials. What is left is rounded to simple
fractions, one at a time. Each step is kept if the program stays feasible at the sample points.
"""

from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from fractions import Fraction
from math import inf
from typing import TypeVar

from flint import fmpq

from pepcert.search.theorems.goals import Group
from pepcert.search.theorems.grading import Basis
from pepcert.search.theorems.sampled import TOLERANCE, Sampled

T = TypeVar("T")
K = TypeVar("K", bound=Hashable)
_DENOMINATORS = (1, 2, 4, 3, 8, 6, 5, 10, 12, 16, 20, 25, 32, 50, 64, 100, 128, 200, 1000)
#: A scaled value below this is likely to be zero.
_SMALL = 1e-4
_CLOSE = 5e-3
_TINY = 0.05
_REWEIGHTINGS = 3


class Thinning:
    """The state of that walk. `values` is None if the program was never feasible."""

    def __init__(self, sampled: Sampled, held: Mapping[Hashable, fmpq] | None = None) -> None:
        self.sampled, self.held = sampled, dict(held or {})
        self.dropped: set[Hashable] = set()
        self.values = sampled.solve(self._floats({}))
        #: A constant may move from the solver's value by at most this share of it.
        self.reach = inf

    def _floats(self, more: Mapping[Hashable, fmpq]) -> dict[Hashable, float]:
        return {key: float(value) for key, value in {**self.held, **more}.items()}

    def attempt(
        self,
        held: Mapping[Hashable, fmpq],
        dropped: Sequence[Hashable] = (),
        tolerance: float = TOLERANCE,
    ) -> bool:
        """Fix those constants and drop those groups, unless that leaves no proof."""
        if not held and not dropped:
            return True
        moves = ((float(new), self.value(key)) for key, new in held.items() if key not in self.held)
        if any(abs(new - old) > self.reach * max(abs(old), _TINY) for new, old in moves):
            return False
        values = self.sampled.solve(
            self._floats(held), {*self.dropped, *dropped}, tolerance=tolerance
        )
        if values is not None:
            self.values = values
            self.held |= held
            self.dropped.update(dropped)
        return values is not None

    def value(self, key: Hashable) -> float:
        assert self.values is not None
        return float(self.values[self.sampled.constants[key]])

    def drop_inequalities(self, prices: Mapping[Group, float]) -> None:
        """Drop groups of multipliers. One with a higher price is more welcome to go."""
        sampled, weights = self.sampled, dict(prices)
        sizes = dict.fromkeys(prices, 1.0)
        dear = sorted({(-price, group[0]) for group, price in prices.items() if price > 1})
        for kind in dear:  # all of one price in one goal
            self.attempt({}, [k for k, price in prices.items() if (-price, k[0]) == kind])
        for _ in range(_REWEIGHTINGS):
            live = {group: price for group, price in weights.items() if group not in self.dropped}
            if (
                cheap := sampled.solve(self._floats({}), self.dropped, live, inf)
            ) is None or not live:
                break
            sizes = {group: sampled.size(cheap, group) for group in live}
            top = max(sizes.values()) or 1.0
            self.attempt({}, [group for group in live if sizes[group] < _SMALL * top])
            weights = {group: prices[group] / (sizes[group] / top + 0.05) for group in live}
        left = [group for group in sizes if group not in self.dropped]
        left.sort(key=lambda group: sizes[group] / prices[group])
        in_halves(left, lambda groups: self.attempt({}, groups))

    def drop_constants(self, groups: Sequence[Sequence[Hashable]]) -> None:
        """Set to zero as many of the groups of constants as can be, the first ones first."""

        def attempt(chosen: Sequence[Sequence[Hashable]]) -> bool:
            return self.attempt({key: fmpq(0) for group in chosen for key in group})

        free = ([key for key in group if key not in self.held] for group in groups)
        in_halves([group for group in free if group], attempt)

    def round_by_level(
        self,
        bases: Mapping[K, Basis],
        before: Callable[[Sequence[Hashable]], object] = lambda keys: None,
    ) -> bool:
        """Fix all constants, the highest powers first, since they have the least freedom.

        `before` sees those of each level that are not zero, before they are rounded.
        """
        levels: dict[tuple[int, int], list[Hashable]] = {}
        for name, basis in bases.items():
            for f, level in basis.items():
                levels.setdefault(level, []).append((name, f))
        ordered = [keys for _, keys in sorted(levels.items(), reverse=True)]
        held, values = dict(self.held), self.values
        # A constant may seem to be able to vanish, and fail by a hair. Then others go, or none.
        for order in (reversed, iter, lambda keys: ()):
            self.held, self.values = dict(held), values
            if self._round_levels(ordered, order, before):
                return True
        return False

    def _round_levels(
        self,
        levels: Sequence[Sequence[Hashable]],
        order: Callable[[Sequence[Hashable]], Iterable[Hashable]],
        before: Callable[[Sequence[Hashable]], object],
    ) -> bool:
        for keys in levels:
            if not self.attempt({key: fmpq(0) for key in keys if key not in self.held}):
                self.drop_constants([[key] for key in order(keys)])
            if left := [key for key in keys if key not in self.held]:
                before(left)
            if not self.round(left):
                return False
        return True

    def round(self, keys: Sequence[Hashable]) -> bool:
        """Fix each constant at a simple fraction. False if one has none."""
        for key in keys:
            if key not in self.held and not self._round(key, self.value(key)):
                return False
        return True

    def _round(self, key: Hashable, value: float) -> bool:
        """A value that is forced comes with noise. One that is free can do without."""
        for each in simple_fractions(value):
            is_close = abs(float(each) - value) < _CLOSE * abs(value)
            if self.attempt({key: each}, tolerance=TOLERANCE if is_close else TOLERANCE / 20):
                return True
        return False


def in_halves(items: Sequence[T], attempt: Callable[[Sequence[T]], bool]) -> None:
    """Attempt as many of the items as succeed: a stretch that grows with each success."""
    start, length = 0, 1
    while start < len(items):
        stretch = items[start : start + length]
        if attempt(stretch):
            start, length = start + len(stretch), 2 * length
        elif len(stretch) > 1:
            length = 1
        else:
            start += 1


def simple_fractions(value: float) -> Iterator[fmpq]:
    """Yield fractions that come ever closer to the value, the simplest first."""
    closest = Fraction(value).limit_denominator(64)
    if abs(closest - value) < 1e-6 * min(abs(value), 1):  # too close to be chance
        yield fmpq(closest.numerator, closest.denominator)
    seen, error = set(), float("inf")
    powers = [Fraction(2) ** p for p in range(12, 0, -1) if 2**p <= 1.5 * abs(value)][:2]
    grids = [*powers, *(Fraction(1, d) for d in _DENOMINATORS)]
    options = [round(Fraction(value) / grid) * grid for grid in grids]
    options += [Fraction(value).limit_denominator(most) for most in (9, 18, 36)]
    for near in sorted(options, key=lambda each: each.denominator):
        if near and near not in seen and abs(near - value) < error:
            seen.add(near)
            error = abs(near - value)
            yield fmpq(near.numerator, near.denominator)
