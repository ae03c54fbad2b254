"""Vectors as formal sums of words. A word is a named vector, with linear maps in front of it.

The only rules are linearity, that a mask repeated is the mask, and that the mean of copies is the
vector. So two sums that agree word by word agree on every problem.
"""

from collections.abc import Iterator, Sequence
from itertools import product
from math import prod
from typing import TypeAlias

from pepcert.exact import limits
from pepcert.exact.errors import LimitError
from pepcert.exact.forms import linear
from pepcert.exact.numbers import ONE
from pepcert.exact.ratio import Scalar
from pepcert.statement.declarations import Declarations, Map, Outcome
from pepcert.statement.operations.definition import Backend, Line, Oracle

#: Each letter is a map with what it is of. The last one has no map, and names the vector.
Word: TypeAlias = tuple[tuple[str, str], ...]
FormalSum: TypeAlias = dict[Word, Scalar]

#: A table whose mean is zero: a finite sum's slopes at the solution, less their mean.
DEVIATIONS: Word = (("", "the deviations"),)


def symbol(name: str) -> FormalSum:
    """Return a vector of which nothing is known."""
    return {(("", name),): ONE}


def image_of(which: Map, of: str, vector: FormalSum) -> FormalSum:
    """Return the vector with one more letter in front of each word."""
    return {((which, of), *word): c for word, c in vector.items()}


class Formal(Backend[FormalSum]):
    """An oracle's answer is a new word, named after its line."""

    def __init__(self, trace: Declarations) -> None:
        self.trace = trace

    def combine(self, space: str, terms: list[tuple[Scalar, FormalSum]]) -> FormalSum:
        words = linear(terms)
        if len(words) > limits.GRAM_VECTORS:
            raise LimitError(f"the iteration has more than {limits.GRAM_VECTORS} vectors")
        return words

    def image(self, which: Map, of: str, vector: FormalSum) -> FormalSum:
        if which is not Map.AVERAGE:
            return image_of(which, of, vector)
        return linear((c, self._mean(of, word)) for word, c in vector.items())

    def _mean(self, table: str, word: Word) -> FormalSum:
        if word[0] == (Map.COPIES, table):
            return {word[1:]: ONE}
        if word[0][0] == Map.BLOCK and word[1] == (Map.COPIES, table):
            return {word[2:]: ONE / self.trace.count(table)}
        return {} if word == DEVIATIONS else image_of(Map.AVERAGE, table, {word: ONE})

    def mask(self, line: Line, vector: FormalSum, outcome: Outcome) -> FormalSum:
        letter = Map.BLOCK, f"{line.of} {line.block}"
        return linear((c, {w if w[0] == letter else (letter, *w): ONE}) for w, c in vector.items())

    def oracle(self, op: Oracle, line: Line, inputs: Sequence[FormalSum]) -> FormalSum:
        return self.answer(line, inputs)

    def partial(self, line: Line, x: FormalSum, y: FormalSum) -> FormalSum:
        return self.answer(line, (x, y))

    def answer(self, line: Line, inputs: Sequence[FormalSum]) -> FormalSum:
        """Return the answer of a line that is not linear in its inputs."""
        return symbol(line.name)

    def rows(self, line: Line, vector: FormalSum, outcome: Outcome) -> FormalSum:
        return image_of(Map.ROWS, line.of, vector)

    def weighted(self, line: Line, vector: FormalSum) -> FormalSum:
        return image_of(Map.WEIGHTED, line.of, vector)


def formal_outcomes(trace: Declarations) -> Iterator[Outcome]:
    """Yield the outcomes of the draws' options. A mask is a letter, so blocks need no listing."""
    counts = {name: len(draw.probabilities or [1]) for name, draw in trace.draws.items()}
    if prod(counts.values()) > limits.OUTCOMES:
        raise LimitError(f"the iteration has more than {limits.OUTCOMES} random outcomes")
    return (dict(zip(counts, each, strict=True)) for each in product(*map(range, counts.values())))
