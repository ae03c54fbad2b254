"""Several starts for one design. All get a few steps, and the best ones get more."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from pepcert.questions.cores import Cores
from pepcert.questions.result import Progress
from pepcert.questions.tuning.design import Design, landscape_of
from pepcert.search.programs.scaling import Floats
from pepcert.search.tuning.landscape import Effort, Reached
from pepcert.search.tuning.schedules import from_shorter, lengths

#: Each round's effort, and the share of the starts that it is spent on.
Rounds = Sequence[tuple[Effort, float]]
_TO_A_MINIMUM: Rounds = (
    (Effort(10, 1e-3), 1),
    (Effort(20, 1e-4), 1 / 3),
    (Effort(150, 3e-6), 1 / 10),
)
#: Near 1 a rate is known only roughly, and a descent stalls. A new one has a wide region again.
_TO_A_RATE: Rounds = (
    *[(Effort(20, 1e-3), 1)] * 2,
    *[(Effort(30, 1e-3), 1 / 3)] * 2,
    *_TO_A_MINIMUM[1:],
)
_TO_AN_EDGE: Rounds = (
    (Effort(10, 1e-2), 1),
    *((Effort(30, 2e-2, pull), 1) for pull in (3, 10, 30)),
    *((Effort(30, 2e-2, pull), 1 / 4) for pull in (100, 300)),
    *((Effort(30, 2e-2, pull), 0) for pull in (1000, 3000, 10_000)),
)
#: A schedule with more iterations than this gets fewer starts, since each takes longer.
_ALL_STARTS_UP_TO = 12


def _descended(design: Design, point: Floats, effort: Effort, seed: int = 0) -> Reached:
    """With a seed, the descent is from a random point near that one."""
    landscape = landscape_of(design)
    start = landscape.random_near(point, seed) if seed else point
    return Reached(point, math.inf, math.inf) if start is None else landscape.descend(start, effort)


@dataclass
class Search:
    """`starts` is the number for one design. Each length of a schedule has twice as many."""

    cores: Cores
    starts: int
    progress: Progress | None = None

    def _path(self, design: Design, given: Sequence[Floats], random: int) -> list[Floats]:
        """The best point after each round. The random starts are near the first of those given."""
        calls = [(each, 0) for each in given] + [(given[0], 1 + k) for k in range(random)]
        count, path = len(calls), []
        rounds = _TO_A_RATE if design.goal == "rate" else _TO_A_MINIMUM
        rounds = _TO_AN_EDGE if design.push else rounds
        for done, (effort, share) in enumerate(rounds, 1):
            kept = calls[: max(math.ceil(share * count), 1)]
            found = self.cores.map(_descended, [(design, at, effort, seed) for at, seed in kept])
            found = sorted((each for each in found if each.rank < math.inf), key=lambda k: k.rank)
            calls = [(each.point, 0) for each in found]
            path += [each.point for each in found[:1]]
            if self.progress and not design.lists:
                self.progress(done, len(rounds))
        return path

    def path(self, design: Design, also: Sequence[Floats]) -> list[Floats]:
        """Return ever better points, from the design's start and others. `also` has some."""
        others = [each for each in also if not np.allclose(each, design.start, rtol=1e-7, atol=0)]
        if not design.lists:
            given = [design.start, *others][: self.starts]
            return self._path(design, given, (self.starts - len(given)) * bool(len(design.start)))
        best, numbers = dict[int, Floats](), design.split(design.start)[1]
        counts, path = lengths(design.iterations), list[Floats]()
        for done, count in enumerate(counts, 1):
            short = design.shortened(count)
            most = 2 * self.starts if count <= _ALL_STARTS_UP_TO else max(self.starts // 2, 2)
            schedules = list(from_shorter(best, count))[: most - 1]
            given = [short.start, *(np.append(each, numbers) for each in schedules)]
            given += others if count == design.iterations else []
            path = self._path(short, given, max(self.starts // 2 - len(given), 0))
            best[count], numbers = short.split(path[-1] if path else short.start)
            if self.progress:
                self.progress(done, len(counts))
        return path

    def onwards(self, design: Design) -> list[Floats]:
        """Return ever better points from the design's start alone, which is nearly the best."""
        return self.quietly()._path(design, [design.start], 0)

    def quietly(self) -> "Search":
        """Return the same search, with no reports of its progress."""
        return replace(self, progress=None)
