"""Each vector of the iteration at the solution, as a formal sum."""

from typing import Any, TypeAlias

from pepcert.coq.method import Method
from pepcert.exact.forms import linear
from pepcert.exact.numbers import ONE
from pepcert.exact.ratio import Scalar
from pepcert.statement.anchor import plainest
from pepcert.statement.trace import ERRORS, Line, Outcome, combined, run

#: ("point", space, block), ("slope", function, block), or (op, coupling, block, word).
Word: TypeAlias = tuple[Any, ...]
Sum: TypeAlias = dict[Word, Scalar]


class Limits:
    """A backend whose vectors have a sum for each block."""

    def __init__(self, method: Method) -> None:
        self.method, self.trace = method, method.trace
        state = {
            name: combined(self, each.space, plainest(self.trace, each), self._atoms(each.space))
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

    def _coupled(self, op: str, name: str, vector: list[Sum]) -> list[Sum]:
        images: list[Sum] = [
            {(op, name, b, word): c for word, c in vector[b if op == "apply" else 0].items()}
            for b in self.method.blocks(self.trace.couplings[name].source)
        ]
        return [linear((ONE, image) for image in images)] if op == "apply" else images

    def _atoms(self, space: str) -> dict[str, list[Sum]]:
        known = {space: self.point(space)}
        for name, function in self.trace.functions.items():
            if function.space == space:
                known[name] = self.slope(name)
            elif name in self.trace.terms_of(space):
                known[name] = self._mean(self.slope(name))
        for _, op, coupling, other in self.trace.coupled(space):
            word = coupling + "^T" * (op == "adjoint")
            known[word] = self._coupled(op, coupling, self.point(other))
        return known

    def oracle(self, line: Line, vector: list[Sum]) -> list[Sum]:
        if line.op in ("apply", "adjoint"):
            return self._coupled(line.op, line.of, vector)
        if line.op == "spread":
            return vector * len(self.method.blocks(line.space))
        if line.op == "mean":
            return self._mean(vector)
        if line.op in ERRORS:
            return [{}]
        return self.slope(line.of) if line.op == "grad" else self.point(line.space)

    def mask(self, line: Line, vector: list[Sum], outcome: Outcome) -> list[Sum]:
        return [part if b == outcome[line.of] else {} for b, part in enumerate(vector)]
