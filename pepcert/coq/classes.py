"""The hypotheses on one function or operator."""

from collections.abc import Iterator
from functools import cached_property

from pepcert.coq import blocks
from pepcert.coq.iteration import Iteration
from pepcert.coq.method import Piece
from pepcert.coq.operations import EXPORTS, export_of
from pepcert.coq.spelling import applied, bracketed, comment
from pepcert.coq.terms import is_negative, joined
from pepcert.exact import ratio
from pepcert.exact.errors import InputError
from pepcert.exact.numbers import HALF, ONE, ZERO
from pepcert.exact.ratio import Scalar
from pepcert.statement.classes import CLASSES
from pepcert.statement.classes.definition import Curvature, Kind, Sector
from pepcert.statement.declarations import Map
from pepcert.statement.operations.sampling import Sampling

_IS_SET = "forall {u}, {dom} {u} -> {f} {u} = 0"
#: What each class that a tilt changes asks for, besides convexity or smoothness. In these texts
#: c is its constant, and {above} and {away} measure u from the solution.
_TEXTS = {
    "lipschitz-convex": ["forall {u} {v}, ({f} {u} - {f} {v}) ^ 2 <= {c} ^ 2 * sq ({u} - {v})"],
    "indicator": [_IS_SET],
    "bounded-indicator": [
        _IS_SET,
        "forall {u} {v}, {dom} {u} -> {dom} {v} -> sq ({u} - {v}) <= {c} ^ 2",
    ],
    "quadratic-growth": ["{sample} {c} / 2 * sq {away} <= {above}"],
    "polyak-lojasiewicz": ["{sample} 2 * {c} * ({above}) <= sq {s}", "{sample} 0 <= {above}"],
    "restricted-secant": ["{sample} {c} * sq {away} <= dot {away} {s}"],
    "convex-quadratically-bounded": ["forall {u}, {above} <= {c} / 2 * sq {away}"],
    "gradient-bounded": ["{sample} sq {s} <= {c} ^ 2 * sq {away}"],
    "smooth-bounded-below": ["forall {u}, {least} <= {f} {u}"],
    "relatively-smooth": [
        "forall {u}, {inner_h} {u} \\/ {u} = {star} ->\n"
        "  subgradient 0 {dom_h} {f} {u} ({grad} {u})",
        "forall {u}, {inner_h} {u} ->\n  subgradient 0 {dom_h} (fun {v} => {c} * {value_h} {v} - "
        "{f} {v}) {u} ({c} *: {grad_h} {u} - {grad} {u})",
    ],
}
#: A text belongs to the inequalities that it proves, whatever a class that has them is called.
_FURTHER = {CLASSES[name].untilted: texts for name, texts in _TEXTS.items()}
#: A sector that has a definition of its own, and the multiple of that which the sector is.
SECTORS = {CLASSES["nonexpansive"].rule: ("sq (({u} - {s}) - ({v} - {r})) <= sq ({u} - {v})", HALF)}
_ANY_SLOPE = (
    "Its slope is any notion of subgradient for which the hypotheses hold, such as Clarke's. "
    "The class is defined by these inequalities between a point and its slopes."
)


def sector_text(at: Iteration, sector: Sector, pairs: list[tuple[str, str]]) -> str:
    """The inequality, summed over pairs of a point and a slope, with no minus on either side."""
    products = (
        (sector.a, [f"sq {u}" for u, _ in pairs]),
        (sector.b, [f"dot {u} {v}" for u, v in pairs]),
        (sector.c, [f"sq {v}" for _, v in pairs]),
    )
    terms = [(c, ps[0] if len(ps) == 1 else f"({' + '.join(ps)})") for c, ps in products]
    left = at.sum((-c, text) for c, text in terms if is_negative(c))
    return f"{left} <= {at.sum((c, text) for c, text in terms if not is_negative(c))}"


def _bends_down(kind: Kind) -> bool:
    """Whether the least curvature is negative, for positive constants."""
    rule = kind.between(*(ONE for _ in kind.constants))
    return isinstance(rule, Curvature) and (rule.low or ZERO) < 0


class Member:
    """`smooth` and `convex` have the constant of each class that says so of the function."""

    def __init__(self, at: Iteration, piece: Piece, measured: bool) -> None:
        """A `measured` function needs a subgradient where its value is taken."""
        self.at, self.piece, self.method = at, piece, at.method
        self.kinds = self.method.kinds(piece.function)
        self.single_valued = at.trace.functions[piece.function].single_valued
        self.is_function = at.trace.functions[piece.function].is_function
        #: It is declared as the sum of a term for each unlisted block.
        self.is_sum = self.is_function and self._is_separable()
        lines = (line for line in at.trace.lines.values() if line.of == piece.function)
        self.calls = [line for line in lines if isinstance(line.op, Sampling)]
        self.steps = list(dict.fromkeys(line.step for line in self.calls if line.step))
        self.smooth: dict[Kind, Scalar] = {}
        self.convex: dict[Kind, Scalar] = {}
        for kind, constants in self.kinds.items():
            self._classify(kind, constants)
        self.is_finite = bool(self.smooth) or any(kind.everywhere for kind in self.kinds)
        self.is_relative = any(kind.relative for kind in self.kinds)
        #: A subgradient is selected at every point; or only where there is one.
        asks = any(line.op.map is Map.GRADIENT for line in self.calls)
        self.selects = self.is_finite or self.single_valued or asks
        self.is_nonsmooth = measured and not self.selects
        if self.selects and any(kind.is_set for kind in self.kinds):
            raise InputError(
                f"the export to Coq selects a subgradient of {piece.function} at every point, "
                "which an indicator does not have"
            )

    def _is_separable(self) -> bool:
        declared = self.at.trace.functions[self.piece.function]
        return declared.separable and declared.space == self.method.unlisted

    def _classify(self, kind: Kind, constants: tuple[Scalar, ...]) -> None:
        if kind.untilted and kind.untilted not in _FURTHER:
            raise InputError(f"the export to Coq does not cover the class {kind.name}")
        rule = kind.between(*constants)
        if isinstance(rule, Curvature) and rule.low is not None and not kind.relative:
            if rule.high is not None:
                self.smooth[kind] = rule.high
            if rule.high is None or not _bends_down(kind):
                self.convex[kind] = rule.low

    def name(self, what: str) -> str:
        return self.method.of(what, self.piece)

    def hypothesis(self, what: str, key: Kind | Scalar) -> str:
        """One of several: that for a class, or for the step of a prox."""
        keys: list[Kind | Scalar] = [*self.steps]
        if isinstance(key, Kind):
            keys = [*getattr(self, what, self.kinds)]
        return self.name(what + str(keys.index(key) or ""))

    def further(self, kind: Kind, index: int = 0) -> str:
        """The hypothesis for an operator's class, or for one that a tilt changes."""
        return self.name(kind.name.replace("-", "_") + str(index or ""))

    @property
    def dom(self) -> str:
        return "everywhere" if self.is_finite else self.name("dom")

    @cached_property
    def basis(self) -> tuple[Kind, Scalar] | None:
        """The class from which the subgradients get their definition, and their curvature."""
        if self.smooth or not self.convex:
            return None
        kind = min(self.convex, key=_bends_down)
        return kind, self.convex[kind] if _bends_down(kind) else ZERO

    def is_varying(self, step: Scalar) -> bool:
        return bool(ratio.names_in(step) & set(self.method.scenario.varying))

    def _words(self) -> dict[str, str]:
        words = {word: self.method.spell("bound", word) for word in "uvsr"}
        u, s, f = words["u"], words["s"], self.name("value")
        if self.is_relative:
            words |= {f"{k}_h": self.method.kernel(k) for k in ("value", "grad", "dom", "inner")}
            words |= {"grad": self.name("grad"), "star": joined(self.at.solution(self.piece))}
        return words | {
            "f": f,
            "dom": self.dom,
            "sample": f"forall {u} {s}, {self.name('slope')} {u} {s} ->",
            "least": self.at.least(self.piece),
            "above": f"{f} {u} - {self.at.least(self.piece)}",
            "away": f"({u} - {joined(self.at.solution(self.piece))})",
        }

    def _declarations(self, u: str, s: str) -> Iterator[str]:
        space, name = self.method.domain(self.piece), self.name
        has_domain = not self.is_finite and (self.convex or self.steps)
        if self.is_sum:
            yield from blocks.separable(self.method, name("value"), "R", "separable")
            if has_domain:
                yield from blocks.separable(self.method, self.dom, "Prop", "in_every_block")
        elif self.is_function:
            yield f"Variable {name('value')} : {space} -> R."
            if has_domain:
                yield f"Variable {self.dom} : {space} -> Prop."
        if not self.method.has_solution(self.piece.function):
            yield f"Variable {name('inf')} : R."
        if self.selects or self.is_nonsmooth:
            yield f"Variable {name('grad')} : {space} -> {space}."
        if self.single_valued:
            yield f"Definition {name('slope')} ({u} {s} : {space}) := {s} = {name('grad')} {u}."
            return
        if self.basis:
            given = applied("subgradient", self.at.scalar(self.basis[1]), self.dom, name("value"))
            yield f"Definition {name('slope')} : {space} -> {space} -> Prop := {given}."
        else:
            yield f"Variable {name('slope')} : {space} -> {space} -> Prop."
        if self.selects or self.is_nonsmooth:
            exists = f"(exists {s}, {name('slope')} {u} {s}) -> " * self.is_nonsmooth
            selected = f"{name('slope')} {u} ({name('grad')} {u})"
            yield f"Hypothesis {name('selects')} : forall {u}, {exists}{selected}."

    def convexity(self, kind: Kind) -> str:
        """The statement that the function is convex, with that class's modulus."""
        return applied("convex", self.at.scalar(self.convex[kind]), self.dom, self.name("value"))

    def _classes(self, words: dict[str, str]) -> Iterator[tuple[str, str]]:
        (u, v, s, r), f, slope = map(words.get, "uvsr"), words["f"], self.name("slope")
        for kind, high in self.smooth.items():
            text = applied("smooth", self.at.scalar(high), f, self.name("grad"))
            yield self.hypothesis("smooth", kind), text
        for kind in self.convex:
            yield self.hypothesis("convex", kind), self.convexity(kind)
        for kind, constants in self.kinds.items():
            c = bracketed(self.at.scalar(constants[0])) if constants else ""
            for k, text in enumerate(_FURTHER.get(kind.untilted, ())):
                yield self.further(kind, k), text.format(c=c, **words)
            if isinstance(rule := kind.rule(*constants), Sector):
                text = sector_text(self.at, rule, [(f"({u} - {v})", f"({s} - {r})")])
                if kind.rule in SECTORS:
                    text = SECTORS[kind.rule][0].format(**words)
                both = f"forall {u} {s} {v} {r}, {slope} {u} {s} -> {slope} {v} {r} ->"
                yield self.further(kind), f"{both}\n  {text}"

    def _described(self, kind: Kind) -> str:
        """A first constant that is a symbol may be zero, and then the usual words are false."""
        if not kind.words_at_zero:
            return kind.words
        mu = self.kinds[kind][0]
        return (
            f"{kind.words_at_zero} with modulus {self.at.scalar(mu)}" if mu else kind.words_at_zero
        )

    def text(self) -> Iterator[str]:
        words = self._words()
        said = f"{words['f']}: {', and '.join(map(self._described, self.kinds))}."
        if not self.is_function:
            said += " Its slopes at a point are the operator's values there."
        elif self.is_relative:
            said += " The relative class is defined by two functions lying above their tangents."
        elif not (self.smooth or self.convex):
            said += f" {_ANY_SLOPE}"
        if not self.single_valued and self.calls:
            said += " Where it has several answers, each oracle below is one fixed selection."
        if self.is_sum:
            said += " It is separable, and the hypotheses are about the sum of its terms."
        elif self._is_separable():
            said += " It need not be separable here."
        yield comment(said)
        yield from self._declarations(words["u"], words["s"])
        yield from (f"Hypothesis {name} : {text}." for name, text in self._classes(words))
        used = {export_of(line.op) for line in self.calls}
        for each in EXPORTS.values():
            if not isinstance(each, str) and each in used and each.declare:
                yield from each.declare(self, words["u"], words["v"])
