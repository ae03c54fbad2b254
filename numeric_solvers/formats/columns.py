"""Which columns of a table hold no measurements, and which one a user means."""

import re
from collections import Counter, deque
from collections.abc import Iterable, Sequence

import numpy as np

from numeric_solvers.errors import DataError
from numeric_solvers.formats.lines import NUMBER, shown
from numeric_solvers.problem import Vector

Row = tuple[int, list[str]]
_MISSING = re.compile(r"[+-]?(nan|inf|infinity)|n/?a|null|none|\?|#.*[!?]|#n/a", re.IGNORECASE)
_DATE = re.compile(r"\d{1,4}[./]\d{1,2}[./]\d{2,4}")
#: A number with a unit or with separators is a measurement, so leaving it out would change the
#: data.
_QUANTITY = re.compile(
    r"[(+-]?[$\u20ac\u00a3]? ?[+-]?\d[\d.,' ]*+([%$\u20ac\u00a3)-]|(?<= )[^\W\d]{1,3})?"
)
_IDENTIFIER = re.compile(r"(.*[ _])?id|index|row|no\.?|nr\.?|#", re.IGNORECASE)


def looks_like_data(cell: str) -> bool:
    return bool(NUMBER.fullmatch(cell.replace(",", ".")) or _MISSING.fullmatch(cell))


def _is_text(cell: str) -> bool:
    return not looks_like_data(cell) and bool(
        _DATE.fullmatch(cell) or not _QUANTITY.fullmatch(cell)
    )


def text_columns(rows: Iterable[Row]) -> set[int]:
    """Those in which most of the last rows that have a number have text."""
    sample = deque((cells for _, cells in rows if any(map(looks_like_data, cells))), maxlen=200)
    votes: Counter[int] = Counter()
    for cells in sample:
        votes.update({k: 1 if _is_text(cell) else -1 for k, cell in enumerate(cells) if cell})
    usual = max(
        Counter(map(len, sample)).most_common(), key=lambda pair: pair[::-1], default=(0, 0)
    )[0]
    return {k for k, vote in votes.items() if vote > 0 and (k < usual or vote > 1)}


def is_identifier(name: str, values: Vector) -> bool:
    """Named so, with a different whole number in each row."""
    distinct = len(np.unique(values)) == len(values) and not (values % 1).any()
    return bool(_IDENTIFIER.fullmatch(name)) and distinct


def column_of(word: str, header: Sequence[str], width: int, role: str) -> int:
    """By its name, or by its number counted from 1."""
    names, wanted = [name.casefold() for name in header], word.strip().casefold()
    if names.count(wanted) == 1:
        return names.index(wanted)
    if wanted in names:
        raise DataError(f"several columns are named {shown(word)}; give the {role}'s number")
    if re.fullmatch(r"[0-9]{1,9}", wanted) and 1 <= int(wanted) <= width:
        return int(wanted) - 1
    choices = ", ".join(map(shown, header[:20])) + ", or " if header else ""
    raise DataError(
        f"no column {shown(word)}; the {role} can be {choices}a number from 1 to {width}"
    )
