"""The file: definitions, the statement, and then the proof in sections.

Coq shows no section's hypothesis among a theorem's assumptions. So the statement ends with a
definition that takes all the variables and hypotheses before it, and the file ends by checking that
the theorem takes those and no others.
"""

import re
import textwrap
from collections.abc import Iterable, Iterator
from itertools import count

from pepcert.coq.algebra import Algebra, World
from pepcert.coq.definitions import iteration, outcomes, parameters
from pepcert.coq.facts import transposed_bounds
from pepcert.coq.operations import export_of
from pepcert.coq.problem import Problem
from pepcert.coq.run import Scope
from pepcert.coq.spelling import applied, comment, library
from pepcert.statement.proposition import Proposition

_DECLARED = re.compile(r"^(?:Variables?|Hypothesis) ((?:\(.*\))(?=\.$)|[^:]*)", re.MULTILINE)
#: Two vectors of unlisted blocks are compared as they are written, and not block by block.
_FOLDED = (
    "Strategy 1000 [Blocks zero add sub scale dot only coupled transposed blockwise mean_over\n"
    "  sum_of_terms block_by_block term_by_term]."
)


def _declared(text: str) -> list[str]:
    """The names of the variables and hypotheses."""
    lists = (re.sub(r":[^)]*\)|[()]", "", found) for found in _DECLARED.findall(text))
    return " ".join(lists).split()


class File:
    """A subclass fills `hypotheses` on the parameters, the `claim`, and the `proof`."""

    def __init__(self, problem: Problem, proposition: Proposition | None = None) -> None:
        self.problem, self.method, self.trace = problem, problem.method, problem.trace
        self.proposition, self.own = proposition, problem.method.own
        self.z, self.k = self.method.z, self.method.k
        self.iteration = list(iteration(problem.iteration()))
        self.notes: list[str] = []  # on the parameters
        self.hypotheses: list[str] = []
        self.claim: list[str] = []
        self.proof: list[str] = []
        #: The files of the library with definitions that the claim uses, and those with lemmas.
        self.libraries = ["definitions", "product"] if self.method.has_products else ["definitions"]
        self.lemmas = ["algebra", "signs", "classes", "runs"]
        if self.method.unlisted:
            self.libraries.append("blocks")
            self.lemmas.append("reduction")
        if self.trace.saddles:
            self.lemmas.append("saddles")
        self._sections = count(1)

    def definition(self, name: str, body: str) -> str:
        """Of a function of the state, and of the iteration where that matters."""
        binders = f"({self.k} : nat) " * self.method.timed + f"({self.z} : State)"
        return f"Definition {name} {binders} : R :=\n  {body}."

    def at(self, name: str, clock: str, state: str) -> str:
        return applied(self.method.timely(name, clock), state)

    def family(self, name: str) -> str:
        """That function for every iteration."""
        return f"(fun {self.k} : nat => {self.method.timely(name, self.k)})"

    def after(self, name: str, clock: str) -> str:
        """Its value, or its expectation, after that many iterations."""
        if not self.trace.draws:
            return self.at(name, clock, applied(self.own("run"), clock, self.z))
        function = self.method.timely(name, clock)
        return applied("expected", self.own("outcomes"), clock, function, self.z)

    def is_after(self, name: str, clock: str) -> str:
        """The proof that this is an expectation."""
        if self.trace.draws:
            return applied("eq_refl", self.after(name, clock))
        step = f"fun {self.k} => {self.method.step(self.k, None)}"
        return applied("Lemmas.certain", step, self.z, clock, self.method.timely(name, clock))

    def sequence(self, function: str, measure: str) -> str:
        """The arguments that the lemmas about a whole run begin with. `function` is V's family."""
        terms = (self.after(measure, self.k), self.is_after(measure, self.k))
        families = " ".join(f"(fun {self.k} => {term})" for term in terms)
        given = f"{function} {self.family(measure)} {families}"
        return f"{self.own('outcomes')} {self.z} {given}"

    def scope(self) -> Scope:
        return Scope(self.problem, Algebra(World(self.method, next(self._sections))))

    def section(self, scope: Scope, premises: Iterable[str], statement: str, proof: str) -> str:
        """Add a section about any state and iteration. Its lemma takes those and the premises."""
        world = scope.algebra.world
        name = f"step'{world.number}"
        self.proof += [
            f"Section Part'{world.number}.",
            f"Variables ({self.k} : nat) ({self.z} : State).",
            *premises,
            *world.text(),
            *scope.algebra.script,
            f"Lemma {name} : {statement}.",
            f"Proof using All. exact_no_check ({proof}). Qed.",
            f"End Part'{world.number}.",
        ]
        return name

    def conclude(self, words: str, claim: str, script: Iterable[str]) -> None:
        self.claim += [comment(words), f"Definition {self.own('claim')} :=\n  {claim}."]
        self.proof += [
            f"Theorem {self.own('convergence')} : {self.own('claim')}.",
            "Proof using All.",
            *(f"  {line}" for line in script),
            "Qed.",
        ]

    def _late(self) -> Iterator[str]:
        """Coq compares two terms faster if it unfolds the lines last."""
        method, at = self.method, self.problem.at
        for name, line in self.trace.lines.items():
            if export_of(line.op).body and not at.is_inlined(line):
                yield from (
                    method.name("vector", name, line.space, b) for b in method.blocks(line.space)
                )
        yield self.own("update")

    def text(self) -> str:
        at, title = self.problem.iteration(), self.proposition.title if self.proposition else ""
        subject = f"{title}: " * bool(title) + self.method.scenario.algorithm
        statement = [
            "(** * The parameters *)",
            *map(comment, self.notes),
            *parameters(at, self.proposition),
            *self.hypotheses,
            "\n(** * The problem *)",
            *self.problem.text,
            "\n(** * The iteration *)",
            *self.iteration,
            "\n(** * The claim *)",
            *self.claim,
        ]
        theorem, closed = self.own("convergence"), self.own("as_stated")
        given = " ".join(_declared("\n".join(statement)))
        lines = [
            comment(
                f"{subject}. Exported by pepcert. Read the definitions, skip the module Lemmas, "
                "and read on up to the heading Proof. Then read the last lines of the file."
            ),
            *map(library, self.libraries),
            comment("Skip this module. It is never imported, and the claim does not mention it."),
            "Module Lemmas.",
            *map(library, self.lemmas),
            "End Lemmas.\n",
            "Section Claim.\n",
            *statement,
            comment("The claim, as a function of all the variables and hypotheses up to here."),
            f'#[using="All"] Definition {closed} : Prop := {self.own("claim")}.',
            "\n(** * Proof *)",
            f"Strategy 100 [{' '.join(self._late())}].",
            *([_FOLDED] if self.method.unlisted else []),
            *[outcomes(at)] * (not self.trace.draws),
            *transposed_bounds(self.problem),
            *self.proof,
            "End Claim.\n",
            comment(
                "This fails if the theorem has any variable or hypothesis that was not stated."
            ),
            *textwrap.wrap(f"Check ({theorem} : forall {given}, {closed} {given}).", 98),
            f"Print Assumptions {theorem}.",
        ]
        return "\n".join(lines) + "\n"
