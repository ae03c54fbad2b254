"""CSV as people save it: commas, semicolons, tabs or spaces, with a header and a title or not.

A row above the data is skipped only if it cannot be a damaged row of data. Anything else that is
not a full row of numbers, outside the columns that are left out, is an error.
"""

import csv
import re
from array import array
from collections.abc import Collection, Iterable, Iterator
from itertools import chain

import numpy as np

from numeric_solvers.errors import DataError
from numeric_solvers.formats.columns import (
    Row,
    column_of,
    is_identifier,
    looks_like_data,
    text_columns,
)
from numeric_solvers.formats.lines import MOST_FEATURES, MOST_VALUES, Lines, number, shown
from numeric_solvers.problem import Vector

_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_SUMMARY = re.compile(r"(grand |sub-?)?totals?:?|sum:?|average:?", re.IGNORECASE)


def parse(
    lines: Lines, target: str | None, ignore: Collection[str]
) -> tuple[Vector, Vector, str, list[str]]:
    """Features, target, and words for its column and for those that are left out."""
    delimiter = _delimiter(lines)
    if sum(text.count(delimiter) + 1 for _, text in lines) > MOST_VALUES:
        raise DataError(f"the file has more than {MOST_VALUES:,} values")
    left, rows = text_columns(_rows(lines, delimiter)), _rows(lines, delimiter)
    header, first, width = _top(rows, left)
    # The row numbers or names that pandas and R write have no name, and are not counted.
    skip = int(header[:1] in ([""], ["Unnamed: 0"]))
    left |= {skip + column_of(word, header[skip:], width - skip, "column") for word in ignore}
    body = (cells for line, cells in _rows(lines, delimiter) if line >= first[0])
    left |= set(range(width)) - {k for cells in body for k, cell in enumerate(cells) if cell}
    table = _table(chain([first], rows), width, left, delimiter)
    if (
        skip
        and 0 not in left
        and not np.array_equal(table[:, 0] - table[0, 0], np.arange(len(table)))
    ):
        raise DataError(f"line {lines[0][0]}: the first column has no name; name it or remove it")
    chosen = (
        None if target is None else skip + column_of(target, header[skip:], width - skip, "target")
    )

    def words(k: int) -> str:
        return (
            f"column {k + 1 - skip}" + (f" ({shown(header[k])})" if header else "")
            if k >= skip
            else "the row labels"
        )

    if chosen in left:
        raise DataError(f"the target, {words(chosen or 0)}, holds text or is ignored")
    left |= {
        k
        for k, name in enumerate(header)
        if k != chosen and (k < skip or is_identifier(name, table[:, k]))
    }
    kept = [k for k in range(width) if k not in left]
    if len(kept) < 2:
        note = f"; left out: {', '.join(map(words, sorted(left)[:9]))}" * bool(left)
        raise DataError(f"line {lines[0][0]}: a target and at least one feature are needed{note}")
    chosen = kept[0] if chosen is None else chosen
    features = np.ascontiguousarray(table[:, [k for k in kept if k != chosen]])
    return features, table[:, chosen].copy(), words(chosen), [words(k) for k in sorted(left)]


def _delimiter(lines: Lines) -> str:
    """Decided by the last rows with digits, which are data rather than a title."""
    sample = [text.strip() for _, text in lines[-200:] if re.search(r"\d", text)][-25:]
    for delimiter in ";\t|,":
        padded = delimiter == "\t" and all(
            re.search(r"[,|]\s*\t|\t\s*[,|]", text) for text in sample
        )
        if 2 * sum(delimiter in text for text in sample) > len(sample) and not padded:
            return delimiter
    return " "


def _rows(lines: Lines, delimiter: str) -> Iterator[Row]:
    texts = (text.strip() + "\n" if delimiter == " " else text + "\n" for _, text in lines)
    reader = csv.reader(texts, delimiter=delimiter, skipinitialspace=True)
    first = 0
    try:
        for row in reader:
            cells = [cell.strip() for cell in row]
            while cells and not cells[-1]:
                cells.pop()
            if len(cells) > MOST_FEATURES:
                raise DataError(f"line {lines[first][0]}: more than {MOST_FEATURES:,} columns")
            if cells:
                yield lines[first][0], cells
            first = reader.line_num
    except csv.Error as error:
        raise DataError(f"line {lines[first][0]}: {error}") from None


def _top(rows: Iterator[Row], text: set[int]) -> tuple[list[str], Row, int]:
    """The header if there is one, the first row of data, and the number of columns."""
    above: list[Row] = []
    for line, cells in rows:
        others = [cell for k, cell in enumerate(cells) if k not in text]
        if 2 * sum(map(looks_like_data, others)) > sum(map(bool, others)):
            width = max(len(cells), max(text, default=0) + 1)
            if width > 2 and not above and cells == [str(k) for k in range(width)]:
                raise DataError(
                    f"line {line}: 0, 1, 2, ... may be a header; remove it or name the columns"
                )
            return _header(above, width), (line, cells), width
        above.append((line, cells))
    units = any(re.search(r"\d", cell) for _, cells in above[-1:] for cell in cells)
    hint = "; write numbers without units or separators of thousands" * units
    raise DataError(f"line {above[-1][0] if above else 1}: the file has no row of numbers{hint}")


def _table(rows: Iterable[Row], width: int, left: set[int], delimiter: str) -> Vector:
    """The columns that are `left` out are zero."""
    values, least = array("d"), max((k for k in range(width) if k not in left), default=0) + 1
    marks: dict[str, tuple[int, str]] = {}  # the first cell with each decimal mark
    certain = set()  # the marks that cannot be thousands separators
    for line, cells in rows:
        if not least <= len(cells) <= width:
            raise DataError(
                f"line {line}: expected {width} values like the first row, found {len(cells)}"
            )
        if summary := next((cell for cell in cells if _SUMMARY.fullmatch(cell)), None):
            raise DataError(
                f"line {line}: {shown(summary)} marks a row that is no sample; remove it"
            )
        for column, given in enumerate([*cells, *[""] * (width - len(cells))], 1):
            cell = "0" if column - 1 in left else given
            mark = "," if "," in cell else "." if "." in cell else ""
            text = cell.replace(",", ".") if looks_like_data(cell) else cell
            try:
                values.append(number(text, line))
            except DataError as error:
                raise DataError(f"{error} (column {column}; --ignore leaves one out)") from None
            if mark and mark not in certain:
                marks.setdefault(mark, (line, cell))
                certain |= set() if _GROUPED.fullmatch(cell) else {mark}
    _refuse_ambiguous_marks(marks, certain, delimiter)
    return np.array(values).reshape(-1, width)


def _refuse_ambiguous_marks(
    marks: dict[str, tuple[int, str]], certain: set[str], delimiter: str
) -> None:
    unusual = "." if delimiter == ";" else ","
    if len(marks) == 2 or (unusual in marks and unusual not in certain):
        line, cell = max(marks.values())
        raise DataError(
            f"line {line}: the mark in {shown(cell)} may be a decimal mark or may separate "
            "thousands; use one decimal mark throughout, and no separators"
        )


def _header(above: list[Row], width: int) -> list[str]:
    for line, cells in above:
        if len(cells) == width and any(map(looks_like_data, cells)):
            text = next(cell for cell in cells if not looks_like_data(cell))
            raise DataError(
                f"line {line}: {shown(text)} stands beside numbers; "
                "a header needs a name for every column, and data needs numbers"
            )
    named = [cells for _, cells in above if len(cells) == width]
    if above and not named and len(above[-1][1]) > 1 and abs(len(above[-1][1]) - width) == 1:
        line, cells = above[-1]
        empty = f"; no row has a value under {shown(cells[-1])}" if len(cells) > width else ""
        raise DataError(
            f"line {line}: the header has {len(cells)} names for {width} columns{empty}"
        )
    return named[-1] if named else []
