"""Fixed-point problems. The term of the problem is F = I - T, for a nonexpansive map T.

|u - v| <= |u| is the same as 2 <u, v> >= |v|^2. Samples extend by Kirszbraun's theorem.
"""

from pepcert.exact.numbers import HALF, ONE, ZERO
from pepcert.statement.classes.definition import Kind, Sector

NONEXPANSIVE = Kind("nonexpansive", "the identity less a nonexpansive map", (),
        lambda: Sector(ZERO, ONE, -HALF), interpolates=True, single_valued=True,
        format=2)  # fmt: skip
