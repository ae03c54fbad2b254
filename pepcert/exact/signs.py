"""Conditions on signs, and the sets of parameter values on which they are decided."""

import operator
from collections.abc import Mapping
from dataclasses import dataclass

from pepcert.exact import matrices, ratio
from pepcert.exact.errors import require
from pepcert.exact.fields import Field
from pepcert.exact.matrices import Matrix
from pepcert.exact.ratio import Ratio, Scalar

RELATIONS = {">": operator.gt, ">=": operator.ge, "!=": operator.ne, "=": operator.eq}


@dataclass(frozen=True)
class Condition:
    """`value` stands in `relation`, one of `RELATIONS`, to zero."""

    what: str
    value: Scalar
    relation: str


class Domain:
    """The parameter values that a claim is about. This one is a single point.

    In a subclass, coefficients are functions of `symbols`, and False means "not shown".
    """

    symbols: Mapping[str, Scalar] = {}

    @property
    def names(self) -> Mapping[str, Scalar]:
        """The symbols, and any abbreviations."""
        return self.symbols

    def holds(self, value: Scalar, relation: str) -> bool:
        """Whether the value is shown to stand in that relation to zero, throughout."""
        return not isinstance(value, Ratio) and bool(RELATIONS[relation](value, 0))

    def is_psd(self, matrix: Matrix) -> bool:
        """Whether the matrix is shown to be positive semidefinite throughout."""
        return matrices.is_psd(matrix)

    def read(self, field: Field) -> Scalar:
        """Return a coefficient, which must be defined throughout."""
        value = field.scalar(self.symbols)
        defined = not isinstance(value, Ratio) or self.holds(ratio.split(value)[1], "!=")
        require(defined, f"{field.path} may divide by zero")
        return value
