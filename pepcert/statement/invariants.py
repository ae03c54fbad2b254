"""State that a method stores in place of computing it, such as A x or a running sum.

In the trace it is a line, defined from the state by linear operations. The trace is the method only
if the stored update gives that line's value at the next state. That is verified on formal sums, in
which each answer of a function is a new word. By induction the stored value is then right in every
iteration, if it is at the start.
"""

from pepcert.exact.errors import InputError
from pepcert.exact.numbers import ONE
from pepcert.statement.anchor import Formal, Words, formal_outcomes, image_of
from pepcert.statement.trace import TABLE_OPS, Line, Trace, next_state, run


class _Formal(Formal):
    def oracle(self, line: Line, vector: Words) -> Words:
        if line.op in TABLE_OPS:
            return self.across(line, vector)
        linear_map = line.op in ("apply", "adjoint")
        return image_of(line.op, line.of, vector) if linear_map else {(line.name,): ONE}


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
        state: dict[str, Words] = {name: {(name,): ONE} for name in trace.state}
        now = run(trace, _Formal(trace), state, outcome)
        later = run(trace, _Formal(trace), next_state(trace, now))
        for name, update in trace.invariants.items():
            if now[update] != later[name]:
                raise InputError(f"the update of {name} does not keep its invariant")
