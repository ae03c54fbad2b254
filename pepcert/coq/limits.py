"""Each vector of the iteration at the solution, as a formal sum."""

from collections.abc import Sequence
from typing import Any, TypeAlias

from pepcert.coq.method import Method
from pepcert.exact.forms import linear
from pepcert.exact.numbers import ONE
from pepcert.exact.ratio import Scalar
from pepcert.statement.declarations import Map, Outcome
from pepcert.statement.fixed_point import plainest
from pepcert.statement.operations.definition import Backend, Line, Oracle
from pepcert.statement.trace import run

#: ("point", space, block), ("slope", function, block), (partial gradient, saddle term, block),
#: or (map, coupling, block, word).
Word: TypeAlias = tuple[Any, ...]
Sum: TypeAlias = dict[Word, Scalar]


class Limits(Backend[list[Sum]]):
    """A backend whose vectors have a sum for each block."""

    def __init__(self, method: Method) -> None:
        self.method, self.trace = method, method.trace
        state = {
            name: self.combined(each.space, plainest(self.trace, each), self._atoms(each.space))
            for name, each in self.trace.state.items()
        }
        #: The state, and the lines before the draws.
        self.lines = run(self.trace, self, state)

    def combine(self, space: str, terms: list[tuple[Scalar, list[Sum]]]) -> list[Sum]:
        return [linear((c, parts[b]) for c, parts in terms) for b in self.method.blocks(space)]

    def point(self, space: str) -> list[Sum]:
        return [{("point", *self.method.home(space, b)): ONE} for b in self.method.blocks(space)]

    def slope(self, name: str) -> list[Sum]:
        """What the function is tilted by. For a noisy finite sum, that is the terms' mean."""
        space = self.trace.functions[name].space
        own: list[Sum] = [{("slope", name, b): ONE} for b in self.method.blocks(space)]
        noisy = self.trace.noisy and space == self.trace.table
        return self._mean(own) * len(own) if noisy else own

    def _mean(self, table: list[Sum]) -> list[Sum]:
        return [linear((ONE / len(table), entry) for entry in table)]

    def image(self, which: Map, of: str, vector: list[Sum]) -> list[Sum]:
        if of == self.trace.table:
            return (
                vector * len(self.method.blocks(of)) if which is Map.COPIES else self._mean(vector)
            )
        is_forward = which is Map.IMAGE
        images: list[Sum] = [
            {(which, of, b, word): c for word, c in vector[b if is_forward else 0].items()}
            for b in self.method.blocks(self.trace.couplings[of].source)
        ]
        return [linear((ONE, image) for image in images)] if is_forward else images

    def _atoms(self, space: str) -> dict[str, list[Sum]]:
        known = {space: self.point(space)}
        for name, function in self.trace.functions.items():
            if function.space == space:
                known[name] = self.slope(name)
            elif name in self.trace.terms_of(space):
                known[name] = self._mean(self.slope(name))
        for pull in self.trace.coupled(space):
            known[pull.atom] = self.image(pull.map, pull.coupling, self.point(pull.other))
        for each in self.trace.partials(space):
            known[each.atom] = self.gradient(each.map, each.saddle, space)
        return known

    def gradient(self, which: Map, saddle: str, space: str) -> list[Sum]:
        """Return the saddle term's partial gradient that lies in the space."""
        return [{(which, saddle, b): ONE} for b in self.method.blocks(space)]

    def partial(self, line: Line, x: list[Sum], y: list[Sum]) -> list[Sum]:
        assert line.op.map is not None
        return self.gradient(line.op.map, line.of, line.space)

    def oracle(self, op: Oracle, line: Line, inputs: Sequence[list[Sum]]) -> list[Sum]:
        point, slope = op.at_solution(line.step, len(inputs))[1]
        slopes = [(slope, self.slope(line.of))] if slope else []
        return self.combine(line.space, [(point, self.point(line.space)), *slopes])

    def mask(self, line: Line, vector: list[Sum], outcome: Outcome) -> list[Sum]:
        return [part if b == outcome[line.of] else {} for b, part in enumerate(vector)]
