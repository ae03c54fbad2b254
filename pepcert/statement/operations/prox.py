"""The proximal point: a minimiser u of f + |. - input|^2 / (2 step), or an operator's resolvent.

At any minimiser, also of a nonconvex f, v = (input - u) / step is a subgradient. The converse needs
a unique solution of that equation. Otherwise vectors could meet it and be no minimiser.
"""

from pepcert.exact.numbers import ONE
from pepcert.statement.operations.definition import Share
from pepcert.statement.operations.sampling import Sampling


class _Prox(Sampling):
    name, words, parameter, needs = "prox", "the prox", "step", ()
    is_proximal = has_ties = True
    interpolates = "if unique"


PROX = _Prox(Share(ONE, ONE))
