"""Several iterations of a method without draws, over one Gram basis."""

from dataclasses import dataclass, replace

from pepcert.exact.forms import Facts, Form, dot, mix, total
from pepcert.exact.numbers import ONE
from pepcert.model.enumerated import Enumerated
from pepcert.model.model import Values
from pepcert.statement.setting import Setting
from pepcert.statement.trace import combined, next_state


@dataclass(frozen=True)
class Unrolled:
    layout: Enumerated
    states: list[Values]  # before each iteration, and after the last
    residuals: list[Form]
    facts: Facts

    def gap(self, first: int, second: int) -> Form:
        """The squared distance between two of the states."""
        a, b = self.states[first], self.states[second]
        differences = (mix((ONE, a[name]), (-ONE, b[name])) for name in a)
        return total((ONE, dot(each, each)) for each in differences)


def unrolled(setting: Setting, iterations: int) -> Unrolled:
    """The labels of iteration k, counted from 0, end in "+k"."""
    layout, trace = Enumerated(setting), setting.trace
    states, residuals = [{name: layout.fresh(name) for name in trace.state}], []
    for k in range(iterations):
        values = replace(layout, suffix=f"+{k}").run(states[-1], None)
        vectors = (combined(layout, space, vector, values) for space, vector in trace.residual)
        residuals.append(total((ONE, dot(vector, vector)) for vector in vectors))
        states.append(next_state(trace, values))
    return Unrolled(layout, states, residuals, layout.facts())
