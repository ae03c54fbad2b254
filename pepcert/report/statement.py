"""What a certificate is about, in words: the class of problems, the iteration and the residual.

Formulas stand between dollar signs in the LaTeX reading, and bare in the plain one.
"""

from collections.abc import Iterator

from pepcert.exact.numbers import ONE
from pepcert.exact.ratio import Scalar
from pepcert.report.notation import combination, tex_label, tex_name, tex_product
from pepcert.statement.classes import KINDS
from pepcert.statement.setting import Setting
from pepcert.statement.trace import Combination, Line

_CLASS_WORDS = {
    "nonconvex": "possibly nonconvex",
    "lipschitz": "Lipschitz",
    "smooth-strongly-convex": "smooth and strongly convex",
}


class Statement:
    def __init__(self, setting: Setting, latex: bool = False) -> None:
        self.setting, self.trace, self.latex = setting, setting.trace, latex

    def either(self, plain: str, latex: str) -> str:
        return latex if self.latex else plain

    def math(self, formula: str) -> str:
        return f"${formula}$" if self.latex else formula

    def name(self, label: str) -> str:
        return tex_label(label) if self.latex else label

    def scalar(self, value: Scalar) -> str:
        return combination([(value, "")], self.latex)

    def norm(self, vector: str) -> str:
        return tex_product(vector, vector) if self.latex else f"|{vector}|^2"

    def values(self, table: str) -> str:
        """The keys of one table that have a single number."""
        given = (
            (k, v) for k, v in self.setting.values.items() if self.trace.keys[k].table == table
        )
        numbers = [(k, v) for k, v in given if not isinstance(v, str | tuple) and str(v) != k]
        return ", ".join(
            self.math(f"{self.name(k)} = {self.scalar(v)}") for k, v in sorted(numbers)
        )

    def problem(self) -> Iterator[str]:
        """The problem and the meaning of its assumptions, as sentences with LaTeX formulas."""
        trace = self.trace
        if all(function.is_function for function in trace.functions.values()):
            terms = [
                (
                    -ONE if trace.spaces[f.space].maximise else ONE,
                    f"{tex_name(name)}(z_{{{tex_name(f.space)}}})",
                )
                for name, f in trace.functions.items()
            ]
            for name, c in trace.couplings.items():
                source, target = (f"z_{{{tex_name(space)}}}" for space in (c.source, c.target))
                terms.append((ONE, tex_product(f"{tex_name(name)} {source}", target)))
            objective = combination(terms, latex=True)
            yield rf"The objective ${objective}$ has a stationary point $z^\star$."
        else:
            yield r"The sum of the operators has a zero $z^\star$."
        meanings = {
            "weak_mvi": r"Weak MVI is $\langle v, z - z^\star \rangle \ge \rho \lVert v \rVert^2$",
            "error_bound": "The error bound is "
            r"$\lVert v \rVert \ge \eta \lVert z - z^\star \rVert$",
        }
        for name in self.setting.assumptions():
            yield f"{meanings[name]}, for each $v$ in the saddle subdifferential at any $z$."

    def assumptions(self) -> Iterator[str]:
        setting, trace = self.setting, self.trace
        for name, space in trace.spaces.items():
            blocks = setting.blocks(name)
            split = (
                "" if blocks == 1 else f"; its number of blocks is {self.math(self.scalar(blocks))}"
            )
            yield (
                f"{self.math(self.name(name))} is "
                f"{'maximised' if space.maximise else 'minimised'} over{split}"
            )
        yield from map(self._function, trace.functions)
        at_most = self.either("<=", r"\le")
        for name, coupling in trace.couplings.items():
            whole, blocks = setting.norms(name)
            bounds = [(name, whole)]
            if isinstance(blocks, tuple):
                bounds += [(f"{name}[{i}]", bound) for i, bound in enumerate(blocks, 1)]
            else:
                bounds.append((f"{name}[i]", blocks))
            norms = (
                self.math(
                    self.either(f"|{k}|", rf"\lVert {self.name(k)} \rVert")
                    + f" {at_most} {self.scalar(v)}"
                )
                for k, v in bounds
                if v is not None
            )
            ends = (
                f"{self.math(self.name(coupling.source))} to "
                f"{self.math(self.name(coupling.target))}"
            )
            yield (
                f"the coupling {self.math(self.name(name))} maps {ends}, with {' and '.join(norms)}"
            )
        for name, coefficient in trace.assumptions.items():
            if (value := setting.optional(coefficient)) is not None:
                words, letter = (
                    ("weak MVI", "rho") if name == "weak_mvi" else ("the error bound", "eta")
                )
                yield (
                    f"{words} holds with {self.math(f'{self.name(letter)} = {self.scalar(value)}')}"
                )

    def _function(self, name: str) -> str:
        function, setting = self.trace.functions[name], self.setting
        subject = f"{self.math(self.name(name))} on {self.math(self.name(function.space))} is "
        if setting.fixed_curvature(name) == 0:
            return subject + "absent (or linear)"
        words = []
        for kind, constants in function.classes or [(setting.values[function.class_key or ""], ())]:
            pairs = zip(KINDS[kind].constants, constants, strict=True)
            given = ", ".join(
                self.math(f"{self.name(k)} = {self.scalar(setting(v))}") for k, v in pairs
            )
            words.append(
                _CLASS_WORDS.get(kind, kind.replace("-", " ")) + (f" ({given})" if given else "")
            )
        if function.separable and setting.blocks(function.space) != 1:
            words.append("separable")
        return subject + " and ".join(words)

    def vector(self, terms: Combination) -> str:
        """A combination of lines, with the unnamed ones written out."""
        order = [*self.trace.state, *self.trace.lines]
        return combination(
            ((terms[k], self._line_or_name(k)) for k in order if k in terms), self.latex
        )

    def _line_or_name(self, name: str) -> str:
        return (
            self._right_side(self.trace.lines[name]) if self._is_inlined(name) else self.name(name)
        )

    def _is_inlined(self, name: str) -> bool:
        """Only over named lines or masks of them, so that nesting cannot multiply the text."""
        line = self.trace.lines.get(name)
        if line is None or not name.startswith("_") or line.op == "sum":
            return False
        unnamed = [
            self.trace.lines.get(k) for each in line.inputs for k in each if k.startswith("_")
        ]
        return all(
            inner is None or (line.op == "apply" and inner.op == "mask") for inner in unnamed
        )

    def _right_side(self, line: Line) -> str:
        inputs, of = ", ".join(map(self.vector, line.inputs)), self.name(line.of)
        if line.op == "prox":
            step = self.scalar(line.step)
            return (
                self.either(f"prox[{step}; {of}]", rf"\mathrm{{prox}}_{{{step},\,{of}}}")
                + f"({inputs})"
            )
        if line.op in ("mask", "pick"):
            word = "block" if line.op == "mask" else "pick"
            return self.either(f"{word}[{of}]", rf"\mathrm{{{word}}}_{{{of}}}") + f"({inputs})"
        if line.op == "sum":
            return inputs
        gradient = line.op == "grad" and self.trace.functions[line.of].is_function
        return (
            self.name("grad " * gradient + line.of + "^T" * (line.op == "adjoint")) + f"({inputs})"
        )

    def draws(self) -> Iterator[str]:
        for name, draw in self.trace.draws.items():
            chances = ", ".join(self.math(self.scalar(p)) for p in draw.probabilities or ())
            how = f"with probabilities {chances}" if chances else "uniformly"
            if draw.space is None:
                yield f"{self.math(self.name(name))} is an option drawn {how}"
            else:
                mask = self.math(
                    self.either(f"block[{name}]", rf"\mathrm{{block}}_{{{self.name(name)}}}")
                )
                space = self.math(self.name(draw.space))
                yield (
                    f"{self.math(self.name(name))} is a block of {space} "
                    f"drawn {how}; {mask} zeroes the others"
                )

    def iteration(self) -> Iterator[str]:
        """One formula for each named line, and then the new state."""
        for name, line in self.trace.lines.items():
            if not self._is_inlined(name):
                yield f"{self.name(name)} = {self._right_side(line)}"
        arrow = self.either("<-", r"\leftarrow")
        following = (self.vector({line: ONE}) for line in self.trace.next.values())
        sides = ", ".join(map(self.name, self.trace.next)), ", ".join(following)
        yield f" {arrow} ".join(
            side if len(self.trace.next) == 1 else f"({side})" for side in sides
        )

    def fixed_state(self) -> Iterator[str]:
        """The state variables whose value at the solution is not the solution itself."""
        trace = self.trace
        for name, state in trace.state.items():
            if state.at_solution != {state.space: ONE}:
                meanings = {k: f"the slope of {k}" for k in trace.functions} | {
                    state.space: "the solution"
                }
                terms = (
                    (c, meanings.get(k, f"{k} of the solution"))
                    for k, c in state.at_solution.items()
                )
                yield f"{name}* = {combination((c, f'({words})') for c, words in terms)}"

    def residual(self) -> str:
        return " + ".join(self.norm(self.vector(terms)) for _, terms in self.trace.residual)

    def weight(self) -> str:
        star = self.either("{}*", "{{{}}}^\\star")
        name = tex_name if self.latex else str
        return combination(
            (
                (self.setting(v.weight), self.norm(f"{name(k)} - {star.format(name(k))}"))
                for k, v in self.trace.state.items()
            ),
            self.latex,
        )
