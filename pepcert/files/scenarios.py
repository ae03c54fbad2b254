"""Scenarios from TOML files, shipped names and dictionaries."""

import json
import os
import re
import sys
import tomllib
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from types import ModuleType
from typing import Any, TypeAlias

from pepcert import algorithms
from pepcert.exact import limits
from pepcert.exact.errors import InputError, LimitError, located
from pepcert.exact.fields import Field, spelled, suggestion
from pepcert.exact.numbers import quoted
from pepcert.files import shipped
from pepcert.files.text import read_text, refuse_deep_nesting
from pepcert.statement.scenario import Scenario, algorithm_name, changed, flatten, read_scenario
from pepcert.statement.trace import Trace
from pepcert.tracing.recorder import Algorithm, users_line

Source: TypeAlias = Scenario | str | os.PathLike[str] | Mapping[str, Any]


def load_scenario(source: Source, /, **changes: object) -> Scenario:
    """A scenario from a path, a shipped name or a dictionary, with `changes` to any of its keys.

    A scenario that names `file.py:name` runs that file. In Python, `algorithm` can also be the
    decorated function itself.
    """
    if isinstance(source, Scenario):
        if "algorithm" not in changes:
            return source.replace(**changes) if changes else source
        source = source.to_dict()
    if isinstance(source, Mapping):
        return _build(dict(source), changes, Path())
    path = scenario_path(source)
    with located(source):
        return _build(_parse(read_text(path, limits.SCENARIO_BYTES)), changes, path.parent)


def scenario_path(source: str | os.PathLike[str]) -> Path:
    if os.path.isfile(source):
        return Path(source)
    names = shipped.shipped_scenarios()
    name = spelled(str(source), names)
    if name is not None:
        return shipped.folder("scenarios") / f"{name}.toml"
    if os.path.exists(source):
        return Path(source)
    raise InputError(
        f"{source}: no such file or shipped scenario; {suggestion(str(source), names)}"
    )


def _parse(text: str) -> dict[str, Any]:
    refuse_deep_nesting(text)
    if any(
        re.sub(r"(?<![\w.])\d+\.\d+(?![\w.])", "", line.partition("#")[0]).count(".")
        > 2 * limits.ENUMERATED_BLOCKS
        for line in text.split("\n")
    ):
        raise LimitError(f"keys are nested more than {limits.NESTING} deep")
    try:
        return tomllib.loads(text, parse_float=lambda digits: digits.replace("_", ""))
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"not valid TOML: {error}{_line_of(str(error), text)}") from None
    except ValueError:
        raise LimitError(f"a number has more than {limits.DIGITS} digits") from None


def _line_of(message: str, text: str) -> str:
    number = message.rpartition("at line ")[2].partition(",")[0]
    line = text.split("\n")[int(number) - 1] if number.isdigit() else text.rstrip().split("\n")[-1]
    return (
        f", in {quoted(line.strip())}; write decimals as 0.5, and put text and fractions in quotes"
    )


def _build(document: dict[str, Any], changes: Mapping[str, object], folder: Path) -> Scenario:
    stored = flatten(Field(document))
    fields = changed(stored, changes, ())  # enough to name the algorithm, which declares the keys
    method = fields["algorithm"].value if "algorithm" in fields else None
    path = None
    if isinstance(method, Algorithm):
        name, trace = f"python:{method.step.__name__}", method.trace
    elif ":" in algorithm_name(fields):
        file, _, attribute = algorithm_name(fields).rpartition(":")
        # Only the file's name is kept: a certificate holds no local path.
        name, trace = f"{Path(file).name}:{attribute}", _own_trace(folder / file, attribute)
        path = os.path.abspath(folder / file)
    else:
        name, trace = algorithms.shipped(fields["algorithm"])
        retrace = partial(algorithms.for_keys, name)
        return read_scenario(
            *retrace(changed(stored, changes, trace.keys) | {"algorithm": Field(name)}), retrace
        )
    found = read_scenario(changed(stored, changes, trace.keys) | {"algorithm": Field(name)}, trace)
    return replace(found, file=path)


def _own_trace(path: Path, attribute: str) -> Trace:
    try:
        source = path.read_bytes()
    except OSError as error:
        raise InputError(f"algorithm: {path} cannot be read: {error.strerror}") from None
    module = ModuleType("pepcert_own_algorithm")
    module.__file__ = str(path)
    sys.modules[module.__name__] = module  # dataclasses in the file look their module up
    try:
        with users_line(str(path)):
            exec(compile(source, str(path), "exec"), vars(module))
    finally:
        del sys.modules[module.__name__]
    found = {name: value for name, value in vars(module).items() if isinstance(value, Algorithm)}
    if attribute not in found:
        raise InputError(
            f"algorithm: {path.name} has no {quoted(attribute)} decorated with @algorithm; "
            + suggestion(attribute, found)
        )
    return found[attribute].trace


def trace(algorithm: Source) -> dict[str, Any]:
    """The trace as certificates hold it, of a shipped algorithm or of a scenario's."""
    name = spelled(algorithm, algorithms.NAMES) if isinstance(algorithm, str) else None
    found = algorithms.shipped(Field(name))[1] if name else load_scenario(algorithm).trace
    return dict(json.loads(found.text))
