"""A certificate for every point of a box of parameters, tile by tile."""

from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import product
from math import prod

from flint import fmpq

from pepcert.exact import limits
from pepcert.exact.bernstein import Bounds, Box
from pepcert.exact.budget import charge, grant
from pepcert.exact.errors import require
from pepcert.exact.fields import Field
from pepcert.exact.forms import linear
from pepcert.exact.numbers import ONE, ZERO, quoted
from pepcert.model.model import Model
from pepcert.proof.document import Document
from pepcert.proof.identity import Lyapunov, read_function, require_all, verify_multipliers
from pepcert.statement.claim import Claim
from pepcert.statement.conclusions import DECREASE
from pepcert.statement.premises import Premise
from pepcert.statement.scenario import VERDICTS, Scenario

MOST_AXES = 4


def read_bounds(field: Field, scenario: Scenario) -> Bounds:
    """Return a box: a lower and an upper end for each of some keys."""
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


def volume(bounds: Bounds) -> fmpq:
    """Return the product of the box's sides."""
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
        charge(end for ends in bounds.values() for end in ends * 2 ** len(whole))
    return not any(corners.values())


def read_tile(model: Model, bounds: Bounds, field: Field) -> Lyapunov:
    """Return the proof for one tile, which is still to be verified."""
    box, proof = Box(bounds), field.table(("decrease", "V", "multipliers"))
    function = read_function(proof["V"], model.now, box)
    decrease = proof["decrease"].number()
    return Lyapunov(model, box, function, DECREASE, decrease, proof["multipliers"])


def verify_tile(proof: Lyapunov) -> None:
    """Require that the setting makes sense on the whole tile, and that the proof holds there."""
    conditions = proof.model.layout.setting.conditions()
    require_all(conditions, proof.domain, "{what} {relation} 0 is not shown on a tile")
    verify_multipliers(proof)


class Region(Claim):
    """The conclusion is for the tiles that have a proof, with the least of their decreases."""

    def __init__(self, document: Document) -> None:
        scenario = document.scenario
        claim = document.claim.table(("verdict", "box", "certified_fraction"))
        self.box = read_bounds(claim["box"], scenario)
        super().__init__(scenario, Box(self.box))
        self.verdict = claim["verdict"].choice(VERDICTS)
        self.numbers["certified_fraction"] = claim["certified_fraction"].number()
        evidence = document.evidence.table(("model", "tiles"))
        model = document.model(evidence["model"], self.setting)
        grant(limits.STEPS_PER_BYTE["tiles"] * document.evidence_bytes)
        self.proved: list[tuple[Bounds, Lyapunov]] = []
        self.left: list[Bounds] = []
        for tile in evidence["tiles"].items(limits.TILES):
            table = tile.table(("box",), ("proof",))
            bounds = read_bounds(table["box"], scenario)
            require(bounds.keys() == self.box.keys(), "a tile has other sides than the box")
            if "proof" in table:
                self.proved.append((bounds, read_tile(model, bounds, table["proof"])))
            else:
                self.left.append(bounds)
        if self.proved:
            self.conclusion, self.value = DECREASE, min(proof.value for _, proof in self.proved)

    def granted(self) -> Iterable[Premise]:
        return (each for _, proof in self.proved for each in proof.granted())

    def verify(self) -> None:
        tiles = [tile for tile, _ in self.proved]
        covered = is_tiling(self.box, [*tiles, *self.left])
        require(covered, "the tiles leave a hole, overlap, or reach outside the box")
        share = linear((volume(tile) / volume(self.box), {0: ONE}) for tile in tiles).get(0, ZERO)
        claimed = self.numbers["certified_fraction"]
        require(claimed == share, f"the tiles prove {quoted(share)[1:-1]} of the box")
        verdict = "certified" if share == 1 else "undecided"
        require(self.verdict == verdict, f"the evidence is for {verdict}")
        for _, proof in self.proved:
            verify_tile(proof)
