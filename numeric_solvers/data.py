"""Regression data: from a CSV or LIBSVM file, or the Linnerud set."""

import os
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from numeric_solvers.errors import DataError
from numeric_solvers.formats import delimited, libsvm
from numeric_solvers.formats.lines import read_lines
from numeric_solvers.problem import Vector


@dataclass(frozen=True, eq=False)
class Dataset:
    """`features` has a row for each sample, and is a NumPy array or a SciPy sparse array."""

    features: Any
    target: Vector
    name: str = "data"
    target_column: str = ""  # as a message would name it
    ignored: tuple[str, ...] = ()  # the columns that were left out

    @property
    def note(self) -> str:
        left = f"; left out: {', '.join(self.ignored)}" * bool(self.ignored)
        return f"the target is {self.target_column or 'as given'}{left}"


def read_dataset(
    path: str | os.PathLike[str] | None = None,
    target: str | None = None,
    ignore: Collection[str] = (),
) -> Dataset:
    """Read LIBSVM text or CSV, plain or compressed with gzip or bz2.

    A CSV's columns of names, dates and identifiers are left out, as are those in `ignore`. The
    target is the first one left, unless `target` gives another. A column goes by its name, or by
    its number counted from 1. With no path, this is the Linnerud data.
    """
    ignore = [ignore] if isinstance(ignore, str) else ignore
    if path is None:
        if target is not None or ignore:
            raise DataError("a target column needs a data file, and so does one to ignore")
        return _linnerud()
    try:
        lines = read_lines(Path(path))
        if not libsvm.is_libsvm(lines):
            features, values, *names = delimited.parse(lines, target, ignore)
        elif target is not None or ignore:
            raise DataError("LIBSVM text has no columns to choose a target from, or to ignore")
        else:
            features, values, *names = libsvm.parse(lines)
    except DataError as error:
        raise DataError(f"{path}: {error}") from None
    return Dataset(features, values, Path(path).name, str(names[0]), tuple(names[1]))


def _linnerud() -> Dataset:
    """Twenty men's weights against three exercises (Tenenhaus, 1998), with a constant feature.

    As in the paper's data set, the features are scaled to [-1, 1] and the target lies in [0, 1].
    """
    raw = read_dataset(Path(__file__).with_name("linnerud.csv"))
    scaled = 2 * (raw.features - raw.features.min(axis=0)) / np.ptp(raw.features, axis=0) - 1
    features = np.column_stack([scaled, np.ones(len(scaled))])
    return Dataset(features, raw.target / raw.target.max(), "linnerud", raw.target_column)
