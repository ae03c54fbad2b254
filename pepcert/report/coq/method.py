"""The iteration as written: a state, one definition for each line and block, and a step."""

from collections.abc import Iterator

from pepcert.exact.errors import InputError
from pepcert.exact.numbers import ONE
from pepcert.exact.ratio import Scalar
from pepcert.report.coq.spelling import Spelling
from pepcert.statement.setting import Setting
from pepcert.statement.trace import Combination, Line, Outcome


def require_covered(setting: Setting) -> None:
    trace = setting.trace
    functions = trace.functions.items()
    causes = {
        "finite sums": trace.table,
        "classes that a tilt changes, and inexact or nonlinear oracles": not trace.is_plain,
        "a space without a function": not all(map(trace.terms_of, trace.spaces)),
        "a function of several blocks that is not separable": any(
            setting.blocks(f.space) != 1 and not f.separable for _, f in functions
        ),
        "the prox of a term whose curvature is fixed": any(
            line.op == "prox" and setting.fixed_curvature(line.of) is not None
            for line in trace.lines.values()
        ),
    }
    for cause in (cause for cause, found in causes.items() if found):
        raise InputError(f"the export to Coq does not cover {cause}")


class Method:
    """A space with several blocks is that many spaces, and a vector there that many vectors."""

    def __init__(self, setting: Setting) -> None:
        require_covered(setting)
        self.setting, self.trace, self.spell = setting, setting.trace, Spelling()
        trace = self.trace
        for name in (k for k, key in trace.keys.items() if key.domain != "class"):
            self.spell("key", name)
        for role, names in (("space", trace.spaces), ("vector", trace.state)):
            for name in names:
                space = name if role == "space" else trace.space_of(name)
                for block in self.blocks(space):
                    self.name(role, name, space, block)
        self.z, self.step = self.spell("own", "z"), self.spell("own", "step")
        self.draws = [self.spell("draw", name) for name in trace.draws]

    def blocks(self, space: str) -> range:
        return range(self.setting.block_count(space))

    def name(self, role: object, name: str, space: str, block: int) -> str:
        return self.spell(role, name, block + 1 if len(self.blocks(space)) > 1 else None)

    def space(self, space: str, block: int) -> str:
        return self.name("space", space, space, block)

    def star(self, space: str, block: int) -> str:
        return self.name("star", f"{space.lower()}_star", space, block)

    def of(self, what: str, function: str, block: int) -> str:
        """The function's "value", "grad", "prox", "slope", or another thing of it."""
        word = function if what == "value" else f"{what}_{function}"
        return self.name(what, word, self.trace.functions[function].space, block)

    def operator(self, op: str, coupling: str, block: int) -> str:
        word = {"apply": coupling, "adjoint": f"{coupling}t"}.get(op, f"{op}_{coupling}")
        return self.name(op, word, self.trace.couplings[coupling].source, block)

    def pull(self, op: str, coupling: str, block: int, parts: list[str]) -> str:
        """The coupling's image of a vector, or one block of its adjoint's."""
        if op == "adjoint":
            return f"{self.operator(op, coupling, block)} {parts[0]}"
        images = [f"{self.operator(op, coupling, b)} {part}" for b, part in enumerate(parts)]
        return images[0] if len(images) == 1 else f"({' + '.join(images)})"

    def drawn(self, outcome: Outcome | None) -> list[str]:
        return [str(outcome[k] + 1) for k in self.trace.draws] if outcome else self.draws

    def vector(self, name: str, block: int, state: str, outcome: Outcome | None = None) -> str:
        """A line or a variable at a state. With no outcome, the draws stay names."""
        draws = self.drawn(outcome) if self.trace.is_random({name: ONE}) else []
        head = self.name("vector", name, self.trace.space_of(name), block)
        return f"({' '.join([head, *draws, state])})"

    def combined(
        self, terms: Combination, block: int, state: str, outcome: Outcome | None = None
    ) -> str:
        vectors = [(c, self.vector(k, block, state, outcome)) for k, c in terms.items()]
        plain = len(vectors) == 1 and vectors[0][0] == 1
        return vectors[0][1] if plain else f"({self.spell.combination(vectors)})"

    def following(self, outcome: Outcome, state: str) -> str:
        return f"({' '.join([self.step, *self.drawn(outcome), state])})"

    def _body(self, line: Line, block: int) -> str:
        def given(k: int = 0, part: int = block) -> str:
            return self.combined(line.inputs[k], part, self.z)

        if line.op in ("apply", "adjoint"):
            parts = self.blocks(self.trace.space_of(next(iter(line.inputs[0]))))
            return self.pull(line.op, line.of, block, [given(0, part) for part in parts])
        if line.op in ("prox", "grad"):
            step = [self.spell.scalar(line.step)] * (line.op == "prox")
            return " ".join([self.of(line.op, line.of, block), *step, given()])
        if line.op == "sum" or line.block is not None:
            return given() if line.block in (None, block) else "zero"
        draw = self.spell("draw", line.of)
        if line.op == "mask":
            return f"if Nat.eqb {draw} {block + 1} then {given()} else zero"
        *first, last = map(given, range(len(line.inputs)))
        tests = (f"if Nat.eqb {draw} {k} then {text} else " for k, text in enumerate(first, 1))
        return "".join(tests) + last

    def chances(self) -> Iterator[tuple[Scalar, str]]:
        for chance, outcome in self.setting.outcomes():
            yield chance, " ".join([self.step, *self.drawn(outcome)])

    def text(self) -> Iterator[str]:
        trace, z = self.trace, self.z
        parts = [(k, v.space, b) for k, v in trace.state.items() for b in self.blocks(v.space)]
        fields = (f"{self.name('vector', k, s, b)} : {self.space(s, b)}" for k, s, b in parts)
        yield f"Record State := {{ {'; '.join(fields)} }}."
        draws = f"({' '.join(self.draws)} : nat) " * bool(self.draws)
        for name, line in trace.lines.items():
            for b in self.blocks(line.space):
                yield (
                    f"Definition {self.name('vector', name, line.space, b)} {draws * line.random}"
                    f"({z} : State) : {self.space(line.space, b)} :=\n  ({self._body(line, b)})%V."
                )
        ends = (
            f"{self.name('vector', k, s, b)} := {self.vector(trace.next[k], b, z)[1:-1]}"
            for k, s, b in parts
        )
        yield f"Definition {self.step} {draws}({z} : State) :=\n  {{| {'; '.join(ends)} |}}."
        listed = "; ".join(f"({self.spell.scalar(p)}, {step})" for p, step in self.chances())
        yield f"Definition {self.spell('own', 'outcomes')} : list (R * (State -> State)) :="
        yield f"  [{listed}]."
