"""What a proof takes for granted beyond the classes. A claim holds it, and each report prints it.

Those here follow from a setting. `model.premises` adds those that depend on the model's samples.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TypeAlias

from pepcert.exact.signs import Domain
from pepcert.statement.classes import CLASSES
from pepcert.statement.setting import Setting
from pepcert.statement.trace import CHOOSING, ERRORS, Line


@dataclass(frozen=True)
class Minimiser:
    """The solution is a global minimiser of the term, and not only a stationary point."""

    term: str


@dataclass(frozen=True)
class Exists:
    """Each call of this kind has an answer. `of` is a term, or for a plain mirror step a space."""

    op: str
    of: str


@dataclass(frozen=True)
class Blind:
    """Its choice among several answers does not know the draws. For an error, `of` is the line."""

    op: str
    of: str


@dataclass(frozen=True)
class SameAnswer:
    """Asked the same question again, this oracle makes the same choice.

    Each block of a separable function, and each term of a sum, is an oracle of its own.
    """

    op: str
    of: str


@dataclass(frozen=True)
class InDomain:
    """The term has a subgradient at a point; or without `slope`, only a finite value.

    The point is a state variable or a line, or with `argument` that line's input. It is the one of
    `iteration`, or with `onward` of each from there on. None is the mean of the iterates.
    """

    term: str
    line: str
    argument: bool
    slope: bool
    iteration: int | None
    onward: bool = False


@dataclass(frozen=True)
class Beyond:
    """A bound of format 2 also runs the iterations after its last, up to this one."""

    iteration: int


Premise: TypeAlias = Minimiser | Exists | Blind | SameAnswer | InDomain | Beyond


def _is_sure_to_exist(setting: Setting, line: Line) -> bool:
    """Of a call with a choice. Where a subgradient exists is the model's matter."""
    if line.op == "lmo":  # a closed, bounded and convex set is weakly compact
        return "bounded-indicator" in setting.kinds(line.of)
    return line.op in ("grad", *ERRORS)


def _knows_the_draws(line: Line) -> bool:
    """The model gives such a line a new vector in each outcome."""
    return line.random and (line.anew or line.op in (*ERRORS, "search"))


def of_setting(setting: Setting, domain: Domain) -> Iterator[Premise]:
    """Functions are closed and operators maximal, so a prox that is unique also exists."""
    for name in setting.trace.functions:
        if any(CLASSES[kind].origin == "minimiser" for kind in setting.kinds(name)):
            yield Minimiser(name)
    for line in setting.lines:
        if line.op not in CHOOSING or setting.has_one_answer(line, domain):
            continue
        if not _is_sure_to_exist(setting, line):
            yield Exists(line.op, line.of)
        function = setting.trace.functions.get(line.of)
        if function is not None and function.leaves_no_choice(line.op):  # but a key is 0
            yield SameAnswer(line.op, line.of)
        if setting.trace.draws and not _knows_the_draws(line):
            yield Blind(line.op, line.name if line.op in ERRORS else line.of)
