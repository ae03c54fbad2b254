"""Exact positive semidefiniteness, by symmetric Gaussian elimination (LDL^T)."""

from collections.abc import Callable, Sequence
from math import isqrt
from operator import mul
from typing import TypeAlias

from flint import fmpq

from pepcert.exact.budget import charge, spend
from pepcert.exact.ratio import Scalar

Matrix: TypeAlias = Sequence[Sequence[Scalar]]
Squares: TypeAlias = list[tuple[Scalar, list[Scalar]]]
#: From this size on, elimination makes the numbers long.
_LARGE = 12
#: The length of the entries of a rounded factor, and what is held back from each square.
_BITS = 100
_RESERVE = 2 ** (_BITS + 12)


def is_symmetric(matrix: Matrix) -> bool:
    """Whether the matrix is square and equal to its transpose."""
    size = len(matrix)
    spend(size * size + 1)
    if any(len(row) != size for row in matrix):
        return False
    return all(matrix[i][j] == matrix[j][i] for i in range(size) for j in range(i))


def squares(matrix: Matrix) -> Squares | None:
    """Return weights d > 0 and vectors l with matrix = sum of d l l'. None if there are none."""
    return _eliminated(matrix, lambda pivot: pivot < 0)


def pivot_rows(matrix: Matrix) -> list[int] | None:
    """Return the rows whose pivots are not identically 0. None if one such pivot's row is not.

    The matrix is then a sum of d l l' with one pivot d for each, whatever their signs. Its
    principal submatrix of those rows has the same pivots.
    """
    found = _eliminated(matrix, lambda pivot: False)
    if found is None:
        return None
    return [next(k for k, entry in enumerate(vector) if entry) for _, vector in found]


def _eliminated(matrix: Matrix, is_refused: Callable[[Scalar], bool]) -> Squares | None:
    if not is_symmetric(matrix):
        return None
    rows = [list(row) for row in matrix]
    result = []
    for k, row in enumerate(rows):
        pivot = row[k]
        if is_refused(pivot) or (pivot == 0 and any(row[k:])):
            return None
        if pivot == 0:
            continue
        vector = [0 * pivot] * k + [entry / pivot for entry in row[k:]]
        for i in range(k + 1, len(rows)):
            if row[i]:  # only the upper triangle is kept up to date
                rows[i][i:] = [a - row[i] * b for a, b in zip(rows[i][i:], vector[i:], strict=True)]
                charge(rows[i][i:])
        result.append((pivot, vector))
    return result


def is_psd(matrix: Matrix) -> bool:
    """Whether the matrix is symmetric and positive semidefinite."""
    is_large = len(matrix) >= _LARGE and is_symmetric(matrix)
    return (is_large and _has_margin(matrix)) or squares(matrix) is not None


def _has_margin(matrix: Matrix) -> bool:
    """Whether a symmetric matrix is positive semidefinite by a test that keeps the numbers short.

    Its rows and columns are scaled alike, and its entries rounded down to whole numbers T. Then
    T = L L' + R exactly, where L is found as in Cholesky's method, and R has what the divisions
    leave. If each diagonal entry of R exceeds the rest of its row, with 1 for each rounding, then R
    plus the roundings is positive semidefinite, by Gershgorin's theorem. False decides nothing.
    """
    kept = [i for i, row in enumerate(matrix) if any(row)]
    rows = [[c for j in kept if isinstance(c := matrix[i][j], fmpq)] for i in kept]
    if any(len(row) < len(kept) or row[i] <= 0 for i, row in enumerate(rows)):
        return False
    lengths = (row[i].p.bit_length() - row[i].q.bit_length() for i, row in enumerate(rows))
    scales = [fmpq(2) ** (_BITS - length // 2) for length in lengths]
    factor: list[list[int]] = []
    room: list[int] = []  # R's diagonal, less the rest of the row
    for i, row in enumerate(rows):
        *whole, square = (int((row[j] * scales[i] * scales[j]).floor()) for j in range(i + 1))
        if any(entry.bit_length() > 2 * _BITS + 4 for entry in whole):
            return False
        own: list[int] = []
        room.append(-len(rows))
        for j, entry in enumerate(whole):
            quotient, rest = divmod(entry - sum(map(mul, own, factor[j])), factor[j][j])
            if quotient.bit_length() > _BITS + 4:
                return False
            own.append(quotient)
            room[i] -= rest
            room[j] -= rest
        square -= sum(map(mul, own, own))
        if square <= _RESERVE:
            return False
        factor.append([*own, isqrt(square - _RESERVE)])
        room[i] += square - factor[i][i] ** 2
    if min(room, default=0) < 0:
        return False
    # A failure is not counted: it costs less than the elimination that follows.
    spend(len(rows) ** 3 // 30)
    charge(c for row in rows for c in row)
    return True


def is_positive_definite(matrix: Matrix) -> bool:
    """Whether the matrix is symmetric and positive definite."""
    found = squares(matrix)
    return found is not None and len(found) == len(matrix)
