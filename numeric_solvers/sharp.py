"""The sharp conditions for NC-PDHG and NC-SPDHG, in closed form.

For a decrease c put r = rho - c / alpha, and for each of x and y

    kappa = alpha / 2 - r / gamma,   phi = the smaller of s (1 - kappa s) at s = 1 -+ gamma L.

NC-PDHG has that decrease if phi_y > 0 and phi_x >= gamma_x gamma_y N / (4 phi_y), where N bounds
|A|^2. NC-SPDHG needs gamma_x gamma_y alpha (m B^2 - N) / 2 more, where B bounds each of m blocks.
"""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

from numeric_solvers.errors import ParameterError, require_positive
from numeric_solvers.rules import Steps

Floats = NDArray[np.float64]


def _phi(kappa: Floats, spread: Floats) -> Floats:
    return np.asarray(np.minimum(*(s * (1 - kappa * s) for s in (1 - spread, 1 + spread))))


def sharp_decrease(
    gamma_x: ArrayLike,
    gamma_y: ArrayLike,
    alpha: ArrayLike,
    *,
    rho: ArrayLike,
    norm: ArrayLike = math.inf,
    lipschitz_f2: ArrayLike = 0.0,
    lipschitz_g2: ArrayLike = 0.0,
    block_norm: ArrayLike | None = None,
    blocks: ArrayLike = 1,
) -> Floats:
    """The largest decrease that the conditions give, or 0. Arrays are broadcast.

    With `block_norm` this is NC-SPDHG with theta = `blocks`, and otherwise NC-PDHG. A positive
    `rho` counts as 0, which it implies.
    """
    given = (gamma_x, gamma_y, alpha, rho, norm, lipschitz_f2, lipschitz_g2, blocks)
    gx, gy, a, r, n, lx, ly, m = np.broadcast_arrays(*(np.asarray(v, dtype=float) for v in given))
    if not all((v > 0).all() for v in (gx, gy, a, n, m)) or (lx < 0).any() or (ly < 0).any():
        raise ParameterError(
            "steps, alpha, norm and blocks must be positive, and each L at least 0"
        )
    if block_norm is not None and lx.any():
        raise ParameterError("the sharp conditions for NC-SPDHG have no f2")
    spread = n**2 if block_norm is None else m * np.asarray(block_norm, dtype=float) ** 2
    square = np.minimum(n**2, spread)
    if not np.isfinite(spread).all():
        raise ParameterError("give norm, block_norm or both")

    def holds(c: Floats) -> NDArray[np.bool_]:
        shift = c / a - np.minimum(r, 0)
        phi_x, phi_y = (_phi(a / 2 + shift / g, g * v) for g, v in ((gx, lx), (gy, ly)))
        room = phi_x - gx * gy * a * (spread - square) / 2
        return np.asarray((phi_y > 0) & (4 * phi_y * room >= gx * gy * square))

    low, high = np.zeros_like(a * spread), a * np.minimum(gx, gy)  # there kappa > 1
    for _ in range(80):
        middle = (low + high) / 2
        inside = holds(middle)
        low, high = np.where(inside, middle, low), np.where(inside, high, middle)
    return np.asarray(low)


def sharp_rule(
    norm: float,
    rho: float,
    lipschitz_g2: float = 0.0,
    *,
    block_norm: float | None = None,
    blocks: int = 1,
    ratio: float = 1.0,
    inside: float = 0.98,
) -> Steps:
    """The longest moves within the conditions: the largest alpha gamma with that gamma_x / gamma_y.

    A slow mode of the saddle operator moves in proportion to that product. alpha is the share
    `inside` of its bound. If no steps of this ratio meet the conditions, equal ones are taken.
    """
    require_positive(norm=norm, ratio=ratio)
    if not 0 < inside < 1:
        raise ParameterError("inside must be in (0, 1)")
    steps = np.geomspace(1e-3 / (norm + lipschitz_g2), 1 / norm, 1200)
    for root in (math.sqrt(ratio), 1.0):
        low, high = np.zeros_like(steps), np.full_like(steps, 2.0)
        for _ in range(24):
            alpha = (low + high) / 2
            decrease = sharp_decrease(
                steps * root,
                steps / root,
                alpha,
                rho=rho,
                norm=norm,
                lipschitz_g2=lipschitz_g2,
                block_norm=block_norm,
                blocks=blocks,
            )
            low, high = np.where(decrease > 0, alpha, low), np.where(decrease > 0, high, alpha)
        if low[best := int(np.argmax(low * steps))] > 0:
            return Steps(
                float(steps[best] * root), float(steps[best] / root), inside * float(low[best])
            )
    least = -0.5 / math.hypot(norm, lipschitz_g2)
    raise ParameterError(f"no steps were found for rho = {rho:g}: none exist below {least:.4g}")
