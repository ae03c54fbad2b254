"""The public surface of whichever pepcert is imported. Run as a script, it prints it."""

import argparse
import contextlib
import dataclasses
import inspect
import io
import json
import tempfile

import numeric_solvers
import pepcert
from pepcert.cli.main import main
from pepcert.cli.parser import build_parser

COMMANDS = [
    "certify nc-spdhg --out proof.json",
    "check proof.json",
    "crosscheck proof.json --instances 2",
    "explain proof.json --as-is",
    "refute theorem-2-erratum",
    "rate gradient-descent",
    "region gradient-descent --box step=0.5:1",
    "tune gradient-descent",
    "map gradient-descent --vary step=1:3:2 --jobs 1",
    "solve relu --max-iterations 44",
    "scenarios",
    "new mine.toml",
]


def names(prefix, thing):
    yield prefix
    if inspect.isclass(thing):
        fields = (
            [f.name for f in dataclasses.fields(thing)] if dataclasses.is_dataclass(thing) else []
        )
        yield from (f"{prefix}.{name}" for name in fields if name[0] != "_")
        for name, member in inspect.getmembers(thing):
            if name[0] != "_" and name not in fields:
                yield from names(f"{prefix}.{name}", member)
    elif inspect.isfunction(thing):
        for k, each in enumerate(inspect.signature(thing).parameters.values()):
            place = "" if each.kind == each.KEYWORD_ONLY else f"{k}: "
            default = "" if each.default is each.empty else f"={each.default!r}"
            yield f"{prefix}({place}{each.name}{default})"


def keys(prefix, value):
    for key, item in value.items() if isinstance(value, dict) else ():
        yield f"{prefix} {key}"
        yield from keys(f"{prefix} {key}", item)
    for item in value if isinstance(value, list) else ():
        yield from keys(prefix, item)


def surface():
    found = set()
    for module in (pepcert, pepcert.problems, numeric_solvers):
        for name in module.__all__:
            found.update(names(f"{module.__name__}.{name}", getattr(module, name)))
    commands = next(a for a in build_parser()._actions if isinstance(a, argparse._SubParsersAction))
    for name, parser in commands.choices.items():
        found.update(
            f"pepcert {name} {a.option_strings or a.dest}={a.default!r}" for a in parser._actions
        )
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        for command in COMMANDS:
            with contextlib.redirect_stdout(io.StringIO()) as output:
                main([*command.split(), "--json"])
            found.update(keys(f"JSON of {command.split()[0]}:", json.loads(output.getvalue())))
    return found


if __name__ == "__main__":
    print(*sorted(surface()), sep="\n")
