"""What a map holds."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from pathlib import Path

from pepcert.questions.map.axes import Axis
from pepcert.questions.pickling import with_plain_mappings
from pepcert.statement.scenario import Scenario


@dataclass(frozen=True, slots=True)
class MapPoint:
    """`decrease` and `growth` are rounded for display; the certificate has the exact ones."""

    parameters: Mapping[str, Fraction]
    verdict: str
    decrease: float | None
    growth: float | None
    violations: int | None
    summary: str
    certificate: Path | None
    period: int | None = None
    #: The whole right side, where the initial condition and sigma^2 are 1.
    bound: float | None = None

    __reduce__ = with_plain_mappings


@dataclass(frozen=True)
class Map:
    scenario: Scenario = field(repr=False)
    points: tuple[MapPoint, ...] = field(repr=False)
    numerical: bool
    folder: Path
    _axes: tuple[Axis, ...] = field(repr=False)
    notes: tuple[str, ...] = ()  # on the whole map

    @property
    def counts(self) -> dict[str, int]:
        return dict(sorted(Counter(point.verdict for point in self.points).items()))
