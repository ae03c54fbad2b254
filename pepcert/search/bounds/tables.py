"""Many forms as the rows of one sparse matrix of floats, scaled so that its entries are near 1."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from pepcert.exact.forms import VALUE, Entry, Form, Vec
from pepcert.model.gram import Gram
from pepcert.model.labels import Call, Place
from pepcert.model.unrolled import Unrolled
from pepcert.search.programs.scaling import Floats, Ints, Scaler
from pepcert.search.programs.solvers import SolverError

#: So many forms are multiplied out at a time, which bounds the memory.
_BATCH = 400
#: So many rows for each basis vector show the units.
_SAMPLED = 6


def _flat(vectors: Sequence[Vec]) -> tuple[Ints, Ints, Floats]:
    """The number of entries of each, and all their indices and coefficients."""
    counts = np.array([len(vector) for vector in vectors], dtype=int)
    indices = np.array([k for vector in vectors for k in vector], dtype=int)
    try:
        return counts, indices, np.array([float(c) for v in vectors for c in v.values()])
    except OverflowError:
        raise SolverError("a coefficient does not fit in floating point") from None


def _multiplied_out(forms: Sequence[Form], place: Ints, of_values: int, width: int) -> Any:
    """`place` has the column of each pair of basis vectors. Those of the values follow."""
    products = [product for form in forms for product in form.products]
    owners = np.repeat(np.arange(len(forms)), [len(form.products) for form in forms])
    weights = np.array([float(weight) for weight, _, _ in products])
    m, left, u = _flat([first for _, first, _ in products])
    n, right, v = _flat([second for _, _, second in products])
    which = np.repeat(np.arange(len(products)), m * n)
    i, j = np.divmod(np.arange(len(which)) - (np.cumsum(m * n) - m * n)[which], n[which])
    i, j = i + (np.cumsum(m) - m)[which], j + (np.cumsum(n) - n)[which]
    counts, values, coefficients = _flat([dict(form.values) for form in forms])
    rows = np.concatenate([owners[which], np.repeat(np.arange(len(forms)), counts)])
    columns = np.concatenate([place[left[i], right[j]], of_values + values])
    data = np.concatenate([weights[which] * u[i] * v[j], coefficients])
    matrix, sizes = (
        sparse.csr_array((each, (rows, columns)), (len(forms), width)) for each in (data, abs(data))
    )
    matrix.data[abs(matrix.data) < 1e-14 * sizes.data] = 0  # these terms cancel exactly
    matrix.eliminate_zeros()
    return matrix


def _sorts(gram: Gram) -> Ints:
    """A number for each basis vector and value. Those of one oracle share it, as they do a unit."""
    labels = [*(leaf.label for leaf in gram.leaves), *(label for label, _ in gram.values)]
    numbers: dict[object, int] = {}
    sorts = (
        k[:2] if isinstance(k, Call) else k.line if isinstance(k, Place) else k for k in labels
    )
    return np.array([numbers.setdefault(sort, len(numbers)) for sort in sorts])


def _units(rows: Any, first: Ints, second: Ints, sorts: Ints) -> Floats:
    """The unit of each basis vector and value, from the largest entry of each sort in each row."""
    entries, count = sparse.coo_array(rows), sorts.max() + 1
    largest = np.zeros((rows.shape[0], count, count))
    places = entries.row, sorts[first[entries.col]], sorts[second[entries.col]]
    np.maximum.at(largest, places, np.abs(entries.data))
    row, a, b = np.nonzero(largest)
    return Scaler(a, b, row, count, len(largest)).scales(largest[row, a, b])[0][sorts]


class Table:
    """Form k is `matrix[k] @ v / of_rows[k]`, at the configuration `of_entries * v`.

    The columns are those of `dense`: a triangle for each space, and then the values. A proof
    subtracts each form but those that are `added`, and must use those and the `measures`.
    """

    def __init__(
        self, forms: Sequence[Form], run: Unrolled, measures: Sequence[int], added: Sequence[int]
    ) -> None:
        facts, gram = run.facts, run.layout.gram
        spaces = facts.spaces.values()
        pairs = [(a, b) for leaves in spaces for j, b in enumerate(leaves) for a in leaves[: j + 1]]
        count = sum(map(len, spaces))
        values = [(count + k, count + k) for k in range(facts.value_count)]
        first, second = np.array(pairs + values).T
        place = np.zeros((count + len(values),) * 2, dtype=int)
        place[first, second] = place[second, first] = np.arange(len(first))
        batches = (forms[k : k + _BATCH] for k in range(0, len(forms), _BATCH))
        parts = [_multiplied_out(each, place, len(pairs), len(first)) for each in batches]
        matrix = sparse.vstack(parts, format="csr")
        self.usable, is_kept = _usable(matrix, first, second, count, added)
        if not self.usable[[*measures, *added]].all():
            raise SolverError("the inequalities give no bound")
        kept = np.flatnonzero(is_kept[first] & is_kept[second])
        matrix, first, second = matrix[:, kept], first[kept], second[kept]
        self.sizes = [size for leaves in spaces if (size := int(is_kept[list(leaves)].sum()))]
        self.entries: list[Entry] = [
            (a, b) if a < count else (VALUE, a - count)
            for a, b in zip(first.tolist(), second.tolist(), strict=True)
        ]
        others = np.setdiff1d(np.flatnonzero(self.usable), [*measures, *added])
        sampled = [*np.random.default_rng(0).permutation(others)[: _SAMPLED * count], *added]
        units = _units(matrix[sampled], first, second, _sorts(gram))
        self.of_entries = units[first] * units[second] / np.where(first == second, 1, np.sqrt(2))
        matrix = matrix @ sparse.diags_array(self.of_entries)
        largest = abs(matrix).max(axis=1).toarray().ravel()
        self.of_rows = 1 / np.where(largest > 0, largest, 1)
        self.matrix = sparse.diags_array(self.of_rows) @ matrix


def _usable(
    matrix: Any, first: Ints, second: Ints, count: int, added: Sequence[int]
) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
    """The rows that a proof can use, and the basis vectors and values that are in those.

    If no row leaves a positive square of a vector, the remainder must be free of that vector. So
    the rows that have it are left out, although their terms might cancel. The same goes for a value
    that has one sign in all rows.
    """
    signs = np.ones(matrix.shape[0])
    signs[added] = -1
    diagonal = np.flatnonzero(first == second)
    diagonal = diagonal[np.argsort(first[diagonal])]
    squares = sparse.diags_array(signs) @ matrix[:, diagonal]
    usable = np.diff(matrix.indptr) > 0
    while True:
        has_negative, has_positive = (usable @ (sign * squares > 0) for sign in (-1, 1))
        is_kept = has_negative & (has_positive | (np.arange(len(diagonal)) < count))
        is_clear = abs(matrix) @ ~(is_kept[first] & is_kept[second]) == 0
        if is_clear[usable].all():
            return usable, is_kept
        usable &= is_clear
