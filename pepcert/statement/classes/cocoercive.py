"""Operators with <u, v> >= beta |v|^2. Their inverses are strongly monotone, so samples extend."""

from pepcert.exact.numbers import ONE, ZERO
from pepcert.statement.classes.definition import Kind, Sector

COCOERCIVE = Kind("cocoercive", "cocoercive", ("beta",), lambda beta: Sector(ZERO, ONE, -beta),
        "CocoerciveOperator", interpolates=True)  # fmt: skip
