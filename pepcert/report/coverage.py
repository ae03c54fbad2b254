"""Whether the paper's theorems cover a point, read from the claims that are shipped and proved."""

import json
from collections.abc import Mapping
from functools import cache
from math import prod
from typing import Any

from pepcert.exact import ratio
from pepcert.exact.fields import Field
from pepcert.exact.ratio import Ratio, Scalar
from pepcert.exact.signs import Domain
from pepcert.files import shipped
from pepcert.files.scenarios import load_scenario
from pepcert.statement.proposition import Proposition
from pepcert.statement.scenario import Scenario

THEOREMS = {"nc-pdhg": "Theorem 1", "nc-spdhg": "Theorem 2"}


def is_papers(scenario: Scenario) -> bool:
    """One of the two methods as the paper has them, which is without groups of blocks."""
    return scenario.algorithm in THEOREMS and "blocks" in scenario.trace.keys


@cache
def _theorem(algorithm: str) -> Proposition:
    name = THEOREMS[algorithm].lower().replace(" ", "-")
    scenario = load_scenario(shipped.folder("scenarios") / f"{name}.toml")
    table = Field(json.loads(scenario.claim or "")).entries()
    return Proposition(scenario, table)


def squared_norms(values: Mapping[str, Any]) -> dict[str, Any]:
    """The best bounds on |A|^2 and on each |A_i|^2 that a scenario's values imply."""
    given, m = values.get("block_norm"), values["blocks"]
    squares = [b**2 for b in (given if isinstance(given, tuple) else [given]) if b is not None]
    wholes = [values["norm"] ** 2] if "norm" in values else []
    whole = min([*wholes, *([sum(squares) * m / len(squares)] if squares else [])])
    return {"norm": whole, "block_norm": min(max(squares, default=whole), whole)}


def _value(value: Scalar, values: Mapping[str, Any], squares: Mapping[str, Any]) -> Any:
    """A polynomial that has only even powers of the norms, whose roots need not be rational."""
    assert isinstance(value, Ratio)
    return sum(
        prod(
            (squares[k] ** (p // 2) if k in squares else values[k] ** p for k, p in powers), start=c
        )
        for c, powers in value.terms[0]
    )


def paper_decrease(algorithm: str, values: Mapping[str, Any]) -> tuple[Scalar | None, str]:
    """The decrease that the algorithm's theorem gives at these values, or why it gives none."""
    theorem, squares = _theorem(algorithm), squared_norms(values)
    constants = {k: _value(theorem.domain.names[k], values, squares) for k in ("C_x", "C_y")}
    broken = [
        f"{each.what} fails"
        for each in theorem.conditions
        if "c" not in ratio.names_in(each.value)
        and each.what not in squares
        and not Domain().holds(_value(each.value, values, squares), each.relation)
    ]
    broken += ["theta is not the number of blocks"] * (
        values.get("theta", values["blocks"]) != values["blocks"]
    )
    broken += [f"{name} <= 0" for name, value in constants.items() if value <= 0]
    return (
        (None, " and ".join(broken)) if broken else (values["alpha"] * min(constants.values()), "")
    )
