"""Operators with |v| <= L |u|. Samples extend to one by Kirszbraun's theorem."""

from pepcert.exact.numbers import ONE, ZERO
from pepcert.statement.classes.definition import Kind, Sector

LIPSCHITZ = Kind("lipschitz", "Lipschitz", ("L",), lambda high: Sector(high**2, ZERO, -ONE),
        "LipschitzOperator", interpolates=True, single_valued=True)  # fmt: skip
