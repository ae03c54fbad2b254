"""The quick routes for large forms and matrices agree with the plain ones."""

import random

import pytest
from flint import fmpq, fmpq_mat

from pepcert.exact import matrices, wide
from pepcert.exact.budget import budget
from pepcert.exact.errors import LimitError
from pepcert.exact.forms import VALUE, Form, added, value_at

SIZE = 20


def number(generator):
    return fmpq(generator.randint(-99, 99), generator.choice([1, 7, 10, 1000]))


def form(generator):
    def vector():
        return {k: number(generator) for k in generator.sample(range(SIZE), 17)}

    products = tuple((number(generator), vector(), vector()) for _ in range(2))
    return Form(products, {generator.randrange(3): number(generator)})


def test_wide_forms_multiply_out_and_evaluate_as_narrow_ones_do(monkeypatch):
    monkeypatch.setattr(wide, "_BATCH", 2)
    generator = random.Random(0)
    forms = [form(generator) for _ in range(5)]
    assert all(map(wide.is_wide, forms))
    assert wide.added_entries(forms) == added(forms).entries
    point = {(VALUE, k): number(generator) for k in range(3)}
    for a in range(SIZE):
        for b in range(a + 1):
            point[a, b] = point[b, a] = number(generator)
    forms.insert(2, Form(((fmpq(2), {0: fmpq(1)}, {3: fmpq(5)}),)))
    assert wide.values_at(forms, point) == [value_at(each, point) for each in forms]


def test_a_huge_common_denominator_is_refused_before_it_is_used():
    vector = {k: fmpq(1, 10**1900 + k) for k in range(40)}
    with budget(10**9), pytest.raises(LimitError, match="derived number"):
        wide.added_entries([Form(((fmpq(1), vector, vector),))])


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("digits", [3, 20, 27, 29, 31, 40, 61, 80])
def test_a_least_eigenvalue_just_below_zero_is_never_taken_for_a_margin(seed, digits):
    generator = random.Random(seed)
    factor = fmpq_mat(SIZE, SIZE - 1, [number(generator) for _ in range(SIZE * (SIZE - 1))])
    singular = (factor * factor.transpose()).tolist()
    units = [fmpq(10) ** generator.randint(-30, 30) for _ in range(SIZE)]

    def shifted(sign):
        return [
            [
                (c + (i == j) * fmpq(sign, 10**digits)) * units[i] * units[j]
                for j, c in enumerate(row)
            ]
            for i, row in enumerate(singular)
        ]

    assert not matrices._has_margin(shifted(-1))
    assert [matrices.is_psd(shifted(sign)) for sign in (-1, 0, 1)] == [False, True, True]
    assert matrices._has_margin(shifted(1)) or digits > 3
