"""Classes of operators. Samples extend to a member by Minty's and Kirszbraun's theorems."""

from pepcert.exact.numbers import HALF, ONE, ZERO
from pepcert.statement.classes.definition import Kind, Sector

KINDS: tuple[Kind, ...] = (
    Kind("monotone", "monotone", (), lambda: Sector(ZERO, ONE, ZERO), "MonotoneOperator"),
    Kind("strongly-monotone", "strongly monotone", ("mu",), lambda mu: Sector(-mu, ONE, ZERO),
         "StronglyMonotoneOperator"),
    Kind("cocoercive", "cocoercive", ("beta",), lambda beta: Sector(ZERO, ONE, -beta),
         "CocoerciveOperator"),
    Kind("lipschitz", "Lipschitz", ("L",), lambda high: Sector(high**2, ZERO, -ONE),
         "LipschitzOperator", single_valued=True),
    Kind("negatively-comonotone", "negatively comonotone", ("rho",),
         lambda rho: Sector(ZERO, ONE, rho), "NegativelyComonotoneOperator", interpolates=False),
)  # fmt: skip

#: T is nonexpansive exactly if F = I - T has 2 <u, v> >= |v|^2. The term of the problem is F.
KINDS += (
    Kind(
        "nonexpansive",
        "the identity less a nonexpansive map",
        (),
        lambda: Sector(ZERO, ONE, -HALF),
        "",
        single_valued=True,
    ),
)
