"""The claim: all that a certificate says. Every printer reads this object, and nothing else."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property

from flint import fmpq

from pepcert.exact.errors import require
from pepcert.exact.numbers import ZERO
from pepcert.exact.ratio import Scalar
from pepcert.exact.signs import Domain
from pepcert.statement.conclusions import Conclusion, Words
from pepcert.statement.declarations import Combination
from pepcert.statement.fixed_point import plainest
from pepcert.statement.horizon import Horizon
from pepcert.statement.members import member
from pepcert.statement.premises import Premise
from pepcert.statement.proposition import Proposition
from pepcert.statement.residual import influences, vanishes_only_at_solutions
from pepcert.statement.scenario import Scenario


@dataclass(frozen=True)
class Remarks:
    """How much the claim is worth. Each remark errs on the side of saying less."""

    member: Mapping[str, Scalar] | None  # of the class, throughout the domain; see `members`
    residual_is_faithful: bool  # it is known to vanish only at solutions
    uncontrolled: tuple[str, ...]  # the state variables that the conclusion says nothing of


class Claim:
    """This one only poses the question. Each kind of certificate is a subclass, in `proof`.

    The class of problems and the iteration are those of `setting`, for each point of `domain`.
    """

    verdict = "undecided"
    conclusion: Conclusion | None = None
    value: Scalar = ZERO  # the conclusion's number
    proposition: Proposition | None = None  # of a claim for all parameters, or for every k
    horizon: Horizon | None = None  # of a bound
    words: Words = ()  # what is claimed beyond a conclusion

    def __init__(self, scenario: Scenario, domain: Domain | None = None) -> None:
        self.scenario, self.domain = scenario, domain or Domain()
        keys = self.domain.symbols.keys() & scenario.trace.keys.keys()
        self.setting = scenario.symbolic(keys) if keys else scenario.setting
        self.numbers: dict[str, fmpq] = {}  # those that a result shows

    def verify(self) -> None:
        """Return only if the evidence proves the claim."""
        require(False, "there is no evidence")

    def granted(self) -> Iterable[Premise]:
        """Return what the evidence takes for granted, perhaps with repetitions."""
        return ()

    @cached_property
    def premises(self) -> tuple[Premise, ...]:
        """The hypotheses beyond the classes. The claim holds only where they do."""
        return tuple(dict.fromkeys(self.granted()))

    @cached_property
    def unanchored(self) -> dict[str, str]:
        """Each term for which no solution is assumed, with its space. There z* is any point."""
        trace = self.scenario.trace
        terms = (name for name in trace.functions if not trace.has_solution(name))
        return {name: trace.base(trace.functions[name].space) for name in terms}

    @cached_property
    def limit(self) -> dict[str, Combination]:
        """Each state variable at the solution, in the terms of `AtSolution.atoms`."""
        trace = self.scenario.trace
        return {name: plainest(trace, state) for name, state in trace.state.items()}

    @cached_property
    def remarks(self) -> Remarks:
        """What a reader should know before relying on the claim."""
        uses_residual = self.conclusion is not None and "R" in self.conclusion.quantities
        felt = influences(self.setting) if uses_residual else self.limit
        is_faithful = vanishes_only_at_solutions(self.setting, self.domain)
        uncontrolled = tuple(name for name in self.limit if name not in felt)
        return Remarks(member(self.setting, self.domain), is_faithful, uncontrolled)
