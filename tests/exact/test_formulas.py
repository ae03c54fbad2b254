"""The parser of formulas."""

from contextlib import suppress

from flint import fmpq
from hypothesis import given, settings
from hypothesis import strategies as st

import pepcert
from pepcert.exact import limits, ratio
from pepcert.exact.budget import budget
from pepcert.exact.formulas import value_of

PIECES = [
    *"ab+-*/^() .e",
    "**",
    "0",
    "1",
    "24",
    "99",
    "1e100",
    "9" * 500,
    "(a+b+1)",
    "^24",
    "\u2212",
]


@settings(deadline=10_000)
@given(st.lists(st.sampled_from(PIECES), max_size=40).map("".join) | st.text(max_size=20))
def test_a_garbled_coefficient_is_read_or_refused(text):
    known = ratio.symbols("a", "b")
    try:
        with budget(limits.STEPS):
            value = value_of(text, known)
    except pepcert.InputError as error:
        assert str(error).isprintable()
        return
    at = {"a": fmpq(3, 1009), "b": fmpq(-7, 1013)}
    with suppress(pepcert.LimitError):
        assert ratio.evaluate(value, at) == value_of(text, at)
