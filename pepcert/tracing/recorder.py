"""The `algorithm` decorator, which runs a step on symbols to record its trace."""

from __future__ import annotations

import inspect
import json
import traceback
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from types import FrameType, SimpleNamespace
from typing import Any

from pepcert.exact import limits, ratio
from pepcert.exact.elimination import Echelon
from pepcert.exact.errors import InputError, LimitError, PepcertError, located
from pepcert.exact.fields import Field
from pepcert.exact.forms import linear
from pepcert.exact.numbers import ONE, ZERO
from pepcert.exact.ratio import Scalar
from pepcert.statement import anchor
from pepcert.statement.trace import CLOCK, Trace
from pepcert.statement.trace_format import TraceReader, read_trace
from pepcert.tracing.chance import CURE, without_chance
from pepcert.tracing.choices import Choices, asked_again
from pepcert.tracing.coefficients import Coefficient, Number, exact
from pepcert.tracing.lines import Lines
from pepcert.tracing.problem import Problem
from pepcert.tracing.vectors import Node, Vector, whole_nodes

Step = Callable[..., Any]


@dataclass(frozen=True)
class Parameter:
    """A key of the [parameters] table. `default` is a number, or the name of another key."""

    name: str
    domain: str = "positive"
    default: Number | str | None = None


@dataclass(frozen=True, eq=False)
class Algorithm:
    """What the `algorithm` decorator makes of a step."""

    step: Step
    problem: Callable[[Problem], None]
    parameters: Sequence[str | Parameter]
    state: Mapping[str, str]
    weights: Callable[[Any], Mapping[str, Number]] | None

    @cached_property
    def trace(self) -> Trace:
        code = self.step.__code__
        place = f"{Path(code.co_filename).name}:{code.co_firstlineno}"

        def record() -> dict[str, Any]:
            with users_line(code.co_filename, self.problem.__code__.co_filename):
                return _record(self)

        if self.step.__module__.startswith("pepcert.algorithms."):
            document = record()
        else:
            with without_chance(self.step, place):
                document, again = record(), record()
            if document != again:
                raise InputError(f"{place}: two tracings of the step differ; {CURE}")
        with located(place):
            try:
                return _anchored(document)
            except InputError:
                if not any("copies" in space for space in document["spaces"].values()):
                    raise
                return _anchored(document | {"noisy": True})


def _anchored(document: dict[str, Any]) -> Trace:
    trace = TraceReader(json.dumps(document)).trace
    with suppress(LimitError):
        for name in set(asked_again(trace)):
            document["lines"][list(trace.lines).index(name)]["anew"] = True
    for name, at in _at_solution(trace).items():
        document["state"][name]["at_solution"] = {k: str(c) for k, c in at.items()}
    return read_trace(document)


def algorithm(
    problem: Callable[[Problem], None],
    *,
    parameters: Sequence[str | Parameter],
    state: Mapping[str, str],
    weights: Callable[[Any], Mapping[str, Number]] | None = None,
) -> Callable[[Step], Algorithm]:
    """Declare `step(problem, p, *state)`, which returns the next state, as an algorithm.

    `problem` declares the class of problems, as those in `pepcert.problems` do. A parameter given
    by name alone is positive. `state` maps each state variable to its space. `weights` maps `p` to
    the variables' weights in W, which are 1 by default.
    """
    return lambda step: Algorithm(step, problem, tuple(parameters), dict(state), weights)


@contextmanager
def users_line(*files: str) -> Iterator[None]:
    """Turn any failure into an input error that points at the last line run in one of `files`."""
    try:
        yield
    except Exception as error:
        frames = [f for f in traceback.extract_tb(error.__traceback__) if f.filename in files]
        number = frames[-1].lineno if frames else getattr(error, "lineno", None)
        place = Path(frames[-1].filename if frames else files[0]).name + (
            f":{number}" if number else ""
        )
        cause = error if isinstance(error, PepcertError) else f"{type(error).__name__}: {error}"
        raise InputError(f"{place}: {cause}") from None


def _declare(method: Algorithm, problem: Problem) -> SimpleNamespace:
    method.problem(problem)
    for entry in method.parameters:
        key = Parameter(entry) if isinstance(entry, str) else entry
        default = key.default
        text = default if default is None or isinstance(default, str) else str(exact(default))
        problem._declare("keys", key.name, table="parameters", domain=key.domain, default=text)
    numeric = [name for name, key in problem._declared["keys"].items() if key["domain"] != "class"]
    numeric += [CLOCK] * (CLOCK not in problem._declared["keys"])
    return SimpleNamespace(**{k: Coefficient(v) for k, v in ratio.symbols(*numeric).items()})


def _record(method: Algorithm) -> dict[str, Any]:
    problem = Problem()
    p, declared = _declare(method, problem), problem._declared
    nodes: list[Node] = []
    frames: list[FrameType] = []
    choices = Choices(declared)

    def log(node: Node) -> None:
        if len(nodes) > 50 * limits.TRACE_LINES:
            raise LimitError(f"the iteration has more than {limits.TRACE_LINES} lines")
        nodes.append(node)
        choices.note(node)
        frame = None if frames else inspect.currentframe()
        while frame is not None and frame.f_code is not method.step.__code__:
            frame = frame.f_back
        frames.extend([frame] if frame else [])

    spaces = {k: Field(s, f"state.{k}").choice(declared["spaces"]) for k, s in method.state.items()}
    state = {name: Node("state", name, space) for name, space in spaces.items()}
    result = method.step(problem, p, *(Vector(node, log) for node in state.values()))
    following = whole_nodes(result if isinstance(result, tuple | list) else [result], "the results")
    if [node.space for node in following] != list(spaces.values()):
        raise InputError(f"the step must return the next {', '.join(state)}, in their spaces")
    stored = problem._invariants
    becomes = dict(zip(state, following, strict=True))
    names, state = (
        _names(frames, state, following),
        {k: n for k, n in state.items() if n not in stored},
    )
    spaces = {name: spaces[name] for name in state}

    def written() -> Lines:
        lines = Lines(state, names, choices)
        for variable, value in stored.items():
            lines.define(variable, value)
        for node in (node for node in nodes if node not in lines.meaning):
            lines.add(node)
        return lines

    lines, point, residual = written(), problem._point, problem._residual
    if not residual and any("copies" in space for space in declared["spaces"].values()):
        residual = [
            _residual_of_sum(
                nodes, len(declared["functions"]), *next((n, becomes[k]) for k, n in state.items())
            )
        ]
        lines.add(residual[0])
    if not residual and not point and any(node.op == "mirror" for node in nodes):
        residual = [_residual_of_sum([], 0, *next((n, becomes[k]) for k, n in state.items()))]
        lines.add(residual[0])
    if not point and (declared["assumptions"] or not residual):
        candidates = [*reversed(state.values()), *(node for node in nodes if node.op == "prox")]
        point = list({node.space: node for node in candidates}.values())
        try:
            written().measure(point, declared)
        except InputError:
            called = {node.of for node in nodes}
            if declared["assumptions"] or declared["functions"].keys() - called:
                raise
            point, residual = [], lines.split_residual(nodes, declared)
    given = Field(dict(method.weights(p)) if method.weights else {}, "weights").table((), spaces)
    weights = {name: entry.value for name, entry in given.items()}
    return declared | {
        "state": {
            name: {"space": space, "weight": str(exact(weights.get(name, 1))), "at_solution": {}}
            for name, space in spaces.items()
        },
        "next": {name: lines.name(becomes[name]) for name in state},
        "point": lines.measure(point, declared) if point else {},
        "residual": [lines.name(node) for node in residual],
        **(
            {"invariants": {node.of: lines.name(becomes[node.of]) for node in stored}}
            if stored
            else {}
        ),
        "lines": lines.lines,
    }


def _residual_of_sum(nodes: list[Node], terms: int, first: Node, following: Node) -> Node:
    """The full gradient if the step asks for a term's, and else the first variable's move."""
    for node in nodes if terms == 1 else ():
        if node.op == "grad" and node.inputs[0].op == "spread":
            return Node("mean", node.space, node.inputs[0].inputs[0].space, (node,))
    return Node("sum", first.space, first.space, (following, first), (ONE, -ONE))


def _names(
    frames: list[FrameType], state: Mapping[str, Node], following: list[Node]
) -> dict[Node, str]:
    """The step's local variables, read from its finished frame."""
    names: dict[Node, str] = {}
    for frame in frames:
        for name in (*frame.f_code.co_varnames, *frame.f_code.co_cellvars):
            value = frame.f_locals.get(name)
            usable = name.isascii() and len(name) <= limits.NAME_LENGTH and name[0] != "_"
            if isinstance(value, Vector) and usable and name not in state:
                names.setdefault(value._node, name)
    for name, node in zip(state, following, strict=True):
        if f"{name}_next" not in names.values():
            names.setdefault(node, f"{name}_next")
    return names


def _at_solution(trace: Trace) -> dict[str, dict[str, Scalar]]:
    """A state that a solution leaves fixed. If there is none, `read_trace` will say so."""
    plain: dict[str, dict[str, Scalar]] = {
        name: {state.space: ONE} for name, state in trace.state.items()
    }
    base = anchor.defects(trace, plain)
    if not any(base):
        return plain
    unknowns = [(k, atom) for k, v in trace.state.items() for atom in anchor.atoms(trace, v.space)]
    constant = -1
    rows: dict[object, dict[int, Scalar]] = {
        (j, word): {constant: c} for j, defect in enumerate(base) for word, c in defect.items()
    }
    for k, (name, atom) in enumerate(unknowns):
        moved = plain | {name: plain[name] | {atom: plain[name].get(atom, ZERO) + 1}}
        for j, defect in enumerate(anchor.defects(trace, moved)):
            for word, c in linear([(ONE, defect), (-ONE, base[j])]).items():
                rows.setdefault((j, word), {})[-2 - k] = c
    solved = Echelon(rows.values(), last=[constant]).solved
    for k, (name, atom) in enumerate(unknowns):
        plain[name] = linear(
            [(ONE, plain[name]), (solved.get(-2 - k, {}).get(constant, ZERO), {atom: ONE})]
        )
    return plain
