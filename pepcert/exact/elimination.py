"""Sparse Gaussian elimination over the rationals or over rational functions."""

from collections.abc import Iterable, Mapping
from typing import Generic, TypeVar

from pepcert.exact.forms import linear
from pepcert.exact.numbers import ONE
from pepcert.exact.ratio import Ratio, Scalar

K = TypeVar("K", int, tuple[int, int])


def _awkwardness(entry: Scalar) -> int:
    """Dividing by a sum of terms would put poles where the parameters may lie."""
    return 0 if not isinstance(entry, Ratio) or len(entry.top) == 1 else len(entry.top)


class Echelon(Generic[K]):
    """Homogeneous linear equations, each solved for one unknown in terms of the free ones."""

    def __init__(self, rows: Iterable[Mapping[K, Scalar]] = (), last: Iterable[K] = ()) -> None:
        """Later unknowns are eliminated first, and those in `last` only when alone."""
        self.solved: dict[K, dict[K, Scalar]] = {}
        self.last: set[K] = set(last)
        self.users: dict[K, set[K]] = {}  # the solved unknowns in which a free one may occur
        self.divisors: list[Ratio] = []  # where one of these is 0, there may be more solutions
        for row in rows:
            self.add(row)

    def reduce(self, row: Mapping[K, Scalar]) -> dict[K, Scalar]:
        """Return the row in terms of the free unknowns."""
        if self.solved.keys().isdisjoint(row):
            return {key: entry for key, entry in row.items() if entry}
        solved: dict[K, dict[K, Scalar]] = self.solved
        free = {key: c for key, c in row.items() if key not in solved}
        terms: list[tuple[Scalar, Mapping[K, Scalar]]] = [(ONE, free)]
        return linear(terms + [(c, solved[key]) for key, c in row.items() if key in solved])

    def add(self, row: Mapping[K, Scalar]) -> bool:
        """Impose row = 0. False if that followed already."""
        rest = self.reduce(row)
        if not rest:
            return False
        pivot = max(rest, key=lambda k: (k not in self.last, -_awkwardness(rest[k]), k))
        if isinstance(divisor := rest.pop(pivot), Ratio):
            self.divisors.append(divisor)
        factor = -ONE / divisor
        solution = {key: factor * entry for key, entry in rest.items()}
        users = self.users.pop(pivot, set())
        for key in users:
            if pivot in (other := self.solved[key]):
                self.solved[key] = linear([(other.pop(pivot), solution), (ONE, other)])
        for key in solution:
            self.users.setdefault(key, set()).update(users, [pivot])
        self.solved[pivot] = solution
        return True

    def kernel(self, unknowns: Iterable[K]) -> list[dict[K, Scalar]]:
        """Return a basis of the solutions."""
        solved, free = self.solved.items(), (key for key in unknowns if key not in self.solved)
        return [{k: ONE} | {key: row[k] for key, row in solved if k in row} for k in free]


def dependencies(vectors: Iterable[Mapping[int, Scalar]]) -> list[dict[int, Scalar]]:
    """Return a basis of the combinations of the vectors, by position, that vanish."""
    rows: dict[int, dict[int, Scalar]] = {}
    count = 0
    for count, vector in enumerate(vectors, 1):
        for key, entry in vector.items():
            rows.setdefault(key, {})[count - 1] = entry
    return Echelon(rows.values()).kernel(range(count))
