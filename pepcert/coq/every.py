"""The file for a bound after every number of iterations."""

from functools import partial

from pepcert.coq.bounds import BoundFile, prove
from pepcert.coq.goals import leads, mean
from pepcert.coq.spelling import bracketed, conjunction
from pepcert.proof.bound import Bound
from pepcert.statement.declarations import CLOCK


class EveryFile(BoundFile):
    def __init__(self, bound: Bound) -> None:
        super().__init__(bound)
        k, z, numbers, own = self.k, self.z, self.bound.numbers, self.own
        function, (start, *steps) = partial(self._function, 0), self.bound.steps
        text = function(self.problem.iteration())
        self.proof.append(f"Definition V'0 ({k} : nat) ({z} : State) : R :=\n  {text}.")
        scope, first_function = self.scope(), "V'0 1"
        at = self._first(scope, measured=False)
        self._successors(at, first=True)
        constant, shift = (bracketed(str(numbers[key])) for key in ("constant", "shift"))
        gap = f"{constant} * ({self._initial(at)}) - {mean(at, function)}"
        proof = conjunction([leads(at, self._is_regular), *prove(at, None, [start], [gap])])
        gap = f"{constant} * {self.start} - {self._mean('0', first_function)}"
        first = self._opening(scope, f"{self._leads('0')} /\\ 0 <= {gap}", proof)

        scope, at, premises = self._later(k)
        self._successors(at, first=False)

        def gaps(clock: str, now: str, later: str, measure: str) -> dict[str, str]:
            scale = f"({clock} + {shift}) ^ {numbers['order']}"
            return {"decrease": f"{now} - {later}", "lower": f"{now} - {scale} * {measure}"}

        own_gaps = gaps(
            at.symbol(CLOCK), f"({function(at)})", mean(at, function), f"({self._measure(at)})"
        )
        steps.sort(key=lambda step: step.name)
        proofs = prove(at, None, steps, list(own_gaps.values()))
        proof = conjunction([leads(at, self._is_regular), *proofs])
        stated_gaps = gaps(
            k, f"V'0 {k} {z}", self._mean(k, f"V'0 (S {k})"), self.at(own("measure"), k, z)
        )
        statement = " /\\ 0 <= ".join([self._leads(k), *stated_gaps.values()])
        later = self.section(scope, premises, statement, proof)
        terms = (self.after(own("measure"), k), self.is_after(own("measure"), k))
        given = " ".join(f"(fun {k} => {term})" for term in terms)
        script = [
            f"assert (shift'0 : 0 <= {shift}) by lra.",
            (
                f"exact_no_check (Lemmas.falling {own('outcomes')} {z} V'0 "
                f"{self.family(own('measure'))} {given}"
            ),
            f"  {self.regular} ({constant} * {self.start}) {shift} {numbers['order']} shift'0",
            f"  ({first}) {later}).",
        ]
        right = f"{constant} * {self.start} / ({k} + {shift}) ^ {numbers['order']}"
        claim = f"forall {k}, (1 <= {k})%nat -> {terms[0]} <= {right}"
        self._finish("The bound after every number of iterations.", claim, script)
