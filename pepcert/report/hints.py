"""A proof's V and multipliers as lines that can be pasted into a scenario file."""

import json
from collections.abc import Mapping
from typing import Any


def hints_text(lyapunov: str, case: Mapping[str, Any], goal: str) -> str:
    """Return them as TOML. `case` is a theorem's, and `goal` the name of its main goal."""
    used = [each for each in case["identities"][goal] if "inequality" in each]
    names = list(dict.fromkeys(each["inequality"] for each in used))
    scalar = {each["inequality"]: each["weight"] for each in used if "along" not in each}
    lines = [
        f"# These hold at the scenario's values, in the class {lyapunov}. Make formulas of them."
    ]
    lines += ["[claim.hints]", f"use = {json.dumps(names)}"]
    for heading, table in (("V", case["V"]), ("multipliers", scalar)):
        lines.append(f"[claim.hints.{heading}]")
        lines += [f"{json.dumps(name)} = {json.dumps(value)}" for name, value in table.items()]
    return "\n".join(lines)
