"""The start of a proof: each vector that the iteration computes, as a combination of a few.

The model's basis vectors are the true ones less their values at the solution. Here each gets a
name, and each line is shown to be its value at the solution plus the model's vector. That is the
shift and the tilt, proved for this iteration.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, TypeAlias

from pepcert.exact.forms import Form, Parts, Vec, linear
from pepcert.exact.numbers import ONE
from pepcert.exact.ratio import Scalar
from pepcert.model.gram import Site
from pepcert.model.layout import Layout
from pepcert.report.coq.problem import Problem
from pepcert.statement.classes.definition import Curvature, Sample
from pepcert.statement.trace import Line, Outcome, combined, next_state, run

#: A combination of Coq terms.
Sum: TypeAlias = dict[str, Scalar]


def _fraction(number: Any) -> str:
    return f"Qmake ({number.p}) {number.q}"


class AtSolution:
    """A backend whose vectors are the values at the solution, block by block."""

    def __init__(self, problem: Problem) -> None:
        self.method, self.setting, self.trace = problem.method, problem.setting, problem.trace

    def combine(self, space: str, terms: list[tuple[Scalar, list[Sum]]]) -> list[Sum]:
        return [
            linear((self.setting(c), parts[b]) for c, parts in terms)
            for b in self.method.blocks(space)
        ]

    def point(self, space: str) -> list[Sum]:
        return [{self.method.star(space, b): ONE} for b in self.method.blocks(space)]

    def slope(self, name: str) -> list[Sum]:
        blocks = self.method.blocks(self.trace.functions[name].space)
        return [{self.method.of("star", name, b): ONE} for b in blocks]

    def image(self, op: str, name: str, block: int, vector: Sum) -> Sum:
        return {f"({self.method.operator(op, name, block)} {k})": c for k, c in vector.items()}

    def coupled(self, op: str, name: str, vector: list[Sum]) -> list[Sum]:
        blocks = self.method.blocks(self.trace.couplings[name].source)
        if op == "adjoint":
            return [self.image(op, name, b, vector[0]) for b in blocks]
        return [linear((ONE, self.image(op, name, b, vector[b])) for b in blocks)]

    def oracle(self, line: Line, vector: list[Sum]) -> list[Sum]:
        if line.op in ("apply", "adjoint"):
            return self.coupled(line.op, line.of, vector)
        return self.point(line.space) if line.op == "prox" else self.slope(line.of)

    def mask(self, line: Line, vector: list[Sum], outcome: Outcome) -> list[Sum]:
        return [part if b == outcome[line.of] else {} for b, part in enumerate(vector)]

    def state(self) -> dict[str, list[Sum]]:
        found = {}
        for name, variable in self.trace.state.items():
            space = variable.space
            known = {space: self.point(space)} | {
                k: self.slope(k) for k in self.trace.terms_of(space)
            }
            for _, op, coupling, other in self.trace.coupled(space):
                word = coupling + "^T" * (op == "adjoint")
                known[word] = self.coupled(op, coupling, self.point(other))
            found[name] = combined(self, space, variable.at_solution, known)
        return found


class Context:
    """`script` grows with each step. `equal` has the hypothesis that gives each term's form."""

    def __init__(self, problem: Problem, layout: Layout) -> None:
        self.problem, self.method, self.layout = problem, problem.method, layout
        self.trace, self.scalar = problem.trace, problem.spell.scalar
        self.solution = AtSolution(problem)
        self.script: list[str] = []
        self.equal: dict[str, str] = {}
        self._numbers: dict[str, int] = {}
        self.leaves: list[str] = []
        #: For each sample, by its function, block and label: that it is a slope, and its call.
        self.members: dict[tuple[str, int, str], tuple[str, str]] = {}
        #: For each run, by its suffix: the model's vectors.
        self.runs: dict[str, dict[str, Parts]] = {}
        self.values: list[str] = []
        for index, leaf in enumerate(layout.gram.leaves):
            self.leaves.append(f"e'{index}")
            self._introduce(index, *leaf.origin)
        for _, site, index in layout.gram.values:
            move = self.move(site, site.samples[index].point[0])
            self.values.append(self.excess(site.function, site.block or 0, move))

    def have(self, claim: str, proof: str) -> str:
        name = f"H'{len(self.script)}"
        self.script.append(f"assert ({name} : {claim}) by ({proof}).")
        return name

    def lc(self, vector: Vec, *fixed: tuple[Scalar, Sum], space: str = "") -> str:
        """The model's vector plus values at the solution, in one spelling for equal ones."""
        terms = linear([(ONE, {self.leaves[k]: c for k, c in vector.items()}), *fixed])
        numbered = sorted((self._number(k), k) for k in terms)
        items = "; ".join(f"t {n} {self.scalar(terms[k])} {k}" for n, k in numbered)
        return f"(lc [{items}])" if items or not space else f"(@lc {space} [])"

    def home(self, site: Site) -> tuple[str, int]:
        return self.trace.functions[site.function].space, site.block or 0

    def point(self, site: Site, vector: Vec) -> str:
        space, b = self.home(site)
        return self.lc(vector, (ONE, self.solution.point(space)[b]))

    def slope(self, site: Site, vector: Vec) -> str:
        return self.lc(vector, (ONE, self.solution.slope(site.function)[site.block or 0]))

    def argument(self, site: Site, sample: Sample) -> str:
        (space, b), solution = self.home(site), self.solution
        assert sample.argument is not None and sample.step is not None
        fixed = (ONE, solution.point(space)[b]), (sample.step, solution.slope(site.function)[b])
        return self.lc(sample.argument[0], *fixed)

    def written_step(self, site: Site, sample: Sample) -> str:
        steps = self.problem.steps(site.function)
        return self.scalar(next(s for s in steps if self.problem.setting(s) == sample.step))

    def _name(self, index: int, term: str, fixed: Sum, space: str) -> str:
        centre, form = self.lc({}, (ONE, fixed), space=space), self.lc({index: ONE}, (ONE, fixed))
        self.script.append(f"destruct (apart {term} {centre}) as [e'{index} N'{index}].")
        return self.have(f"{term} = {form}", f"rewrite N'{index}; vector'0")

    def _introduce(self, index: int, kind: str, *details: Any) -> None:
        method = self.method
        if kind == "state":
            name, b = details
            term, space = method.vector(name, b, method.z), self.trace.space_of(name)
            limit = self.solution.state()[name][b]
            self.equal[term] = self._name(index, term, limit, method.space(space, b))
        elif kind == "call":
            self._call(index, details[0], details[0].samples[details[1]])
        else:
            name, b, source = details
            self.leaves[index] = f"({method.operator(kind, name, b)} {self.leaves[source]})"

    def _call(self, index: int, site: Site, sample: Sample) -> None:
        method, name, (space, b) = self.method, site.function, self.home(site)
        point, slope = self.point(site, sample.point[0]), self.slope(site, sample.slope[0])
        if sample.step is None:
            term = f"({method.of('grad', name, b)} {point})"
            call = self._name(index, term, self.solution.slope(name)[b], "")
            single = self.trace.functions[name].single_valued
            proof = f"rewrite <- {call}; " + (
                "reflexivity" if single else f"apply {method.of('selects', name, b)}"
            )
        else:
            argument = self.argument(site, sample)
            term = f"({method.of('prox', name, b)} {self.written_step(site, sample)} {argument})"
            call = self._name(index, term, self.solution.point(space)[b], "")
            optimal = self.problem.prox_fact("optimal", name, b, sample.step)
            proof = (
                f"refine (same_slope {method.of('slope', name, b)} ({optimal} {argument}) _ _); "
                f"rewrite {call}; vector'0"
            )
        member = self.have(f"{method.of('slope', name, b)} {point} {slope}", proof)
        self.members[name, b, str(sample.label)] = member, call

    def excess(self, name: str, b: int, move: str) -> str:
        method, space = self.method, self.trace.functions[name].space
        words = method.of("value", name, b), method.star(space, b), method.of("star", name, b)
        return f"excess {' '.join(words)} {move}"

    def move(self, site: Site, vector: Vec) -> str:
        return self.lc(vector, space=self.method.space(*self.home(site)))

    def identity(self, products: Sequence[tuple[Scalar, Vec, Vec]], space: str) -> str:
        """The proof that these products, all in one space, add up to zero."""

        def listed(vector: Vec) -> str:
            numbered = sorted((self._number(self.leaves[k]), c) for k, c in vector.items())
            return "[" + "; ".join(f"({n}%nat, {_fraction(c)})" for n, c in numbered) + "]"

        items = ";\n      ".join(
            f"({_fraction(c)}, {listed(u)}, {listed(v)})" for c, u, v in products
        )
        used = {self.leaves[k] for _, u, v in products for k in (*u, *v)}
        basis = "; ".join(k if k in used else "zero" for k in self._numbers)
        return f"(@identity {space} [{basis}] [{items}] ltac:(vm_cast_no_check (eq_refl true)))"

    def _number(self, term: str) -> int:
        return self._numbers.setdefault(term, len(self._numbers))

    def form(self, form: Form) -> str:
        products = [(c, f"dot {self.lc(u)} {self.lc(v)}") for c, u, v in form.products]
        terms = [*products, *((c, self.values[k]) for k, c in form.values.items())]
        return "(" + (" + ".join(f"{self.scalar(c)} * {text}" for c, text in terms) or "0") + ")"

    def flat(self, name: str, b: int, lemma: str) -> str:
        """A lemma for a term of fixed curvature, which still takes its vector and an equality."""
        rules = self.problem.setting.classes(name).items()
        kind = next(k for k, r in rules if isinstance(r, Curvature) and r.low == r.high is not None)
        member = self.problem.hypothesis(kind, name, b)
        return f"({lemma} {member} _ _ _ {self.method.of('at_solution', name, b)})"

    def rewriting(self, text: str) -> str:
        """The tactic that puts each known vector in the text into its form."""
        used = [name for term, name in self.equal.items() if term in text]
        return f"rewrite {', '.join('?' + name for name in reversed(used))}; " * bool(used)

    def answer(self, line: Line, b: int, given: Parts) -> tuple[Site, Sample] | None:
        """The sample that answers the call. A term of fixed curvature has none."""
        sites = self.layout.gram.sites
        site = sites.get((line.of, b)) or sites.get((line.of, None))
        single, step = self.trace.functions[line.of].single_valued, self.layout.setting(line.step)
        if site is None:
            return None
        for each in site.samples:
            if line.op == "prox":
                if (each.step, each.argument) == (step, (given[b],)):
                    return site, each
            elif each.point == (given[b],) and (single or each.argument is None):
                return site, each
        return None

    def _line(self, line: Line, b: int, given: Parts, inputs: str) -> str:
        head = self.method.name("vector", line.name, line.space, b)
        start, then = f"unfold {head} at 1; cbn [Nat.eqb]; ", self.rewriting(inputs) + "vector'0"
        if line.op not in ("prox", "grad"):
            return start + then
        if (found := self.answer(line, b, given)) is None:
            return f"{start}rewrite {self.flat(line.of, b, 'fixed_slope')} by scalar'0; {then}"
        member, call = self.members[line.of, b, str(found[1].label)]
        if line.op == "prox":
            return f"{start}refine (eq_trans _ {call}); apply f_equal2; [scalar'0 | {then}]"
        known = call if found[1].step is None else f"(eq_sym {member})"
        return f"{start}refine (eq_trans _ {known}); apply f_equal; {then}"

    def walk(
        self, known: Mapping[str, Parts], state: str, suffix: str, outcome: Outcome | None
    ) -> dict[str, Parts]:
        """The lines before the draws, or those after them."""
        trace, method, layout = self.trace, self.method, replace(self.layout, suffix=suffix)
        self.runs[suffix] = values = run(trace, layout, known, outcome)
        fixed = run(trace, self.solution, self.solution.state(), outcome)
        for line in (trace.lines[name] for name in values if name not in known):
            sources = {k: trace.space_of(k) for each in line.inputs for k in each}
            inputs = " ".join(
                method.vector(k, b, state, outcome)
                for k, space in sources.items()
                for b in method.blocks(space)
            )
            given = (
                combined(layout, line.space, line.inputs[0], values)
                if line.op in ("prox", "grad")
                else ()
            )
            for b in method.blocks(line.space):
                term, space = (
                    method.vector(line.name, b, state, outcome),
                    method.space(line.space, b),
                )
                form = self.lc(values[line.name][b], (ONE, fixed[line.name][b]), space=space)
                self.equal[term] = self.have(f"{term} = {form}", self._line(line, b, given, inputs))
        return values

    def advance(
        self, values: Mapping[str, Parts], state: str, outcome: Outcome
    ) -> dict[str, Parts]:
        """The state after the iteration."""
        method, ends, limits = self.method, next_state(self.trace, values), self.solution.state()
        for name, variable in self.trace.state.items():
            for b in method.blocks(variable.space):
                term = method.vector(name, b, method.following(outcome, state))
                line = self.equal[method.vector(self.trace.next[name], b, state, outcome)]
                form = self.lc(
                    ends[name][b], (ONE, limits[name][b]), space=method.space(variable.space, b)
                )
                self.equal[term] = self.have(
                    f"{term} = {form}", f"refine (eq_trans {line} _); vector'0"
                )
        return ends
