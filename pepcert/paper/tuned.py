"""Certified parameters that run fast on a given regression problem, chosen without trial runs.

A slow mode of the saddle operator moves in proportion to alpha times the step sizes. So the rule's
ratio of gamma_x to gamma_y is kept, both are scaled by a common factor, and the certified point
with the largest product of that factor and alpha is taken. The best worst-case bound would be a
worse guide: it is set by problems far from the one in hand.
"""

import numpy as np

from numeric_solvers.presets import choose
from numeric_solvers.regression import Regression
from pepcert.exact.errors import InputError
from pepcert.files.scenarios import load_scenario
from pepcert.questions.certify import certify
from pepcert.questions.result import Result
from pepcert.search.landscape import Landscape, significant

#: The share of the largest certifiable alpha that is used.
_INSIDE = 0.98
_FACTORS = np.geomspace(1 / 16, 1.6, 57)


def tuned_parameters(problem: Regression, method: str, rho: float) -> Result:
    """A certified scenario whose norms are rational upper bounds on the problem's."""
    if method not in ("nc-pdhg", "nc-spdhg"):
        raise InputError(f"tuned parameters are for nc-pdhg and nc-spdhg, not {method}")
    try:
        rule = choose(problem, method, rho, published=False)
    except ValueError:  # rho is beyond the rule, and may still be within the certified set
        rule = dict.fromkeys(("gamma_x", "gamma_y", "alpha"), 0.7 / problem.norm) | {"alpha": 1.0}
    # The factor covers the rounding error of the computed norms many times over.
    norms = {"norm": problem.norm} | (
        {"block_norm": problem.block_norm} if method == "nc-spdhg" else {}
    )
    bounds = {key: significant(value * (1 + 1e-6), 4, "up") for key, value in norms.items()}
    keys = {
        "algorithm": method,
        "lyapunov": "diagonal",
        "rho": rho,
        "lipschitz_g2": problem.lipschitz_g2,
    }
    blocks = {"blocks": problem.blocks} if method == "nc-spdhg" else {}
    base = load_scenario({**keys, **bounds, **blocks, "gamma_x": 1, "gamma_y": 1, "alpha": 1})
    landscape, candidates = Landscape(base), []
    for factor in _FACTORS.tolist():
        point = {key: float(significant(factor * rule[key], 3)) for key in ("gamma_x", "gamma_y")}
        starts = (point | {"alpha": rule["alpha"] * share} for share in (0.3, 0.01))
        if (
            start := next((each for each in starts if landscape.decrease(each) > 0), None)
        ) is not None:
            alpha = _INSIDE * landscape.edge(start, "alpha", 1, precision=3e-3)
            candidates.append(
                (alpha * factor, point | {"alpha": float(significant(alpha, 3, "down"))})
            )
    for _, point in sorted(candidates, key=lambda pair: -pair[0]):
        result = certify(base.replace(**point))
        if result.verdict == "certified":
            return result
    raise InputError(f"no parameters could be certified for rho = {rho:g}; try a rho closer to 0")
