"""The envelope of a certificate: its format, kind, scenario and trace."""

import json
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass

from pepcert.exact.errors import located, require
from pepcert.exact.fields import Field
from pepcert.model.model import Model, build_model
from pepcert.model.runs import LAYOUTS
from pepcert.statement import scenario as scenarios
from pepcert.statement.scenario import CLAIM, VERDICTS, Scenario
from pepcert.statement.setting import Setting
from pepcert.statement.trace import Trace
from pepcert.statement.trace_format import read_trace

#: The newest. A certificate is written in the oldest format that can hold it.
FORMAT = 3
#: From a scenario's keys to the name of its shipped algorithm, and that algorithm's trace.
Shipped = Callable[[Mapping[str, Field]], tuple[str, Trace]]


@dataclass(frozen=True)
class Document:
    """A certificate whose claim and evidence are still to be read, by the checker of its kind."""

    format: int
    kind: Field
    scenario: Scenario
    claim: Field
    evidence: Field

    def claims(self, verdict: str, *keys: str, optional: Collection[str] = ()) -> dict[str, Field]:
        """Return the claim's entries, if its verdict is the one that this evidence supports."""
        table = self.claim.table(("verdict", *keys), optional)
        require(table["verdict"].choice(VERDICTS) == verdict, f"the evidence is for {verdict}")
        return table

    @property
    def evidence_bytes(self) -> int:
        """As JSON without spaces. Only this earns a larger budget, and no count of its parts."""
        return len(json.dumps(self.evidence.value, separators=(",", ":")))

    def model(self, layout: Field, setting: Setting | None = None) -> Model:
        """Return the scenario's model, in the layout that the evidence names."""
        return build_model(self.scenario, layout.choice(LAYOUTS), setting)


def read_document(data: object, shipped: Shipped) -> Document:
    """Return the envelope of the parsed JSON, with its scenario and trace validated."""
    entries = Field(data).entries()
    for word, entry in entries.items():
        if word.strip().lower() == "format" and entry.count(10**9) > FORMAT:
            cause = f"this pepcert reads formats up to {FORMAT}"
            raise entry.error(f"{cause}; upgrade it to read {entry.value}")
    top = Field(data).table(("format", "kind", "scenario", "claim", "trace", "evidence"))
    trace = read_trace(top["trace"].value)
    with located("scenario"):
        fields = scenarios.flatten(Field(top["scenario"].value))
        if CLAIM in fields:
            raise fields[CLAIM].error("a certificate states its claim once, outside the scenario")
        name = scenarios.algorithm_name(fields)
        if ":" not in name:  # otherwise the author's own algorithm, which the trace defines
            name, known = shipped(fields)
            require(trace == known, f"the trace is not that of {name}")
        scenario = scenarios.read_scenario(fields | {"algorithm": Field(name)}, trace)
    version = top["format"].count(FORMAT)
    return Document(version, top["kind"], scenario, top["claim"], top["evidence"])
