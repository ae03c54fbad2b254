"""What a basis vector, a function value or a term of V is, as data.

`str` gives the spelling that certificates use. Nothing reads that spelling back.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Literal, NamedTuple, TypeAlias

from pepcert.statement.declarations import Declarations, Map
from pepcert.statement.operations.definition import Line

#: A block, counted from 0; a table's deviations from its mean; each block in turn; or the whole.
Block: TypeAlias = int | Literal["deviations", "each"] | None


def tag(block: Block) -> str:
    """Return the block as a label spells it."""
    marks = {None: "", "deviations": "~", "each": "[i]"}
    return f"[{block + 1}]" if isinstance(block, int) else marks[block]


class Time(NamedTuple):
    """When a vector is computed. Iterations and outcomes count from 0."""

    iteration: int | None = 0  # None at the mean of the iterates
    path: tuple[int, ...] | None = ()  # the outcomes so far; None in a run that has no draws
    outcome: int | None = None  # of this iteration, after its draws
    repeats: int = 0  # the earlier samples that would have the same label

    def after(self, outcome: int) -> Time:
        """Return the start of the next iteration."""
        return Time((self.iteration or 0) + 1, None if self.path is None else (*self.path, outcome))

    def __str__(self) -> str:
        if self.path is None:
            text = "+mean" if self.iteration is None else f"+{self.iteration}"
        else:
            text = "".join([f"+{outcome + 1}" for outcome in self.path])
        return text + ("" if self.outcome is None else f"@{self.outcome + 1}") + "'" * self.repeats


class Place(NamedTuple):
    """A state variable or a line; or with `argument`, the input of that line."""

    line: str
    argument: bool = False
    time: Time = Time()
    block: Block = None

    def __str__(self) -> str:
        return f"{self.line}{self.time}{tag(self.block)}"


class Call(NamedTuple):
    """A map of the function or the coupling `of`, applied to a vector."""

    map: Map
    of: str
    at: Label
    part: Block = None  # of the function or the coupling
    block: Block = None  # of the answer

    def __str__(self) -> str:
        before = {Map.GRADIENT: "grad ", Map.DEVIATIONS: "dev "}.get(self.map, "")
        after = "^T" if self.map is Map.ADJOINT else ""
        return f"{before}{self.of}{tag(self.part)}{after}({self.at}){tag(self.block)}"


class Constant(NamedTuple):
    """The slope of the function `name` at the solution, or with no name the unit vector."""

    name: str = ""
    block: Block = None

    def __str__(self) -> str:
        return f"grad {self.name}(*){tag(self.block)}" if self.name else "1"


Label: TypeAlias = Place | Call | Constant


class Product(NamedTuple):
    """An inner product; with `summed`, its sum over the blocks i."""

    left: Label
    right: Label
    summed: bool = False

    def __str__(self) -> str:
        a, b = str(self.left), str(self.right)
        return ("sum " if self.summed else "") + (f"|{a}|^2" if a == b else f"<{a}, {b}>")


Term: TypeAlias = Product | Call


def nested(label: Label) -> Iterator[Label]:
    """Yield the label, the one of its argument, and so on."""
    yield label
    if isinstance(label, Call):
        yield from nested(label.at)


def input_of(line: Line, time: Time) -> Place:
    """Return the place of the line's first input."""
    return Place(line.argument or line.name, line.argument is None, time)


def place_of(line: Line, time: Time) -> Place:
    """Return the point of a call: the input that a map is applied to, or else the answer."""
    return input_of(line, time) if line.op.map else Place(line.name, time=time)


def answer_of(declared: Declarations, line: Line, place: Place) -> Label:
    """Return the label of the answer of a call at that place."""
    if line.anew or line.op.map is None:  # its input does not determine it
        return Place(line.name, time=place.time)
    is_slope = line.op.map is Map.GRADIENT
    return Call(declared.functions[line.of].slope if is_slope else line.op.map, line.of, place)
