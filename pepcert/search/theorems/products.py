"""A polynomial as a sum of products of hypotheses, with positive numbers (Handelman, 1988).

It may first be multiplied by 1 plus such a sum. A linear program picks the products, and the
numbers are then solved for exactly.
"""

from collections.abc import Iterator, Mapping, Sequence
from itertools import islice
from math import prod
from typing import NamedTuple

import numpy as np
from scipy import optimize

from pepcert.exact.budget import spend
from pepcert.exact.elimination import Echelon
from pepcert.exact.numbers import ONE, ZERO
from pepcert.exact.ratio import Ratio, Scalar
from pepcert.search.theorems.grading import Grading

_MOST_PRODUCTS = 600
#: So many vertices are tried, since some have much shorter numbers than others.
_VERTICES = 12
#: The power of each hypothesis.
Powers = tuple[int, ...]
#: Products, each with its factor: a number times a monomial in the units.
Products = list[tuple[Scalar, Powers]]
Column = Mapping[object, Scalar]


class Bound(NamedTuple):
    """A polynomial that is at least 0."""

    value: Scalar
    is_positive: bool


class Handelman:
    def __init__(self, bounds: Sequence[Bound], grading: Grading | None) -> None:
        self.bounds, self.grading = bounds, grading
        self.units = grading.units if grading else []
        self.degrees = [self._degree(bound.value) or _MOST_PRODUCTS for bound in bounds]
        self._products: dict[Powers, Scalar] = {}

    def _column(self, polynomial: Scalar) -> Column:
        """The coefficients, with the units at 1."""
        terms = polynomial.terms[0] if isinstance(polynomial, Ratio) else [(polynomial, ())]
        return {tuple(p for p in powers if p[0] not in self.units): c for c, powers in terms}

    def _degree(self, polynomial: Scalar) -> int:
        terms = polynomial.terms[0] if isinstance(polynomial, Ratio) else []
        degrees = (sum(p for k, p in powers if k not in self.units) for _, powers in terms)
        return max(degrees, default=0)

    def _product(self, powers: Powers) -> Scalar:
        if powers not in self._products:
            each = (bound.value**p for bound, p in zip(self.bounds, powers, strict=True))
            self._products[powers] = prod(each, start=ONE)
        return self._products[powers]

    def _like(self, value: Scalar, degree: int) -> Products:
        """The products up to that degree, with the units that give them the value's dimension."""
        options = list(islice(_powers(self.degrees, degree), _MOST_PRODUCTS + 1))
        if len(options) > _MOST_PRODUCTS:
            return []
        if self.grading is None:
            return [(ONE, powers) for powers in options]
        units = ((self.grading.unit_between(value, self._product(p)), p) for p in options)
        return [(unit, powers) for unit, powers in units if unit]

    def quotients(self, value: Scalar, strict: bool) -> Iterator[tuple[Products, Products]]:
        """Yield a and b with value = a / (1 + b). With `strict`, one product of a is positive."""
        degree = self._degree(value)
        for spare, below in ((0, 0), (1, 0), (2, 0), (1, 1), (2, 2)):
            above, under = self._like(value, degree + spare), self._like(ONE, below)[1:]
            columns = [self._column(self._product(p)) for _, p in above]
            columns += [self._column(-value * self._product(p)) for _, p in under]
            prices = [1.0 + sum(p) for _, p in (*above, *under)]
            positive = [k for k, (_, p) in enumerate(above) if self._is_positive(p)]
            for numbers in _solved(
                self._column(value), columns, prices, positive if strict else None
            ):
                found = [(c * unit, p) for c, (unit, p) in zip(numbers, above + under, strict=True)]
                top, bottom = found[: len(above)], found[len(above) :]
                yield [each for each in top if each[0]], [each for each in bottom if each[0]]

    def _is_positive(self, powers: Powers) -> bool:
        return all(each.is_positive or not p for each, p in zip(self.bounds, powers, strict=True))


def _powers(degrees: Sequence[int], most: int) -> Iterator[Powers]:
    """Yield the powers of polynomials of those degrees whose product has at most that degree."""
    if not degrees:
        yield ()
        return
    for power in range(most // degrees[0] + 1):
        yield from ((power, *rest) for rest in _powers(degrees[1:], most - power * degrees[0]))


def _solved(
    wanted: Column, columns: Sequence[Column], prices: Sequence[float], positive: list[int] | None
) -> Iterator[list[Scalar]]:
    """Numbers of at least 0 for the columns. One of those that are `positive` must be above 0."""
    rows = list(dict.fromkeys(key for each in (wanted, *columns) for key in each))
    table = np.array([[float(each.get(key, 0)) for each in (*columns, wanted)] for key in rows])
    last, costs = len(columns), [np.array(prices)]
    if positive:
        costs.append(costs[0] - 5.0 * np.isin(range(last), positive))
    costs += list(costs[0] * np.random.default_rng(0).lognormal(size=(_VERTICES, last)))
    for cost in costs if columns else ():
        spend(2000 + table.size // 10)
        found = optimize.linprog(cost, A_eq=table[:, :-1], b_eq=table[:, -1], method="highs-ds")
        if found.status != 0:
            return
        support = np.flatnonzero(found.x > 1e-9).tolist()
        sides = ({k: columns[k].get(key, ZERO) for k in support} for key in rows)
        equations = Echelon(last=[last])
        for side, key in zip(sides, rows, strict=True):
            equations.add(side | {last: -wanted.get(key, ZERO)})
        numbers = [equations.solved.get(k, {}).get(last, ZERO) for k in range(last)]
        is_strict = positive is None or any(numbers[k] for k in positive)
        if last not in equations.solved and is_strict and min(numbers) >= 0:
            yield numbers
