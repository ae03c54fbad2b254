"""A commented scenario to start from."""

import json
import os
from pathlib import Path
from typing import Any

from pepcert.exact.errors import InputError
from pepcert.exact.numbers import rational
from pepcert.files.scenarios import Source, load_scenario
from pepcert.files.text import write_text
from pepcert.report.numerals import number
from pepcert.statement.declaration_format import TABLES
from pepcert.statement.scenario import Scenario

_COMMENTS = {
    "algorithm": 'a shipped algorithm, or "my_method.py:name"',
    "lyapunov": '"diagonal", "state", "lookahead", or "auto" to try them all and then refute',
    "expect": "the verdict that counts as success",
    "alpha": "the relaxation",
    "gamma_x": "the primal step size",
    "gamma_y": "the dual step size",
    "theta": "the extrapolation",
    "blocks": "the number of blocks",
    "rho": "the constant of weak MVI; a more negative one assumes less",
    "f": '"nonconvex" or "convex"',
    "g": '"nonconvex" or "convex"',
    "lipschitz": "the Lipschitz constant L",
    "lipschitz_f2": "the smoothness of f2; 0 for no such term",
    "lipschitz_g2": "the smoothness of g2; 0 for no such term",
    "mu": "the constant of strong convexity",
    "norm": "a bound on the whole operator",
    "surjective": "s in |A^T y| >= s |y|, a lower bound on the singular values",
    "block_norm": "a bound on each block of the operator, or a list of bounds",
    "error_bound": "eta in |D| >= eta |z - z*|, which `pepcert rate` can use",
}


def _toml(value: object) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{key} = {json.dumps(text)}" for key, text in value.items()) + " }"
    if isinstance(value, list):
        return f"[{', '.join(map(_toml, value))}]"
    try:
        text = number(rational(value))
    except InputError:
        return json.dumps(value)
    return f'"{value}"' if "/" in text else text


def _line(key: str, value: str, is_known: bool = True) -> str:
    """What a key means is not known for a method of one's own."""
    line = f"{key} = {value}"
    return f"{line:<27} # {_COMMENTS[key]}" if is_known and key in _COMMENTS else line


def _tables(name: str, table: dict[str, Any]) -> list[str]:
    """JSON's strings, numbers and lists are TOML's too."""

    def inline(value: Any) -> str:
        if isinstance(value, list):
            return f"[{', '.join(map(inline, value))}]"
        if isinstance(value, dict):
            return "{ " + ", ".join(f"{key(k)} = {inline(v)}" for k, v in value.items()) + " }"
        return json.dumps(value, ensure_ascii=False)

    def key(word: str) -> str:
        return word if word.isascii() and word.isidentifier() else inline(word)

    inner = {k: v for k, v in table.items() if isinstance(v, dict)}
    lines = [
        "",
        f"[{name}]",
        *(f"{key(k)} = {inline(v)}" for k, v in table.items() if k not in inner),
    ]
    return lines + [line for k, v in inner.items() for line in _tables(f"{name}.{key(k)}", v)]


def new_scenario(path: str | os.PathLike[str], like: Source = "nc-spdhg") -> Path:
    """Write a commented copy of a scenario. An existing file is never overwritten."""
    scenario, target = load_scenario(like), Path(path)
    if os.path.lexists(target):
        raise InputError(f"{target}: the file exists; choose another name")
    write_scenario(target, scenario)
    return target


def _algorithm(scenario: Scenario, target: Path) -> str:
    """A scenario names a method's file from its own folder."""
    if scenario.file is None:
        return scenario.algorithm
    try:
        file = os.path.relpath(os.path.realpath(scenario.file), os.path.realpath(target.parent))
    except ValueError:  # on another drive
        file = scenario.file
    return f"{Path(file).as_posix()}:{scenario.algorithm.rpartition(':')[2]}"


def write_scenario(target: Path, scenario: Scenario) -> None:
    """Write the scenario with comments, in place of any file of that name."""
    document = scenario.to_dict()
    document["algorithm"] = _algorithm(scenario, target)
    lines = ['# Numbers are read exactly: 0.07 is 7/100, and "1/3" works too.']
    if scenario.algorithm.startswith("python:"):
        lines.append("# The method was given in Python: use load_scenario(FILE, algorithm=METHOD).")
    lines += [
        _line(key, _toml(value))
        for key, value in document.items()
        if not isinstance(value, dict) and (key != "lyapunov" or scenario.names_class)
    ]
    is_known = ":" not in scenario.algorithm
    for table in TABLES:
        lines += [
            "",
            f"[{table}]",
            *(_line(key, _toml(value), is_known) for key, value in document[table].items()),
        ]
        for name, key in scenario.trace.keys.items():
            if key.table == table and name not in document[table]:
                default = scenario.setting.values.get(name, 1)
                lines.append(
                    _line(name, _toml(str(default)), is_known).replace(name, f"# {name}", 1)
                )
    if scenario.own_function:
        lines += ["", "[lyapunov_function]"]
        lines += [
            f"{json.dumps(term)} = {_toml(c)}" for term, c in document["lyapunov_function"].items()
        ]
    lines += _tables("claim", document["claim"]) if "claim" in document else []
    write_text(target, "\n".join(lines) + "\n")
