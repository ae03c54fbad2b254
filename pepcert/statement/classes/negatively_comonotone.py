"""Maximal operators with <u, v> >= -rho |v|^2. No claim relies on extending samples to one."""

from pepcert.exact.numbers import ONE, ZERO
from pepcert.statement.classes.definition import Kind, Sector

NEGATIVELY_COMONOTONE = Kind("negatively-comonotone", "negatively comonotone", ("rho",),
        lambda rho: Sector(ZERO, ONE, rho), "NegativelyComonotoneOperator")  # fmt: skip
