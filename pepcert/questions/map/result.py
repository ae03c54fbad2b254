"""What a map holds."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from fractions import Fraction
from pathlib import Path
from types import MappingProxyType
from typing import Any

from pepcert.questions.map.axes import Axis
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

    def __reduce__(self) -> tuple[Any, ...]:
        """A read-only mapping cannot be pickled."""
        rest = (getattr(self, each.name) for each in fields(self)[1:])
        return _restored, (dict(self.parameters), *rest)


def _restored(parameters: dict[str, Fraction], *rest: Any) -> MapPoint:
    return MapPoint(MappingProxyType(parameters), *rest)


@dataclass(frozen=True)
class Map:
    scenario: Scenario = field(repr=False)
    points: tuple[MapPoint, ...] = field(repr=False)
    numerical: bool
    folder: Path
    _axes: tuple[Axis, ...] = field(repr=False)

    @property
    def counts(self) -> dict[str, int]:
        return dict(sorted(Counter(point.verdict for point in self.points).items()))
