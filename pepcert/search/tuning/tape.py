"""The coefficients of a program as functions of some parameters, with their derivatives.

The exact model is built once, at a point where nothing cancels by chance. The parameters are then
rationals that note each operation on a tape. NumPy replays the tape at any other point. Unlike
polynomials, it does not grow when a run multiplies dozens of parameters together.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from itertools import groupby
from typing import Any

import numpy as np
from flint import fmpq, fmpz

from pepcert.exact.ratio import Scalar
from pepcert.search.programs.scaling import Floats

#: A step along the imaginary axis gives a derivative with no loss of digits.
_STEP = 1e-30
#: So many parameters are replayed at a time, which bounds the memory.
_COLUMNS = 16
_GIVEN = ""
_EXACT = {"add": fmpq.__add__, "subtract": fmpq.__sub__, "multiply": fmpq.__mul__}
_EXACT |= {"divide": fmpq.__truediv__}


class Tape:
    """A node is a given number, or one of NumPy's operations on two earlier nodes."""

    def __init__(self, point: Sequence[fmpq]) -> None:
        self.nodes: list[tuple[int, str, int, int]] = []  # the first entry is its depth
        self.constants: dict[fmpq, int] = {}
        self._known: dict[tuple[str, int, int], Taped] = {}
        self.parameters = [Taped(value).on(self, self._given()) for value in point]

    def _given(self) -> int:
        self.nodes.append((0, _GIVEN, 0, 0))
        return len(self.nodes) - 1

    def node(self, value: Scalar) -> int:
        if isinstance(value, Taped):
            return value.node
        assert isinstance(value, fmpq)
        if value not in self.constants:
            self.constants[value] = self._given()
        return self.constants[value]

    def applied(self, operation: str, first: Any, second: Any) -> Any:
        if not isinstance(first, int | fmpz | fmpq) or not isinstance(second, int | fmpz | fmpq):
            return NotImplemented
        first, second = (c if isinstance(c, fmpq) else fmpq(c) for c in (first, second))
        key = operation, self.node(first), self.node(second)
        if key not in self._known:
            value = _EXACT[operation](first, second)
            if not value:  # at such a point, it is zero at every point
                return value
            self.nodes.append((1 + max(self.nodes[key[1]][0], self.nodes[key[2]][0]), *key))
            self._known[key] = Taped(value).on(self, len(self.nodes) - 1)
        return self._known[key]


def _operator(operation: str, is_reflected: bool = False) -> Callable[[Taped, Any], Any]:
    def apply(self: Taped, other: Any) -> Any:
        return self.tape.applied(operation, *((other, self) if is_reflected else (self, other)))

    return apply


class Taped(fmpq):
    """To all other code it is the rational number that it equals."""

    __slots__ = ("node", "tape")
    tape: Tape
    node: int

    def on(self, tape: Tape, node: int) -> Taped:
        self.tape, self.node = tape, node
        return self

    __add__ = __radd__ = _operator("add")
    __mul__ = __rmul__ = _operator("multiply")
    __sub__, __rsub__ = _operator("subtract"), _operator("subtract", True)
    __truediv__, __rtruediv__ = _operator("divide"), _operator("divide", True)

    def __neg__(self) -> Any:
        return self * -1

    def __pow__(self, power: int) -> fmpq:  # type: ignore[override]
        result = self if power else fmpq(1)
        for _ in range(abs(power) - 1):
            result = result * self
        return result if power >= 0 else 1 / result


class Replay:
    """The part of a tape that some results need, as a few operations on arrays."""

    def __init__(self, tape: Tape, results: Sequence[Scalar]) -> None:
        ends = [tape.node(value) for value in results]
        needed = {*ends, *range(len(tape.parameters))}
        for k in reversed(range(len(tape.nodes))):
            if k in needed and tape.nodes[k][1] != _GIVEN:
                needed.update(tape.nodes[k][2:])
        order = sorted(needed, key=lambda k: (*tape.nodes[k][:2], k))
        place = {node: k for k, node in enumerate(order)}
        self.ends = np.array([place[node] for node in ends])
        self.given = np.zeros(len(order))
        for value, node in tape.constants.items():
            if node in place:
                self.given[place[node]] = float(value)
        self.steps = []
        for (depth, operation), group in groupby(order, key=lambda k: tape.nodes[k][:2]):
            nodes = list(group)
            if depth:
                left, right = (np.array([place[tape.nodes[k][i]] for k in nodes]) for i in (2, 3))
                at = slice(place[nodes[0]], place[nodes[-1]] + 1)
                self.steps.append((getattr(np, operation), at, left, right))

    def __call__(self, point: Floats) -> tuple[Floats, Floats]:
        """Return the results, and for each a row with its derivatives."""
        count, parts = len(point), []
        for start in range(0, max(count, 1), _COLUMNS):
            width = max(min(_COLUMNS, count - start), 1)
            values = np.repeat(self.given[:, None].astype(complex), width, axis=1)
            values[:count] = point[:, None] + 1j * _STEP * np.eye(count, width, -start)
            with np.errstate(all="ignore"):
                for operation, at, left, right in self.steps:
                    operation(values[left], values[right], out=values[at])
            parts.append(values[self.ends])
        return parts[0][:, 0].real, np.hstack(parts).imag[:, :count] / _STEP
