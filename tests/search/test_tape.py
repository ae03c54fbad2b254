"""The tape's values and derivatives, against a formula's."""

import numpy as np
import pytest
from flint import fmpq

from pepcert.search.tuning.schedules import lengths
from pepcert.search.tuning.tape import Replay, Tape


def test_a_replay_has_the_values_and_the_derivatives_of_each_operation():
    tape = Tape([fmpq(3, 7), fmpq(5, 11)])
    a, b = tape.parameters
    replay = Replay(tape, [(1 - a) * b**3 / (a + 2), -(a**-2) + fmpq(1, 2) / b, a - a, fmpq(4)])
    values, slopes = replay(np.array([1.0, 2.0]))
    assert values == pytest.approx([0, -0.75, 0, 4])
    assert slopes == pytest.approx(np.array([[-8 / 3, 0], [2, -1 / 8], [0, 0], [0, 0]]))


def test_a_product_of_many_parameters_stays_small():
    tape, product = Tape([fmpq(1, k + 2) for k in range(40)]), fmpq(1)
    for each in tape.parameters:
        product *= 1 + each
    values, slopes = Replay(tape, [product])(np.ones(40))
    assert (values[0], list(slopes[0]), len(tape.nodes) < 200) == (2**40, [2**39] * 40, True)


def test_a_long_schedule_is_joined_from_its_halves():
    assert lengths(4) == [1, 2, 3, 4]
    assert lengths(30) == [1, 2, 3, 4, 5, 6, 7, 14, 15, 30]
