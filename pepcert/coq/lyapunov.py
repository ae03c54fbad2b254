"""The file for a decrease or a linear rate, at one point or for all parameters."""

from collections.abc import Callable, Mapping, Sequence
from itertools import chain

from pepcert.coq import quantities
from pepcert.coq.document import File
from pepcert.coq.domains import Domains
from pepcert.coq.goals import Goals, by_outcomes, following, leads, mean, written_out
from pepcert.coq.iteration import Iteration
from pepcert.coq.method import Method
from pepcert.coq.problem import Problem
from pepcert.coq.quantities import Quantities
from pepcert.coq.run import Run, Scope
from pepcert.coq.spelling import applied, bracketed, comment, conjunction
from pepcert.exact.errors import InputError
from pepcert.exact.factoring import factored
from pepcert.exact.formulas import Formula
from pepcert.exact.numbers import ONE
from pepcert.exact.ratio import Scalar
from pepcert.proof.identity import Lyapunov
from pepcert.proof.point import PointProof
from pepcert.proof.summands import Summand
from pepcert.statement.conclusions import DECREASE
from pepcert.statement.proposition import Proposition

_QUANTITIES: dict[str, tuple[str, Callable[[Iteration], str]]] = {
    "R": ("residual", lambda at: Quantities(at).residual()),
    "W": ("W", lambda at: Quantities(at).distance(at.trace.weights)),
    "Q": ("distance", lambda at: Quantities(at).distance(dict.fromkeys(at.trace.state, ONE))),
}


class LyapunovFile(File):
    """`value` is the claim's number or formula, and `floor` that of a noisy rate.

    The claim is about the starts at which the V of each of the `proofs` is finite.
    """

    def __init__(
        self,
        problem: Problem,
        proofs: Sequence[Lyapunov],
        value: Formula,
        floor: Scalar | None = None,
        proposition: Proposition | None = None,
    ) -> None:
        if problem.trace.mirrored:
            raise InputError("the export to Coq covers mirror steps in bounds only")
        super().__init__(problem, proposition)
        conclusion = proofs[0].conclusion
        self.conclusion, self.value, self.floor = conclusion, value, floor
        at, self.v = problem.iteration(), self.own("V")
        terms = (quantities.used_terms(each.model.meaning, each.function) for each in proofs)
        self.domains, self.finite = Domains(problem, chain(*terms)), "Lemmas.anything"
        if self.domains:
            self.finite = self.own("finite")
            self.claim += [
                comment("The functions are finite where V takes their values."),
                f"Definition {self.finite} ({self.z} : State) := {self.domains.statement(at)}.",
            ]
        self.used = {k: pair for k, pair in _QUANTITIES.items() if k in conclusion.quantities}
        self.claim += [
            self.definition(self.own(name), text(at)) for name, text in self.used.values()
        ]
        if floor is not None:
            self.claim += [
                f"Definition {self.own('variance')} : R :=\n  {quantities.variance(at)}."
            ]
        words = {k: self.at(self.own(name), self.k, self.z) for k, (name, _) in self.used.items()}
        later = self.method.timely("V'0", applied("S", self.k))
        words["V"], words["S"] = self.at("V'0", self.k, self.z), self.own("variance")
        words["V+"] = applied("mean", applied(self.own("outcomes"), self.k), later, self.z)
        gaps = "".join(f" /\\\n  0 <= {gap}" for gap in self._gaps(at, words))
        space = "nat -> " * self.method.timed + "State -> R"
        sign = f"0 {'<' if conclusion is DECREASE else '<='} {at.formula(value)}"
        self.proof.append(
            f"Definition goals'0 {self.k} {self.z} (V'0 : {space}) :=\n  {sign} /\\\n"
            f"  Lemmas.leads {self.own('outcomes')} {self.k} {self.finite} {self.z}{gaps}."
        )

    def _gaps(self, at: Iteration, q: Mapping[str, str]) -> list[str]:
        """In the order of the conclusion's goals, and as `library/runs.v` has them."""
        value = bracketed(at.formula(self.value))
        if self.conclusion is DECREASE:
            return [f"{q['V']} - {q['V+']} - {value} * {q['R']}", q["V"], f"{q['W']} - {q['V']}"]
        noise = f" + (1 - {value}) * (({self.floor}) * {q['S']})" if self.floor is not None else ""
        return [f"{value} * {q['V']} - {q['V+']}{noise}", f"{q['V']} - {q['Q']}"]

    def function(self, at: Iteration, proof: Lyapunov) -> str:
        return quantities.lyapunov_function(at, proof.model.meaning, proof.function)

    def case(self, scope: Scope, proof: Lyapunov, parts: Mapping[str, Sequence[Summand]]) -> str:
        """The proof of the goals, for the V of that proof."""
        at, layout = scope.run(), proof.model.layout
        scope.open(at)
        self.domains.grant(at, "finite'0")
        words = {k: f"({text(at)})" for k, (_, text) in self.used.items()}
        words["V"] = f"({self.function(at, proof)})"
        words["V+"] = mean(at, lambda later: self.function(later, proof))
        words["S"] = "" if self.floor is None else f"({quantities.variance(at)})"
        goals = Goals(at, layout, by_outcomes(at, layout))
        each = zip(self._gaps(at, words), proof.goals(), strict=True)
        proofs = [goals.prove(gap, parts[name], facts) for gap, (name, _, facts, _) in each]
        relation = ">" if self.conclusion is DECREASE else ">="
        sign = scope.signs.compared("0", relation, at.formula(self.value), proof.value)
        if not self.method.draws_any:
            return conjunction([sign, leads(at, self.domains.prove), *proofs])
        first = self._as_expectation(at, words, proof, proofs[0])
        return conjunction([sign, self._leads_uniformly(at), first, *proofs[1:]])

    def _as_expectation(self, at: Run, words: dict[str, str], proof: Lyapunov, goal: str) -> str:
        """The first goal with V's expectation, from its proof with the mean over the blocks."""
        gap = self._gaps(at, words | {"V+": "later'0"})[0]
        function = f"fun {self.z} => {self.function(self.problem.iteration(), proof)}"
        given = self.method.m, "State", self.own("update"), function, self.z
        is_mean = applied("@Lemmas.mean_uniform", *given)
        return applied("eq_ind_r", f"fun later'0 => 0 <= {gap}", goal, is_mean)

    def _leads_uniformly(self, at: Run) -> str:
        """The proof that an unlisted draw is a distribution, and that V is finite after it."""
        stays = self.method.for_each_draw(self.domains.prove(following(at, {})))
        given = self.method.some, self.own("update"), self.k, self.finite, self.z, stays
        return applied("Lemmas.uniform_leads", *given)

    def finish(self, scope: Scope, proof: str) -> None:
        """The proof is of `goals'0`: the sign of the value, and the goals."""
        own, z, k, j = self.own, self.z, self.k, self.own("j")
        value = bracketed(self.problem.iteration().formula(self.value))
        premise = f"Hypothesis finite'0 : {self.finite} {z}."
        step = self.section(scope, [premise], f"goals'0 {k} {z} {self.v}", proof)
        start = "finite'0" if self.domains else "I"
        sign = f"(proj1 ({step} 0 {z} {start}))"
        goals = f"(fun k'0 z'0 h'0 => proj2 ({step} k'0 z'0 h'0))"

        def run(measure: str) -> str:
            return f"{self.sequence(self.family(self.v), own(measure))} {self.finite} {start}"

        average = "expected " * bool(self.trace.draws)
        if self.conclusion is DECREASE:
            words = f"From any start, the {average}residuals have a bounded sum."
            total = f"sum_below {k} (fun {j} => {self.after(own('residual'), j)})"
            claim = f"{total} <= {self.at(own('W'), '0', z)} / {value}"
            given = f"{run('residual')} {value} {self.family(own('W'))}"
            lemma = f"summable {given} {sign}"
        else:
            words = f"From any start, the {average}squared distance falls linearly"
            words += "." if self.floor is None else ", down to a multiple of the variance."
            claim = f"{self.after(own('distance'), k)} <= {value} ^ {k} * {self.at(self.v, '0', z)}"
            given = f"{run('distance')} {value}"
            lemma = f"contracting {given} {sign}"
            if self.floor is not None:
                floor = f"({self.floor}) * {own('variance')}"
                claim += f" + {floor}"
                lemma = f"above_floor {given} ({floor}) {sign} floor'0"
                self.proof += [
                    f"Lemma floor'0 : 0 <= {floor}.",
                    f"Proof. unfold {own('variance')}. repeat (apply dot_positive || "
                    "apply Rplus_le_le_0_compat || lra || apply Rmult_le_pos). Qed.",
                ]
        binders, intros = f"forall {z} {k},", z
        if self.domains:
            binders, intros = f"forall {z}, {self.finite} {z} -> forall {k},", f"{z} {start}"
            words = words.replace("any start", "any start at which V is finite")
        script = [f"intros {intros}.", f"exact_no_check (Lemmas.{lemma} {goals})."]
        self.conclude(words, f"{binders} {claim}", script)


def point_file(claim: PointProof, unlisted: str = "") -> File:
    """Return the file for a claim at one point, whose `unlisted` space is stated as a whole."""
    proof, problem = claim.proof, Problem(Method(claim.scenario, unlisted=unlisted))
    value = factored(claim.value)
    file = LyapunovFile(problem, [proof], value, claim.numbers.get("floor"))
    file.claim.append(file.definition(file.v, file.function(problem.iteration(), proof)))
    parts = {name: written_out(form, facts, at) for name, form, facts, at in proof.goals()}
    scope = file.scope()
    file.finish(scope, file.case(scope, proof, parts))
    return file
