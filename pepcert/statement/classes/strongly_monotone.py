"""Operators with <u, v> >= mu |u|^2. Less mu times the identity they are maximal monotone."""

from pepcert.exact.numbers import ONE, ZERO
from pepcert.statement.classes.definition import Kind, Sector

STRONGLY_MONOTONE = Kind("strongly-monotone", "strongly monotone", ("mu",),
        lambda mu: Sector(-mu, ONE, ZERO), "StronglyMonotoneOperator", interpolates=True,
        words_at_zero="monotone")  # fmt: skip
