"""The operations of a trace's lines. Each file defines one, and says why it is sound."""

from pepcert.statement.operations.definition import Operation
from pepcert.statement.registry import defined_in

OPERATIONS = defined_in(__name__, Operation)
