"""Forms whose vectors have many entries, as in a long run on a strongly convex function.

To multiply out one such product takes the square of that number of steps. All of them together are
one product of matrices, which FLINT computes many times faster. The results are the same.
"""

from collections.abc import Iterator, Mapping, Sequence

from flint import fmpq, fmpq_mat, fmpz

from pepcert.exact.budget import charge, spend
from pepcert.exact.forms import VALUE, Entry, Form, Vec, linear, value_at
from pepcert.exact.numbers import ONE, ZERO, rational
from pepcert.exact.ratio import Scalar

#: A product with more entries than this is wide.
_ENTRIES = 200
#: So many forms are taken at a time, which bounds the memory.
_BATCH = 200
#: In a product of matrices, so many multiplications count as one step.
_PER_STEP = 100


def is_wide(form: Form) -> bool:
    """Whether the form has a wide product, and no symbols."""
    if not any(len(u) * len(v) > _ENTRIES for _, u, v in form.products):
        return False
    numbers = (c for w, u, v in form.products for c in (w, *u.values(), *v.values()))
    return all(isinstance(c, fmpq) for c in numbers)


def _stacked(vectors: Sequence[Vec], leaves: Sequence[int]) -> tuple[fmpq_mat, int]:
    """A row for each vector, and the most bits of an entry over their common denominator."""
    numbers = [c for vector in vectors for c in vector.values() if isinstance(c, fmpq)]
    common = fmpz(1)
    for denominator in {c.q for c in numbers}:
        common = common.lcm(denominator)
        spend(1, common.bit_length())
    spend(len(vectors) * len(leaves))
    matrix = fmpq_mat([[rational(vector.get(leaf, ZERO)) for leaf in leaves] for vector in vectors])
    return matrix, common.bit_length() + max((c.height_bits() for c in numbers), default=0)


def _batches(forms: Sequence[Form]) -> Iterator[tuple[Sequence[Form], list[Vec], list[Vec]]]:
    """Yield a few forms at a time, with the two sides of their products. The weights are in one."""
    for start in range(0, len(forms), _BATCH):
        batch = forms[start : start + _BATCH]
        products = [product for form in batch for product in form.products]
        yield batch, [linear([(w, u)]) for w, u, _ in products], [v for _, _, v in products]


def added_entries(forms: Sequence[Form]) -> dict[Entry, Scalar]:
    """Return the sum of wide forms, multiplied out."""
    parts: list[dict[Entry, Scalar]] = []
    for batch, left, right in _batches(forms):
        leaves = sorted({leaf for vector in (*left, *right) for leaf in vector})
        (u, u_bits), (v, v_bits) = _stacked(left, leaves), _stacked(right, leaves)
        spend((1 + len(left) // _PER_STEP) * len(leaves) ** 2, u_bits + v_bits)
        rows = (u.transpose() * v).tolist()
        parts += [
            {(min(a, b), max(a, b)): c for b, c in zip(leaves, row, strict=True)}
            for a, row in zip(leaves, rows, strict=True)
        ]
        parts += [{(VALUE, k): c for k, c in form.values.items()} for form in batch]
    return linear((ONE, part) for part in parts)


def values_at(forms: Sequence[Form], point: Mapping[Entry, Scalar]) -> list[Scalar]:
    """Return each form's value. `point` has the inner products in both orders, and the values."""
    are_wide = list(map(is_wide, forms))
    wide = _values_of_wide([f for f, flag in zip(forms, are_wide, strict=True) if flag], point)
    pairs = zip(forms, are_wide, strict=True)
    return [next(wide) if flag else value_at(form, point) for form, flag in pairs]


def _values_of_wide(forms: Sequence[Form], point: Mapping[Entry, Scalar]) -> Iterator[Scalar]:
    """No product joins two spaces, so the zeros that stand for such entries are not used."""
    leaves = sorted({a for a, _ in point if a != VALUE}) if forms else []
    column = {leaf: k for k, leaf in enumerate(leaves)}
    gram, bits = _stacked([{b: point.get((a, b), ZERO) for b in leaves} for a in leaves], leaves)
    for batch, left, right in _batches(forms):
        u, u_bits = _stacked(left, leaves)
        spend(len(left) * len(leaves) * (1 + len(leaves) // _PER_STEP), u_bits + bits)
        pairs = zip((u * gram).tolist(), right, strict=True)
        for form in batch:
            value = value_at(Form(values=form.values), point)
            for _ in form.products:
                row, vector = next(pairs)
                terms = [row[column[leaf]] * c for leaf, c in vector.items()]
                value = sum(terms, value)
                charge([*terms, value])
            yield value
