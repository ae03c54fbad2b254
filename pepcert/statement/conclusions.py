"""What a Lyapunov function V can be claimed to show: its goals, its conditions and its words.

A goal is a combination of these quantities that must be at least 0 on every problem of the class:

    V, V+   the function, and its expectation after one iteration
    R       the expected residual
    S       the noise: a finite sum's variance at the solution, the number 1, or the sum of both
    Q, W    the state's squared distance from its value at the solution, and the same with weights

A problem that is only bounded below has no Q. Its W is that of `gap`, and bounds V at the start.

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
    floor: Scalar | None = None  # the multiple of S that it leaves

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
        ("proved", "{between}  and  ${V+} + {times}{ER} {le} {V}$"),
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


CONCLUSIONS = {each.name: each for each in (DECREASE, RATE)}

#: For each of them: the goal that the noise enters, the share of the floor there, and the words.
#: With a floor f, adding up gives c (R_0 + ... + R_(N-1)) <= W_0 + N c f S for a decrease. For a
#: rate, E V_k <= r^k V_0 + (1 - r^k) f S by induction.
_WITH_FLOOR: dict[str, tuple[str, Callable[[Scalar], Scalar], Words]] = {
    DECREASE.name: (
        "decrease",
        lambda c: c,
        (
            ("proved", "{between}  and  ${V+} + {times}{ER} {le} {V} + {value}{dot}{floor}$"),
            ("bound", "${mean} {E} {R_k} {le} {W}({z_0}) / ({times}{N}) + {floor}${every_N}"),
        ),
    ),
    RATE.name: (
        "contraction",
        lambda r: 1 - r,
        (
            ("proved", "${Q} {le} {V}$  and  ${V+} {le} {times}{V} + (1 - {value}) {floor}$"),
            ("bound", "${E} {Q_k} {le} {value}^{k} {V}({z_0}) + {floor}$"),
        ),
    ),
}


def with_floor(conclusion: Conclusion, floor: Scalar | None) -> Conclusion:
    """Return that kind of conclusion with the floor, or with none."""
    plain = CONCLUSIONS[conclusion.name]
    if floor is None:
        return plain
    main, share, words = _WITH_FLOOR[plain.name]

    def goals(value: Scalar) -> Mapping[str, Goal]:
        found = plain.goals(value)
        return {**found, main: {**found[main], "S": share(value) * floor}}

    def conditions(value: Scalar) -> list[Condition]:
        return [*plain.conditions(value), Condition("the floor must be at least 0", floor, ">=")]

    return replace(plain, goals=goals, conditions=conditions, words=words, floor=floor)
