"""What a basis vector, a function value or a term of V is.

`str` gives the spelling that certificates use. Reports read the structure instead, because that
spelling names the argument of a call by the line that holds its answer.
"""

from __future__ import annotations

from typing import NamedTuple

from pepcert.statement.trace import NONLINEAR, Line, Trace


class Place(NamedTuple):
    """A state variable or a line; or with `argument`, the input of that line."""

    line: str
    argument: bool = False
    mark: str = ""  # the outcome or the later iteration, and a prime for each repetition
    block: str = ""

    def __str__(self) -> str:
        return self.line + self.mark + self.block


class Call(NamedTuple):
    """`op` is "grad", "operator", "value", "apply", "adjoint" or "dev"."""

    op: str
    of: str
    at: Place | Call | Constant
    part: str = ""  # the block of the function or the coupling
    block: str = ""  # the block of the answer

    def __str__(self) -> str:
        before = f"{self.op} " if self.op in ("grad", "dev") else ""
        after = "^T" if self.op == "adjoint" else ""
        return f"{before}{self.of}{self.part}{after}({self.at}){self.block}"


class Constant(NamedTuple):
    """The unit vector "1", or the slope of the function `name` at the solution."""

    name: str
    block: str = ""

    def __str__(self) -> str:
        return self.name if self.name == "1" else f"grad {self.name}(*){self.block}"


Label = Place | Call | Constant


class Product(NamedTuple):
    """An inner product; with `summed`, its sum over the blocks i."""

    left: Label
    right: Label
    summed: bool = False

    def __str__(self) -> str:
        a, b = str(self.left), str(self.right)
        return "sum " * self.summed + (f"|{a}|^2" if a == b else f"<{a}, {b}>")


Term = Product | Call


def place_of(trace: Trace, line: Line, mark: str) -> Place:
    """The point of an oracle call: the result of a prox, and otherwise the argument."""
    if line.op in ("prox", *NONLINEAR):
        return Place(line.name, mark=mark)
    plain = trace.argument(line)
    return Place(plain or line.name, plain is None, mark)


def answer_of(trace: Trace, line: Line, place: Place) -> Label:
    if line.anew:  # its point does not determine it
        return Place(line.name, mark=place.mark)
    if line.op not in ("grad", "value"):
        return place if line.op in ("prox", *NONLINEAR) else Call(line.op, line.of, place)
    return Call("grad" if trace.functions[line.of].is_function else "operator", line.of, place)
