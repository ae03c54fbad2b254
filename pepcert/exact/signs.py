"""Conditions on signs."""

from dataclasses import dataclass

from pepcert.exact.ratio import Scalar


@dataclass(frozen=True)
class Condition:
    """`value` stands in `relation` (">", ">=" or "!=") to zero."""

    what: str
    value: Scalar
    relation: str

    def holds_for(self, value: Scalar) -> bool:
        return bool({">": value > 0, ">=": value >= 0, "!=": value != 0}[self.relation])
