"""An interior that is too thin for doubles, found by solving in doubles again and again.

After each solve, every block is stretched so that the best point is near the identity, and the
variables are made orthonormal again. The stretches are floats, but they are applied to the exact
program in long fixed-point numbers. So each round sees several digits more.
"""

import math
from dataclasses import replace
from typing import Any

import numpy as np
from flint import fmpq, fmpz_mat

from pepcert.exact.numbers import HALF, ONE
from pepcert.exact.ratio import Scalar
from pepcert.search.programs import solvers
from pepcert.search.programs.conic import Conic, Interior
from pepcert.search.programs.program import UNIT, Program
from pepcert.search.programs.scaling import Floats

_ROUNDS = 7
_BITS = 256
#: In one round, an eigenvalue is raised by at most the inverse of this.
_FLOOR = 1e-4
_CLEAR = 1e-5
#: With more coefficients than this, a round takes seconds.
_LARGEST = 400_000

_fixed = np.frompyfunc(lambda value: int(math.ldexp(value, _BITS)), 1, 1)


def _floats(array: Any) -> Floats:
    return np.asarray(np.ldexp(array.astype(float), -_BITS))


def _times(a: Any, b: Any) -> Any:
    product: Any = fmpz_mat(a.tolist()) * fmpz_mat(b.tolist())
    return np.array([int(c) >> _BITS for c in product.entries()], dtype=object).reshape(len(a), -1)


class _Magnified:
    def __init__(self, conic: Conic) -> None:
        self.conic, pattern = conic, conic.pattern
        self.weights = np.concatenate([solvers.triangle(size)[2] for size in pattern.sizes])[
            :, None
        ]
        rows = [fmpq(*value.as_integer_ratio()) for value in conic.row_scales.tolist()]
        self.scales = [fmpq(*value.as_integer_ratio()) for value in conic.scales.tolist()]
        self.matrix = np.zeros(conic.matrix.shape, dtype=object)
        places = zip(
            pattern.rows,
            pattern.columns,
            pattern.first,
            pattern.second,
            pattern.coefficients,
            strict=True,
        )
        for row, column, a, b, c in places:
            self.matrix[row, column] = int(
                (c * rows[a] * rows[b] * self.scales[column] * 2**_BITS).floor()
            )
        self.back = _fixed(np.eye(len(self.scales)))

    def around(self, point: Floats, first: bool) -> Interior:
        start, count = 0, len(self.matrix[0])
        for each in self.conic.matrices(self.conic.matrix @ point):
            values, vectors = np.linalg.eigh(each)
            whiten, size = _fixed(vectors / np.sqrt(np.maximum(values, _FLOOR))), len(each)
            i, j = solvers.triangle(size)[:2]
            full = np.zeros((count, size, size), dtype=object)
            full[:, i, j] = full[:, j, i] = self.matrix[start : start + len(i)].T
            for _ in range(2):
                full = _times(full.reshape(-1, size), whiten).reshape(full.shape).transpose(0, 2, 1)
            self.matrix[start : start + len(i)] = full[:, i, j].T
            start += len(i)
        _, sizes, right = np.linalg.svd(_floats(self.matrix) * self.weights, full_matrices=False)
        kept = first | (sizes > 1e-13 * sizes[0])  # what is that small twice changes nothing
        step = _fixed(right[kept].T / np.maximum(sizes[kept], 1e-12 * sizes[0]))
        self.matrix, self.back = _times(self.matrix, step), _times(self.back, step)
        self.conic = replace(self.conic, matrix=_floats(self.matrix) * self.weights)
        return self.conic.interior("clarabel")

    def rounded(self, program: Program, point: Floats) -> dict[int, fmpq] | None:
        """The shortest decimals near the point that are feasible."""
        scaled = [fmpq(c) for c in _times(self.back, _fixed(point)[:, None])[:, 0]]
        largest, has_unit = max(map(abs, scaled)), bool(self.conic.pattern.columns.min() == 0)
        size = (
            scaled[0] * self.scales[0]
            if has_unit
            else largest * sorted(self.scales)[len(scaled) // 2]
        )
        for digits in range(6, 64, 3) if size > 0 else ():
            free = {}
            for k, value, scale in zip(
                self.conic.pattern.variables, scaled, self.scales, strict=True
            ):
                grid = fmpq(10) ** (math.floor(math.log10(largest * scale / size)) - digits)
                free[k] = (value * scale / size / grid + HALF).floor() * grid
            if program.is_feasible(free := free | {UNIT: ONE}):
                return free
        return None


def through_thin_interior(program: Program, conic: Conic, inside: Interior) -> list[Scalar] | None:
    if conic.matrix.size > _LARGEST:
        return None
    magnified = _Magnified(conic)
    for k in range(_ROUNDS):
        inside = magnified.around(inside.point, k == 0)
        if inside.margin < -_CLEAR:
            break
        if inside.margin > _CLEAR / 10 and (free := magnified.rounded(program, inside.point)):
            return program.complete(free)
    return None
