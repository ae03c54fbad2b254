"""What the files for bounds share: the measure, the start, and what is assumed of them."""

from collections.abc import Iterable, Sequence

from pepcert.coq import quantities
from pepcert.coq.document import File
from pepcert.coq.domains import Domains
from pepcert.coq.embedding import Finder
from pepcert.coq.goals import Goals, by_outcomes, following, written_out
from pepcert.coq.iteration import Iteration
from pepcert.coq.method import Piece
from pepcert.coq.problem import Problem
from pepcert.coq.quantities import Quantities
from pepcert.coq.run import Run, Scope
from pepcert.coq.spelling import applied, comment, conjunct, conjunction
from pepcert.coq.terms import Vector, joined
from pepcert.exact.fields import Field
from pepcert.model.labels import Call, Place, Term
from pepcert.proof.bound import Bound, Step
from pepcert.proof.every import EveryBound
from pepcert.statement.declarations import Map
from pepcert.statement.premises import InDomain
from pepcert.statement.proposition import Proposition
from pepcert.statement.scenario import LOOKING_AHEAD


def prove(at: Run, find: Finder | None, steps: Sequence[Step], gaps: Sequence[str]) -> list[str]:
    """Goals that share a model."""
    layout = steps[0].layout
    goals, proofs = Goals(at, layout, find or by_outcomes(at, layout)), []
    for (_, form, _, facts, given), gap in zip(steps, gaps, strict=True):
        parts = written_out(form, facts, given) if isinstance(given, Field) else given
        proofs.append(goals.prove(gap, parts, facts))
    return proofs


def measured_terms(bound: Bound | EveryBound) -> list[str]:
    """Return the functions whose values the measure or the initial condition takes."""
    aim, trace = bound.horizon, bound.scenario.trace
    return list(trace.terms_of(trace.state[aim.of].space)) if aim.has_values else []


def _look_ahead(at: Run, depth: int) -> None:
    """Visit the iterations that V sees, so that their steps are known."""
    for _, outcome in at.method.outcomes() if depth and at.setting.only is None else ():
        _look_ahead(following(at, outcome), depth - 1)


class BoundFile(File):
    """A state is regular if the nonsmooth functions have a subgradient where they are measured.

    The variables at which mirror steps start must also be inner points of the kernel.
    """

    def __init__(
        self,
        bound: Bound | EveryBound,
        problem: Problem,
        terms: Iterable[Term],
        proposition: Proposition | None = None,
    ) -> None:
        """The proof takes the values of the `terms` at each state after the first."""
        aim, trace = bound.horizon, bound.scenario.trace
        super().__init__(problem, proposition)
        self.aim, self.granted = aim, bound.premises
        self.nonsmooth = [
            piece for piece, member in self.problem.members.items() if member.is_nonsmooth
        ]
        self.inner = list(filter(trace.starts_mirror_step, trace.state))
        self.regular = self.own("regular") if self.nonsmooth or self.inner else "Lemmas.anything"
        # A regular state has more than finite values at the measured variable.
        regular = {Call(Map.VALUE, each.function, Place(aim.of)) for each in self.nonsmooth}
        others = (t for t in terms if isinstance(t, Call) and t._replace(part=None) not in regular)
        self.domains = Domains(self.problem, others)
        #: What holds of each state after the first.
        self.invariant = "invariant'0" if self.domains else self.regular
        #: What the claim assumes of the start and of the run, by the names of those hypotheses.
        self.premises = dict(self._ties())
        self.is_kept = False  # the claim assumes that a regular state stays so
        at = self.problem.iteration()
        self.claim.append(self.definition(self.own("measure"), self._measure(at)))
        initial = self._initial(self.problem.iteration(clock="0"))
        self.claim.append(
            f"Definition {self.own('initial')} ({self.z} : State) : R :=\n  {initial}."
        )
        self.start = f"{self.own('initial')} {self.z}"

    def _define_regular(self) -> None:
        """In the statement, if that mentions it."""
        s, points = self.method.spell("bound", "s"), self._points(self.problem.iteration())
        each = (f"(exists {s}, {slope} {joined(u)} {s})" for slope, _, u in points)
        text = " /\\ ".join([*each, *map(self._is_inner, self.inner)])
        definition = f"Definition {self.regular} ({self.z} : State) :=\n  {text}."
        if self.is_kept or any(name.startswith("regular") for name in self.premises):
            self.claim += [
                comment("The terms have subgradients where they are measured."),
                definition,
            ]
        else:
            self.proof.insert(0, definition)

    def _is_inner(self, name: str) -> str:
        return f"{self.method.kernel('inner')} {self.problem.iteration().vector(name, 0)}"

    def _measure(self, at: Iteration) -> str:
        return self.aim.measure.of(Quantities(at), self.aim.of, self.trace)

    def _initial(self, at: Iteration) -> str:
        return self.aim.initial.of(Quantities(at), self.aim.of, self.trace)

    def _tied(self) -> list[tuple[str, str, int]]:
        ties, state = self.aim.start.items(), self.trace.state
        return [(a, b, k) for a, b in ties for k in self.method.blocks(state[a].space)]

    def _ties(self) -> list[tuple[str, str]]:
        at = self.problem.iteration()
        return [
            (f"tie'{n}", f"{at.vector(a, k).text} = {at.vector(b, k).text}")
            for n, (a, b, k) in enumerate(self._tied())
        ]

    def _points(self, at: Iteration) -> list[tuple[str, Piece, list[Vector]]]:
        """Each nonsmooth function's slope relation, with the point where it is measured."""
        points = quantities.measured_points(at, self.aim.of) if self.nonsmooth else ()
        return [(self.method.of("slope", p), p, u) for _, p, u in points if p in self.nonsmooth]

    def _is_known(self, at: Run) -> bool:
        return all(at.scope.oracles[piece].known(u) for _, piece, u in self._points(at))

    def _grant(self, at: Run, proof: str) -> None:
        """The proof says that the state is regular."""
        count = len(self.nonsmooth) + len(self.inner)
        for k, name in enumerate(self.inner, len(self.nonsmooth)):
            at.scope.kernel.grant(at.vector(name, 0), conjunct(proof, k, count))
        for k, (_, piece, u) in enumerate(self._points(at)):
            if not (oracle := at.scope.oracles[piece]).known(u):
                oracle.grad(u, conjunct(proof, k, count))

    def _is_regular(self, at: Run) -> str:
        proofs = []
        for slope, piece, u in self._points(at):
            oracle = at.scope.oracles[piece]
            answer = oracle.known(u)
            assert answer is not None
            witness = f"{joined(answer.slope)}%V {oracle.slope_at(answer, u)}"
            proofs.append(f"ex_intro ({slope} {joined(u)}) {witness}")
        proofs += [at.scope.kernel.is_inner(at.vector(name, 0)) for name in self.inner]
        return conjunction(proofs or ["I"])

    def _assume_regular(self, at: Run, name: str) -> None:
        if not self._is_known(at):
            self.premises[name] = applied(self.regular, at.state)
            self._grant(at, name)

    def _first(self, scope: Scope, measured: bool) -> Run:
        at = scope.run(clock="0")
        scope.open(at)
        for n, (a, b, k) in enumerate(self._tied()):
            at.tie(a, k, at.vector(b, k), f"tie'{n}")
        for n, name in enumerate(self.inner):
            self.premises[f"inner'{n}"] = self._is_inner(name)
            scope.kernel.grant(at.vector(name, 0), f"inner'{n}")
        starts_inside = any(
            isinstance(each, InDomain) and (each.line, each.iteration) == (self.aim.of, 0)
            for each in self.granted
        )
        if measured or starts_inside or self.aim.initial.has_values:
            self._assume_regular(at, "regular'0")
        return at

    def _opening(self, scope: Scope, statement: str, proof: str) -> str:
        """The section about the start."""
        premises = self.premises
        lines = [f"Hypothesis {name} : {text}." for name, text in premises.items()]
        return " ".join([self.section(scope, lines, statement, proof), "0", self.z, *premises])

    def _successors(self, at: Run, first: bool) -> None:
        """Where no prox gives the next state a subgradient, the claim assumes that it has one."""
        scenario, method = self.method.scenario, self.method
        _look_ahead(at, scenario.depth if scenario.lyapunov in LOOKING_AHEAD else 1)
        for _, outcome in method.outcomes():
            if not self._is_known(later := following(at, outcome)):
                if first:
                    self.premises["regular'0"] = applied(self.regular, self.z)
                self.is_kept = True
                given = applied(self.own("stays_regular"), at.clock, *method.drawn(outcome))
                if (count := self.aim.iterations) is not None:
                    given += f" (ltac:(lia) : ({at.clock} < {count})%nat)"
                now = "regular'0" if first else self._regular_now()
                self._grant(later, f"{given} {self.z} {now}")

    def _later(self, scope: Scope, clock: str) -> tuple[Run, str]:
        """The start of a section about a later iteration, with its premise."""
        at = scope.run(clock=clock)
        scope.open(at)
        if self.domains:
            self.domains.grant(at, "proj2 reached'0")
        self._grant(at, self._regular_now())
        return at, f"Hypothesis reached'0 : {self.invariant} {self.z}."

    def _regular_now(self) -> str:
        """The proof that the state of a later iteration is regular."""
        return "(proj1 reached'0)" if self.domains else "reached'0"

    def _is_invariant(self, at: Run) -> str:
        regular = self._is_regular(at)
        return conjunction([regular, self.domains.prove(at)]) if self.domains else regular

    def _leads(self, clock: str) -> str:
        return applied("Lemmas.leads", self.own("outcomes"), clock, self.invariant, self.z)

    def _mean(self, clock: str, function: str) -> str:
        return applied("mean", applied(self.own("outcomes"), clock), function, self.z)

    def _finish(self, words: str, claim: str, script: list[str]) -> None:
        if self.domains:
            both = f"{self.regular} {self.z} /\\ {self.domains.statement(self.problem.iteration())}"
            self.proof.insert(0, f"Definition {self.invariant} ({self.z} : State) := {both}.")
        if self.nonsmooth or self.inner:
            self._define_regular()
        if self.is_kept:
            method = self.method
            step = applied(method.step(self.k, None), self.z)
            count = self.aim.iterations
            within = "" if count is None else f" ({self.k} < {count})%nat ->"
            self.claim.append(comment("Assumed: the next iterate has such subgradients too."))
            self.claim.append(
                f"Hypothesis {self.own('stays_regular')} : "
                f"forall ({' '.join([self.k, *method.draws])} : nat),{within} forall {self.z},\n"
                f"  {self.regular} {self.z} -> {self.regular} ({step})."
            )
        premises = "".join(f"{text} ->\n  " for text in self.premises.values())
        script = [f"intros {' '.join([self.z, *self.premises])}.", *script]
        self.conclude(words, f"forall {self.z}, {premises}{claim}", script)
