"""V, the residual and the distances, as functions of the state."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from pepcert.exact.forms import Vec, linear
from pepcert.exact.numbers import ONE
from pepcert.exact.ratio import Scalar
from pepcert.model.enumerated import Enumerated
from pepcert.model.labels import Call, Label, Place, Product, Term, answer_of, place_of
from pepcert.model.model import Meaning
from pepcert.report.coq.context import Context, Sum
from pepcert.statement.trace import ORACLES, Combination, Outcome, combined, run


@dataclass(frozen=True)
class Centred:
    """One block of a vector less its value at the solution: the Coq term, and the model's."""

    text: str
    vector: Vec
    space: str


class Quantities:
    """At one state, which `path` leads to. `used` collects the vectors that the texts have."""

    def __init__(
        self, context: Context, states: Mapping[str, str], path: str = "", abstract: bool = False
    ) -> None:
        self.abstract = abstract  # the texts have a variable in place of each vector
        self.context, self.method, self.trace = context, context.method, context.trace
        self.states, self.path, self.spell = states, path, context.problem.spell
        self.used: dict[str, Centred] = {}
        self.flat: set[tuple[str, int]] = set()
        self.limits = run(self.trace, context.solution, context.solution.state())

    def _less(self, text: str, fixed: Sum, vector: Vec, space: str, b: int) -> Centred:
        rest = self.spell.combination((c, k) for k, c in fixed.items())
        rest = rest if " " not in rest else f"({rest})"
        return Centred(
            f"({text} - {rest})%V" if fixed else f"{text}%V", vector, self.method.space(space, b)
        )

    def _parts(self, terms: Combination, mark: str) -> list[Centred]:
        space, path = self.trace.space_of(next(iter(terms))), self.path + mark
        vector = combined(self.context.layout, space, terms, self.context.runs[path])
        fixed = combined(self.context.solution, space, terms, self.limits)
        return [
            self._less(self.method.combined(terms, b, self.states[path]), fixed[b], part, space, b)
            for b, part in enumerate(vector)
        ]

    def _at(self, place: Place) -> list[Centred]:
        terms = self.trace.lines[place.line].inputs[0] if place.argument else {place.line: ONE}
        return self._parts(terms, place.mark)

    def _images(self, label: Call) -> list[Centred]:
        layout, method = self.context.layout, self.method
        assert isinstance(layout, Enumerated) and isinstance(label.at, Place)
        parts, target = self._at(label.at), method.space(self.trace.couplings[label.of].target, 0)
        images = layout.block_images(label.of, tuple(part.vector for part in parts))
        return [
            Centred(f"({method.operator('apply', label.of, b)} {part.text})", images[b], target)
            for b, part in enumerate(parts)
        ]

    def _vector(self, label: Label) -> list[Centred]:
        """Its blocks, or the one that the label names."""
        if isinstance(label, Call) and label.op == "apply":
            parts, tag = self._images(label), label.part
            if not tag and len(parts) > 1:
                text = f"({' + '.join(part.text for part in parts)})%V"
                parts = [Centred(text, linear((ONE, p.vector) for p in parts), parts[0].space)]
        elif isinstance(label, Call):
            assert isinstance(label.at, Place)
            trace, mark = self.trace, label.at.mark
            lines = (n for n in trace.lines.values() if n.op in ORACLES)
            plain = label._replace(block="")
            line = next(n for n in lines if answer_of(trace, n, place_of(trace, n, mark)) == plain)
            parts, tag = self._parts({line.name: ONE}, mark), label.block
        else:
            assert isinstance(label, Place)
            parts, tag = self._at(label), label.block
        return parts if tag in ("", "[i]") else [parts[int(tag[1:-1]) - 1]]

    def _use(self, part: Centred) -> str:
        self.used[part.text] = part
        return f"a'{list(self.used).index(part.text)}" if self.abstract else part.text

    def _term(self, term: Term) -> Iterator[str]:
        if isinstance(term, Product):
            for u, v in zip(self._vector(term.left), self._vector(term.right), strict=True):
                yield f"dot {self._use(u)} {self._use(v)}"
            return
        assert isinstance(term.at, Place)
        for b, part in enumerate(self._at(term.at)):
            if term.part in ("", f"[{b + 1}]"):
                if self.context.problem.setting.fixed_curvature(term.of) is not None:
                    self.flat.add((term.of, b))
                yield self.context.excess(term.of, b, self._use(part))

    def _sum(self, terms: list[tuple[Scalar, str]]) -> str:
        return "\n  + ".join(self.spell.combination([term], "*") for term in terms) or "0"

    def function(self, meaning: Meaning, coefficients: Mapping[str, Scalar]) -> str:
        terms = [(c * d, term) for k, c in coefficients.items() for d, term in meaning[k] if c]
        return self._sum([(c, text) for c, term in terms for text in self._term(term)])

    def distance(self, weighted: bool) -> str:
        return self._sum(
            [
                (variable.weight if weighted else ONE, f"sq {self._use(part)}")
                for name, variable in self.trace.state.items()
                for part in self._at(Place(name))
            ]
        )

    def residual(self) -> str:
        trace, context = self.trace, self.context
        cases: list[tuple[Scalar, Outcome | None, str]] = [(ONE, None, self.path)]
        if any(trace.is_random(vector) for _, vector in trace.residual):
            outcomes = enumerate(context.layout.outcomes(), 1)
            cases = [(p, outcome, f"{self.path}@{k}") for k, (p, outcome) in outcomes]
        terms = []
        for p, outcome, suffix in cases:
            for space, each in trace.residual:
                for b, part in enumerate(
                    combined(context.layout, space, each, context.runs[suffix])
                ):
                    text = self.method.combined(each, b, self.states[self.path], outcome)
                    terms.append((p, f"sq {self._use(self._less(text, {}, part, space, b))}"))
        return self._sum(terms)
