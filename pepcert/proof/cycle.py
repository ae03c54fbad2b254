"""Evidence that a method does not converge: a periodic orbit with a residual that is not zero.

The certificate has the inner products of one period, which `configuration` shows to be a run on a
problem of the class. The state returns, so the run repeats for ever, and the residuals' sum is
infinite. No decrease and no rate can then hold.
"""

from collections.abc import Iterator

from flint import fmpq

from pepcert.exact import limits
from pepcert.exact.errors import require
from pepcert.exact.forms import value_at
from pepcert.model.unrolled import Unrolled
from pepcert.proof.configuration import obstacles, read_configuration, require_real
from pepcert.proof.document import Document
from pepcert.statement.claim import Claim
from pepcert.statement.setting import Setting


def cycle_obstacles(setting: Setting) -> Iterator[str]:
    """Yield why no cycle can be shown for this setting."""
    yield from obstacles(setting)
    if not setting.trace.is_plain:
        yield "the method has a class or an oracle that a cycle does not cover"


class Cycle(Claim):
    """A run of one period, with its configuration."""

    verdict = "cycles"
    _RETURNS = "the state has the least period ${value}$"
    words = (
        ("shown", f"on a problem of the class and from one start, {_RETURNS}"),
        ("", "so the residual, which is not zero throughout a period, does not tend to zero"),
    )

    def __init__(self, document: Document) -> None:
        super().__init__(document.scenario)
        self.period = document.claims(self.verdict, "period")["period"].count(limits.MATRIX_SIZE)
        self.value = self.numbers["period"] = fmpq(self.period)
        for obstacle in cycle_obstacles(self.setting):
            require(False, obstacle)
        self.run = Unrolled([self.setting] * (self.period + 1))
        self.residuals = [each.residual() for each in self.run.iterates[:-1]]
        self.point = read_configuration(document.evidence, self.run.facts)

    def verify(self) -> None:
        run, point = self.run, self.point
        require_real(run, point)
        *before, last = (value_at(run.apart(0, k + 1), point) for k in range(self.period))
        require(last == 0, "the state does not return")
        require(all(before), "the state returns sooner than claimed")
        require(any(value_at(form, point) for form in self.residuals), "the residual is zero")
