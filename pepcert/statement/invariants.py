"""State that a method stores in place of computing it, such as A x or a running sum.

In the trace it is a line, defined from the state by linear operations. The trace is the method only
if the stored update gives that line's value in the next iteration. That is verified on formal sums,
in which each answer of a function is a new word. By induction the stored value is then right in
every iteration, if it is at the start.

The trace alone is checked for keys that stay the same, with the counter k moving on. Where a
schedule changes a key, the definition must also be the same before and after the change.
"""

from collections.abc import Iterator

from pepcert.exact import ratio
from pepcert.exact.errors import InputError
from pepcert.exact.numbers import ONE
from pepcert.exact.ratio import Scalar
from pepcert.statement.anchor import Formal, Words, formal_outcomes, image_of
from pepcert.statement.setting import Setting
from pepcert.statement.trace import CLOCK, TABLE_OPS, Line, Trace, next_state, run


class Answers(Formal):
    """Linear operations are spelled out, and any other answer is the word of its line."""

    def oracle(self, line: Line, vector: Words) -> Words:
        if line.op in TABLE_OPS:
            return self.across(line, vector)
        linear_map = line.op in ("apply", "adjoint")
        return image_of(line.op, line.of, vector) if linear_map else {(line.name,): ONE}


class _OneLater(Answers):
    def combine(self, space: str, terms: list[tuple[Scalar, Words]]) -> Words:
        return super().combine(space, [(self._moved(c), vector) for c, vector in terms])

    def _moved(self, coefficient: Scalar) -> Scalar:
        names = ratio.symbols(*ratio.names_in(coefficient))
        if CLOCK in self.trace.keys or CLOCK not in names:
            return coefficient
        return ratio.evaluate(coefficient, names | {CLOCK: names[CLOCK] + 1})


def _state(trace: Trace) -> dict[str, Words]:
    return {name: {(name,): ONE} for name in trace.state}


def require_invariants(trace: Trace) -> None:
    linear_lines = set(trace.state)
    for name, line in trace.lines.items():
        if (
            line.op in ("sum", "mask", "apply", "adjoint", *TABLE_OPS)
            and not line.random
            and linear_lines >= set(line.inputs[0])
        ):
            linear_lines.add(name)
    for name in trace.invariants.keys() - linear_lines:
        raise InputError(f"the invariant of {name} must be linear in the state, without a draw")
    for outcome in formal_outcomes(trace) if trace.invariants else ():
        now = run(trace, Answers(trace), _state(trace), outcome)
        later = run(trace, _OneLater(trace), next_state(trace, now))
        for name, update in trace.invariants.items():
            if now[update] != later[name]:
                raise InputError(f"the update of {name} does not keep its invariant")


def lost_invariants(before: Setting, after: Setting) -> Iterator[str]:
    """The stored lines that the later iteration uses, and defines otherwise than was stored."""
    trace = after.trace
    used = [line.name for line in after.lines if line.name in trace.invariants]
    definitions = run(trace, Answers(trace), _state(trace)) if used else {}
    for name in used:
        try:
            stored, meant = (
                [ratio.evaluate(c, each.values | after.clock) for c in definitions[name].values()]
                for each in (before, after)
            )
        except ZeroDivisionError:
            yield name
        else:
            if stored != meant:
                yield name
