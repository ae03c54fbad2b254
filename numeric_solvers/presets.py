"""The methods and parameters of the paper's experiments.

"published" reproduces the paper's tables. That takes the Frobenius norm for |A|, the largest row
norm for the blocks, alpha on its bound, and 1 / (3 L) for SAGA; on two of the problems the result
is outside Theorem 2. "rule" follows the paper's text with the true norms, inside the theorems.
NC-PURE-CD is not in the paper, and its rule is the closed form.
"""

import math

from numeric_solvers.baselines import Alm, CegPlus, Saga
from numeric_solvers.errors import ParameterError
from numeric_solvers.primal_dual import FailedVariant, NcPdhg, NcSpdhg
from numeric_solvers.pure_cd import NcPureCd, nc_pure_cd_rule
from numeric_solvers.regression import Regression
from numeric_solvers.rules import Steps, least_rho, nc_pdhg_rule, nc_spdhg_rule
from numeric_solvers.running import Method
from numeric_solvers.sharp import sharp_rule

PRIMAL_DUAL: dict[str, type[NcPdhg] | type[NcSpdhg]] = {
    "nc-pdhg": NcPdhg,
    "nc-spdhg": NcSpdhg,
    "failed-variant": FailedVariant,
}
_WITH_STEPS: dict[str, type[NcPdhg] | type[NcSpdhg] | type[NcPureCd]] = {
    **PRIMAL_DUAL,
    "nc-pure-cd": NcPureCd,
}
METHODS = (*_WITH_STEPS, "ceg-plus", "alm", "saga")
#: The methods that the sharp conditions cover.
SHARP = ("nc-pdhg", "nc-spdhg", "nc-pure-cd")
PAPER_RHO = -0.002
#: The paper's c for NC-PDHG and NC-SPDHG. It does not run NC-PDHG on least squares.
_BALANCE = {"sigmoid": (0.4, 0.1), "relu": (0.55, 0.14), "least-squares": (0.5, 0.05)}


def default_rho(problem: Regression) -> float:
    """The paper's estimate, or a quarter of what the rules allow if that is less."""
    if problem.name == "least-squares":
        return 0.0
    return max(PAPER_RHO, float(f"{least_rho(problem.norm, problem.lipschitz_g2) / 4:.2g}"))


def norms(problem: Regression, published: bool) -> tuple[float, float]:
    """What stands for |A| and for the largest |A_i|."""
    if not published:
        return problem.norm, problem.block_norm
    rows = (problem.matrix * problem.matrix).sum(axis=1)
    return math.sqrt(rows.sum()), math.sqrt(rows.max())


def choose(problem: Regression, method: str, rho: float, published: bool) -> dict[str, float]:
    """The method's parameters by name, in the order of the paper's tables."""
    if method == "nc-pure-cd":
        if published:
            raise ParameterError(
                "the paper publishes no parameters for nc-pure-cd; choose rule or tuned"
            )
        return sharp(problem, method, rho)
    norm, block_norm = norms(problem, published)
    inside, lipschitz = 1.0 if published else 0.99, problem.lipschitz_g2
    if method in PRIMAL_DUAL:
        c = _BALANCE[problem.name][method != "nc-pdhg"]
        if method == "nc-pdhg":
            steps = nc_pdhg_rule(norm, rho, lipschitz, c=c, inside=inside)
        else:
            steps = nc_spdhg_rule(
                norm, block_norm, problem.blocks, rho, lipschitz, c=c, inside=inside
            )
        chosen = {"c": c, "gamma_x": steps.gamma_x, "gamma_y": steps.gamma_y, "alpha": steps.alpha}
        return chosen if method == "nc-pdhg" else chosen | {"theta": problem.blocks}
    if method == "ceg-plus":
        gamma = 1 / (math.sqrt(2) * (lipschitz + norm))
        if not rho > -gamma / 2:
            raise ParameterError(
                f"rho = {rho:g} is too negative for CEG+: it needs rho > {-gamma / 2:.4g}"
            )
        return {
            "gamma": gamma,
            "delta": min(rho, 0),
            "alpha": inside * (1 + 2 * min(rho, 0) / gamma),
        }
    if method == "alm":
        return {"gamma": Alm(problem).gamma, "mu": 0.5}
    features = problem.data.features
    largest = float((features * features).sum(axis=1).max())
    if largest == 0:
        raise ParameterError("SAGA has no step size when every feature is zero")
    return {"gamma": 1 / ((3 if published else 1) * largest)}


def sharp(problem: Regression, method: str, rho: float) -> dict[str, float]:
    """The longest moves within the sharp conditions, at the rule's ratio of step sizes.

    The paper has no ratio for NC-PURE-CD, which gets equal step sizes.
    """
    if method not in SHARP:
        raise ParameterError(
            f"the sharp conditions are for nc-pdhg, nc-spdhg and nc-pure-cd, not {method}"
        )
    if method == "nc-pure-cd":
        return _by_name(nc_pure_cd_rule(problem, rho))
    ratio = 1.0
    if rho > least_rho(problem.norm, problem.lipschitz_g2):
        rule = choose(problem, method, rho, published=False)
        ratio = rule["gamma_x"] / rule["gamma_y"]
    block_norm = problem.block_norm if method == "nc-spdhg" else None
    steps = sharp_rule(
        problem.norm,
        rho,
        problem.lipschitz_g2,
        block_norm=block_norm,
        blocks=problem.blocks,
        ratio=ratio,
    )
    return _by_name(steps)


def _by_name(steps: Steps) -> dict[str, float]:
    return {"gamma_x": steps.gamma_x, "gamma_y": steps.gamma_y, "alpha": steps.alpha}


def build(problem: Regression, method: str, chosen: dict[str, float]) -> Method:
    if method in _WITH_STEPS:
        steps = Steps(chosen["gamma_x"], chosen["gamma_y"], chosen["alpha"])
        return _WITH_STEPS[method](problem, steps)
    if method == "ceg-plus":
        return CegPlus(problem, chosen["gamma"], chosen["alpha"])
    return Alm(problem, chosen["mu"]) if method == "alm" else Saga(problem, chosen["gamma"])
