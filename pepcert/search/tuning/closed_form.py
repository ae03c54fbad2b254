"""The sharp conditions at a scenario's values, as a guide for searches and figures."""

from collections.abc import Mapping
from math import prod
from typing import Any

import numpy as np

from numeric_solvers.sharp import sharp_decrease
from pepcert.exact.ratio import Ratio
from pepcert.search.programs.scaling import Floats

SHARP = ("nc-pdhg", "nc-spdhg")


def closed_form(algorithm: str, values: Mapping[str, Any]) -> Floats | None:
    """The decrease, for numbers or arrays. None where the conditions do not apply."""
    if algorithm not in SHARP or any(isinstance(value, tuple) for value in values.values()):
        return None
    v: dict[str, Any] = {
        k: value if isinstance(value, np.ndarray | str) else float(value)
        for k, value in values.items()
    }
    blocks, norm = v["blocks"], v.get("norm", np.inf)
    block_norm = np.minimum(v.get("block_norm", np.inf), norm)
    decrease = sharp_decrease(
        v["gamma_x"],
        v["gamma_y"],
        v["alpha"],
        rho=v["rho"],
        norm=np.minimum(norm, np.sqrt(blocks) * block_norm),
        lipschitz_f2=v.get("lipschitz_f2", 0),
        lipschitz_g2=v["lipschitz_g2"],
        block_norm=block_norm if algorithm == "nc-spdhg" else None,
        blocks=blocks,
    )
    return np.where(v.get("theta", blocks) == blocks, decrease, 0.0)


def on_arrays(value: Any, arrays: Mapping[str, Floats]) -> Any:
    """A key's value, where its symbols are arrays."""
    if not isinstance(value, Ratio):
        return value
    top, bottom = (
        sum(prod((arrays[k] ** p for k, p in powers), start=float(c)) for c, powers in terms)
        for terms in value.terms
    )
    return top / bottom
