"""Maximal monotone operators: <u, v> >= 0. Any monotone samples extend to a maximal operator."""

from pepcert.exact.numbers import ONE, ZERO
from pepcert.statement.classes.definition import Kind, Sector

MONOTONE = Kind("monotone", "monotone", (), lambda: Sector(ZERO, ONE, ZERO), "MonotoneOperator",
        interpolates=True)  # fmt: skip
