"""Signs and semidefiniteness on a whole box, from Bernstein coefficients.

On a box, a polynomial is a convex combination of its Bernstein coefficients. So a polynomial
matrix is positive semidefinite throughout if each of its matrix coefficients is.

That test fails for a singular matrix whose kernel moves with the point. Then the principal
submatrix of its pivot rows is tested. Where that is semidefinite and no pivot is 0 or undefined,
the pivots are positive, so the whole matrix is semidefinite. Such points are dense in a box whose
sides have a length, and a polynomial matrix is continuous.
"""

from collections.abc import Mapping, Sequence
from functools import lru_cache
from math import comb, prod
from typing import TypeAlias

from flint import fmpq, fmpq_mat, fmpq_mpoly_ctx

from pepcert.exact import limits, matrices, ratio
from pepcert.exact.budget import spend
from pepcert.exact.errors import LimitError
from pepcert.exact.matrices import Matrix
from pepcert.exact.numbers import ONE, ZERO
from pepcert.exact.ratio import Ratio, Scalar
from pepcert.exact.signs import RELATIONS, Domain

Bounds: TypeAlias = Mapping[str, tuple[fmpq, fmpq]]


@lru_cache(maxsize=4096)
def power_coefficients(low: fmpq, high: fmpq, degree: int, power: int) -> list[fmpq]:
    """Return the Bernstein coefficients of t^power on [low, high], in the basis of that degree."""

    def term(k: int, j: int) -> fmpq:
        return comb(k, j) * comb(degree - k, power - j) * high**j * low ** (power - j)

    sums = (sum((term(k, j) for j in range(power + 1)), ZERO) for k in range(degree + 1))
    return [total / comb(degree, power) for total in sums]


def common_denominator(values: Sequence[Scalar]) -> Scalar:
    """Return the least polynomial whose product with each value is a polynomial."""
    denominator: Scalar = ONE
    for bottom in {ratio.split(value)[1] for value in values if isinstance(value, Ratio)}:
        denominator = denominator * ratio.split(denominator / bottom)[1]
    return denominator


def monomials(polynomial: Scalar, names: Sequence[str]) -> dict[tuple[int, ...], fmpq]:
    """Return the polynomial's coefficients, by their powers of those names."""
    if not isinstance(polynomial, Ratio):
        return {(0,) * len(names): polynomial}
    foreign = set(polynomial.top.context().names()) - set(names)
    if not polynomial.bottom.is_one() or (foreign and foreign & ratio.names_in(polynomial)):
        raise ValueError(f"{polynomial} is not a polynomial in {names}")
    top = polynomial.top.project_to_context(fmpq_mpoly_ctx.get(tuple(names)))
    return {tuple(map(int, powers)): c for powers, c in top.terms()}


class Box(Domain):
    """Every point between the bounds."""

    def __init__(self, bounds: Bounds) -> None:
        self.bounds = bounds
        self.symbols = ratio.symbols(*bounds)

    def coefficients(self, polynomials: Sequence[Scalar]) -> list[list[fmpq]]:
        """Return a row for each member of a common basis, and a column for each polynomial."""
        tables = [monomials(polynomial, list(self.bounds)) for polynomial in polynomials]
        present = sorted({powers for table in tables for powers in table})
        degrees = [max(column) for column in zip(*present, strict=True)]
        count = prod(degree + 1 for degree in degrees)
        if count > limits.BERNSTEIN_COEFFICIENTS:
            raise LimitError(f"more than {limits.BERNSTEIN_COEFFICIENTS} Bernstein coefficients")
        ends = (low.height_bits() + high.height_bits() for low, high in self.bounds.values())
        bits = sum(degree * length for degree, length in zip(degrees, ends, strict=True))
        longest = max(c.height_bits() for table in tables for c in table.values())
        work = count * (len(present) + len(tables) + len(present) * len(tables) // 50)
        spend(work + sum((degree + 1) ** 3 for degree in degrees) // 4, bits + longest)
        rows = []
        for powers in present:
            row = [ONE]
            sides = zip(self.bounds.values(), degrees, powers, strict=True)
            for (low, high), degree, power in sides:
                factors = power_coefficients(low, high, degree, power)
                row = [a * b for a in row for b in factors]
            rows.append(row)
        given = fmpq_mat([[table.get(powers, ZERO) for table in tables] for powers in present])
        return (fmpq_mat(rows).transpose() * given).tolist()

    def sign(self, polynomial: Scalar) -> int:
        """Return 1 or -1 if the polynomial is shown to have that sign throughout, or else 0."""
        is_number = not isinstance(polynomial, Ratio)
        values = [polynomial] if is_number else [row[0] for row in self.coefficients([polynomial])]
        return 1 if min(values) > 0 else -1 if max(values) < 0 else 0

    def holds(self, value: Scalar, relation: str) -> bool:
        if relation == ">=":
            return self.is_psd([[value]])
        top, bottom = ratio.split(value)
        return bool(RELATIONS[relation](self.sign(top) * self.sign(bottom), 0))

    def is_psd(self, matrix: Matrix) -> bool:
        if not matrices.is_symmetric(matrix):
            return False
        entries = [entry for row in matrix for entry in row]
        if not any(isinstance(entry, Ratio) for entry in entries):
            return matrices.is_psd(matrix)
        denominator = common_denominator(entries)
        sign = self.sign(denominator)
        if sign == 0:
            return False
        cleared = [[entry * denominator * sign for entry in row] for row in matrix]
        return self._has_psd_coefficients(cleared) or self._has_psd_pivot_rows(cleared)

    def _has_psd_pivot_rows(self, matrix: Matrix) -> bool:
        """The rows are guessed at the centre, since the elimination that confirms them is slow."""
        centre = {key: (low + high) / 2 for key, (low, high) in self.bounds.items()}
        kept = matrices.pivot_rows([[ratio.evaluate(c, centre) for c in row] for row in matrix])
        if not kept or any(low >= high for low, high in self.bounds.values()):
            return False
        submatrix = [[matrix[i][j] for j in kept] for i in kept]
        return self._has_psd_coefficients(submatrix) and matrices.pivot_rows(matrix) == kept

    def _has_psd_coefficients(self, matrix: Matrix) -> bool:
        size = len(matrix)
        rows = [slice(i * size, (i + 1) * size) for i in range(size)]
        flats = self.coefficients([entry for row in matrix for entry in row])
        return all(matrices.is_psd([flat[k] for k in rows]) for flat in flats)
