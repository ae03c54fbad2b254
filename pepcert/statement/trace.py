"""The trace: one iteration of an algorithm, and the problem that it is for, as data.

A trace is a straight-line program on whole vectors. It does not depend on the values of the
parameters or on the number of blocks. Reading line by line with a `Backend` gives it a meaning.
"""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Protocol, TypeAlias, TypeVar

from flint import fmpq

from pepcert.exact import ratio
from pepcert.exact.budget import spend
from pepcert.exact.errors import InputError
from pepcert.exact.numbers import ONE, ZERO
from pepcert.exact.ratio import Scalar
from pepcert.exact.signs import Condition
from pepcert.statement.classes import CLASSES

#: A linear combination of lines, by name.
Combination: TypeAlias = Mapping[str, Scalar]
#: The result of each draw, counted from 0.
Outcome: TypeAlias = Mapping[str, int]

#: Any vector whose norm is at most `step`, or `step` times the input's.
ERRORS = ("absolute_error", "relative_error")
#: Those that are no fixed linear map on a quadratic problem.
NONLINEAR = ("lmo", "search", "mirror", *ERRORS)
#: The name of the function h in whose geometry a mirror step is taken.
KERNEL = "kernel"
ORACLES = ("prox", "grad", "apply", "adjoint", *NONLINEAR)
#: Those that can have several answers.
CHOOSING = ("prox", "grad", *NONLINEAR)
#: Between a space and its table: every entry the same, the entries' mean, and the drawn entry.
TABLE_OPS = ("spread", "mean", "entry")
#: The number of the iteration, counted from 0, unless a key has this name.
CLOCK = "k"


@dataclass(frozen=True)
class Key:
    """A value that the scenario supplies."""

    table: str
    domain: str
    default: Any  # a coefficient, the name of a class, or None
    optional: bool

    def conditions(self, name: str, value: Scalar) -> Iterator[Condition]:
        """What the domain says of the value's sign."""
        if self.domain == "count":
            yield Condition(f"{name} - 1", value - 1, ">=")
        if self.domain not in ("real", "class"):
            yield Condition(name, value, ">=" if self.domain == "nonnegative" else ">")


@dataclass(frozen=True)
class Space:
    maximise: bool
    blocks: str | int | None  # the key that counts them, or their number
    copies: str | None = (
        None  # a table: each block is a copy of this space, and its norm is their mean
    )


@dataclass(frozen=True)
class Function:
    """A term of the problem: a function, or an operator that stands for a gradient."""

    space: str
    classes: tuple[tuple[str, tuple[Scalar, ...]], ...]
    class_key: str | None
    separable: bool

    @property
    def is_function(self) -> bool:
        return all(CLASSES[kind].is_function for kind, _ in self.classes)

    @property
    def single_valued(self) -> bool:
        return any(CLASSES[kind].single_valued for kind, _ in self.classes)

    def leaves_no_choice(self, op: str) -> bool:
        """If each key among its constants is positive. Equal calls are then recorded as one."""
        return any(
            CLASSES[kind].leaves_no_choice(op, [c == 0 for c in constants])
            for kind, constants in self.classes
        )


@dataclass(frozen=True)
class Coupling:
    """The term <A u, v> of the problem, for u in `source` and v in `target`."""

    source: str
    target: str
    norm: Scalar | None
    block_norm: Scalar | None


@dataclass(frozen=True)
class State:
    space: str
    weight: Scalar  # in W
    at_solution: Combination  # see `anchor`


@dataclass(frozen=True)
class Draw:
    """A block of `space`, or one of finitely many options. No probabilities means uniform."""

    space: str | None
    probabilities: tuple[Scalar, ...] | None


@dataclass(frozen=True)
class Line:
    """`name = op(inputs)`. `of` names a function, a coupling or a draw."""

    name: str
    op: str  # sum, mask, pick, or one of ORACLES
    of: str
    inputs: tuple[Combination, ...]  # one, except for pick, search and mirror
    step: Scalar  # 0 but for a prox, an error, or a function's mirror step
    space: str
    random: bool
    block: int | None = None  # of a mask that is not drawn; `of` is then the space
    source: str = ""  # the space of the inputs, if that is not `space`
    #: Among several answers it takes any, whatever another call took for the same question.
    anew: bool = False

    @property
    def input_space(self) -> str:
        return self.source or self.space


@dataclass(frozen=True)
class Trace:
    keys: Mapping[str, Key]
    spaces: Mapping[str, Space]
    functions: Mapping[str, Function]
    couplings: Mapping[str, Coupling]
    assumptions: Mapping[str, Scalar]
    state: Mapping[str, State]
    draws: Mapping[str, Draw]
    lines: Mapping[str, Line]
    next: Mapping[str, str]
    point: Mapping[str, str]  # for each space, the line where stationarity is measured
    own_residual: tuple[str, ...]
    #: Lines that the method stores and updates, each with the line that it becomes.
    invariants: Mapping[str, str]
    #: A solution need not be a fixed point, since the terms' slopes there differ. See `anchor`.
    noisy: bool
    text: str = field(compare=False, repr=False)  # the JSON that this was read from

    def __hash__(self) -> int:
        return hash(tuple(self.lines))

    @cached_property
    def is_plain(self) -> bool:
        """It has only linear oracles, and classes that survive a tilt."""
        kinds = (
            CLASSES[kind] for function in self.functions.values() for kind, _ in function.classes
        )
        return not any(k.extra for k in kinds) and all(
            n.op not in NONLINEAR for n in self.lines.values()
        )

    @cached_property
    def table(self) -> str | None:
        """The space whose blocks are the terms of a finite sum."""
        return next((name for name, space in self.spaces.items() if space.copies), None)

    @cached_property
    def mirrored(self) -> str | None:
        """The space, if a line is a mirror step."""
        return next((line.space for line in self.lines.values() if line.op == "mirror"), None)

    def starts_mirror_step(self, name: str) -> bool:
        return any(n.op == "mirror" and self.argument(n) == name for n in self.lines.values())

    def count(self, space: str) -> Scalar:
        """The number of blocks, as a coefficient."""
        blocks = self.spaces[space].blocks
        return ratio.symbols(blocks)[blocks] if isinstance(blocks, str) else fmpq(blocks or 1)

    def terms_of(self, space: str) -> list[str]:
        """The functions that add up on the space. One on its table enters with its mean."""
        return [
            k
            for k, f in self.functions.items()
            if (self.spaces[f.space].copies or f.space) == space
        ]

    def is_restricted(self, name: str) -> bool:
        """The function has a class that a tilt does not preserve."""
        return any(CLASSES[kind].extra for kind, _ in self.functions[name].classes)

    def is_alone(self, name: str) -> bool:
        """The only term of its space, so that its slope at the solution is zero."""
        space = self.functions[name].space
        return len(self.terms_of(space)) == 1 and not any(self.coupled(space))

    def space_of(self, name: str) -> str:
        return self.state[name].space if name in self.state else self.lines[name].space

    def is_random(self, combination: Combination) -> bool:
        return any(name in self.lines and self.lines[name].random for name in combination)

    def argument(self, line: Line) -> str | None:
        """The name of the line's input, if that is a plain vector."""
        names = list(line.inputs[0])
        return names[0] if len(names) == 1 and line.inputs[0][names[0]] == 1 else None

    def coupled(self, space: str) -> Iterator[tuple[Scalar, str, str, str]]:
        """The couplings' share of the saddle operator in `space`: sign, op, name, other space."""
        sign = -ONE if self.spaces[space].maximise else ONE
        for name, coupling in self.couplings.items():
            if coupling.source == space:
                yield sign, "adjoint", name, coupling.target
            if coupling.target == space:
                yield sign, "apply", name, coupling.source

    @cached_property
    def subgradient(self) -> dict[str, Combination]:
        """An element D of the saddle subdifferential at `point`, space by space."""
        result: dict[str, Combination] = {}
        for space, at in self.point.items():
            terms: list[tuple[Scalar, str]] = []
            line = self.lines.get(at)
            for name, function in self.functions.items():
                if line is not None and (line.op, line.of) == ("prox", name):
                    # The optimality condition of the prox.
                    terms += [(c / line.step, k) for k, c in line.inputs[0].items()]
                    terms.append((-ONE / line.step, at))
                elif function.space == space:
                    terms.append((ONE, self._call("grad", name, at)))
            for sign, op, name, other in self.coupled(space):
                terms.append((sign, self._call(op, name, self.point[other])))
            total: dict[str, Scalar] = {}
            for factor, name in terms:
                total[name] = total.get(name, ZERO) + factor
            result[space] = {name: factor for name, factor in total.items() if factor != 0}
        return result

    def _call(self, op: str, of: str, at: str) -> str:
        for line in self.lines.values():
            if (line.op, line.of) == (op, of) and self.argument(line) == at:
                return line.name
        raise InputError(f"trace: the residual needs {of} at {at}, which no line computes")

    @cached_property
    def residual(self) -> list[tuple[str, Combination]]:
        """The vectors, with their spaces, whose squared norms add up to the residual."""
        if self.own_residual:
            return [(self.space_of(name), {name: ONE}) for name in self.own_residual]
        return list(self.subgradient.items())

    @cached_property
    def has_random_residual(self) -> bool:
        return any(self.is_random(vector) for _, vector in self.residual)

    @cached_property
    def residual_lines(self) -> frozenset[str]:
        """The lines that must be run to compute the residual, the point of D included."""
        needed = {name for _, vector in self.residual for name in vector}
        if not self.own_residual:
            needed.update(self.point.values())
        for line in reversed(list(self.lines.values())):
            if line.name in needed:
                needed.update(*line.inputs)
        return frozenset(needed & self.lines.keys())


V = TypeVar("V")


class Backend(Protocol[V]):
    """What the operations of a trace mean for one kind of vector."""

    def combine(self, space: str, terms: list[tuple[Scalar, V]]) -> V:
        """A linear combination. The coefficients are the trace's: functions of its keys."""

    def oracle(self, line: Line, vector: V) -> V:
        """The prox, gradient, image or adjoint image that `line` asks for."""

    def mask(self, line: Line, vector: V, outcome: Outcome) -> V:
        """The vector with every block but the drawn one set to zero."""


def combined(backend: Backend[V], space: str, what: Combination, known: Mapping[str, V]) -> V:
    return backend.combine(space, [(factor, known[name]) for name, factor in what.items()])


def run(
    trace: Trace,
    backend: Backend[V],
    known: Mapping[str, V],
    outcome: Outcome | None = None,
    only: Collection[str] | None = None,
) -> dict[str, V]:
    """Extend `known` to every line, or `only` to some. With no outcome, none is after a draw."""
    values = dict(known)
    spend(8 * len(trace.lines))
    for name, line in trace.lines.items():
        if name in values or (line.random and outcome is None):
            continue
        if only is not None and name not in only:
            continue
        chosen = line.inputs[outcome[line.of] if outcome and line.op == "pick" else 0]
        space = line.input_space
        vector: Any = combined(backend, space, chosen, values)
        if line.op in ("search", "mirror"):  # its oracle takes the point and the directions
            vector = [combined(backend, space, each, values) for each in line.inputs]
        if line.op == "entry":  # the number of terms, times the mean of the masked table
            vector = backend.mask(replace(line, op="mask", space=space), vector, outcome or {})
            vector = backend.oracle(replace(line, op="mean", of=space), vector)
            vector = backend.combine(line.space, [(trace.count(space), vector)])
        elif line.op in (*ORACLES, *TABLE_OPS):
            vector = backend.oracle(line, vector)
        elif line.op == "mask":
            vector = backend.mask(
                line, vector, outcome or {} if line.block is None else {line.of: line.block}
            )
        values[name] = vector
    return values


def next_state(trace: Trace, values: Mapping[str, V]) -> dict[str, V]:
    return {name: values[line] for name, line in trace.next.items()}
