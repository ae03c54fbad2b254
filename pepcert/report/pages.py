"""Self-contained HTML pages and CSV tables. Whatever is given as text is escaped."""

import base64
import csv
from collections.abc import Iterable, Sequence
from html import escape
from pathlib import Path

from pepcert.files.text import atomic, write_text
from pepcert.statement.scenario import VERDICTS

_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1c2128; background: #fff; max-width: 68rem;
       margin: 2rem auto; padding: 0 1rem; }
h1 { font-size: 1.7rem; overflow-wrap: anywhere; }
h2 { font-size: 1.25rem; margin-top: 2.2rem; border-bottom: 1px solid #d0d7de; }
table { border-collapse: collapse; font-variant-numeric: tabular-nums;
        display: block; overflow-x: auto; }
th, td { text-align: left; padding: .3rem .7rem; border-bottom: 1px solid #d8dee4; }
th { background: #f3f5f7; }
pre { background: #f6f8fa; padding: .8rem; font-size: .82rem;
      white-space: pre-wrap; overflow-wrap: anywhere; }
img { max-width: 100%; }
summary { cursor: pointer; }
.certified { color: #00518a; font-weight: 600; }
.diverges, .cycles { color: #9c4200; font-weight: 600; }
.undecided { color: #a4133c; font-weight: 600; } .no-certificate { white-space: nowrap; }
.side { display: flex; flex-wrap: wrap; gap: 1rem; align-items: flex-start; }
.side > * { flex: 1 1 26rem; min-width: 0; }
.picture { position: relative; } .picture img { width: 100%; display: block; }
.picture button { position: absolute; padding: 0; border: 0; background: none; cursor: pointer; }
.picture button:hover, .picture button:focus, .picture button.chosen {
  outline: 3px solid #000; z-index: 1; }
"""


def tag(name: str, text: object) -> str:
    return f"<{name}>{escape(str(text))}</{name}>"


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    def cell(value: object) -> str:
        return f'<td class="{value}">{value}</td>' if value in VERDICTS else tag("td", value)

    body = "\n".join("<tr>" + "".join(map(cell, row)) + "</tr>" for row in rows)
    return f"<table>\n<tr>{''.join(tag('th', word) for word in header)}</tr>\n{body}\n</table>"


def image(png: bytes, description: str) -> str:
    return (
        f'<img alt="{escape(description)}" '
        f'src="data:image/png;base64,{base64.b64encode(png).decode()}">'
    )


def folded(title: str, text: str) -> str:
    return f"<details>{tag('summary', title)}{tag('pre', text)}</details>"


def write_page(path: Path, title: str, parts: Iterable[str]) -> None:
    head = (
        '<meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">'
    )
    body = "\n".join([tag("h1", title), *parts])
    write_text(
        path,
        "<!DOCTYPE html>\n<html "
        f'lang="en"><head>{head}{tag("title", title)}<style>{_STYLE}</style></head>\n'
        f"<body>\n{body}\n</body></html>\n",
    )


def write_csv(path: Path, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    def inert(value: object) -> object:
        """A spreadsheet would take such text for a formula."""
        return (
            f"'{value}" if isinstance(value, str) and value.lstrip()[:1] in tuple("=+-@") else value
        )

    with atomic(path) as temporary, temporary.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(map(inert, header))
        writer.writerows(map(inert, row) for row in rows)
