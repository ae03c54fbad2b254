"""Output to a terminal: text that cannot act on it, tables and progress."""

import sys
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Reply:
    """What a command has to say, for people and for `--json`, and its exit status."""

    text: str
    data: dict[str, Any]
    status: int = 0


def inert(text: str) -> str:
    """One line, with control characters spelled out."""
    return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in text)


def say(text: str) -> None:
    lines = "\n".join(map(inert, text.split("\n")))
    encoding = sys.stdout.encoding or "utf-8"
    print(lines.encode(encoding, "backslashreplace").decode(encoding), flush=True)


def complain(error: object) -> None:
    print(f"pepcert: {inert(str(error))}", file=sys.stderr)


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    cells = [header, *rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    cells.insert(1, ["-" * width for width in widths])
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in cells)


@contextmanager
def progress(label: str, quiet: float = 0) -> Iterator[Callable[[int, int], None]]:
    """A bar on standard error. In a log it is a line at each tenth of the way.

    A log has none for the first `quiet` seconds.
    """
    since = time.monotonic()
    if not sys.stderr.isatty():
        shown = 0

        def log(done: int, total: int) -> None:
            nonlocal shown
            if 10 * done // total > shown and time.monotonic() - since >= quiet:
                shown = 10 * done // total
                print(f"{label}: {10 * shown}%", file=sys.stderr, flush=True)

        yield log
        return

    def draw(done: int, total: int) -> None:
        filled = 30 * done // total
        print(f"\r{label} [{'#' * filled:<30}] {done}/{total}", end="", file=sys.stderr, flush=True)

    try:
        yield draw
    finally:
        print("\r\x1b[K", end="", file=sys.stderr, flush=True)
