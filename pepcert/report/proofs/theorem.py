"""The theorem's text: the problem in words, the method, what is assumed, and the claim."""

import re
from collections.abc import Iterator

from pepcert.exact.formulas import source
from pepcert.exact.numbers import ONE
from pepcert.exact.ratio import Scalar, names_in
from pepcert.report import bounds
from pepcert.report.markup import Markup
from pepcert.report.measures import objective_name
from pepcert.report.operations import WORDS
from pepcert.report.premises import listed, premise_sentences
from pepcert.report.proofs.pseudocode import Pseudocode
from pepcert.report.statement import abbreviations, hypotheses, uses_residual
from pepcert.report.wording import Wording
from pepcert.statement.declarations import KERNEL, Map
from pepcert.statement.requirements import has_objective


def _sentence(text: str) -> str:
    return text[0].upper() + text[1:] + "."


class Statement:
    def __init__(self, words: Wording, names: Pseudocode, page: Markup) -> None:
        self.words, self.names, self.page, self.claim = words, names, page, words.claim
        self.trace, self.notation = words.trace, words.notation

    def setting(self) -> None:
        """Write all that comes before the claim."""
        self.page.paragraph(" ".join([*self._problem(), *self._parameters(), self._opening()]))
        self.page.formulas([*self.names.iteration(), *bounds.recursion(self.words)])
        if after := [*self._start(), *self._assumed(), *self._residual()]:
            self.page.paragraph(" ".join(after))

    def _objective(self) -> str:
        words, trace, names = self.words, self.trace, self.names
        point = {space: shown.removesuffix(r"^\star") for space, shown in words.solution.items()}
        terms: list[tuple[Scalar, str]] = []
        for name, f in trace.functions.items():
            call = names.call(Map.VALUE, name, point[trace.base(f.space)])
            terms.append((-ONE if trace.spaces[f.space].maximise else ONE, call))
        for name, c in trace.couplings.items():
            image = names.call(Map.IMAGE, name, point[c.source])
            terms.append((ONE, self.notation.product(image, point[c.target])))
        sides = (
            rf"\{'max' if trace.spaces[s].maximise else 'min'}_{{{u}}}" for s, u in point.items()
        )
        return rf"{' '.join(sorted(sides, reverse=True))}\; {self.notation.combination(terms)}"

    def _problem(self) -> Iterator[str]:
        words, trace, names = self.words, self.trace, self.names
        where = "a real Hilbert space" if len(words.solution) == 1 else "real Hilbert spaces"
        if all(function.is_function for function in trace.functions.values()):
            yield f"Consider ${self._objective()}$, in {where}."
        elif len(words.solution) == 1:
            total = " + ".join(names("term", name) for name in trace.functions)
            yield f"Consider the problem of finding a zero of ${total}$, in {where}."
        else:
            yield f"Consider the problem of finding a zero of the saddle operator, in {where}."
            yield from map(_sentence, filter(None, map(words.space, trace.spaces)))
        terms = [
            words.function_class(name, with_space=len(words.solution) > 1)
            for name in trace.functions
        ]
        yield f"Here {listed([*terms, *map(words.coupling, trace.couplings)], '; ')}."
        yield from self._structure()
        yield from self._solution()
        yield from list(words.meanings())[1:]
        for name, value in words.setting.assumed().items():
            yield _sentence(f"assume that the {words.assumption(name, value)}, about this solution")

    def _structure(self) -> Iterator[str]:
        words, trace, names = self.words, self.trace, self.names
        for name, space in trace.spaces.items():
            if not space.copies and (blocks := words.setting.blocks(name)) != 1:
                shown, count = names("space", name), self.notation.scalar(blocks)
                yield f"The space ${shown}$ of ${words.solution[name]}$ has ${count}$ blocks."
        if trace.table:
            shown = names("term", trace.finite_sum)
            mean = names.mean(names.iterate(shown, names.any_term))
            yield f"So ${shown} = {mean}$."
            yield f"A long bar is the mean over ${names.any_term}$ too."
        if trace.mirrored:
            yield (
                f"The kernel ${names('term', KERNEL)}$ is convex, finite at the solution, and "
                "differentiable where a mirror step starts or ends."
            )

    def _solution(self) -> Iterator[str]:
        words, trace, claim = self.words, self.trace, self.claim
        is_convex = all(words.setting.is_convex(name, claim.domain) for name in trace.functions)
        point = ", ".join(words.solution.values())
        point = f"({point})" if len(words.solution) > 1 else point
        if claim.unanchored:
            yield from (_sentence(each) for each in words.about_solution())
            return
        kind = (
            "a zero"
            if not has_objective(trace) and len(words.solution) == 1
            else "a stationary point"
        )
        kind = "a minimiser" if is_convex and has_objective(trace) else kind
        whole = ""
        if has_objective(trace) and (len(trace.functions) > 1 or claim.horizon):
            name = objective_name(words)
            total = " + ".join(self.names("term", k) for k in trace.functions)
            whole = f"${name} = {total}$ and " if len(trace.functions) > 1 else ""
            whole = f", and put {whole}${words.star(name)} = {name}({point})$"
        yield f"Let ${point}$ be {kind}{whole}."

    def _parameters(self) -> Iterator[str]:
        words, claim = self.words, self.claim
        given = list(hypotheses(words))
        if claim.domain.symbols:
            such = f", with {listed(given)}" if given else ""
            yield f"Let {listed(list(map(words.domain, claim.domain.symbols)))}{such}."
        elif given:
            yield f"Let {listed(given)}."
        if named := list(abbreviations(words)):
            yield f"There {listed(named)}."
        tables = words.values("problem", self._mentioned()), words.values("parameters")
        if values := ", ".join(filter(None, tables)):
            yield f"Put {values}."

    def _mentioned(self) -> set[str]:
        """The keys that the method or the claim has by name. A class has its constants by value."""
        trace, given = self.trace, self.claim.proposition
        values = [
            c
            for line in trace.lines.values()
            for each in line.inputs
            for c in (*each.values(), line.step)
        ]
        values += [c for _, terms in trace.residual for c in terms.values()]
        values += [p for draw in trace.draws.values() for p in draw.probabilities or ()]
        values += [c for terms in self.claim.limit.values() for c in terms.values()]
        found = {name for value in values for name in names_in(value)}
        if given is not None:
            texts = [source(given.formula), *(each.text for each in given.hypotheses)]
            texts += [text for text, _ in given.abbreviations.values()]
            texts += (
                [
                    each.text()
                    for table in given.clock.recursions.values()
                    for each in table.values()
                ]
                if given.clock
                else []
            )
            found.update(re.findall(r"\w+", " ".join(texts)))
        # A long proof's formulas may have any key.
        return set(trace.keys) if given and given.abbreviations else found

    def _opening(self) -> str:
        words, names = self.words, self.names
        draws = []
        for name, draw in self.trace.draws.items():
            chances = ", ".join(f"${self.notation.scalar(p)}$" for p in draw.probabilities or ())
            what = (
                "an option"
                if draw.space is None
                else "a term"
                if draw.space == self.trace.table
                else f"a block of ${names('space', draw.space)}$"
            )
            how = f"with probabilities {chances}" if chances else "uniformly"
            draws.append(f"{what} ${names('draw', name)}$ {how}")
        drawn = f" draws {listed(draws)}, anew each time, and" if draws else ""
        counted = (
            f" ${words.vocabulary['k']} = 0, 1, \\dots$" if self.claim.scenario.varying else ""
        )
        return f"From the state ${words.state}$, each iteration{counted}{drawn} computes"

    def _start(self) -> Iterator[str]:
        words, trace, names, aim = self.words, self.trace, self.names, self.claim.horizon
        lines = [
            line for line in trace.lines.values() if trace.table not in (line.source, line.space)
        ]
        legends = dict.fromkeys(WORDS[line.op.name].legend for line in lines)
        yield from map(_sentence, filter(None, legends))
        if any(line.op.map is Map.BLOCK for line in lines):
            mask = names.indexed("block", names.index)
            yield f"${mask}$ keeps block ${names.index}$, and zeroes the others."
        if any(len(line.inputs) > 1 and line.op.is_drawn for line in trace.lines.values()):
            yield r"$\mathrm{pick}$ takes the argument whose number was drawn."
        yield from map(_sentence, words.stored())
        if aim:
            yield from (_sentence(text) for text in bounds.schedules(words))
            ties = [f"${names('vector', a)} = {names('vector', b)}$" for a, b in aim.start.items()]
            yield from [f"At the start {listed(ties)}."] if ties else []

    def _assumed(self) -> Iterator[str]:
        if premises := list(premise_sentences(self.words)):
            yield f"Assume that {listed(premises, '; ')}."
        if self.claim.remarks.member is None:
            yield _sentence(self.words.member())

    def _residual(self) -> Iterator[str]:
        trace, names = self.trace, self.names
        parts = [(space, names.vector(terms)) for space, terms in trace.residual]
        if self.words.setting.assumed() and trace.point:
            point = ", ".join(names.vector({line: ONE}) for line in trace.point.values())
            each = {s: names.subgradient_of_saddle(s) for s in trace.point}
            defined = [f"${each[s]} = {names.vector(trace.subgradient[s])}$" for s in each]
            yield f"A saddle subgradient at $({point})$ is {listed(defined)}."
            parts = parts if trace.own_residual else list(each.items())
        if uses_residual(self.claim):
            squares = " + ".join(self._norm(space, vector) for space, vector in parts)
            yield f"The residual of an iteration is ${self.words.vocabulary['R']} = {squares}$."
            if not self.claim.remarks.residual_is_faithful:
                yield "It is not known to vanish only at solutions."

    def _norm(self, space: str, vector: str) -> str:
        square = self.words.norm(vector)
        return self.names.mean(square) if space == self.trace.table else square

    def distance(self, is_weighted: bool) -> str:
        """Return W, or without the weights the squared distance of the state from its limit."""
        words, terms = self.words, []
        for name, weight in words.weights().items():
            limit = words.limit_formula(name, self.names.any_term)
            limit = (
                f"({limit})" if " - " in limit or " + " in limit or limit.startswith("-") else limit
            )
            gap = self.names.vector({name: ONE}) + ("" if limit == "0" else f" - {limit}")
            terms.append(
                (weight if is_weighted else ONE, self._norm(self.trace.space_of(name), gap))
            )
        return self.notation.combination(terms)

    def remarks(self) -> Iterator[str]:
        """Yield what a reader should know beside the claim."""
        words, claim = self.words, self.claim
        for name in (k for k in self.trace.state if words.limit(k) not in words.solution.values()):
            limit = words.limit_formula(name, self.names.any_term)
            yield f"At the solution ${self.names.vector({name: ONE})} = {limit}$."
        yield from map(_sentence, words.about_limit())
        if free := claim.remarks.uncontrolled:
            shown = [f"${self.names('vector', name)}$" for name in free]
            yield f"This says nothing of {listed(shown)}."
