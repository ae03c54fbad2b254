"""What a residual says: which state it feels, and whether it vanishes only at solutions.

If the residual is zero, so is the expectation of each of its vectors. These are formal sums of
words, as in `anchor`. If it follows by linear algebra that all functions of a space were asked
about one point, and that their answers make that point stationary, the point is a solution.
"""

from collections.abc import Mapping
from itertools import islice, product
from typing import Any

from pepcert.exact.forms import linear
from pepcert.exact.numbers import ONE
from pepcert.exact.ratio import Scalar
from pepcert.exact.signs import Domain
from pepcert.statement.anchor import Words, image_of
from pepcert.statement.setting import Setting
from pepcert.statement.trace import NONLINEAR, Trace

_MOST_TRIED = 200


def influences(setting: Setting) -> set[str]:
    """The state variables and lines that the residual depends on, now or in a later iteration."""
    trace, found = setting.trace, set()
    waiting = [name for _, vector in trace.residual for name in vector]
    while waiting:
        if (name := waiting.pop()) not in found:
            found.add(name)
            inputs = trace.lines[name].inputs if name in trace.lines else [{trace.next[name]: ONE}]
            waiting += [source for each in inputs for source, c in each.items() if setting(c)]
    return found


def _expectations(
    setting: Setting,
) -> tuple[dict[str, Words], dict[str, list[tuple[Words, Words]]]]:
    """Each line's expectation, and each function's points and slopes that depend on no draw."""
    trace = setting.trace
    known: dict[str, Words] = {name: {(name,): ONE} for name in trace.state}
    samples: dict[str, list[tuple[Words, Words]]] = {name: [] for name in trace.functions}
    for name, line in trace.lines.items():
        inputs = [linear((setting(c), known[k]) for k, c in each.items()) for each in line.inputs]
        answer: Words = {(name,): ONE}
        known[name] = answer  # unless more is known
        if line.op in ("sum", "apply", "adjoint"):
            known[name] = inputs[0] if line.op == "sum" else image_of(line.op, line.of, inputs[0])
        elif any(map(trace.is_random, line.inputs)) or (line.anew and line.random):
            continue
        elif line.op == "grad":
            samples[line.of].append((inputs[0], answer))
        elif line.op == "prox":
            step = setting(line.step)
            slope = linear([(ONE / step, inputs[0]), (-ONE / step, answer)])
            samples[line.of].append((answer, slope))
        elif line.op in NONLINEAR:
            continue
        elif line.op == "pick":
            chances = map(setting, trace.draws[line.of].probabilities or ())
            known[name] = linear(zip(chances, inputs, strict=True))
        elif line.block is None and not trace.draws[line.of].probabilities:
            known[name] = linear([(ONE / setting.blocks(line.space), inputs[0])])
    return known, samples


def _reduced(vector: Words, zeros: Mapping[tuple[str, ...], Words]) -> Words:
    for word, zero in zeros.items():
        if word in vector:
            vector = linear([(ONE, vector), (-vector[word] / zero[word], zero)])
    return vector


def _is_full_gradient(trace: Trace, name: str | None) -> bool:
    for op in ("mean", "grad", "spread"):
        if name not in trace.lines or (line := trace.lines[name or ""]).op != op:
            return False
        name = trace.argument(line)
    return True


def vanishes_only_at_solutions(setting: Setting, domain: Domain) -> bool:
    """False where that is not known."""
    trace = setting.trace
    if not trace.own_residual:  # it is an element of the subdifferential
        return True
    if trace.table:
        return len(trace.functions) == 1 and any(
            _is_full_gradient(trace, k) for k in trace.own_residual
        )
    known, samples = _expectations(setting)
    given = [(trace.space_of(name), known[name]) for name in trace.own_residual]
    images = [
        image_of(op, name, vector)
        for space in trace.spaces
        for _, op, name, other in trace.coupled(space)
        for home, vector in given
        if home == other
    ]
    zeros: dict[tuple[str, ...], Words] = {}
    for vector in (*(vector for _, vector in given), *images):
        rest = _reduced(vector, zeros)
        if pivots := [word for word, c in rest.items() if domain.holds(c, "!=")]:
            zeros[pivots[0]] = rest
    places = {
        s: [known[k] for k in known if trace.space_of(k) == s and not trace.is_random({k: ONE})]
        for s in trace.spaces
    }
    bare = [s for s in trace.spaces if all(f.space != s for f in trace.functions.values())]
    choice: Any
    for choice in islice(product(*samples.values(), *(places[s] for s in bare)), _MOST_TRIED):
        point: dict[str, Any] = dict(zip(bare, choice[len(samples) :], strict=True))
        slopes: dict[str, list[tuple[Scalar, Words]]] = {space: [] for space in trace.spaces}
        defects: list[list[tuple[Scalar, Words]]] = []
        for function, (at, slope) in zip(trace.functions.values(), choice, strict=False):
            defects.append([(ONE, at), (-ONE, point.setdefault(function.space, at))])
            slopes[function.space].append((ONE, slope))
        for space, terms in slopes.items():
            pulls = ((s, image_of(op, k, point[other])) for s, op, k, other in trace.coupled(space))
            defects.append([*terms, *pulls])
        if not any(_reduced(linear(defect), zeros) for defect in defects):
            return True
    return False
