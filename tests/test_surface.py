"""A program that was written against a release keeps working."""

from support import FORMAT_1, FORMAT_2
from surface import surface


def test_every_released_name_argument_flag_and_json_key_is_still_there():
    now = surface()
    for release in (FORMAT_1, FORMAT_2):
        released = (release / "surface.txt").read_text().splitlines()
        assert len(released) > 500
        assert sorted(set(released) - now) == []
