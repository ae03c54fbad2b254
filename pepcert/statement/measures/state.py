"""W: the state's squared distance from its value at the solution, with the method's weights."""

from pepcert.statement.measures.definition import Measure

STATE = Measure("state", "the state's distance",
        lambda at, _, declared: at.distance(declared.weights, by_rows=True),
        is_initial_only=True, has_weights=True)  # fmt: skip
