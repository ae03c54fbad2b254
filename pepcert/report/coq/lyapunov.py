"""The file for a decrease or a linear rate at one point."""

from collections.abc import Iterator, Mapping

from pepcert.exact.errors import InputError
from pepcert.exact.fields import Field
from pepcert.exact.forms import Facts, Form, Inequality, Parts, block, dot, linear, total
from pepcert.exact.matrices import squares
from pepcert.exact.numbers import ONE
from pepcert.exact.ratio import Scalar
from pepcert.model.enumerated import Enumerated
from pepcert.proof.identity import Lyapunov, remainder, weighted_facts
from pepcert.report.coq.context import Context
from pepcert.report.coq.facts import VANISHING, Inequalities
from pepcert.report.coq.method import Method
from pepcert.report.coq.problem import Problem
from pepcert.report.coq.quantities import Quantities
from pepcert.report.coq.spelling import DEFINITIONS, LEMMAS, comment
from pepcert.statement.conclusions import DECREASE
from pepcert.statement.scenario import LOOKING_AHEAD, Scenario

#: A lemma that adds a summand. The weight takes the place of "#".
_WEIGHTED = "weighted # ltac:(scalar'0)"


class LyapunovFile:
    def __init__(self, scenario: Scenario, proof: Lyapunov) -> None:
        if scenario.lyapunov == "mixed":
            raise InputError('the export to Coq does not cover lyapunov = "mixed"')
        self.scenario, self.proof, layout = scenario, proof, proof.model.layout
        self.method = Method(layout.setting)
        self.problem = Problem(self.method)
        self.spell = spell = self.method.spell
        # The statement takes its names first, so that they are the ones without primes.
        self.premises = [*self.problem.text(), "", "(** * The iteration *)", *self.method.text()]
        self.own = {k: spell("own", k) for k in ("V", "W", "distance", "residual", "outcomes")}
        self.names = ("V", "W", "residual") if proof.conclusion is DECREASE else ("V", "distance")
        self.context = Context(self.problem, layout)
        self.states = {"": self.method.z}
        depth = scenario.depth if scenario.lyapunov in LOOKING_AHEAD else 0
        self._walk({k: proof.model.start[k] for k in scenario.trace.state}, "", depth)
        self.inequalities = Inequalities(self.context)

    def _walk(self, state: Mapping[str, Parts], path: str, depth: int) -> None:
        """Every run that V looks at, before the iteration and after it."""
        context, here, length = self.context, self.states[path], path.count("+")
        context.runs[path] = dict(state)
        if length and not depth:
            return
        start = context.walk(state, here, path, None)
        for k, (_, outcome) in enumerate(
            context.layout.outcomes() if length < max(depth, 1) else (), 1
        ):
            values = context.walk(start, here, f"{path}@{k}", outcome)
            self.states[f"{path}+{k}"] = self.method.following(outcome, here)
            self._walk(context.advance(values, here, outcome), f"{path}+{k}", depth)

    def _parts(self, goal: Form, facts: Facts, given: Field) -> Iterator[tuple[Scalar, Form, str]]:
        """The identity's summands: weight, form, and why it is at least 0 or is 0."""
        weight: Scalar
        for name, entry in given.entries().items():
            fact = facts.inequalities[name]
            if isinstance(fact, Inequality):
                if weight := entry.number():
                    lemma = "vanishing #" if fact.equality else _WEIGHTED
                    yield weight, fact.form, f"{lemma} {self.inequalities.prove(name, fact)}"
                continue
            for weight, along in squares(entry.matrix()) or ():
                yield (
                    weight,
                    fact.along(along),
                    f"{_WEIGHTED} {self.inequalities.prove(name, fact, along)}",
                )
        rest = remainder(goal, weighted_facts(facts, given, self.proof.domain))
        for leaves in facts.spaces.values():
            for weight, along in squares(block(rest, leaves)) or ():
                vector = linear([(ONE, dict(zip(leaves, along, strict=True)))])
                square = dot((vector,), (vector,))
                yield weight, square, f"{_WEIGHTED} (dot_positive _ {self.context.lc(vector)})"

    def _goal(self, goal: Form, facts: Facts, given: Field) -> str:
        """The goal less its summands is zero in each space, and the values cancel."""
        parts, context = list(self._parts(goal, facts, given)), self.context
        rest = total([(ONE, goal), *((-weight, form) for weight, form, _ in parts)])
        layout, lines = context.layout, []
        assert isinstance(layout, Enumerated)
        for space, b in self.problem.places():
            leaves = facts.spaces.get(layout.home(space, layout.tags[space][b]), ())
            if products := [p for p in rest.products if next(iter(p[1])) in leaves]:
                lines.append(
                    f"generalize {context.identity(products, self.method.space(space, b))}."
                )
        lines.append("cbv [products spanned real map nth fst snd].")
        why = "(Rle_refl 0)"
        for weight, _, reason in parts:
            why = f"({reason.replace('#', self.spell.scalar(weight))}\n      {why})"
        return "- " + "\n    ".join([*lines, f"generalize {why}.", "scalar'0."])

    def _quantity(
        self, name: str, path: str = "", abstract: bool = False
    ) -> tuple[str, Quantities]:
        at = Quantities(self.context, self.states, path, abstract)
        if name == "V":
            return at.function(self.proof.model.meaning, self.proof.function), at
        return (at.residual() if name == "residual" else at.distance(name == "W")), at

    def _unfolding(self, name: str) -> str:
        """The lemma that gives the quantity from its vectors."""
        text, at = self._quantity(name, abstract=True)
        variables = "".join(f" a'{k}" for k in range(len(at.used)))
        premises = "".join(f"{part} = a'{k} -> " for k, part in enumerate(at.used))
        return (
            f"Lemma is'{name} {self.method.z}{variables} :\n  {premises}\n  "
            f"{self.own[name]} {self.method.z} = {text}.\nProof. "
            f"intros{' <-' * len(at.used)}. reflexivity. Qed."
        )

    def _unfolded(self, name: str, path: str) -> Iterator[str]:
        context, at = self.context, self._quantity(name, path)[1]
        forms = [
            context.have(
                f"{text} = {context.lc(part.vector, space=part.space)}",
                context.rewriting(text) + "vector'0",
            )
            for text, part in at.used.items()
        ]
        words = " ".join([self.states[path], *"_" * len(forms), *forms])
        yield f"pose proof (is'{name} {words}) as F'0."
        for function, b in sorted(at.flat):
            yield f"repeat rewrite {context.flat(function, b, 'fixed_value')} in F'0 by scalar'0."
        yield f"{VANISHING} in F'0. rewrite ?F'0. clear F'0."

    def _one_step(self, value: str) -> Iterator[str]:
        own, z, context = self.own, self.method.z, self.context
        v, later = f"{own['V']} {z}", f"mean {own['outcomes']} {own['V']} {z}"
        if self.proof.conclusion is DECREASE:
            gaps = [f"{v} - {later} - {value} * {own['residual']} {z}", v, f"{own['W']} {z} - {v}"]
        else:
            gaps = [f"{value} * {v} - {later}", f"{v} - {own['distance']} {z}"]
        goals = [self._goal(*goal[1:]) for goal in self.proof.goals()]
        paths = [f"+{k + 1}" for k in range(len(context.layout.outcomes()))]
        wanted = [*(("V", path) for path in paths), *((name, "") for name in self.names)]
        unfolded = [line for each in wanted for line in self._unfolded(*each)]
        yield from map(self._unfolding, self.names)
        yield f"Lemma one'step {z} :\n  " + " /\\\n  ".join(f"0 <= {gap}" for gap in gaps) + "."
        yield "Proof."
        yield from (f"  {line}" for line in context.script)
        yield f"  cbv [mean fold_right fst snd {own['outcomes']}]."
        yield from (f"  {line}" for line in unfolded)
        yield "  repeat apply conj."
        yield from (f"  {goal}" for goal in goals)
        yield "Qed."

    def text(self) -> str:
        own, spell, z = self.own, self.spell, self.method.z
        value = spell.scalar(self.proof.value)
        k, theorem = spell("own", "k"), spell("own", "convergence")
        if self.proof.conclusion is DECREASE:
            words = "The expected residuals have a bounded sum, from any start."
            claim = f"total {own['outcomes']} {k} {own['residual']} {z} <= {own['W']} {z} / {value}"
            lemma = f"summable {own['outcomes']} chances'0 {value} {own['V']} _ _"
        else:
            words = "The expected squared distance falls linearly, from any start."
            claim = (
                f"after {own['outcomes']} {k} {own['distance']} {z} <= {value} ^ {k} * "
                f"{own['V']} {z}"
            )
            lemma = f"contracting {own['outcomes']} chances'0 {value} {own['V']} _"
        lines = [
            comment(
                f"{self.scenario.algorithm}, exported by pepcert. Read up to the heading Proof."
            ),
            DEFINITIONS,
            comment("Skip this module. It is imported only after the claim is stated."),
            f"Module Lemmas.\n{LEMMAS}End Lemmas.\n",
            "(** * The problem *)",
            *(
                f"Definition {spell('key', key)} : R := {number}."
                for key, number in self.problem.constants().items()
            ),
            "",
            "Section Claim.",
            *self.premises,
            "",
            "(** * The claim *)",
            *(
                f"Definition {own[name]} ({z} : State) : R :=\n  {self._quantity(name)[0]}."
                for name in self.names
            ),
            comment(words),
            f"Definition {spell('own', 'claim')} := forall {k} {z},\n  {claim}.",
            "",
            "(** * Proof *)",
            "",
            "Import Lemmas.",
            "Opaque lc excess.",
            *self.problem.lemmas(),
            *self._one_step(value),
            f"Lemma chances'0 : Forall (fun o'0 => 0 <= fst o'0) {own['outcomes']}.",
            "Proof. repeat (apply Forall_cons || apply Forall_nil); cbn [fst]; scalar'0. Qed.",
            f"Theorem {theorem} : {spell('own', 'claim')}.",
            f"Proof. refine ({lemma} _ one'step). scalar'0. Qed.",
            "End Claim.",
            "",
            f"Print Assumptions {theorem}.",
        ]
        return "\n".join(lines) + "\n"
