"""Linear minimisation: a point u of a convex set at which <input, .> is least.

That holds exactly if v = -input is a subgradient of the set's indicator at u. A closed, bounded and
convex set is weakly compact, so on such a set the point exists.
"""

from pepcert.exact.numbers import ONE, ZERO
from pepcert.statement.classes.definition import Classes
from pepcert.statement.needs import Need
from pepcert.statement.operations.definition import Share
from pepcert.statement.operations.sampling import Sampling


class _LinearMinimisation(Sampling):
    name, words, needs = "lmo", "linear minimisation", (*Sampling.needs, Need.SET)
    interpolates = "always"

    def exists(self, classes: Classes) -> bool:
        return any(kind.bounds == "diameter" for kind in classes)


LMO = _LinearMinimisation(Share(ZERO, -ONE))
