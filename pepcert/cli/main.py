"""The entry point.

Exit status: 0 for success, 1 for another answer than the one wanted, 2 for bad input.
"""

import json
import math
import os
import sys
from argparse import Namespace
from collections.abc import Sequence
from importlib import import_module
from pathlib import Path
from typing import Any

from pepcert.cli.parser import build_parser
from pepcert.cli.terminal import Reply, complain, say
from pepcert.exact.errors import InputError, located, what_to_install
from pepcert.files.text import require_figure, require_other_file, require_writable

_MODULES = {
    "checking": ("check", "crosscheck", "explain", "export"),
    "proving": (
        "certify",
        "prove",
        "bound",
        "refute",
        "rate",
        "region",
        "tune",
        "map",
        "scenarios",
        "new",
        "trace",
    ),
    "running": ("reproduce", "solve", "experiments"),
}
#: The commands whose `--out` is a folder, with a file that they write there.
_PAGES = {"reproduce": "report.html", "experiments": "report.html", "map": "map.html"}


def _finite(value: Any) -> Any:
    """JSON has no NaN or infinity, so they become null."""
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _refuse_bad_output(args: Namespace) -> None:
    written: dict[str, str] = {}
    for option in ("plot", "save", "out"):
        if (out := getattr(args, option, None)) is None:
            continue
        require_writable(Path(out, _PAGES.get(args.command, "")))
        if option == "plot":
            require_figure(Path(out))
        if (other := written.setdefault(os.path.realpath(out), option)) != option:
            raise InputError(f"--{option}: {out} is the file of --{other} too; choose another name")
        for key in ("scenario", "file", "data"):
            with located(f"--{option}"):
                require_other_file(Path(out), getattr(args, key, None), "the input")


def main(arguments: Sequence[str] | None = None) -> int:
    # The matrices are small: threads only slow them down, and each one reserves memory.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    try:
        args = build_parser().parse_args(arguments)
        _refuse_bad_output(args)
        module = next(name for name, commands in _MODULES.items() if args.command in commands)
        command = getattr(
            import_module(f"pepcert.cli.{module}"), args.command.replace("map", "map_")
        )
        reply: Reply = command(args)
        if text := json.dumps(_finite(reply.data)) if args.json else reply.text:
            say(text)
    except InputError as error:
        complain(error)
        return 2
    except ModuleNotFoundError as error:
        complain(what_to_install(error))
        return 2
    except KeyboardInterrupt:
        complain("interrupted")
        return 130
    except BrokenPipeError:  # the reader, such as `head`, has had enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    return reply.status
