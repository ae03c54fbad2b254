"""Whether the paper's theorems, as corrected, cover a point, and with which constant."""

from collections.abc import Mapping
from typing import Any

from pepcert.exact.numbers import ONE
from pepcert.exact.ratio import Scalar

THEOREMS = {"nc-pdhg": "Theorem 1", "nc-spdhg": "Theorem 2"}
_BROKEN = {
    "theta": "theta is not the number of blocks",
    "alpha_at_most_1": "alpha > 1",
    "alpha_at_most_2": "alpha > 2",
    "dual_step": "gamma_y is too large for g2",
    "primal_step": "the steps are too large for A and f2",
}


def first_theorem(
    v: Mapping[str, Any], norm2: Scalar
) -> tuple[dict[str, Scalar], dict[str, Scalar]]:
    """The quantities that must be at least 0, and those whose minimum is the decrease."""
    gamma_x, gamma_y, alpha = v["gamma_x"], v["gamma_y"], v["alpha"]
    hypotheses = {
        "alpha_at_most_1": 1 - alpha,
        "dual_step": 1 - 2 * (gamma_y * v["lipschitz_g2"]) ** 2,
        "primal_step": 1 - 2 * gamma_x * gamma_y * norm2 - (gamma_x * v["lipschitz_f2"]) ** 2,
    }
    steps = {"C_x": gamma_x, "C_y": gamma_y}
    return hypotheses, {
        k: alpha * (v["rho"] + gamma * (1 - alpha) / 2) for k, gamma in steps.items()
    }


def second_theorem(
    v: Mapping[str, Any], norm2: Scalar, block_norm2: Scalar, sign: int = -1
) -> tuple[dict[str, Scalar], dict[str, Scalar]]:
    """As `first_theorem`. The paper's condition is printed with `sign` = +1.

    Its proof bounds (1 - alpha / 2) |A F|^2 from above, which needs alpha <= 2.
    """
    gamma_x, gamma_y, alpha, rho = v["gamma_x"], v["gamma_y"], v["alpha"], v["rho"]
    hypotheses = {
        "alpha_at_most_2": 2 - alpha,
        "dual_step": 1 - 2 * (gamma_y * v["lipschitz_g2"]) ** 2,
    }
    load = (1 - alpha / 2) * norm2 + alpha * v["blocks"] * block_norm2 / 2
    return hypotheses, {
        "C_x": alpha * (rho + gamma_x * (1 - alpha / 2) + sign * gamma_x**2 * gamma_y * load),
        "C_y": alpha * (rho + gamma_y * (1 - alpha) / 2),
    }


def theorem_terms(
    algorithm: str, values: Mapping[str, Any]
) -> tuple[dict[str, Scalar], dict[str, Scalar]]:
    """The algorithm's theorem at a scenario's values, with the best norms that these imply."""
    given, m = values.get("block_norm"), values["blocks"]
    squares = [b**2 for b in (given if isinstance(given, tuple) else [given]) if b is not None]
    wholes = [values["norm"] ** 2] if "norm" in values else []
    norm2 = min([*wholes, *([sum(squares) * m / len(squares)] if squares else [])])
    if algorithm == "nc-pdhg":
        return first_theorem(values, norm2)
    hypotheses, constants = second_theorem(values, norm2, min(max(squares, default=norm2), norm2))
    return hypotheses | ({} if values["theta"] == m else {"theta": -ONE}), constants


def paper_decrease(algorithm: str, values: Mapping[str, Any]) -> tuple[Scalar | None, str]:
    """The decrease that the algorithm's theorem gives at these values, or why it gives none."""
    hypotheses, constants = theorem_terms(algorithm, values)
    broken = [_BROKEN[name] for name, value in hypotheses.items() if value < 0]
    broken += [f"{name} <= 0" for name, value in constants.items() if value <= 0]
    return (None, " and ".join(broken)) if broken else (min(constants.values()), "")
