"""A bound after N iterations, or for every k."""

from collections.abc import Mapping

from pepcert.exact.fields import Field
from pepcert.exact.numbers import ONE, ZERO
from pepcert.exact.ratio import Scalar
from pepcert.exact.signs import Domain
from pepcert.proof.bound import Bound, Step, function_form
from pepcert.proof.every import EveryBound, Induction
from pepcert.proof.summands import Summand
from pepcert.report import bounds
from pepcert.report.identities import summands
from pepcert.report.looseness import may_be_loose
from pepcert.report.markup import Markup
from pepcert.report.measures import formula_of, is_sum
from pepcert.report.numerals import safely
from pepcert.report.proofs.argument import Part, scale_of
from pepcert.report.proofs.paper import ALL_CASES, EXPECTATIONS, MOST_SUMMANDS, Paper

_SUM = "Adding up over the iterations bounds a weighted sum of the measures, since ${V} \\ge 0$."
_REASONS = {
    "last": (
        "So ${V}$ never grows{expected}{but}. It starts below a multiple of the initial "
        "condition{and_}, and bounds the measure.{noise} That is the claim."
    ),
    "best": (
        f"{_SUM}{{noise}} The least measure is at most their weighted mean, which is the claim."
    ),
    "average": (
        f"{_SUM}{{noise}} The weights do not grow, and the measure is convex and at least $0$. So "
        "Jensen's inequality gives the claim."
    ),
}
_SIGNED_SUM = (
    "Add the sum for the first iteration, those for the iterations $1$ to ${k} - 1$, and the lower "
    "bound on ${V}$. The Lyapunov function cancels, and what is left bounds"
)
#: The same for a measure that has a duality gap, which may be negative.
_OF_A_GAP = {
    "last": _REASONS["last"],
    "best": (
        f"{_SIGNED_SUM} a weighted sum of the {{what}}s.{{noise}} The least {{what}} is at most "
        "their weighted mean, which is the claim."
    ),
    "average": (
        f"{_SIGNED_SUM} the sum of the {{what}}s of the iterates $1$ to ${{k}}$.{{noise}} The "
        "{what} is a convex function of the iterate, so Jensen's inequality gives the claim."
    ),
}
#: What those gain where the claim has noise.
_OF_NOISE = {
    "but": " by more than its term for the noise",
    "and_": " and such a term",
    "noise": " The terms for the noise telescope.",
}
_CHAIN = (
    "Each iterate has a function. The first is the claim's right side, each is at least the "
    "expectation of the next plus a share of the measure, and the shares add up to $1$."
)
_JENSEN = (
    "The start has no share, and the others have equal ones. The measure is convex, so Jensen's "
    "inequality gives the claim."
)


def _summands(step: Step) -> list[Summand]:
    given = step.evidence
    return summands(step.form, step.facts, given) if isinstance(given, Field) else given


class _BoundPaper(Paper):
    def __init__(self, claim: Bound | EveryBound, page: Markup) -> None:
        super().__init__(claim, page)
        self.aim, self.numbers = claim.horizon, claim.numbers

    def measure(self, index: object) -> str:
        """Return the measure at the iterate with that index, as a factor."""
        text = formula_of(self.words, self.aim.measure, str(index))
        is_random = self.aim.measure.has_residual and self.words.trace.has_random_residual
        text = f"({text})" if is_sum(self.aim.measure) else text
        return self.mean + text if is_random else text

    def noise(self, shares: Mapping[str, Scalar], scale: Scalar = ONE) -> list[tuple[Scalar, str]]:
        """Return a goal's terms for those shares of the noise and of the offset."""
        factors = bounds.noise_factors(self.words).items()
        return [(scale * shares.get(word, ZERO), text or "1") for word, text in factors]

    def conclude(self) -> None:
        words, aim, names, k = self.words, self.aim, self.names, self.letters["k"]
        said = ["An index counts iterations."]
        claimed, start = bounds.bound_formula(words, aim), bounds.initial(words, aim)
        if aim.has_residual:
            residual = names.iterate(names("own", "R"), k)
            said.append(f"${residual}$ is the residual of iteration ${k}$, counted from $0$.")
        if aim.initial.has_weights:
            whole = f", for ${words.z} = {words.state}$" if words.z != words.state else ""
            said.append(f"Put ${self.letters['W']} = {self.statement.distance(True)}${whole}.")
        said += self.solution.defined(claimed + start)
        if any(words.trace.space_of(part.variable) == words.trace.table for part in aim.parts):
            said.append("A table's squared norm is the mean of its entries'.")
        if aim.at == "average":
            states = f"the states after $1$ to ${aim.iterations or k}$ iterations"
            said.append(rf"The index $\mathrm{{mean}}$ marks the mean of {states}.")
        if aim.at == "average" and aim.measure.has_residual:
            said.append(
                f"Its residual is the one that iteration ${aim.iterations}$ computes from it."
            )
        if bounds.has_variance(words.claim):
            said.append(f"Put ${self.letters['sigma2']} = {self.solution.variance()}$.")
        every = f" for every ${k} \\ge 1$" if aim.iterations is None else ""
        self.page.paragraph(f"{' '.join(said)} Then{every}")
        self.page.formula(f"{claimed}.")
        if "lower_bound" in self.numbers:
            lower = bounds.decimal(words, safely(self.numbers["lower_bound"], -1))
            start = start[1:-1] if is_sum(aim.initial) and start.startswith("(") else start
            some = f", and for some ${words.compared()}$" if words.trace.gap_at else ""
            where = f"On some problem of the class{some} with ${start} = 1$"
            self.page.paragraph(f"{where}, the left side is at least ${lower}$.")
        if may_be_loose(words.claim):
            self.page.paragraph("The bound is not claimed to be the least possible.")


class FinitePaper(_BoundPaper):
    def __init__(self, claim: Bound, page: Markup) -> None:
        super().__init__(claim, page)
        self.claim = claim

    def argue(self) -> str:
        claim, aim, numbers = self.claim, self.aim, self.numbers
        if claim.run is None:
            return f"{_CHAIN} {_JENSEN}" if aim.at == "average" else _CHAIN
        (step,), first = claim.steps, claim.run.iterates[0]
        if len(parts := _summands(step)) <= MOST_SUMMANDS:
            last = aim.iterations if aim.at == "last" else r"\mathrm{mean}"
            indices = range(len(claim.weights)) if aim.at == "best" else [last]
            left: list[tuple[Scalar, str]] = [(numbers["bound"], bounds.initial(self.words, aim))]
            left += self.noise(numbers)
            left += [(-w, self.measure(j)) for w, j in zip(claim.weights, indices, strict=True)]
            self.argument.goal(Part("For the whole run", left, parts, first, step.facts, Domain()))
            least = "The least measure is at most that mean of them. " if aim.at == "best" else ""
            self.body.paragraph(f"{least}That gives the claim.")
            if any(mark in " ".join(self.body.parts) for mark in ("^{(", "_{[")):
                self.body.parts.insert(0, self.marks(first))
            elif self.words.trace.has_noise:
                self.body.parts.insert(0, EXPECTATIONS)
        return "The right side less the left is a sum of weighted inequalities and squares."


class EveryPaper(_BoundPaper):
    def __init__(self, claim: EveryBound, page: Markup) -> None:
        super().__init__(claim, page)
        self.claim = claim

    def _parts(self, case: Induction, scale: Scalar) -> list[Part]:
        k, v, shares = self.letters["k"], self.letters["V"], case.shares
        now, later, one = (self.names.iterate(v, index) for index in (k, f"{k}+1", 1))
        fall = [(ONE, now), (-ONE, self.mean + later), (-scale * shares.decrease, self.measure(k))]
        least = [(ONE, now), (-scale * shares.lower, self.measure(k))]
        start = [(scale * case.constant, bounds.initial(self.words, self.aim))]
        start += [(-scale * shares.start, self.measure(0)), (-ONE, self.mean + one)]
        start += self.noise(case.gains[0], scale)
        fall += self.noise(case.gains[1], scale)
        steps = {step.name: _summands(step) for step in case.steps}
        later_run = case.link.first, case.link.facts, case.domain
        first_run = case.first.first, case.first.facts, case.opening
        counted = f" and the method has ${k} = 0$" if self.claim.scenario.varying else ""
        opening = f"For the first iteration, where ${self.words.state}$ is the start{counted}"
        return [
            Part("For one iteration", fall, steps["decrease"], *later_run),
            Part(f"To bound ${now}$ from below", least, steps["lower"], *later_run),
            Part(opening, start, steps["start"], *first_run),
        ]

    def argue(self) -> str:
        now = self.names.iterate(self.letters["V"], self.letters["k"])
        more = _OF_NOISE if self.claim.proposition.of_noise else dict.fromkeys(_OF_NOISE, "")
        template = (_OF_A_GAP if self.aim.measure.is_duality_gap else _REASONS)[self.aim.at]
        what, k = "measure" if self.aim.measure.parts[1:] else "duality gap", self.letters["k"]
        reason = template.format(V=now, k=k, what=what, expected=self.expected, **more)
        parts = (part for case in self.claim.cases for part in self._parts(case, ONE))
        if sum(len(part.summands) for part in parts) <= MOST_SUMMANDS:
            for case in self.claim.cases:
                self._case(case, now)
            self.body.paragraph(ALL_CASES + reason if self.claim.cases[1:] else reason)
        return f"It rests on a function ${now}$. {reason}"

    def _case(self, case: Induction, now: str) -> None:
        argument, k, link = self.argument, self.letters["k"], case.link
        self.case(case.where, len(self.claim.cases) == 1)
        timed = self.claim.clock.symbols
        argument.scale = scale_of(case.function, self._parts(case, ONE), case.domain, timed)
        state = f"write ${self.words.state}$ for the state after ${k}$ iterations"
        self.body.paragraph(f"Let ${k} \\ge 1$, and {state}. {self.marks(link.first)} Put")
        form = function_form(link.now, case.function)
        argument.lyapunov = argument.function(form, link.first, case.domain)
        self.body.formula(f"{now} = {argument.lyapunov}")
        *later, start = self._parts(case, argument.scale)
        for part in later:
            argument.goal(part)
        self._kept(case)
        argument.lemmas(case.lemmas, case.domain)
        with self.names.at_the_start():
            argument.goal(start)
            argument.lemmas(case.start_lemmas, case.opening)

    def _kept(self, case: Induction) -> None:
        """What holds for each term of a recursion."""
        clock, k = self.claim.clock, self.letters["k"]
        if clock.rule is not None and clock.rule[1]:
            self.body.paragraph("The recursion's square root is at least $0$.")
        for term in clock.terms[:1]:
            for formula, relation in clock.kept(case.domain, self.claim.kept, clock.symbols[term]):
                kept = f"${self.notation.formula(formula)} {self.notation.relation(relation)} 0$"
                self.body.paragraph(f"By induction, {kept} for every ${k} \\ge 1$.")
