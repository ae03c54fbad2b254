"""A matrix inequality along one vector, as in |A (x+ - x)| <= N |x+ - x|.

That is how a person uses the norm of a coupling. Its multiplier is one unknown, and not a matrix.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations

from pepcert.exact.forms import MatrixInequality, Vec, linear
from pepcert.exact.numbers import ONE, ZERO
from pepcert.search.theorems.goals import Goal
from pepcert.search.theorems.squares import Direction, primitive
from pepcert.search.theorems.writing import Along

_MOST_DIRECTIONS = 12


def _vectors(goal: Goal) -> Iterator[Vec]:
    """Each vector of V, as it changes and as it is. Then those of the rest of the goal."""
    for name in goal.uses[0].terms if goal.uses else ():
        for same in zip(*(use.terms[name].products for use in goal.uses), strict=False):
            for side in ([u for _, u, _ in same], [v for _, _, v in same]):
                yield from (linear([(ONE, u), (-ONE, v)]) for u, v in combinations(side, 2))
                yield from side
    for form in (goal.fixed, *goal.rooms):
        yield from (vector for _, *pair in form.products for vector in pair)


def _directions(fact: MatrixInequality, goal: Goal) -> list[Direction]:
    """Those vectors in terms of the matrix's rows, each of which is about one basis vector."""
    leaves = [next(iter(vector), None) for vector in fact.terms[0][1]]
    inside = (vector for vector in _vectors(goal) if vector and vector.keys() <= {*leaves})
    found = (primitive([ZERO if k is None else v.get(k, ZERO) for k in leaves]) for v in inside)
    return list(dict.fromkeys(found))[:_MOST_DIRECTIONS]


def with_directions(goal: Goal) -> Goal:
    """Return the goal with each matrix inequality also along the vectors that it has."""
    facts, weaker = goal.facts, dict(goal.facts.weaker())
    for name, fact in facts.inequalities.items():
        if isinstance(fact, MatrixInequality) and fact.size > 1:
            for count, each in enumerate(_directions(fact, goal), 1):
                weaker[f"{name} ({count})"] = Along(fact.along(each), False, name, each)
    return replace(goal, facts=replace(facts, weaker=weaker.copy))
