"""Facial reduction by a linear program (Permenter and Parrilo, 2018).

If a nonnegative combination of diagonal entries is zero whatever the variables are, each entry in
it is zero. That needs no semidefinite solve, so it still works where those have lost their
accuracy.
"""

from collections.abc import Sequence

import numpy as np
from scipy import optimize, sparse

from pepcert.search.programs.program import UNIT, Program
from pepcert.search.programs.solvers import clarabel_solver

#: A table with more entries than this goes to the simplex method at once.
_MOST_SCREENED = 20_000


def _can_all_be_positive(
    values: Sequence[float], variables: Sequence[int], rows: Sequence[int]
) -> bool:
    """Whether a point is quickly found at which each entry is clearly positive, as is usual.

    Then no combination is zero. For a small table, Clarabel starts many times sooner than HiGHS.
    """
    used, columns = np.unique(variables, return_inverse=True)
    if (rows[-1] + 1) * len(used) > _MOST_SCREENED:
        return False
    table = np.zeros((rows[-1] + 1, len(used)))
    table[rows, columns] = values
    solver = clarabel_solver(np.zeros(len(used)), -table, -np.ones(len(table)), 0, len(table), ())
    point = np.array(solver.solve().x)
    return bool((table @ point).min() > 1e-5 * np.abs(point).max())


def clear_zero_diagonals(program: Program) -> None:
    program.reduce()
    while UNIT not in program.equations.solved:
        rows = [block.entry(i, i) for block in program.blocks.values() for i in block.indices]
        sizes = [max(map(abs, row.values())) for row in rows]
        values, places, columns = zip(
            *((float(c / sizes[j]), k, j) for j, row in enumerate(rows) for k, c in row.items()),
            strict=True,
        )
        if _can_all_be_positive(values, places, columns):
            return
        table, count = (
            sparse.csc_array((values, (places, columns)), (program.count, len(rows))),
            len(rows),
        )
        # Each weight is a part up to 1, which counts, and a further part, which does not.
        found = optimize.linprog(
            np.repeat([-1, 0], count),
            A_eq=sparse.hstack([table, table]),
            b_eq=np.zeros(program.count),
            bounds=[(0, 1)] * count + [(0, 1e5)] * count,
        )
        zero: list[int] = [] if found.x is None else np.flatnonzero(found.x[:count] > 0.5).tolist()
        if not zero:
            return
        for j in zero:
            program.equations.add(rows[j])
        program.reduce()
