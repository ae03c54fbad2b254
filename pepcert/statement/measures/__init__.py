"""What a bound can measure, and start from. Each file defines one, and says why it is sound."""

from pepcert.statement.measures.definition import Measure
from pepcert.statement.registry import defined_in

INITIALS = defined_in(__name__, Measure)
MEASURES = {name: each for name, each in INITIALS.items() if not each.is_initial_only}
