"""The sharp conditions for NC-PDHG and the methods that descend from it, in closed form.

For a decrease c put r = rho - c / alpha, and for each of x and y

    kappa = alpha / 2 - r / gamma,   phi = the smaller of s (1 - kappa s) at s = 1 -+ gamma L.

A method has that decrease if phi_y > 0 and

    phi_x >= gamma_x gamma_y (N / (4 phi_y) + alpha (S - N) / 2).

For d = x_bar - x, N |d|^2 bounds |A d|^2, and S |d|^2 bounds the second moment of the method's
estimate of A d. NC-PDHG has S = N. With m blocks of norm at most B, NC-SPDHG has S = m B^2, and
NC-PURE-CD has S = overlap B^2.
"""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

from numeric_solvers.errors import ParameterError, require_positive
from numeric_solvers.rules import Steps

Floats = NDArray[np.float64]


def _phi(kappa: Floats, spread: Floats) -> Floats:
    return np.asarray(np.minimum(*(s * (1 - kappa * s) for s in (1 - spread, 1 + spread))))


def closed_form_decrease(
    gamma_x: ArrayLike,
    gamma_y: ArrayLike,
    alpha: ArrayLike,
    *,
    rho: ArrayLike,
    norm_squared: ArrayLike,
    second_moment: ArrayLike | None = None,
    lipschitz_x: ArrayLike = 0.0,
    lipschitz_y: ArrayLike = 0.0,
) -> Floats:
    """Return the largest decrease that the conditions give, or 0. Arrays are broadcast.

    `norm_squared` is N, and `second_moment` is S, by default N. A second moment also bounds the
    squared mean, so an N above S counts as S. `lipschitz_x` and `lipschitz_y` are the L of x and
    of y. A positive `rho` counts as 0, which it implies. For example, this is 0.0536423:

        closed_form_decrease(
            0.3, 0.4, 0.5, rho=-0.02, norm_squared=2.25, second_moment=3,
            lipschitz_x=0.5, lipschitz_y=1,
        )
    """
    if second_moment is None:
        second_moment = norm_squared
    given = (gamma_x, gamma_y, alpha, rho, norm_squared, second_moment, lipschitz_x, lipschitz_y)
    gx, gy, a, r, square, moment, lx, ly = np.broadcast_arrays(
        *(np.asarray(v, dtype=float) for v in given)
    )
    if not all((v > 0).all() for v in (gx, gy, a)):
        raise ParameterError("gamma_x, gamma_y and alpha must be positive")
    if not all((v >= 0).all() for v in (square, moment, lx, ly)):
        raise ParameterError("norm_squared, second_moment and each L must be at least 0")
    if not np.isfinite(moment).all():
        raise ParameterError("second_moment, which is norm_squared by default, must be finite")
    if np.isnan(r).any():
        raise ParameterError("rho must be a number, found nan")
    square = np.minimum(square, moment)

    def holds(c: Floats) -> NDArray[np.bool_]:
        shift = c / a - np.minimum(r, 0)
        phi_x, phi_y = (_phi(a / 2 + shift / g, g * v) for g, v in ((gx, lx), (gy, ly)))
        room = phi_x - gx * gy * a * (moment - square) / 2
        return np.asarray((phi_y > 0) & (4 * phi_y * room >= gx * gy * square))

    low, high = np.zeros_like(a), a * np.minimum(gx, gy)  # there kappa > 1
    for _ in range(80):
        middle = (low + high) / 2
        inside = holds(middle)
        low, high = np.where(inside, middle, low), np.where(inside, high, middle)
    return np.asarray(low)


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
    """Return `closed_form_decrease` with N and S made from the norms.

    With `block_norm` this is NC-SPDHG with theta = `blocks`, and otherwise NC-PDHG. With the
    overlap as `blocks` it is NC-PURE-CD. An f2 is taken as NC-PURE-CD takes it.
    """
    given = (gamma_x, gamma_y, alpha, rho, norm, lipschitz_f2, lipschitz_g2, blocks)
    gx, gy, a, r, n, lx, ly, m = np.broadcast_arrays(*(np.asarray(v, dtype=float) for v in given))
    if not all((v > 0).all() for v in (gx, gy, a, n, m)) or (lx < 0).any() or (ly < 0).any():
        raise ParameterError(
            "steps, alpha, norm and blocks must be positive, and each L at least 0"
        )
    moment = n**2 if block_norm is None else m * np.asarray(block_norm, dtype=float) ** 2
    if not np.isfinite(moment).all():
        raise ParameterError("give norm, block_norm or both")
    return closed_form_decrease(
        gx, gy, a, rho=r, norm_squared=n**2, second_moment=moment, lipschitz_x=lx, lipschitz_y=ly
    )


def sharp_rule(
    norm: float,
    rho: float,
    lipschitz_g2: float = 0.0,
    *,
    lipschitz_f2: float = 0.0,
    block_norm: float | None = None,
    blocks: int = 1,
    ratio: float = 1.0,
    inside: float = 0.98,
) -> Steps:
    """The longest moves within the conditions: the largest alpha gamma with that gamma_x / gamma_y.

    A slow mode of the saddle operator moves in proportion to that product. alpha is the share
    `inside` of its bound. If no steps of this ratio meet the conditions, equal ones are taken.
    The other arguments are those of `sharp_decrease`.
    """
    require_positive(norm=norm, ratio=ratio)
    if not 0 < inside < 1:
        raise ParameterError("inside must be in (0, 1)")
    steps = np.geomspace(1e-3 / (norm + lipschitz_f2 + lipschitz_g2), 1 / norm, 1200)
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
                lipschitz_f2=lipschitz_f2,
                lipschitz_g2=lipschitz_g2,
                block_norm=block_norm,
                blocks=blocks,
            )
            low, high = np.where(decrease > 0, alpha, low), np.where(decrease > 0, high, alpha)
        if low[best := int(np.argmax(low * steps))] > 0:
            return Steps(
                float(steps[best] * root), float(steps[best] / root), inside * float(low[best])
            )
    least = -0.5 / max(math.hypot(norm, lipschitz_g2), math.hypot(norm, lipschitz_f2))
    raise ParameterError(f"no steps were found for rho = {rho:g}: none exist below {least:.4g}")
