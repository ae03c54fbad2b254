"""Each measure and initial condition of a bound, as a formula at the iterate with some index."""

from collections.abc import Callable
from typing import NamedTuple

from pepcert.report.unsolved import objective_of
from pepcert.report.wording import Wording
from pepcert.statement.declarations import KERNEL, Map


class Formula(NamedTuple):
    #: From the words, the state variable that the bound is of, and the index.
    text: Callable[[Wording, str, str], str]
    is_sum: bool = False  # so a factor needs brackets round it


def _point(words: Wording, variable: str, index: str) -> str:
    return words.names.iterate(words.names("vector", variable), index)


def _objective(words: Wording, variable: str, index: str) -> str:
    name = objective_of(words.names)
    return f"{name}({_point(words, variable, index)}) - {words.star(name)}"


def _divergence(words: Wording, variable: str, index: str) -> str:
    h, x, limit = words.names("term", KERNEL), _point(words, variable, index), words.limit(variable)
    slope = words.notation.product(words.names.call(Map.GRADIENT, KERNEL, x), f"{limit} - {x}")
    return f"{h}({limit}) - {h}({x}) - {slope}"


FORMULAS = {
    "distance": Formula(lambda w, x, k: w.norm(f"{_point(w, x, k)} - {w.limit(x)}")),
    "state": Formula(lambda w, _, k: f"{w.vocabulary['W']}({w.names.iterate(w.z, k)})"),
    "residual": Formula(lambda w, _, k: w.names.iterate(w.names("own", "R"), k)),
    "objective": Formula(_objective, is_sum=True),
    "divergence": Formula(_divergence, is_sum=True),
}
