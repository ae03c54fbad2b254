"""The file for a bound after N iterations, or after every number of them."""

from collections.abc import Sequence
from functools import partial

from pepcert.exact import ratio
from pepcert.exact.fields import Field
from pepcert.exact.numbers import ONE
from pepcert.proof.bound import Bound, Step
from pepcert.report.coq import quantities
from pepcert.report.coq.document import File
from pepcert.report.coq.embedding import Finder
from pepcert.report.coq.goals import Goals, by_outcomes, following, leads, mean
from pepcert.report.coq.method import Method, Piece
from pepcert.report.coq.moment import Moment
from pepcert.report.coq.problem import Problem
from pepcert.report.coq.run import Run, Scope
from pepcert.report.coq.signs import stated
from pepcert.report.coq.spelling import applied, bracketed, comment, conjunct, conjunction
from pepcert.report.coq.squares import short_squares
from pepcert.report.coq.terms import Vector, joined
from pepcert.report.identities import summands
from pepcert.statement.scenario import LOOKING_AHEAD
from pepcert.statement.trace import CLOCK


def _prove(at: Run, find: Finder | None, steps: Sequence[Step], gaps: Sequence[str]) -> list[str]:
    """Goals that share a model."""
    layout = steps[0].layout
    goals, proofs = Goals(at, layout, find or by_outcomes(at, layout)), []
    for (_, form, _, facts, given), gap in zip(steps, gaps, strict=True):
        parts = summands(form, facts, given, short_squares) if isinstance(given, Field) else given
        proofs.append(goals.prove(gap, parts, facts))
    return proofs


def _look_ahead(at: Run, depth: int) -> None:
    """Visit the iterations that V sees, so that their steps are known."""
    for _, outcome in at.method.outcomes() if depth else ():
        _look_ahead(following(at, outcome), depth - 1)


class BoundFile(File):
    """A state is regular if the rough functions have a subgradient where they are measured."""

    def __init__(self, bound: Bound) -> None:
        aim, trace = bound.horizon, bound.scenario.trace
        valued = "objective" in (aim.measure, aim.initial)
        measured = trace.terms_of(trace.state[aim.of].space) if valued else []
        super().__init__(Problem(Method(bound.scenario), measured))
        self.bound, self.aim = bound, aim
        self.rough = [piece for piece, member in self.problem.members.items() if member.is_rough]
        self.regular = self.own("regular") if self.rough else "Lemmas.anything"
        #: What the claim assumes of the start and of the run, by the names of those hypotheses.
        self.premises = dict(self._ties())
        self.is_kept = False  # the claim assumes that a regular state stays so
        at = self.problem.moment()
        self.claim.append(self.definition(self.own("measure"), self._measure(at)))
        initial = self._initial(self.problem.moment(clock="0"))
        self.claim.append(
            f"Definition {self.own('initial')} ({self.z} : State) : R :=\n  {initial}."
        )
        self.start = f"{self.own('initial')} {self.z}"
        if self.rough:
            s = self.method.spell("bound", "s")
            each = (f"(exists {s}, {slope} {joined(u)} {s})" for slope, _, u in self._points(at))
            text = " /\\ ".join(each)
            self.claim.append(comment("The terms have subgradients where they are measured."))
            self.claim.append(f"Definition {self.regular} ({self.z} : State) :=\n  {text}.")
        if aim.iterations is None:
            self._every()
        elif bound.functions:
            self._chain(aim.iterations)
        else:
            self._at_once(aim.iterations)

    def _measure(self, at: Moment) -> str:
        return quantities.measure(at, self.aim.measure, self.aim.of)

    def _initial(self, at: Moment) -> str:
        return quantities.measure(at, self.aim.initial, self.aim.of)

    def _tied(self) -> list[tuple[str, str, int]]:
        ties, state = self.aim.start.items(), self.trace.state
        return [(a, b, k) for a, b in ties for k in self.method.blocks(state[a].space)]

    def _ties(self) -> list[tuple[str, str]]:
        at = self.problem.moment()
        return [
            (f"tie'{n}", f"{at.vector(a, k).text} = {at.vector(b, k).text}")
            for n, (a, b, k) in enumerate(self._tied())
        ]

    def _points(self, at: Moment) -> list[tuple[str, Piece, list[Vector]]]:
        """Each rough function's slope relation, with the point where it is measured."""
        points = quantities.measured_points(at, self.aim.of) if self.rough else ()
        return [(self.method.of("slope", p), p, u) for _, p, u in points if p in self.rough]

    def _is_known(self, at: Run) -> bool:
        return all(at.scope.oracles[piece].known(u) for _, piece, u in self._points(at))

    def _grant(self, at: Run, proof: str) -> None:
        """The proof says that the state is regular."""
        for k, (_, piece, u) in enumerate(self._points(at)):
            if not (oracle := at.scope.oracles[piece]).known(u):
                oracle.grad(u, conjunct(proof, k, len(self.rough)))

    def _is_regular(self, at: Run) -> str:
        proofs = []
        for slope, piece, u in self._points(at):
            oracle = at.scope.oracles[piece]
            answer = oracle.known(u)
            assert answer is not None
            witness = f"{joined(answer.slope)}%V {oracle.slope_at(answer, u)}"
            proofs.append(f"ex_intro ({slope} {joined(u)}) {witness}")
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
        if measured or self.aim.initial == "objective":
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
                self._grant(later, f"{given} {self.z} regular'0")

    def _later(self, clock: str) -> tuple[Scope, Run, list[str]]:
        """The start of a section about a later iteration, with its premises."""
        scope = self.scope()
        at, premises = scope.run(clock=clock), [f"Hypothesis regular'0 : {self.regular} {self.z}."]
        if not clock.isdigit():
            premises.insert(0, f"Hypothesis later'0 : (1 <= {self.k})%nat.")
        if not clock.isdigit() and self.method.is_clock(CLOCK):
            k, signs = ratio.symbols(CLOCK)[CLOCK], scope.signs
            from_one = scope.algebra.lemma(f"1 <= {at.symbol(CLOCK)}", "Lemmas.from_one later'0")
            signs.assume(past := stated(k - 1, ">=", from_one))
            signs.assume(signs.plus(past, signs.expanded(ONE)))
        scope.open(at)
        self._grant(at, "regular'0")
        return scope, at, premises

    def _function(self, index: int, at: Moment) -> str:
        link, coefficients = self.bound.functions[index]
        return quantities.lyapunov_function(at, link.meaning, coefficients)

    def _leads(self, clock: str) -> str:
        return applied("Lemmas.leads", self.own("outcomes"), clock, self.regular, self.z)

    def _mean(self, clock: str, function: str) -> str:
        return applied("mean", applied(self.own("outcomes"), clock), function, self.z)

    def _finish(self, words: str, claim: str, script: list[str]) -> None:
        if self.is_kept:
            method = self.method
            step = applied(method.step(self.k, None), self.z)
            self.claim.append(
                f"Hypothesis {self.own('stays_regular')} : "
                f"forall ({' '.join([self.k, *method.draws])} : nat) {self.z},\n"
                f"  {self.regular} {self.z} -> {self.regular} ({step})."
            )
        if self.bound.worst is not None:
            words += " The certificate's lower bound is not part of this file."
        premises = "".join(f"{text} ->\n  " for text in self.premises.values())
        script = [f"intros {' '.join([self.z, *self.premises])}.", *script]
        self.conclude(words, f"forall {self.z}, {premises}{claim}", script)

    def _every(self) -> None:
        k, z, numbers, own = self.k, self.z, self.bound.numbers, self.own
        function, (start, *steps) = partial(self._function, 0), self.bound.steps
        self.proof.append(
            f"Definition V'0 ({k} : nat) ({z} : State) : R :=\n  {function(self.problem.moment())}."
        )
        scope, first_function = self.scope(), "V'0 1"
        at = self._first(scope, measured=False)
        self._successors(at, first=True)
        constant, shift = (bracketed(str(numbers[key])) for key in ("constant", "shift"))
        gap = f"{constant} * ({self._initial(at)}) - {mean(at, function)}"
        proof = conjunction([leads(at, self._is_regular), *_prove(at, None, [start], [gap])])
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
        proofs = _prove(at, None, steps, list(own_gaps.values()))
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

    def _limit(self, initial: str) -> str:
        numbers = self.bound.numbers
        offset = f" + {bracketed(str(numbers['offset']))}" if "offset" in numbers else ""
        return f"{bracketed(str(numbers['bound']))} * {initial}{offset}"

    def _conclusion(self, count: int, script: list[str], average: str = "") -> None:
        """The script leaves a convex combination of the measures below the limit, as a hypothesis."""
        name, k, limit = self.own("measure"), self.k, self._limit(self.start)
        if self.aim.at != "best":
            left = self.at(name, str(count), average) if average else self.after(name, str(count))
            words = "The bound at the average of the iterates from 1 on." if average else ""
            self._finish(
                words or f"The bound after {count} iterations.",
                f"{left} <= {limit}",
                [*script, "lra."],
            )
            return
        script += [
            f"destruct (Rle_lt_dec ({self.after(name, str(j))}) ({limit})); "
            f"[exists {j}%nat; split; [lia|assumption]|]."
            for j in range(count + 1)
        ]
        claim = f"exists {k}, ({k} <= {count})%nat /\\ {self.after(name, k)} <= {limit}"
        self._finish(
            f"The bound for the best of the iterates 0 to {count}.",
            claim,
            [*script, "exfalso. lra."],
        )

    def _average(self, runs: Sequence[Moment], name: str, block: int) -> Vector:
        parts = [(ONE, run.vector(name, block)) for run in runs[1:]]
        total = runs[0].combine(parts[0][1].space, parts)
        return runs[0].combine(total.space, [(ONE / len(parts), total)])

    def _at_once(self, count: int) -> None:
        method, own, z, scope = self.method, self.own, self.z, self.scope()
        states = [z, *(applied(own("run"), str(k), z) for k in range(1, count + 1))]
        runs = [self._first(scope, measured=self.aim.at == "best")]
        fields = [(k, b) for k, v in self.trace.state.items() for b in method.blocks(v.space)]
        for k, state in enumerate(states[1:], 1):
            runs.append(runs[-1].moved(state, str(k), {}))
            for field in fields:  # now, so that no term is nested as deep as the run is long
                runs[-1].vector(*field)
        marks = {f"+{k}": run for k, run in enumerate(runs)}
        measured, average = runs if self.aim.at == "best" else runs[-1:], ""
        if self.aim.at == "average":
            plain = [self.problem.moment(state) for state in states]
            each = (
                (
                    f"{method.name('vector', k, self.trace.space_of(k), b)} := "
                    f"{self._average(plain, k, b).text}"
                )
                for k, b in fields
            )
            self.claim.append(
                f"Definition {own('average')} ({z} : State) :=\n  {{| {'; '.join(each)} |}}."
            )
            average = f"{own('average')} {z}"
            measured = [marks.setdefault("+mean", scope.run(average, str(count)))]
            measured[0].origin = partial(self._average, runs)
        for k, run in enumerate(measured, 1) if self.aim.measure == "objective" else ():
            self._assume_regular(run, f"regular'{k}")

        def gap(initial: str, measures: Sequence[str]) -> str:
            pairs = zip(self.bound.weights, measures, strict=True)
            return f"{self._limit(initial)} - ({' + '.join(f'({w}) * {m}' for w, m in pairs)})"

        text = gap(f"({self._initial(runs[0])})", [f"({self._measure(run)})" for run in measured])
        (proof,) = _prove(
            runs[0], lambda mark: [(ONE, marks[mark], None)], self.bound.steps, [text]
        )
        clocks = [run.clock for run in measured]
        measures = [
            self.at(own("measure"), k, average) if average else self.after(own("measure"), k)
            for k in clocks
        ]
        lemma = self._opening(scope, f"0 <= {gap(self.start, measures)}", proof)
        self._conclusion(count, [f"pose proof ({lemma})."], average)

    def _chain(self, count: int) -> None:
        method, own, z, bound = self.method, self.own, self.z, self.bound
        run, constant = f"{own('outcomes')} {z}", bracketed(str(bound.numbers["bound"]))
        script = [f"assert (reach'0 := Lemmas.reaches_start {run} (eq {z}) eq_refl)."]
        for k in range(1, count + 1):
            text = self._function(k - 1, self.problem.moment(clock=str(k)))
            self.proof.append(f"Definition V'{k} ({z} : State) : R :=\n  {text}.")
        for k, step in enumerate(bound.steps):
            clock, last = str(k), k == count
            weight, offset = (bracketed(str(each[k])) for each in (bound.weights, bound.offsets))
            if k:
                scope, at, premises = self._later(clock)
            else:
                at = self._first(scope := self.scope(), measured=self.aim.at == "best")
            if not last:
                self._successors(at, first=not k)

            def gap(now: str, later: str, measure: str) -> str:
                before = now if last else f"{'1' if k else constant} * {now} - {later}"
                return f"{before} - {weight} * {measure} + {offset}"

            now = self._function(k - 1, at) if k else self._initial(at)
            later = "" if last else mean(at, partial(self._function, k))
            proofs = _prove(at, None, [step], [gap(f"({now})", later, f"({self._measure(at)})")])
            proof = conjunction(["I" if last else leads(at, self._is_regular), *proofs])
            function, measure = (
                f"V'{k}" if k else own("initial"),
                method.timely(own("measure"), clock),
            )
            text = gap(f"{function} {z}", self._mean(clock, f"V'{k + 1}"), applied(measure, z))
            statement = f"{'True' if last else self._leads(clock)} /\\ 0 <= {text}"
            if k:
                given = f"({self.section(scope, premises, statement, proof)} 0 z'0 h'0)"
            else:
                given = (
                    f"(eq_ind {z} (fun {z} => {statement}) "
                    f"({self._opening(scope, statement, proof)}) z'0 h'0)"
                )
            ends = function if last else f"{'1' if k else constant} {function} V'{k + 1}"
            script += [
                f"pose proof (Lemmas.{'last_link' if last else 'link'} {run} {ends} {weight} "
                f"({measure}) {offset} reach'{k} (fun z'0 h'0 => proj2 {given})).",
                f"assert ({self.after(own('measure'), clock)} = expected "
                f"{own('outcomes')} {k} ({measure}) {z}) "
                f"by exact ({self.is_after(own('measure'), clock)}).",
            ]
            if not last:
                script.append(
                    f"assert (reach'{k + 1} := Lemmas.reaches_next {run} reach'{k} (fun "
                    f"z'0 h'0 => proj1 {given}))."
                )
        script.append(
            f"assert (expected {own('outcomes')} 0 {own('initial')} {z} = {self.start}) "
            f"by reflexivity."
        )
        self._conclusion(count, script)
