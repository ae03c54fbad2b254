"""Exact positive semidefiniteness, by symmetric Gaussian elimination (LDL^T)."""

from collections.abc import Sequence
from typing import TypeAlias

from pepcert.exact.budget import charge, spend
from pepcert.exact.ratio import Scalar

Matrix: TypeAlias = Sequence[Sequence[Scalar]]
Squares: TypeAlias = list[tuple[Scalar, list[Scalar]]]


def is_symmetric(matrix: Matrix) -> bool:
    """Whether the matrix is square and equal to its transpose."""
    size = len(matrix)
    spend(size * size + 1)
    if any(len(row) != size for row in matrix):
        return False
    return all(matrix[i][j] == matrix[j][i] for i in range(size) for j in range(i))


def squares(matrix: Matrix) -> Squares | None:
    """Return weights d > 0 and vectors l with matrix = sum of d l l'. None if there are none."""
    if not is_symmetric(matrix):
        return None
    rows = [list(row) for row in matrix]
    result = []
    for k, row in enumerate(rows):
        pivot = row[k]
        if pivot < 0 or (pivot == 0 and any(row[k:])):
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
    return squares(matrix) is not None


def is_positive_definite(matrix: Matrix) -> bool:
    """Whether the matrix is symmetric and positive definite."""
    found = squares(matrix)
    return found is not None and len(found) == len(matrix)
