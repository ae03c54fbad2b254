"""What a Lyapunov function V can be claimed to show: its goals, its conditions and its words.

A goal is a combination of these quantities that must be at least 0 on every problem of the class:

    V, V+   the function, and its expectation after one iteration
    R       the expected residual
    S       for a noisy finite sum, the variance of the terms' gradients at the solution
    Q, W    the state's squared distance from its value at the solution, and the same with weights

The checker, the search and the written proofs all read the goals from here. Words are templates:
formulas stand between dollar signs, and `report.wording` fills in the braces.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import TypeAlias

from pepcert.exact.numbers import ONE
from pepcert.exact.ratio import Scalar
from pepcert.exact.signs import Condition

Goal: TypeAlias = Mapping[str, Scalar]
Words: TypeAlias = tuple[tuple[str, str], ...]


@dataclass(frozen=True)
class Conclusion:
    """One kind of statement about V, with a number such as the decrease or the rate."""

    name: str  # of its number
    goals: Callable[[Scalar], Mapping[str, Goal]]
    conditions: Callable[[Scalar], list[Condition]]
    weaker: int  # the direction in which the number can be rounded
    words: Words

    @property
    def quantities(self) -> set[str]:
        """Those that its goals mention."""
        return {quantity for goal in self.goals(ONE).values() for quantity in goal}


_BETWEEN: dict[str, Goal] = {"lower": {"V": ONE}, "upper": {"W": ONE, "V": -ONE}}
#: Adding up the first goal over the iterations gives c (R_0 + R_1 + ...) <= V_0 <= W_0.
DECREASE = Conclusion(
    "decrease",
    lambda c: {"decrease": {"V": ONE, "V+": -ONE, "R": -c}, **_BETWEEN},
    lambda c: [Condition("the decrease must be positive", c, ">")],
    -1,
    (
        ("proved", "$0 {le} {V} {le} {W}$  and  ${V+} + {times}{ER} {le} {V}$"),
        ("bound", "${sum} {E} {R_k} {le} {W}({z_0}) / {value}$"),
        ("not shown", "that the iterates converge"),
    ),
)

#: By induction E Q_k <= E V_k <= r^k V_0.
RATE = Conclusion(
    "rate",
    lambda r: {"contraction": {"V": r, "V+": -ONE}, "lower": {"V": ONE, "Q": -ONE}},
    lambda r: [
        Condition("the rate must be at least 0", r, ">="),
        Condition("the rate must be below 1", 1 - r, ">"),
    ],
    1,
    (
        ("proved", "${Q} {le} {V}$  and  ${V+} {le} {times}{V}$"),
        ("bound", "${E} {Q_k} {le} {value}^{k} {V}({z_0})$"),
    ),
)


def rate_with_floor(floor: Scalar) -> Conclusion:
    """Return a rate with that floor. By induction E V_k <= r^k V_0 + (1 - r^k) floor S."""

    def goals(r: Scalar) -> Mapping[str, Goal]:
        return {**RATE.goals(r), "contraction": {"V": r, "V+": -ONE, "S": (1 - r) * floor}}

    def conditions(r: Scalar) -> list[Condition]:
        return [*RATE.conditions(r), Condition("the floor must be at least 0", floor, ">=")]

    words = (
        ("proved", "${Q} {le} {V}$  and  ${V+} {le} {times}{V} + (1 - {value}) {floor}{S}$"),
        ("bound", "${E} {Q_k} {le} {value}^{k} {V}({z_0}) + {floor}{S}$"),
        ("noise", "${S}$ is the variance of the terms' gradients at the solution"),
    )
    return replace(RATE, goals=goals, conditions=conditions, words=words)


CONCLUSIONS = {each.name: each for each in (DECREASE, RATE)}
