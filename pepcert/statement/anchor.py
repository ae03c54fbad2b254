"""Why the solution may be moved to the origin.

The model shifts z* to 0 and tilts each function h by its subgradient s_h at z*. That leaves an
algorithm unchanged only if some state s* reproduces itself when every oracle answers as at the
solution: grad h(z*) = s_h and prox(z* + step s_h) = z*. (A nonconvex prox need not give that
answer; the shift uses only that the arguments match.) Without this check, `x <- x / 2` would be
proved to solve every problem.

Vectors here are formal sums of words: a solution's part or a subgradient, with operators and masks
in front. Two sums that agree word by word agree on every problem.

A finite sum's slopes at z* are their mean plus deviations, and a tilt takes both away. In a `noisy`
trace it takes only the mean away, so the deviations are left out here, and stay in the model.
"""

from collections.abc import Iterator, Mapping
from itertools import product
from math import prod
from typing import Any, TypeAlias

from pepcert.exact import limits
from pepcert.exact.errors import InputError, LimitError
from pepcert.exact.forms import linear
from pepcert.exact.numbers import ONE, quoted
from pepcert.exact.ratio import Scalar
from pepcert.statement.trace import (
    ERRORS,
    TABLE_OPS,
    Combination,
    Line,
    Outcome,
    State,
    Trace,
    combined,
    run,
)

Words: TypeAlias = dict[tuple[str, ...], Scalar]


_DEVIATIONS = "the deviations"


def image_of(op: str, of: str, vector: Words) -> Words:
    return {(f"{op} {of}", *word): c for word, c in vector.items()}


def _balanced(trace: Trace, space: str) -> dict[tuple[str, ...], Words]:
    """In a space without a function the images of z* add up to zero, which gives the first one."""
    words = [(f"{op} {name}", other) for _, op, name, other in trace.coupled(space)]
    if not words or any(function.space == space for function in trace.functions.values()):
        return {}
    return {words[0]: dict.fromkeys(words[1:], -ONE)}


def atoms(trace: Trace, space: str) -> dict[str, Words]:
    """What `at_solution` can mention: the space for z*, a function for s_h, "A" and "A^T"."""
    if base := trace.spaces[space].copies:
        below, name = (
            atoms(trace, base),
            next(k for k, f in trace.functions.items() if f.space == space),
        )
        deviations: Words = {} if trace.noisy else {(_DEVIATIONS,): ONE}
        return {
            space: image_of("spread", space, below[base]),
            name: image_of("spread", space, below[name]) | deviations,
        }
    result: dict[str, Words] = {space: {(space,): ONE}}
    stationarity = []
    for sign, op, name, other in trace.coupled(space):
        image = _balanced(trace, space).get(
            (f"{op} {name}", other), image_of(op, name, {(other,): ONE})
        )
        result[name + "^T" * (op == "adjoint")] = image
        stationarity.append((-sign, image))
    functions = trace.terms_of(space)
    for name in functions[1:]:
        result[name] = {(name,): ONE}
        stationarity.append((-ONE, result[name]))
    if functions:
        result[functions[0]] = linear(stationarity)  # the saddle operator vanishes at z*
    return result


class Formal:
    """What is the same for all formal sums."""

    def __init__(self, trace: Trace) -> None:
        self.trace = trace

    def across(self, line: Line, vector: Words) -> Words:
        """A spread or a mean."""
        spread, terms = f"spread {line.of}", list[tuple[Scalar, Words]]()
        for word, c in vector.items():
            if line.op == "mean" and word[0] == spread:
                terms.append((c, {word[1:]: ONE}))
            elif line.op == "mean" and word[0].startswith("mask ") and word[1] == spread:
                terms.append((c / self.trace.count(line.of), {word[2:]: ONE}))
            elif word != (_DEVIATIONS,):
                terms.append((c, image_of(line.op, line.of, {word: ONE})))
        return linear(terms)

    def combine(self, space: str, terms: list[tuple[Scalar, Words]]) -> Words:
        words = linear(terms)
        if len(words) > limits.GRAM_VECTORS:
            raise LimitError(f"the iteration has more than {limits.GRAM_VECTORS} vectors")
        return words

    def mask(self, line: Line, vector: Words, outcome: Outcome) -> Words:
        letter = f"mask {line.of} {line.block}"
        return linear(
            (c, {word if word[0] == letter else (letter, *word): ONE}) for word, c in vector.items()
        )


def formal_outcomes(trace: Trace) -> Iterator[Outcome]:
    """A mask is a letter, so only the options of a draw need listing."""
    counts = {name: len(draw.probabilities or [1]) for name, draw in trace.draws.items()}
    if prod(counts.values()) > limits.OUTCOMES:
        raise LimitError(f"the iteration has more than {limits.OUTCOMES} random outcomes")
    return (dict(zip(counts, each, strict=True)) for each in product(*map(range, counts.values())))


class _AtSolution(Formal):
    def __init__(self, trace: Trace) -> None:
        super().__init__(trace)
        self.atoms = {space: atoms(trace, space) for space in trace.spaces}
        self.defects: list[Words] = []
        self.images = {
            word: image for space in trace.spaces for word, image in _balanced(trace, space).items()
        }

    def oracle(self, line: Line, vector: Any) -> Words:
        if line.op in TABLE_OPS:
            return self.across(line, vector)
        if line.op in ERRORS:  # a tilt must not change the norm that it is relative to
            self.equate(vector if line.op == "relative_error" else {}, {})
            return {}
        if line.op in ("apply", "adjoint"):
            image = image_of(line.op, line.of, vector)
            return linear((c, self.images.get(word, {word: ONE})) for word, c in image.items())
        point, slope = self.atoms[line.space][line.space], self.atoms[line.space][line.of]
        if line.op == "mirror":  # without a function its step is 0
            self.equate(vector[0], point)
            self.equate(vector[1], linear([(-line.step, slope)]))
            return point
        if line.op in ("lmo", "search"):
            first, *directions = vector if line.op == "search" else [vector]
            self.equate(first, point if directions else linear([(-ONE, slope)]))
            self.defects += directions
            return point
        self.equate(vector, linear([(ONE, point), (line.step, slope)]))
        return point if line.op == "prox" else slope

    def equate(self, left: Words, right: Words) -> None:
        self.defects.append(linear([(ONE, left), (-ONE, right)]))


def defects(trace: Trace, at_solution: Mapping[str, Combination]) -> list[Words]:
    """The differences that must all vanish. They are affine in `at_solution`."""
    backend = _AtSolution(trace)
    state = {}
    for name, variable in trace.state.items():
        known = backend.atoms[variable.space]
        for atom in at_solution[name].keys() - known.keys():
            raise InputError(f"trace.state.{name}.at_solution: unknown {quoted(atom)}")
        state[name] = combined(backend, variable.space, at_solution[name], known)
    for outcome in formal_outcomes(trace):
        values = run(trace, backend, state, outcome)
        for name, line in trace.next.items():
            backend.equate(values[line], state[name])
        for space, line in trace.point.items():
            backend.equate(values[line], backend.atoms[space][space])
        for name in trace.own_residual:
            backend.equate(values[name], {})
    return backend.defects


def require_fixed_point(trace: Trace) -> None:
    if any(defects(trace, {name: state.at_solution for name, state in trace.state.items()})):
        raise InputError(
            "a solution of the problem is not a fixed point of the iteration with residual zero. "
            "There, each oracle must be asked at the solution; the step must use every term, "
            "and declare a stored vector with problem.invariant"
        )
    _ = trace.residual  # raises if the subgradient at the point cannot be formed


def plainest(trace: Trace, state: State) -> Combination:
    """`at_solution`, with no subgradient where gradients can stand for it.

    The subgradients and the images in a space add up to zero, so any multiple of that can be added.
    """
    functions = {k: trace.functions[k] for k in trace.terms_of(state.space)}
    value = linear([(ONE, state.at_solution)])
    zero = dict.fromkeys(functions, ONE) | {
        name if op == "apply" else f"{name}^T": sign
        for sign, op, name, _ in trace.coupled(state.space)
    }
    rough = {name for name, function in functions.items() if not function.single_valued}
    options = [value, *(linear([(ONE, value), (-value[k], zero)]) for k in functions if k in value)]
    return min(options, key=lambda option: (len(rough & option.keys()), len(option)))
