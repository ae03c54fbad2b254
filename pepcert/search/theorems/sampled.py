"""Programs with symbols, imposed at sample points: one conic program in floating point.

A variable of such a program stands for a function of the symbols. It either has a *shape*, which is
a combination of given functions with unknown constants, or is free to take any value at each point.
"""

from collections.abc import Collection, Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from itertools import combinations_with_replacement
from typing import Any

import numpy as np
from scipy import sparse

from pepcert.exact.budget import spend
from pepcert.exact.errors import LimitError
from pepcert.exact.numbers import ONE
from pepcert.exact.ratio import Scalar
from pepcert.search.programs import solvers
from pepcert.search.programs.program import UNIT, Program, Row
from pepcert.search.programs.scaling import Floats, Ints
from pepcert.search.theorems.patience import Patience
from pepcert.search.theorems.sampling import Assignment, number_at

#: For each unknown constant, the function that it multiplies.
Shape = Mapping[Any, Scalar]
#: A scaled violation below this is noise. It only steers the search.
TOLERANCE = 5e-7
#: Large values can hide a violation, so they have this price.
_RIDGE, _MULTIPLIERS_RIDGE = 1e-12, 1e-15
#: The price of a violation, against that of a multiplier of size 1.
_PENALTY = 1e5


@dataclass(frozen=True)
class Piece:
    """A program with its points. A free variable's group is what is dropped together with it."""

    program: Program
    points: Sequence[Assignment]
    shapes: Mapping[int, Shape] = field(default_factory=dict)
    groups: Mapping[int, Hashable] = field(default_factory=dict)


def rows_of(program: Program) -> tuple[list[Row], list[tuple[int, int]]]:
    """Return the equations and the blocks' entries, each with the rows of its two diagonal entries.

    An equation has -1 for both. A block's entries are in the solver's order.
    """
    rows: list[Row] = [{key: -ONE, **row} for key, row in program.equations.solved.items()]
    diagonals = [(-1, -1)] * len(rows)
    for block in program.blocks.values():
        start, count = len(rows), len(block.indices)
        pairs = sorted(combinations_with_replacement(range(count), 2), key=lambda p: p[::-1])
        rows += [block.entry(block.indices[i], block.indices[j]) for i, j in pairs]
        diagonals += [(start + i * (i + 3) // 2, start + j * (j + 3) // 2) for i, j in pairs]
    return rows, diagonals


class Sampled:
    """`held` constants have a value, and `dropped` groups are zero. The rest is solved for."""

    def __init__(self, pieces: Sequence[Piece], patience: Patience) -> None:
        self.patience = patience
        keys = (key for piece in pieces for shape in piece.shapes.values() for key in shape)
        self.constants = {key: k for k, key in enumerate(dict.fromkeys(keys))}
        self.groups: dict[Hashable, list[int]] = {}
        self._count = len(self.constants)
        self._entries: list[tuple[Floats, Ints, Ints]] = []
        self._fixed: list[Floats] = []
        self._diagonals: list[Floats] = []
        self._height = 0
        for piece in pieces:
            self._add(piece)
        if not self._entries:
            raise LimitError("a coefficient has a pole at every sample point")
        values, rows, columns = map(np.concatenate, zip(*self._entries, strict=True))
        self.matrix = sparse.csc_array((values, (rows, columns)), (self._height, self._count))
        self.fixed = np.concatenate(self._fixed)
        self.first, self.second, self.block = np.concatenate(self._diagonals).astype(int).T
        spend(300 + 3 * (self.matrix.nnz + self._height))

    def _add(self, piece: Piece) -> None:
        rows, diagonals = rows_of(piece.program)
        ends = np.array(diagonals).reshape(-1, 2)
        starts = np.arange(len(rows)) * ((ends[:, 0] == ends[:, 1]) & _opens(ends))
        block = np.maximum.accumulate(starts)
        variables = sorted({k for row in rows for k in row} | {UNIT})
        column = {variable: k for k, variable in enumerate(variables)}
        places = [(r, column[k], c) for r, row in enumerate(rows) for k, c in row.items()]
        shaped = [k for k in variables if k in piece.shapes]
        free = [k for k in variables[1:] if k not in piece.shapes]
        for point in piece.points:
            value = cache(lambda c, point=point: _float(c, point))
            table = np.zeros((len(rows), len(variables)))
            for r, k, c in places:
                table[r, k] = value(c)
            table *= np.where(ends[:, 0] == ends[:, 1], 1, np.sqrt(2))[:, None]
            shared = np.zeros((len(rows), len(self.constants)))
            for k in shaped:
                for key, function in piece.shapes[k].items():
                    shared[:, self.constants[key]] += value(function) * table[:, column[k]]
            if np.isfinite(table).all() and np.isfinite(shared).all():  # else it is a pole
                own = table[:, [column[k] for k in free]]
                self._stack(table[:, 0], shared, own, [piece.groups.get(k) for k in free])
                offset = np.where(ends < 0, 0, self._height)
                self._diagonals.append(np.column_stack([ends + offset, block + self._height]))
                self._height += len(rows)

    def _stack(
        self, fixed: Floats, shared: Floats, own: Floats, groups: Sequence[Hashable]
    ) -> None:
        """Add one point's rows. Its largest known coefficient is 1, and so is each variable's."""
        size = max(np.abs(fixed).max(initial=0), np.abs(shared).max(initial=0)) or 1.0
        shared[np.abs(shared) < 1e-14 * size] = 0
        own = own / np.maximum(np.abs(own).max(axis=0, initial=0), 1e-300)
        for table, start in ((shared / size, 0), (own, self._count)):
            rows, columns = np.nonzero(table)
            self._entries.append((table[rows, columns], rows + self._height, columns + start))
        self._fixed.append(fixed / size)
        for k, group in enumerate(groups, self._count):
            self.groups.setdefault(group, []).append(k)
        self._count += len(groups)

    def _live(self, held: Mapping[Hashable, float], dropped: Collection[Hashable]) -> Ints:
        live = np.full(self._count, True)
        live[[self.constants[key] for key in held]] = False
        live[[k for group in dropped for k in self.groups.get(group, ())]] = False
        return np.flatnonzero(live)

    def _cones(self, is_used: Floats) -> tuple[Ints, int, int, list[int]]:
        """The rows in the solver's order, and the cones. An empty diagonal entry clears its row."""
        in_block = (self.first >= 0) & is_used[self.first] & is_used[self.second]
        sizes = np.bincount(self.block[in_block & (self.first == self.second)], minlength=1)
        size = np.where(in_block, np.pad(sizes, (0, self._height))[self.block], 0)
        parts = [np.flatnonzero(mask) for mask in (is_used & ~in_block, size == 1, size > 1)]
        return np.concatenate(parts), len(parts[0]), len(parts[1]), sizes[sizes > 1].tolist()

    def solve(
        self,
        held: Mapping[Any, float],
        dropped: Collection[Hashable] = (),
        prices: Mapping[Any, float] | None = None,
        tolerance: float = TOLERANCE,
    ) -> Floats | None:
        """Return a value for each column, if the violation is noise.

        With `prices` for groups of multipliers or for constants, the point is a cheap one. It may
        then be a little outside.
        """
        self.patience.check()
        spend(800 + self.matrix.nnz // 40)
        values, live = np.zeros(self._count), self._live(held, dropped)
        values[[self.constants[key] for key in held]] = list(held.values())
        matrix, fixed = self.matrix[:, live], self.fixed + self.matrix @ values
        fixed[np.abs(fixed) < 1e-13] = 0
        is_used = (np.bincount(matrix.indices, minlength=self._height) > 0) | (fixed != 0)
        order, zeros, positives, sizes = self._cones(is_used)
        slack = ((self.first == self.second)[order] & (np.arange(len(order)) >= zeros)) * 1.0
        body = sparse.hstack([matrix.tocsr()[order], sparse.csr_array(slack[:, None])]).tocsr()
        least = sparse.csr_array(([1.0], ([0], [len(live)])), (1, len(live) + 1))
        a = sparse.vstack([body[:zeros], least, body[zeros:]])
        b = np.insert(fixed[order], zeros, 0)
        cost = np.zeros(self._count)
        for group, price in (prices or {}).items():
            columns = self.groups.get(group) or [self.constants[group]]
            cost[columns] = price / len(columns)
        cost = np.append(cost[live], _PENALTY if prices else 1)
        ridge = np.append(np.where(live < len(self.constants), _RIDGE, _MULTIPLIERS_RIDGE), 0)
        try:
            x = solvers.ridged(cost, ridge, -a.tocsc(), b, zeros, positives + 1, sizes)
        except solvers.SolverError:
            return None
        values[live] = x[:-1]
        return values if x[-1] < tolerance else None

    def size(self, values: Floats, group: Hashable) -> float:
        """Return the mean size of the group's scaled variables."""
        return float(np.abs(values[self.groups[group]]).mean())


def _opens(ends: Floats) -> Floats:
    """Whether each row is the first of its block."""
    after_diagonal = np.append(True, ends[:-1, 0] == ends[:-1, 1])
    return np.asarray(after_diagonal & (ends[:, 0] >= 0))


def _float(value: Scalar, point: Assignment) -> float:
    number = number_at(value, point)
    return np.nan if number is None else float(number)
