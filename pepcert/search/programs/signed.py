"""A program in the form of `solvers`, put to the method of `dense`.

That pays where most variables are multipliers, each with a row that only bounds it.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import sparse

from pepcert.search.programs.dense import DenseProgram, central_point
from pepcert.search.programs.scaling import Floats
from pepcert.search.programs.solvers import SolverError

_GAP = 1e-6


def solve_if_signed(
    c: Floats, a: Any, b: Floats, zeros: int, positives: int, sizes: Sequence[int]
) -> Floats | None:
    """Return the solution. None if few variables are bounded, or if the method fails.

    The slack of a variable's first bound stands for it. Each other inequality gets a slack too.
    """
    a, linear = sparse.csr_array(a), np.arange(zeros, zeros + positives)
    single = linear[np.diff(a.indptr)[linear] == 1]
    bounded, first = np.unique(a.indices[a.indptr[single]], return_index=True)
    bounds, free = single[first], np.setdiff1d(np.arange(len(c)), bounded)
    if len(free) > len(bounded) / 2:
        return None
    factors, origin = a.data[a.indptr[bounds]], np.zeros(len(c))
    origin[bounded] = b[bounds] / factors
    others = np.setdiff1d(linear, bounds)
    rows = np.concatenate([np.arange(zeros + positives, len(b)), np.arange(zeros), others])
    slacks = sparse.eye_array(len(others), len(rows), k=len(rows) - len(others))
    of_bounded = sparse.diags_array(-1 / factors) @ a[rows][:, bounded].T
    program = DenseProgram(
        sizes,
        (a @ origin - b)[rows],
        sparse.vstack([of_bounded, slacks], format="csr"),
        np.append(-c[bounded] / factors, np.zeros(len(others))),
        sparse.csr_array(a[rows][:, free].T),
        c[free],
    )
    try:
        point = central_point(program, _GAP, 10 * _GAP)
    except SolverError:
        return None
    origin[bounded] -= point.y[: len(bounded)] / factors
    origin[free] = point.z
    return origin
