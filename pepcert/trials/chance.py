"""The outcomes of an iteration, by number: its draws, and the sign of each estimate's noise.

Noise takes two values, so an expectation is a finite sum. The signs of a short table's entries are
independent. Those of a longer one are independent in pairs, as the columns of a Hadamard matrix
are. That gives each product of two entries the same mean, and takes at most 2 n outcomes.
"""

from collections.abc import Iterator
from typing import Any, TypeAlias

import numpy as np

from pepcert.search.programs.scaling import Floats
from pepcert.search.refutations.batch import Case, Shape, count_outcomes

Numbers: TypeAlias = np.ndarray[Any, np.dtype[np.int64]]

#: Up to this many entries, all patterns of signs occur.
_INDEPENDENT = 4


def _signs(entries: int) -> Floats:
    """A row for each entry, and a column for each of its equally likely outcomes."""
    codes = 2 ** np.arange(entries) if entries <= _INDEPENDENT else np.arange(1, entries + 1)
    outcomes = np.arange(2 ** int(codes[-1]).bit_length())
    return np.asarray((-1.0) ** np.bitwise_count(codes[:, None] & outcomes))


class Chance:
    """With no estimate, the outcomes are those of the shape, in the same order."""

    def __init__(self, shape: Shape) -> None:
        self.signs = {
            line.name: _signs(
                len(shape.blocks[line.space]) if line.space == shape.trace.table else 1
            )
            for line in shape.trace.lines.values()
            if line.op.is_noise
        }
        noise = {f"sign of {name}": signs.shape[1] for name, signs in self.signs.items()}
        # An iteration that is only measured may have no values for its probabilities.
        is_drawn = shape.setting.only is None or any(line.random for line in shape.setting.lines)
        cases = shape.cases if is_drawn else [Case(1.0, {}, {})]
        self.cases = [Case(p, picks, {**counts, **noise}) for p, picks, counts in cases]
        self.sizes = count_outcomes(self.cases)
        chances = [case.chance / size for case, size in zip(self.cases, self.sizes, strict=True)]
        self.probabilities: Floats = np.repeat(chances, self.sizes)

    def groups(
        self, numbers: Numbers, most: int
    ) -> Iterator[tuple[Numbers, dict[str, Any], dict[str, Floats]]]:
        """Yield at `most` so many places in `numbers` that can be run together.

        They come with the results of the draws, and with each estimate's signs.
        """
        first = 0
        for (_, picks, counts), size in zip(self.cases, self.sizes, strict=True):
            own = np.flatnonzero((first <= numbers) & (numbers < first + size))
            for places in (own[k : k + most] for k in range(0, len(own), most)):
                each = np.unravel_index(numbers[places] - first, (*counts.values(), 1))
                drawn = dict(zip(counts, each, strict=False))
                signs = {k: signs[:, drawn[f"sign of {k}"]] for k, signs in self.signs.items()}
                yield places, {**picks, **drawn}, signs
            first += size
