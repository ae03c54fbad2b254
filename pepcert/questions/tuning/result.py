"""What `tune` returns."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from pathlib import Path
from typing import Any

from pepcert.exact.errors import InputError
from pepcert.files.text import require_figure, require_other_file
from pepcert.questions.new import write_scenario
from pepcert.questions.pickling import with_plain_mappings
from pepcert.questions.result import Result
from pepcert.report.numerals import number, rounded
from pepcert.statement.scenario import Scenario

LOCAL = "The search is local: other values may do better. The certificate is about these values."
UNPROVED = "In floating point, the search could not go on, or saw more than could be proved."


@dataclass(frozen=True)
class Tuning:
    """The values that `tune` chose, and the result that proves what they give.

    Each of the `parameters` is a `Fraction`, or for a schedule a tuple of them. `bound` is W(z_0) /
    decrease at the given distances, or with `bounded_below` for W(z_0) = 1: a bound on the sum of
    all residuals. With `iterations` it is the whole right side of that bound, its terms for the
    noise included. For a rate it is None.
    """

    parameters: Mapping[str, Any]
    bound: Fraction | None
    result: Result = field(repr=False)
    #: The scenario with those values, and with a bound's question. None if nothing was found.
    scenario: Scenario | None = field(default=None, repr=False)
    notes: tuple[str, ...] = ()  # that the optimum is local, and which keys did not move

    @property
    def verdict(self) -> str:
        """That of the result."""
        return self.result.verdict

    __reduce__ = with_plain_mappings

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the tuned scenario as a TOML file, which every command takes."""
        if self.scenario is None:
            raise InputError("there is no tuned scenario to write")
        require_other_file(Path(path), self.scenario.file, "the method's file")
        write_scenario(Path(path), self.scenario)

    def plot(self, path: str | os.PathLike[str]) -> None:
        """Draw each tuned schedule against the iteration, as PNG, PDF or SVG."""
        from pepcert.report.schedule_figure import save_schedules  # Matplotlib loads slowly

        require_figure(Path(path))
        lists = {key: each for key, each in self.parameters.items() if isinstance(each, tuple)}
        if not lists:
            raise InputError("plot: no schedule was tuned")
        save_schedules(Path(path), lists, self.result._claim)

    def __str__(self) -> str:
        def shown(value: Any) -> str:
            return (
                f"[{', '.join(map(number, value))}]" if isinstance(value, tuple) else number(value)
            )

        chosen = ", ".join(
            f"{key} = {shown(each)}" for key, each in sorted(self.parameters.items())
        )
        lines = [f"Tuned: {chosen}"] if chosen else []
        if self.bound and self.result.decrease:
            most = number(rounded(self.bound, 1, 4))
            is_gap = self.result.scenario.trace.bounded_below
            start = "Where W is 1 at the start," if is_gap else "At these distances"
            lines.append(f"{start} the residuals add up to at most {most}.")
        return "\n".join([*lines, *self.notes, str(self.result)])
