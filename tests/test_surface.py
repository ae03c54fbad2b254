"""A program that was written against a release keeps working."""

import pytest
from support import FORMAT_1, FORMAT_2, ROOT
from surface import surface


@pytest.fixture(scope="module")
def now():
    return surface()


def test_every_released_name_argument_flag_and_json_key_is_still_there(now):
    for release in (FORMAT_1, FORMAT_2):
        released = (release / "surface.txt").read_text().splitlines()
        assert len(released) > 500
        assert sorted(set(released) - now) == []


def test_the_sparse_and_the_coupled_solver_keep_their_names_and_arguments(now):
    pinned = (ROOT / "tests" / "numeric" / "surface.txt").read_text().splitlines()
    assert "numeric_solvers.NcPureCd" in pinned
    assert sorted(set(pinned) - now) == []
