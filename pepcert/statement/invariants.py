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
from pepcert.exact.ratio import Scalar
from pepcert.statement.declarations import CLOCK
from pepcert.statement.formal import Formal, FormalSum, formal_outcomes, symbol
from pepcert.statement.setting import Setting
from pepcert.statement.trace import Trace, next_state, run


class _OneLater(Formal):
    def combine(self, space: str, terms: list[tuple[Scalar, FormalSum]]) -> FormalSum:
        return super().combine(space, [(self._moved(c), vector) for c, vector in terms])

    def _moved(self, coefficient: Scalar) -> Scalar:
        names = ratio.symbols(*ratio.names_in(coefficient))
        if CLOCK in self.trace.keys or CLOCK not in names:
            return coefficient
        return ratio.evaluate(coefficient, names | {CLOCK: names[CLOCK] + 1})


def _state(trace: Trace) -> dict[str, FormalSum]:
    return {name: symbol(name) for name in trace.state}


def require_invariants(trace: Trace) -> None:
    """Refuse a trace in which a stored line is not linear in the state, or is not kept up."""
    linear_lines = set(trace.state)
    for name, line in trace.lines.items():
        is_linear = line.op.is_linear and not line.random
        if is_linear and linear_lines >= set().union(*line.inputs):
            linear_lines.add(name)
    for name in trace.invariants.keys() - linear_lines:
        raise InputError(f"the invariant of {name} must be linear in the state, without a draw")
    for outcome in formal_outcomes(trace) if trace.invariants else ():
        now = run(trace, Formal(trace), _state(trace), outcome)
        later = run(trace, _OneLater(trace), next_state(trace, now))
        for name, update in trace.invariants.items():
            if now[update] != later[name]:
                raise InputError(f"the update of {name} does not keep its invariant")


def lost_invariants(before: Setting, after: Setting) -> Iterator[str]:
    """Yield the stored lines that the later iteration uses, and defines in another way."""
    trace = after.trace
    used = [line.name for line in after.lines if line.name in trace.invariants]
    definitions = run(trace, Formal(trace), _state(trace)) if used else {}
    for name in used:
        try:
            known = (each.numbers | after.clock for each in (before, after))
            stored, meant = (
                [ratio.evaluate(c, k) for c in definitions[name].values()] for k in known
            )
        except ZeroDivisionError:
            yield name
        else:
            if stored != meant:
                yield name
