"""The classes of functions and operators. Each file defines one, and says why it is sound."""

from pepcert.statement.classes.definition import Kind
from pepcert.statement.registry import defined_in

CLASSES = defined_in(__name__, Kind)
#: The classes that a scenario can choose between for a function with a prox.
CHOICES = ("nonconvex", "convex")
