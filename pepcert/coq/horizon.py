"""The file for a bound after N iterations."""

from collections.abc import Sequence
from functools import partial

from pepcert.coq.bounds import BoundFile, measured_terms, prove
from pepcert.coq.goals import leads, mean
from pepcert.coq.iteration import Iteration
from pepcert.coq.method import Method
from pepcert.coq.problem import Problem
from pepcert.coq.quantities import lyapunov_function, used_terms
from pepcert.coq.run import Run
from pepcert.coq.spelling import applied, bracketed, conjunction
from pepcert.coq.terms import Vector
from pepcert.exact.numbers import ONE
from pepcert.proof.bound import Bound


def _link_gap(factor: str, weight: str, offset: str, now: str, later: str, measure: str) -> str:
    """What one link of a chain shows to be at least 0. The last link has no factor."""
    before = f"{factor} * {now} - {later}" if factor else now
    return f"{before} - {weight} * {measure} + {offset}"


class HorizonFile(BoundFile):
    def __init__(self, bound: Bound, count: int) -> None:
        terms = (each for link, v in bound.functions for each in used_terms(link.meaning, v))
        method = Method(bound.scenario, horizon=bound.horizon)
        super().__init__(bound, Problem(method, measured_terms(bound)), terms)
        self.bound = bound
        (self._chain if bound.functions else self._at_once)(count)

    def _function(self, index: int, at: Iteration) -> str:
        link, coefficients = self.bound.functions[index]
        return lyapunov_function(at, link.meaning, coefficients)

    def _finish(self, words: str, claim: str, script: list[str]) -> None:
        if "lower_bound" in self.bound.numbers:
            words += " The certificate's lower bound is not part of this file."
        super()._finish(words, claim, script)

    def _limit(self, initial: str) -> str:
        numbers = self.bound.numbers
        offset = f" + {bracketed(str(numbers['offset']))}" if "offset" in numbers else ""
        return f"{bracketed(str(numbers['bound']))} * {initial}{offset}"

    def _conclusion(self, count: int, script: list[str], average: str = "") -> None:
        """The script ends with a hypothesis: a convex combination of the measures is below it."""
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

    def _average(self, runs: Sequence[Iteration], name: str, block: int) -> Vector:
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
        marks: dict[int | None, Run] = dict(enumerate(runs))
        measured, average = runs if self.aim.at == "best" else runs[-1:], ""
        if self.aim.at == "average":
            plain = [self.problem.iteration(state) for state in states]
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
            measured = [marks.setdefault(None, scope.run(average, str(count)))]
            measured[0].origin = partial(self._average, runs)
        for k, run in enumerate(measured, 1) if self.aim.measure.has_values else ():
            self._assume_regular(run, f"regular'{k}")

        def gap(initial: str, measures: Sequence[str]) -> str:
            pairs = zip(self.bound.weights, measures, strict=True)
            return f"{self._limit(initial)} - ({' + '.join(f'({w}) * {m}' for w, m in pairs)})"

        text = gap(f"({self._initial(runs[0])})", [f"({self._measure(run)})" for run in measured])
        (proof,) = prove(
            runs[0], lambda t: [(ONE, marks[t.iteration], None)], self.bound.steps, [text]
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
            text = self._function(k - 1, self.problem.iteration(clock=str(k)))
            self.proof.append(f"Definition V'{k} ({z} : State) : R :=\n  {text}.")
        for k, step in enumerate(bound.steps):
            clock, last = str(k), k == count
            weight, offset = (bracketed(str(each[k])) for each in (bound.weights, bound.offsets))
            scope = self.scope()
            if k:
                at, premise = self._later(scope, clock)
            else:
                at = self._first(scope, measured=self.aim.at == "best")
            if not last:
                self._successors(at, first=not k)
            gap = partial(_link_gap, "" if last else "1" if k else constant, weight, offset)
            now = self._function(k - 1, at) if k else self._initial(at)
            later = "" if last else mean(at, partial(self._function, k))
            proofs = prove(at, None, [step], [gap(f"({now})", later, f"({self._measure(at)})")])
            proof = conjunction(["I" if last else leads(at, self._is_invariant), *proofs])
            function, measure = (
                f"V'{k}" if k else own("initial"),
                method.timely(own("measure"), clock),
            )
            text = gap(f"{function} {z}", self._mean(clock, f"V'{k + 1}"), applied(measure, z))
            statement = f"{'True' if last else self._leads(clock)} /\\ 0 <= {text}"
            if k:
                given = f"({self.section(scope, [premise], statement, proof)} 0 z'0 h'0)"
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
