"""The file for a bound after every number of iterations.

The goals and the argument are those of `proof.every`, and `library/every.v` adds the goals up. The
checker reads each formula once, for any k >= 1. Here the same reasoning is repeated for each
iteration that a section mentions.
"""

from collections.abc import Mapping

from flint import fmpq

from pepcert.coq import hypotheses, quantities
from pepcert.coq.average import Average
from pepcert.coq.bounds import BoundFile, measured_terms, prove
from pepcert.coq.counting import Counting, ahead, substituted
from pepcert.coq.domains import Domains
from pepcert.coq.goals import leads, mean
from pepcert.coq.iteration import Iteration
from pepcert.coq.method import Method
from pepcert.coq.problem import Problem
from pepcert.coq.recursion import Terms, from_one
from pepcert.coq.run import Run, Scope
from pepcert.coq.signs import stated
from pepcert.coq.spelling import applied, bracketed, conjunction
from pepcert.exact import ratio
from pepcert.exact.errors import InputError
from pepcert.exact.factoring import factored
from pepcert.exact.formulas import Formula, combine
from pepcert.exact.numbers import ONE, ZERO
from pepcert.exact.ratio import Scalar
from pepcert.model.labels import Call, Place
from pepcert.proof.cases import read_node
from pepcert.proof.every import FURTHER, EveryBound
from pepcert.statement.clock import substitute
from pepcert.statement.declarations import CLOCK, Map
from pepcert.statement.premises import InDomain

_LATER = "Hypothesis later'0 : (1 <= {})%nat."


def _finite_at_start(bound: EveryBound) -> list[str]:
    """The measured functions of which the claim assumes a finite value, and no subgradient."""
    premises = (each for each in bound.premises if isinstance(each, InDomain))
    assumed = {each.term for each in premises if each.line == bound.horizon.of and not each.slope}
    return [name for name in measured_terms(bound) if name in assumed]


class EveryFile(BoundFile):
    def __init__(
        self, bound: EveryBound, counts: Mapping[str, fmpq], example: Mapping[str, fmpq]
    ) -> None:
        """The `example` has those counts, and meets the hypotheses."""
        if bound.cases[0].where:
            raise InputError(
                "the export to Coq covers a bound for every k only if its proof is not split "
                "into cases; in place of an equation in `assume`, give its key as a formula"
            )
        self.given, self.case = bound.proposition, bound.cases[0]
        self.counting = Counting(bound.clock, bound.domain)
        symbols = [*bound.domain.symbols, *self.given.abbreviations]
        method = Method(bound.scenario, symbols, counts, bound.horizon, self.counting)
        terms = quantities.used_terms(self.case.link.meaning, self.case.function)
        finite = _finite_at_start(bound)
        values = [Call(Map.VALUE, name, Place(bound.horizon.of)) for name in finite]
        problem = Problem(method, [name for name in measured_terms(bound) if name not in finite])
        super().__init__(bound, problem, [*terms, *values], self.given)
        self.at_start = Domains(problem, values)
        self.bound, self.notes = bound, hypotheses.notes(method, example)
        self.lemmas.append("every")
        self.terms = Terms(self.counting, bound.kept) if bound.clock.terms else None
        if self.terms:
            self._induction(self.terms)
        plain = self.problem.iteration()
        self.constant = bracketed(plain.scalar(self.case.constant))
        self.proof.append(
            f"Definition V'0 ({self.k} : nat) ({self.z} : State) : R :=\n  {self._function(plain)}."
        )
        start, step = self._start(), self._step()
        if self.is_kept:
            raise InputError(
                "for every k, the export to Coq covers a nonsmooth term's value at an iterate only "
                "if that is an answer of its prox, or the iterate before"
            )
        self._conclusion(start, step, self._weights())

    def _function(self, at: Iteration) -> str:
        return quantities.lyapunov_function(at, self.case.link.meaning, self.case.function)

    def _assuming(self, clock: str) -> Scope:
        """A scope with the hypotheses. Its symbols k and t are those of that iteration."""
        scope = self.scope()
        scope.clock = clock
        self.hypotheses = hypotheses.assume(scope, self.given)
        return scope

    def _count(self, at: Run) -> None:
        """Make it a fact that the number of the iteration is at least 1."""
        if not at.clock.isdigit():
            signs, given = at.scope.signs, f"Lemmas.from_one {from_one(at)}"
            past = stated(at.k - 1, ">=", at.algebra.lemma(f"1 <= {at.symbol(CLOCK)}", given))
            signs.assume(past)
            signs.assume(signs.plus(past, signs.expanded(ONE)))

    def _induction(self, terms: Terms) -> None:
        """Add the lemma that each term of the recursion has the comparisons that it keeps."""
        k, z, plain = self.k, self.z, self.problem.iteration
        scope = self._assuming("1")
        proof = terms.prove(scope.run(clock="1"))
        first = self.section(scope, [], terms.statement(plain(clock="1")), proof)

        scope, now = self._assuming(k), terms.statement(plain())
        self._count(at := scope.run())
        terms.assume(at, "kept'0")
        terms.relate(at)
        names = self.bound.clock.counting(self.bound.domain).names
        hypotheses.learn(scope, (item.formula(names) for item in self.bound.kept_by))
        proof = terms.prove(scope.run(clock=ahead(k, 1)))
        premises = [_LATER.format(k), f"Hypothesis kept'0 : {now}."]
        later = self.section(scope, premises, terms.statement(plain(clock=ahead(k, 1))), proof)
        self.proof.append(
            f"Definition keeps'0 ({z} : State) :=\n"
            f"  Lemmas.onwards (fun {k} => {now}) ({first} 0 {z}) (fun {k} => {later} {k} {z})."
        )

    def _defined(self) -> list[Formula]:
        """The formulas in k whose denominators the checker has shown not to be zero."""
        clock, domain, formula = self.bound.clock, self.case.domain, self.given.formula
        function = read_node(self.bound.tree, FURTHER)["V"].entries().values()
        return [
            *clock.values(domain, clock.symbols[CLOCK]).values(),
            combine("inverse", formula) if formula.value else formula,
            *(entry.formula(domain.names) for entry in function),
        ]

    def _knowing(self, clock: str, count: int) -> Scope:
        """A scope with the checker's facts about that many iterations, from that one on."""
        scope, names = self._assuming(clock), self.bound.clock.terms
        runs = [scope.run(clock=ahead(clock, j)) for j in range(max(count, len(names)))]
        for at in runs:
            self._count(at)
        if self.terms:
            for at in runs:
                self.terms.assume(at, applied("keeps'0", self.z, at.clock, from_one(at)))
            for at in runs[:-1]:
                self.terms.relate(at)
        lemmas, defined = [formula for formula, _ in self.case.lemmas], self._defined()
        for at in runs[:count]:
            if self.aim.at == "average":  # its weights divide by k
                scope.signs.hint(at.k)
            values = self.counting.values(at.k)
            beyond = set(names) - values.keys()
            near = (each for each in lemmas if not _mentions(each, beyond))
            hypotheses.learn(scope, (substituted(each, values) for each in near))
            for formula in defined:
                scope.signs.signs(substituted(formula, values))
        return scope

    def _scale(self, at: Iteration, k: str, value: Scalar) -> str:
        """The inverse A of the bound, at the real number with that text and that value."""
        scale = substituted(factored(self.case.scale), {CLOCK: value})
        return bracketed(at.instance(scale, {CLOCK: bracketed(k)}))

    def _factors(self, at: Iteration) -> tuple[str, str]:
        """The factors w(k) and v(k) of the measure, as `library/every.v` has them."""
        k, value = at.symbol(CLOCK), self.bound.clock.symbols[CLOCK]
        scale = self._scale(at, k, value)
        if self.aim.at == "last":
            return "0", scale
        if self.aim.at == "best":
            return f"({scale} - {self._scale(at, f'{k} - 1', value - 1)})", "0"
        return f"({scale} / {k})", "0"

    def _start(self) -> str:
        """Add the section about the first iteration, and return the proof of its lemma."""
        is_best, clock = self.aim.at == "best", self.bound.clock
        scope = self._knowing("1", self.method.scenario.depth)
        hypotheses.learn(scope, (formula for formula, _ in self.case.start_lemmas))
        for formula in clock.values(self.case.opening, ZERO).values():
            scope.signs.signs(formula)
        at = self._first(scope, measured=is_best)
        if self.at_start:
            self.premises["finite'0"] = self.at_start.statement(self.problem.iteration())
            self.at_start.grant(at, "finite'0")
        self._successors(at, first=True)
        own = f"{bracketed(at.scalar(self.case.constant))} * ({self._initial(at)})"
        budget = f"{self.constant} * {self.start}"
        if is_best:
            weight = self._scale(self.problem.iteration(), "0", ZERO)
            own += f" - {self._scale(at, '0', ZERO)} * ({self._measure(at)})"
            budget += f" - {weight} * {self.at(self.own('measure'), '0', self.z)}"
        goal = prove(at, None, self.case.steps[:1], [f"{own} - {mean(at, self._function)}"])
        proof = conjunction([leads(at, self._is_invariant), *goal])
        after = self._mean("0", "V'0 1")
        statement = f"{self._leads('0')} /\\ 0 <= {budget} - {after}"
        if is_best:
            text = self._scale(at, "0", ZERO)
            proof = conjunction(
                [proof, scope.signs.compared("0", ">=", text, self.case.shares.start)]
            )
            statement = f"({statement}) /\\ 0 <= {weight}"
        return self._opening(scope, statement, proof)

    def _step(self) -> str:
        """Add the section about iteration k, and return the name of its lemma."""
        k, z = self.k, self.z
        scope = self._knowing(k, self.method.scenario.depth + 1)
        at, premise = self._later(scope, k)
        self._successors(at, first=False)

        def gaps(at: Iteration, now: str, later: str, measure: str) -> list[str]:
            w, v = self._factors(at)
            return [f"{now} - {later} - {w} * {measure}", f"{now} - {v} * {measure}"]

        now, measure = f"({self._function(at)})", f"({self._measure(at)})"
        proofs = prove(
            at, None, self.case.steps[1:], gaps(at, now, mean(at, self._function), measure)
        )
        proof = conjunction([leads(at, self._is_invariant), *proofs])
        later, measure = self._mean(k, f"V'0 (S {k})"), self.at(self.own("measure"), k, z)
        goals = gaps(self.problem.iteration(), f"V'0 {k} {z}", later, measure)
        statement = " /\\ 0 <= ".join([self._leads(k), *goals])
        return self.section(scope, [_LATER.format(k), premise], statement, proof)

    def _conditions(self, at: Iteration) -> list[tuple[str, str, str, Scalar]]:
        """What must hold of the bound's formula. Each has the difference of its two sides."""
        case, k, value = self.case, at.symbol(CLOCK), self.bound.clock.symbols[CLOCK]
        scale, bound = self._scale(at, k, value), bracketed(at.formula(self.given.formula))
        found = [
            ("0", ">", scale, case.scale),
            (f"{bound} * {scale}", "=", at.scalar(case.constant), ZERO),
        ]
        weight, share = self._factors(at)[0], case.shares.decrease
        if self.aim.at == "best":
            found.append(("0", ">=", weight, share))
        if self.aim.at == "average":
            fall = f"{weight} - {self._scale(at, f'{k} + 1', value + 1)} / ({k} + 1)"
            found.append(("0", ">=", fall, share - substitute(share, {CLOCK: value + 1})))
        return found

    def _weights(self) -> str:
        """Add the section about the bound's formula, and return the proof of its lemma."""
        k, scope = self.k, self._knowing(self.k, 2)
        at = scope.run()
        proof = conjunction([scope.signs.compared(*each) for each in self._conditions(at)])
        words = {">": "<", ">=": "<=", "=": "="}
        conditions = self._conditions(self.problem.iteration())
        statement = " /\\ ".join(f"{low} {words[r]} {high}" for low, r, high, _ in conditions)
        name = self.section(scope, [_LATER.format(k)], statement, proof)
        return f"(fun {k} => {name} {k} {self.z})"

    def _jensen(self, average: Average, start: str, step: str) -> str:
        """Add what the average needs, and return the last two arguments of its lemma."""
        k, z = self.k, self.z
        self.libraries.append("sums")
        self.lemmas.append("jensen")
        self.claim += average.definitions()
        self.proof.append(average.inside())
        scope = self._assuming(k)
        convex = self.section(scope, [], *average.is_convex(scope.run()))
        self.proof += average.lemmas(convex)
        scope = self._knowing(k, 1)
        at, premise = self._later(scope, k)
        proof = average.is_nonnegative(at, self._measure(at))
        statement = f"inside'0 {z} /\\ 0 <= {self.at(self.own('measure'), k, z)}"
        name = self.section(scope, [_LATER.format(k), premise], statement, proof)
        later = f"fun k'0 z'0 l'0 h'0 => proj1 ({step} k'0 z'0 l'0 h'0)"
        inside = f"fun z'0 h'0 => proj1 ({name} 1 z'0 (le_n 1) h'0)"
        jensen = average.jensen(f"proj1 ({start})", later, inside, self.invariant)
        return f"\n  (fun k'0 z'0 l'0 h'0 => proj2 ({name} k'0 z'0 l'0 h'0))\n  ({jensen})"

    def _conclusion(self, start: str, step: str, weights: str) -> None:
        k, j, name, plain = self.k, self.own("j"), self.own("measure"), self.problem.iteration()
        bound = bracketed(plain.formula(self.given.formula))
        right = f"{bound} * {self.start}"
        # Only the bound at the last iterate may mention the terms, which need k as a whole number.
        binder = f"{k} : {'nat' if self.aim.at == 'last' else 'R'}"
        given = f"(fun {binder} => {self._scale(plain, k, self.bound.clock.symbols[CLOCK])})"
        proofs = f"({start}) {step} {weights}"
        if self.aim.at == "last":
            words, claim = "after every number of iterations", f"{self.after(name, k)} <= {right}"
        elif self.aim.at == "best":
            words = "for the best of the iterates 0 to k"
            claim = f"exists {j}, ({j} <= {k})%nat /\\ {self.after(name, j)} <= {right}"
        else:
            average = Average(self, self.aim)
            words = "at the average of the iterates 1 to k"
            claim = f"{average.measured()} <= {right}"
            given += f" (fun {k} => {average.measured()})"
            proofs += self._jensen(average, start, step)
        if self.terms:
            words += f". Here {self.own('t')} {k} is the term t_k"
        sequence = self.sequence("V'0", name)
        script = [
            f"exact_no_check (Lemmas.at_{self.aim.at} {sequence} {self.invariant}",
            f"  {self.constant} ({self.start}) (fun {k} : nat => {bound}) {given}",
            f"  {proofs}).",
        ]
        self._finish(f"The bound {words}.", f"forall {k}, (1 <= {k})%nat -> {claim}", script)


def _mentions(formula: Formula, names: set[str]) -> bool:
    """Whether any part of the formula depends on one of the symbols."""
    is_own = not names.isdisjoint(ratio.names_in(formula.value))
    return is_own or any(_mentions(part, names) for part in formula.parts)
