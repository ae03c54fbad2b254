"""The size-free layout for a finite sum whose tables are only read, by any number of draws.

A drawn entry is the table's mean, plus that entry of its deviations. Here the second is a basis
vector of the space, and random, as an estimate's noise is. So the next call may be at a point that
depends on the draw, and the next draw may read its answer. `noise` has what holds of the entries.

That needs the table not to depend on the draw which reads it. Of the parts that `averaged` has, a
vector uses only the first, and a table its mean and its deviations.
"""

from pepcert.exact.forms import Form, Parts, Vec, linear
from pepcert.exact.numbers import ONE
from pepcert.exact.ratio import Scalar
from pepcert.model.averaged import Averaged
from pepcert.model.gram import Query, Taken
from pepcert.model.labels import Call
from pepcert.model.layout import NotSymmetricError
from pepcert.model.noise import without_draw
from pepcert.statement.declarations import Map, Outcome
from pepcert.statement.operations.definition import Line
from pepcert.statement.trace import Trace


def is_only_read(trace: Trace) -> bool:
    """Whether this layout serves the trace. One that `averaged` took in format 2 keeps that."""
    is_newer = trace.term_draws[1:] or trace.errors or trace.assumes_of_the_whole
    has_mask = any(line.op.map is Map.BLOCK for line in trace.lines.values())
    return bool(trace.table and is_newer) and not has_mask


class Drawn(Averaged):
    """Every answer after a draw is one basis vector, whatever it depends on."""

    samples_after_draws = True

    def entry(self, line: Line, table: Parts, outcome: Outcome) -> Parts:
        gram, (mean, _, apart, *_) = self.gram, table
        if not apart.keys() <= without_draw(gram, line.of):
            raise NotSymmetricError(f"{line.name} reads a table that may depend on its own draw")
        terms: list[tuple[Scalar, Vec]] = [(ONE, mean)]
        query = Query(line, self.time, self.setting)
        for source, c in sorted(apart.items()):
            label = Call(Map.DRAWN, line.of, gram.leaves[source].label)
            terms.append((c, gram.once(label, self.home(line.space, None), Taken(query, source))))
        return linear(terms), {}

    def _call(self, line: Line, vector: Parts) -> tuple[Parts, list[Form]]:
        if line.space in self.blocked:
            return super()._call(line, vector)
        answer, value = self.sample(line, vector, [None])
        return answer, [value]
