"""A semidefinite matrix as a sum of squares with short numbers, which Coq multiplies faster.

Exact elimination gives numbers whose length grows with the size of the matrix. Instead the definite
part is factored with a little room, and the factors are rounded. What is left is diagonally
dominant, and so is a sum of squares of two terms each.
"""

from collections.abc import Sequence
from itertools import combinations, count
from math import lcm
from typing import cast

from flint import fmpq, fmpq_mat

from pepcert.exact.matrices import Matrix, Squares, is_positive_definite, squares
from pepcert.exact.numbers import ONE, ZERO
from pepcert.exact.ratio import Ratio, Scalar

_SHORT_BITS = 64
_Numbers = list[tuple[fmpq, list[fmpq]]]


def _in_numbers(matrix: Matrix) -> _Numbers | None:
    return cast(_Numbers | None, squares(matrix))


def _rounded(number: fmpq, bits: int) -> fmpq:
    return fmpq((number * 2**bits).floor(), 2**bits)


def _of_definite(matrix: list[list[fmpq]], room: fmpq) -> _Numbers:
    size = range(len(matrix))

    def shrunk() -> Matrix:
        return [[matrix[i][j] - room * (i == j) for j in size] for i in size]

    while not is_positive_definite(shrunk()):
        room /= 8
    exact = _in_numbers(shrunk()) or []
    for bits in count(8, 4):
        found = [(_rounded(d, bits), [_rounded(c, bits) for c in row]) for d, row in exact]
        rest = [[matrix[i][j] - sum(d * v[i] * v[j] for d, v in found) for j in size] for i in size]
        spare = [2 * rest[i][i] - sum(map(abs, rest[i])) for i in size]
        if min(spare) >= 0:
            break
    found += [(spare[i], [fmpq(int(k == i)) for k in size]) for i in size]
    for i, j in combinations(size, 2):
        pair = {i: ONE, j: ONE if rest[i][j] > 0 else -ONE}
        found.append((abs(rest[i][j]), [pair.get(k, ZERO) for k in size]))
    return found


def short_squares(matrix: Matrix) -> Squares | None:
    """Like `squares` for a matrix of numbers, but there may be more of them."""
    exact, numbers = _in_numbers(matrix), cast(list[list[fmpq]], matrix)
    if not exact or all(c.height_bits() <= _SHORT_BITS for _, row in exact for c in row):
        return cast(Squares | None, exact)
    pivots = [next(k for k, c in enumerate(row) if c) for _, row in exact]
    definite = [[numbers[i][j] for j in pivots] for i in pivots]
    rows = fmpq_mat(definite).solve(fmpq_mat([list(numbers[i]) for i in pivots]))
    room = ONE
    while room > min(d for d, _ in exact):
        room /= 2
    found = _of_definite(definite, room)
    return [(d, [*(fmpq_mat([v]) * rows).entries()]) for d, v in found if d]


def whole(vector: Sequence[Scalar]) -> tuple[fmpq, list[Scalar]]:
    """The vector without numbers as denominators, and what its square must be multiplied by."""
    numbers = (n for c in vector for n in (c.top.coeffs() if isinstance(c, Ratio) else [c]))
    factor = lcm(*(int(number.q) for number in numbers))
    return fmpq(1, factor**2), [c * factor for c in vector]
