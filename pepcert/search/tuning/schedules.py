"""Where to start for a schedule: from the best shorter ones.

There are many local optima. Good ones often have two shorter schedules with one large value
between them, or one more ordinary value somewhere. A schedule here has a row for each iteration,
and a column for each key.
"""

from collections.abc import Iterator, Mapping

import numpy as np

from pepcert.search.programs.scaling import Floats

#: Every length up to this one is tuned. A longer schedule needs only its two halves.
_ALL_UP_TO = 12


def lengths(count: int) -> list[int]:
    """Return the numbers of iterations to tune for, in order, the last of which is `count`."""
    if count <= _ALL_UP_TO:
        return list(range(1, count + 1))
    return sorted({*lengths(count // 2), *lengths((count - 1) // 2), count})


def from_shorter(best: Mapping[int, Floats], count: int) -> Iterator[Floats]:
    """Yield starts for that many iterations. Any rows past the iterations stay at the end."""
    if not best:
        return
    longest, ordinary = best[max(best)], best[1][:1]
    known = {0: longest[max(best) :], **best}
    extreme = longest[np.abs(longest).argmax(axis=0), np.arange(longest.shape[1])]
    middle = extreme[None] * count / max(best)
    for first in sorted(known, reverse=True):
        if (second := count - 1 - first) in known and first >= second:
            yield np.vstack([known[first][:first], middle, known[second]])
    for k in reversed(range(count)) if count - 1 in best else ():
        yield np.vstack([longest[:k], ordinary, longest[k:]])
    stretched = np.round(np.linspace(0, len(longest) - 1, len(longest) + count - max(best)))
    yield longest[stretched.astype(int)]
