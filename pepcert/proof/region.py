"""A certificate for every point of a box of parameters, tile by tile."""

from collections import Counter
from collections.abc import Sequence
from itertools import product
from math import prod

from flint import fmpq

from pepcert.exact import limits
from pepcert.exact.bernstein import Bounds, Box
from pepcert.exact.fields import Field
from pepcert.exact.numbers import ONE, ZERO
from pepcert.model.model import Model
from pepcert.proof.document import Document, require
from pepcert.proof.identity import decrease_goals, read_function, verify_goals
from pepcert.statement.scenario import VERDICTS, Scenario

MOST_AXES = 4
CLAIM = ("verdict", "box", "certified_fraction")
EVIDENCE = ("model", "tiles")
PROOF = ("decrease", "V", "multipliers")


def read_bounds(field: Field, scenario: Scenario) -> Bounds:
    bounds = {}
    for word, entry in field.entries(MOST_AXES).items():
        key = scenario.numeric_key(word)
        ends = [end.number() for end in entry.items(2)]
        if len(ends) != 2 or ends[0] >= ends[1] or key in bounds:
            raise entry.error("expected one lower end, and an upper end above it")
        if scenario.trace.keys[key].domain == "count":
            raise entry.error("a whole number cannot be a side of a box")
        bounds[key] = (ends[0], ends[1])
    if not bounds:
        raise field.error("a box needs at least one side")
    return dict(sorted(bounds.items()))


def read_tiles(document: Document) -> list[tuple[Bounds, Field | None]]:
    """Each tile, with its proof if it has one."""
    listed = document.evidence.table(EVIDENCE)["tiles"].items(limits.TILES)
    tables = [tile.table(("box",), ("proof",)) for tile in listed]
    return [(read_bounds(table["box"], document.scenario), table.get("proof")) for table in tables]


def volume(bounds: Bounds) -> fmpq:
    return prod((high - low for low, high in bounds.values()), start=ONE)


def is_tiling(whole: Bounds, tiles: Sequence[Bounds]) -> bool:
    """Whether the tiles cover the box, with no overlap and nothing outside.

    A box's indicator is the signed sum of the orthants at its corners, and different orthants are
    linearly independent. So the indicators add up exactly if the signed corners cancel.
    """
    corners: Counter[tuple[str, ...]] = Counter()
    for weight, bounds in [(-1, whole), *((1, tile) for tile in tiles)]:
        for sides in product((0, 1), repeat=len(whole)):
            corner = tuple(str(bounds[key][side]) for key, side in zip(whole, sides, strict=True))
            corners[corner] += weight * (-1) ** sum(sides)
    return not any(corners.values())


def verify_tile(model: Model, bounds: Bounds, field: Field) -> None:
    box, proof = Box(bounds), field.table(PROOF)
    for condition in model.layout.setting.conditions():
        require(
            box.holds(condition), f"{condition.what} {condition.relation} 0 is not shown on a tile"
        )
    decrease = proof["decrease"].number()
    require(decrease > 0, "the decrease on a tile must be positive")
    function = read_function(proof["V"], model, box)
    verify_goals(decrease_goals(model, function, decrease), proof["multipliers"], box)


def verify(document: Document) -> None:
    scenario = document.scenario
    claim = document.claim.table(CLAIM)
    evidence = document.evidence.table(EVIDENCE)
    whole = read_bounds(claim["box"], scenario)
    listed = read_tiles(document)
    tiles = [tile for tile, _ in listed]
    require(
        all(tile.keys() == whole.keys() for tile in tiles), "a tile has other sides than the box"
    )
    require(is_tiling(whole, tiles), "the tiles leave a hole, overlap, or reach outside the box")
    proved = [(tile, proof) for tile, proof in listed if proof is not None]
    fraction = sum((volume(tile) for tile, _ in proved), ZERO) / volume(whole)
    require(
        claim["certified_fraction"].number() == fraction, f"the tiles prove {fraction} of the box"
    )
    verdict = "certified" if fraction == 1 else "undecided"
    require(claim["verdict"].choice(VERDICTS) == verdict, f"the evidence is for {verdict}")
    model = document.model(evidence["model"], scenario.symbolic(whole))
    for tile, proof in proved:
        verify_tile(model, tile, proof)
