"""Cutting a box into as many proved tiles as a budget allows."""

import bisect
import heapq
from collections.abc import Callable
from itertools import count
from typing import Any

from pepcert.exact.bernstein import Bounds
from pepcert.exact.numbers import ZERO
from pepcert.files.certificates import Proposal
from pepcert.proof.region import volume
from pepcert.search.regions.tiles import TileProver, probes
from pepcert.statement.scenario import Scenario

#: A tile with no feasible probe is still split while it is more than this share of the box.
_EXPLORED = 1 / 64


def subdivided(base: Scenario, whole: Bounds, budget: int, tell: Callable[[int], None]) -> Proposal:
    prover = TileProver(base, whole)
    proved: list[tuple[Bounds, dict[str, Any]]] = []
    waiting: list[tuple[float, int, Bounds]] = []
    order = count()

    def place(bounds: Bounds) -> None:
        if (proof := prover.prove(bounds)) is not None:
            proved.append((bounds, proof))
            return
        share = float(volume(bounds) / volume(whole))
        feasible = [prover.decrease(point) > 0 for point in probes(bounds).values()]
        promise = share * max(sum(feasible), share > _EXPLORED) / len(feasible)
        heapq.heappush(waiting, (-promise, next(order), bounds))

    place(whole)
    while waiting and waiting[0][0] < 0 and len(proved) + len(waiting) < budget:
        for part in _cut(heapq.heappop(waiting)[2], whole, prover):
            place(part)
        tell(len(proved) + len(waiting))
    fraction = sum((volume(bounds) for bounds, _ in proved), ZERO) / volume(whole)
    claim = {
        "verdict": "certified" if fraction == 1 else "undecided",
        "box": _written(whole),
        "certified_fraction": str(fraction),
    }
    listed = [{"box": _written(bounds), "proof": proof} for bounds, proof in proved]
    listed += [{"box": _written(bounds)} for _, _, bounds in sorted(waiting)]
    return Proposal("region", claim, {"model": prover.proof.model.layout.name, "tiles": listed})


def _written(bounds: Bounds) -> dict[str, list[str]]:
    return {key: [str(low), str(high)] for key, (low, high) in bounds.items()}


def _cut(bounds: Bounds, whole: Bounds, prover: TileProver) -> list[Bounds]:
    """Take off the thickest slab on one side of the edge, or else halve the longest side."""
    slabs = [(_slab(bounds, key, end, prover), key, end) for key in bounds for end in (0, 1)]
    eighths, key, end = max(slabs)
    if not 3 <= eighths < 8:
        widths = {
            k: (high - low) / (whole[k][1] - whole[k][0]) for k, (low, high) in bounds.items()
        }
        key, eighths = max(widths, key=lambda k: widths[k]), 4
    low, high = bounds[key]
    middle = bounds[key][end] + (high - low) * eighths / 8 * (-1) ** end
    return [{**bounds, key: (low, middle)}, {**bounds, key: (middle, high)}]


def _slab(bounds: Bounds, key: str, end: int, prover: TileProver) -> int:
    """How many eighths of the side, from one end, have corners that all agree on feasibility."""
    near, far = bounds[key][end], bounds[key][1 - end]

    def face(eighths: int) -> set[bool]:
        at = near + (far - near) * eighths / 8
        return {prover.decrease(point) > 0 for point in probes({**bounds, key: (at, at)}).values()}

    first = face(0)
    if len(first) > 1:
        return 0
    return bisect.bisect(range(1, 9), False, key=lambda eighths: face(eighths) != first)
