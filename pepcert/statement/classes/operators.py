"""Classes of operators. Samples extend to a member by Minty's and Kirszbraun's theorems."""

from pepcert.exact.numbers import ONE, ZERO
from pepcert.statement.classes.definition import Kind, Sector

KINDS = (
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
