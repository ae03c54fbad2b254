"""A symmetric matrix of rational functions as a sum of squares with evident weights."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import combinations, combinations_with_replacement, islice

from pepcert.exact import ratio
from pepcert.exact.bernstein import common_denominator
from pepcert.exact.elimination import Echelon
from pepcert.exact.formulas import Formula
from pepcert.exact.matrices import Matrix
from pepcert.exact.numbers import ZERO
from pepcert.exact.ratio import Scalar
from pepcert.search.theorems.sampling import linear_symbols, substituted
from pepcert.search.theorems.signs import Prover, UnprovedError

#: For a short proof, only so many pivots are tried at each step.
_PIVOTS = 2
Direction = tuple[Scalar, ...]
Squares = list[tuple[Formula, Direction]]


def primitive(row: Sequence[Scalar]) -> Direction:
    """Return the multiple with coprime polynomial entries, so that it has no pole."""
    first = next(entry for entry in row if entry)
    scaled = [entry / first for entry in row]
    denominator = common_denominator(scaled)
    return tuple(entry * denominator for entry in scaled)


def _less(matrix: Matrix, weight: Scalar, vector: Direction) -> Matrix:
    return [
        [entry - weight * a * b if a and b else entry for entry, b in zip(row, vector, strict=True)]
        for row, a in zip(matrix, vector, strict=True)
    ]


def _on_edges(matrix: Matrix, prover: Prover) -> Iterator[Direction]:
    """Where a hypothesis is tight and one square is left, that square's direction."""
    for bound in prover.bounds:
        for name, _, root in islice(linear_symbols(ratio.split(bound.value)[0]), 3):
            with suppress(ZeroDivisionError):
                rows = [[substituted(entry, name, root) for entry in row] for row in matrix]
                if len(directions := {primitive(row) for row in rows if any(row)}) == 1:
                    yield from directions


def _along(
    matrix: Matrix, directions: Sequence[Direction], prover: Prover, what: str
) -> Squares | None:
    """None unless the matrix is a combination of the directions' squares."""
    size, last = len(matrix), len(directions)
    equations = Echelon(
        (
            {k: v[i] * v[j] for k, v in enumerate(directions)} | {last: -matrix[i][j]}
            for i, j in combinations_with_replacement(range(size), 2)
        ),
        last=[last],
    )
    if last in equations.solved:
        return None
    weights = (equations.solved.get(k, {}).get(last, ZERO) for k in range(last))
    return [
        (prover.written(w, ">=", what), v) for w, v in zip(weights, directions, strict=True) if w
    ]


def squares_of(
    matrix: Matrix, prover: Prover, what: str, hinted: Sequence[Direction] = ()
) -> Squares:
    """By elimination, and where no pivot is positive, along the directions seen on the edges."""
    if not any(map(any, matrix)):
        return []
    if hinted and (found := _along(matrix, hinted, prover, what)) is not None:
        return found
    pivots = {primitive(row): k for k, row in enumerate(matrix) if row[k]}
    failures = [UnprovedError(f"could not write {what} as a sum of squares")]
    ordered = sorted(pivots.items(), key=lambda pair: len(str(matrix[pair[1]][pair[1]])))
    for vector, k in ordered[: _PIVOTS if prover.grading else None]:
        weight = matrix[k][k] / vector[k] ** 2
        try:
            with prover.attempt():
                first = prover.written(weight, ">=", what), vector
                return [first, *squares_of(_less(matrix, weight, vector), prover, what)]
        except UnprovedError as error:
            failures.append(error)
    directions = sorted(set(_on_edges(matrix, prover)), key=lambda v: (len(str(v)), str(v)))[:6]
    for chosen in (each for size in (2, 3) for each in combinations(directions, size)):
        with suppress(UnprovedError), prover.attempt():
            if (found := _along(matrix, chosen, prover, what)) is not None:
                return found
    raise max(reversed(failures), key=lambda error: error.weak is not None)
