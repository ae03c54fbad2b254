"""LIBSVM text: `target index:value index:value ...`, where a missing index means zero."""

import re
from array import array
from itertools import takewhile
from typing import Any

import numpy as np
from scipy import sparse

from numeric_solvers.errors import DataError
from numeric_solvers.formats.lines import MOST_FEATURES, NUMBER, Lines, number, shown
from numeric_solvers.problem import Vector

_PAIR = re.compile(rf"(\d+:{NUMBER.pattern}|qid:\S+)", re.IGNORECASE)


def _words(text: str) -> list[str]:
    bare = re.sub(r"(?<!\s)\s*+:\s*", ":", text.partition("#")[0])
    return bare.split(maxsplit=MOST_FEATURES + 1) or [text.strip()]


def is_libsvm(lines: Lines) -> bool:
    """A time of day in a table looks like one pair, so one pair counts only after a number."""
    for words in (_words(text[:300]) for _, text in lines[:1000]):
        after_number = (
            len(words) > 1 and NUMBER.fullmatch(words[0]) and re.match(r"\d+:|qid:", words[1])
        )
        time = (
            len(words) > 2 and re.fullmatch(r"\d\d:\d\d(:\d\d)?", words[1]) and ":" not in words[2]
        )
        if (after_number and not time) or sum(bool(_PAIR.fullmatch(word)) for word in words) > 1:
            return True
    return False


def _label(words: list[str], line: int, left: set[str]) -> tuple[str, list[str]]:
    """The target's text and the pairs, without a query number or an identifier."""
    kept = [word for word in words if not word.lower().startswith("qid:")]
    left |= {"qid"} if len(kept) < len(words) else set()
    lead = list(takewhile(lambda word: ":" not in word, kept))
    if len(lead) == 2 and all(map(NUMBER.fullmatch, lead)):
        raise DataError(
            f"line {line}: two numbers stand before the pairs, so one is a query number or an "
            "identifier; write a query number as qid:N, or remove it"
        )
    if len(lead) == 2 and NUMBER.fullmatch(lead[1]):
        left.add("the leading identifier")
        return lead[1], kept[2:]
    return (kept or words)[0], kept[1:]


def parse(lines: Lines) -> tuple[Any, Vector, str, list[str]]:
    """Features, target, and words for it and for what is left out.

    Indices count from 1, unless the file uses index 0.
    """
    target, values, indices, starts = array("d"), array("d"), array("q"), [0]
    left: set[str] = set()
    for line, text in lines:
        label, pairs = _label(_words(text), line, left)
        target.append(number(label, line))
        for pair in pairs:
            index, colon, value = pair.partition(":")
            if not (colon and index.isascii() and index.isdigit()):
                raise DataError(f"line {line}: expected index:value, found {shown(pair)}")
            if len(index) > 12 or int(index) > MOST_FEATURES:
                raise DataError(f"line {line}: an index is above the limit of {MOST_FEATURES:,}")
            indices.append(int(index))
            values.append(number(value, line))
        if len(set(indices[starts[-1] :])) < len(indices) - starts[-1]:
            raise DataError(f"line {line}: an index is given twice")
        starts.append(len(indices))
    if not indices:
        raise DataError(f"line {lines[0][0]}: the file has no features")
    columns = np.array(indices) - min(min(indices), 1)
    features = sparse.csr_array((np.array(values), columns, starts))
    features.sort_indices()
    is_full = features.shape[0] * features.shape[1] <= 4 * features.nnz
    return features.toarray() if is_full else features, np.array(target), "the label", sorted(left)
