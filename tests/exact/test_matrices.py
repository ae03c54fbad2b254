"""Exact semidefiniteness."""

import numpy as np
import pytest
from flint import fmpq

from pepcert.exact.matrices import is_positive_definite, is_psd, squares


def test_exact_semidefiniteness_agrees_with_eigenvalues():
    generator = np.random.default_rng(0)
    seen = set()
    for _ in range(600):
        size = generator.integers(1, 6)
        factor = generator.integers(-2, 3, (size, generator.integers(0, size + 1)))
        dent = generator.integers(-1, 2, (size, size)) * (generator.random((size, size)) < 0.1)
        matrix = factor @ factor.T + dent + dent.T
        least = np.linalg.eigvalsh(matrix)[0]
        exact = [[fmpq(int(entry)) for entry in row] for row in matrix]
        assert (is_psd(exact), is_positive_definite(exact)) == (least > -1e-9, least > 1e-9)
        seen.add((is_psd(exact), is_positive_definite(exact)))
        if is_psd(exact):
            total = sum(
                (float(w) * np.outer(*[np.array(v, dtype=float)] * 2) for w, v in squares(exact)),
                0 * matrix,
            )
            assert total == pytest.approx(matrix)
    assert len(seen) == 3


def test_a_tiny_negative_eigenvalue_is_negative():
    assert not is_psd([[fmpq(1), fmpq(1)], [fmpq(1), 1 - fmpq(1, 10**400)]])
