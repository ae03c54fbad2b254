"""The hypotheses on one function or operator."""

from collections.abc import Iterator
from functools import cached_property

from pepcert.coq.method import Piece
from pepcert.coq.moment import Moment
from pepcert.coq.spelling import applied, bracketed, comment
from pepcert.coq.terms import is_negative, joined
from pepcert.exact import ratio
from pepcert.exact.errors import InputError
from pepcert.exact.numbers import ZERO
from pepcert.exact.ratio import Scalar
from pepcert.statement.classes import CLASSES
from pepcert.statement.classes.definition import Curvature, Sector
from pepcert.statement.classes.restricted import NO_MINIMISER, RELATIVE, SETS

_FINITE = ("lipschitz-convex", "convex-quadratically-bounded")
#: What each class that a tilt changes asks for, besides convexity or smoothness. In these texts
#: c is its constant, and {above} and {away} measure u from the solution.
_FURTHER = {
    "lipschitz-convex": ["forall {u} {v}, ({f} {u} - {f} {v}) ^ 2 <= {c} ^ 2 * sq ({u} - {v})"],
    "indicator": ["forall {u}, {dom} {u} -> {f} {u} = 0"],
    "bounded-indicator": [
        "forall {u}, {dom} {u} -> {f} {u} = 0",
        "forall {u} {v}, {dom} {u} -> {dom} {v} -> sq ({u} - {v}) <= {c} ^ 2",
    ],
    "quadratic-growth": ["{sample} {c} / 2 * sq {away} <= {above}"],
    "polyak-lojasiewicz": ["{sample} 2 * {c} * ({above}) <= sq {s}", "{sample} 0 <= {above}"],
    "restricted-secant": ["{sample} {c} * sq {away} <= dot {away} {s}"],
    "convex-quadratically-bounded": ["forall {u}, {above} <= {c} / 2 * sq {away}"],
    "gradient-bounded": ["{sample} sq {s} <= {c} ^ 2 * sq {away}"],
    NO_MINIMISER: ["forall {u}, {least} <= {f} {u}"],
    RELATIVE: [
        "forall {u}, {inner_h} {u} \\/ {u} = {star} ->\n"
        "  subgradient 0 {dom_h} {f} {u} ({grad} {u})",
        "forall {u}, {inner_h} {u} ->\n  subgradient 0 {dom_h} (fun {v} => {c} * {value_h} {v} - "
        "{f} {v}) {u} ({c} *: {grad_h} {u} - {grad} {u})",
    ],
}
_ANY_SLOPE = (
    "Its slope is any notion of subgradient for which the hypotheses hold, such as Clarke's. "
    "The class is defined by these inequalities between a point and its slopes."
)


def sector_text(at: Moment, sector: Sector, pairs: list[tuple[str, str]]) -> str:
    """The inequality, summed over pairs of a point and a slope, with no minus on either side."""
    products = (
        (sector.a, [f"sq {u}" for u, _ in pairs]),
        (sector.b, [f"dot {u} {v}" for u, v in pairs]),
        (sector.c, [f"sq {v}" for _, v in pairs]),
    )
    terms = [(c, ps[0] if len(ps) == 1 else f"({' + '.join(ps)})") for c, ps in products]
    left = at.sum((-c, text) for c, text in terms if is_negative(c))
    return f"{left} <= {at.sum((c, text) for c, text in terms if not is_negative(c))}"


class Member:
    """`smooth` and `convex` have the constant of each class that says so of the function."""

    def __init__(self, at: Moment, piece: Piece, measured: bool) -> None:
        """A `measured` function needs a subgradient where its value is taken."""
        self.at, self.piece, self.method = at, piece, at.method
        self.kinds = self.method.kinds(piece.function)
        self.single_valued = at.trace.functions[piece.function].single_valued
        self.is_function = self.method.is_function(piece.function)
        self.lines = [n for n in at.trace.lines.values() if n.of == piece.function]
        self.steps = list(dict.fromkeys(n.step for n in self.lines if n.op == "prox"))
        self.smooth: dict[str, Scalar] = {}
        self.convex: dict[str, Scalar] = {}
        for kind, constants in self.kinds.items():
            self._classify(kind, constants)
        self.is_finite = bool(self.smooth or self.kinds.keys() & _FINITE)
        #: A subgradient is selected at every point; or only where there is one.
        self.selects = self.is_finite or self.single_valued or self.asks("grad")
        self.is_rough = measured and not self.selects
        if self.selects and self.kinds.keys() & SETS:
            raise InputError(
                f"the export to Coq selects a subgradient of {piece.function} at every point, "
                "which an indicator does not have"
            )

    def _classify(self, kind: str, constants: tuple[Scalar, ...]) -> None:
        rule = CLASSES[kind].rule(*constants)
        if CLASSES[kind].extra:
            if kind not in _FURTHER:
                raise InputError(f"the export to Coq does not cover the class {kind}")
            self.smooth |= {kind: constants[0]} if kind == NO_MINIMISER else {}
            self.convex |= {kind: ZERO} if kind in (*_FINITE, *SETS) else {}
        elif isinstance(rule, Curvature) and rule.low is not None:
            self.smooth |= {} if rule.high is None else {kind: rule.high}
            self.convex |= {} if kind == "smooth" else {kind: rule.low}

    def asks(self, op: str) -> bool:
        return any(line.op == op for line in self.lines)

    def name(self, what: str) -> str:
        return self.method.of(what, self.piece)

    def hypothesis(self, what: str, key: str | Scalar) -> str:
        """One of several: that for a class, or for the step of a prox."""
        keys: list[str | Scalar] = [*self.steps]
        if isinstance(key, str):
            keys = [*getattr(self, what, self.kinds)]
        return self.name(what + str(keys.index(key) or ""))

    def further(self, kind: str, index: int = 0) -> str:
        """The hypothesis for an operator's class, or for one that a tilt changes."""
        return self.name(kind.replace("-", "_") + str(index or ""))

    @property
    def dom(self) -> str:
        return "everywhere" if self.is_finite else self.name("dom")

    @cached_property
    def basis(self) -> tuple[str, Scalar] | None:
        """The class from which the subgradients get their definition, and their curvature."""
        if self.smooth or not self.convex:
            return None
        kind = min(self.convex, key=lambda kind: kind == "weakly-convex")
        return kind, self.convex[kind] if kind == "weakly-convex" else ZERO

    def is_varying(self, step: Scalar) -> bool:
        return bool(ratio.names_in(step) & set(self.method.scenario.varying))

    def _words(self) -> dict[str, str]:
        words = {word: self.method.spell("bound", word) for word in "uvsr"}
        u, s, f = words["u"], words["s"], self.name("value")
        if RELATIVE in self.kinds:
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
        if self.is_function:
            yield f"Variable {name('value')} : {space} -> R."
            if not self.is_finite and (self.convex or self.steps):
                yield f"Variable {self.dom} : {space} -> Prop."
        if not self.method.has_solution(self.piece.function):
            yield f"Variable {name('inf')} : R."
        if self.selects or self.is_rough:
            yield f"Variable {name('grad')} : {space} -> {space}."
        if self.single_valued:
            yield f"Definition {name('slope')} ({u} {s} : {space}) := {s} = {name('grad')} {u}."
            return
        if self.basis:
            given = applied("subgradient", self.at.scalar(self.basis[1]), self.dom, name("value"))
            yield f"Definition {name('slope')} : {space} -> {space} -> Prop := {given}."
        else:
            yield f"Variable {name('slope')} : {space} -> {space} -> Prop."
        if self.selects or self.is_rough:
            exists = f"(exists {s}, {name('slope')} {u} {s}) -> " * self.is_rough
            selected = f"{name('slope')} {u} ({name('grad')} {u})"
            yield f"Hypothesis {name('selects')} : forall {u}, {exists}{selected}."

    def _classes(self, words: dict[str, str]) -> Iterator[tuple[str, str]]:
        (u, v, s, r), f, slope = map(words.get, "uvsr"), words["f"], self.name("slope")
        for kind, high in self.smooth.items():
            text = applied("smooth", self.at.scalar(high), f, self.name("grad"))
            yield self.hypothesis("smooth", kind), text
        for kind, low in self.convex.items():
            yield (
                self.hypothesis("convex", kind),
                applied("convex", self.at.scalar(low), self.dom, f),
            )
        for kind, constants in self.kinds.items():
            c = bracketed(self.at.scalar(constants[0])) if constants else ""
            for k, text in enumerate(_FURTHER.get(kind, ())):
                yield self.further(kind, k), text.format(c=c, **words)
            if isinstance(rule := CLASSES[kind].rule(*constants), Sector):
                text = sector_text(self.at, rule, [(f"({u} - {v})", f"({s} - {r})")])
                if kind == "nonexpansive":
                    text = f"sq (({u} - {s}) - ({v} - {r})) <= sq ({u} - {v})"
                both = f"forall {u} {s} {v} {r}, {slope} {u} {s} -> {slope} {v} {r} ->"
                yield self.further(kind), f"{both}\n  {text}"

    def _oracles(self, u: str, v: str) -> Iterator[str]:
        space, name, f = self.method.domain(self.piece), self.name, self.name("value")
        if self.steps:
            yield f"Variable {name('prox')} : R -> {space} -> {space}."
        for step in self.steps:
            size = bracketed(self.at.scalar(step))
            end = f"{name('prox')} {size} {u}"
            every = f"{self.method.k} {u}, 0 < {size} ->" if self.is_varying(step) else f"{u},"
            if self.is_function:
                text = f"proximal {self.dom} {f} {size} {u} ({end})"
                yield f"Hypothesis {self.hypothesis('proximal', step)} : forall {every}\n  {text}."
            if not (self.smooth or self.convex):
                text = f"{name('slope')} ({end}) ((1 / {size}) *: ({u} - {end}))"
                yield f"Hypothesis {self.hypothesis('optimal', step)} : forall {every}\n  {text}."
        if self.asks("lmo"):
            yield f"Variable {name('lmo')} : {space} -> {space}."
            text = f"minimises {self.dom} (fun {v} => {f} {v} + dot {u} {v}) ({name('lmo')} {u})"
            yield f"Hypothesis {name('minimiser')} : forall {u},\n  {text}."

    def _described(self, kind: str) -> str:
        """A constant that is a symbol may be zero, and then the word "strongly" would be false."""
        mu = dict(zip(CLASSES[kind].constants, self.kinds[kind], strict=True)).get("mu", ZERO)
        words = CLASSES[kind].words
        if "strongly " not in words:
            return words
        return words.replace("strongly ", "") + f" with modulus {self.at.scalar(mu)}" * bool(mu)

    def text(self) -> Iterator[str]:
        words = self._words()
        said = f"{words['f']}: {', and '.join(map(self._described, self.kinds))}."
        if not self.is_function:
            said += " Its slopes at a point are the operator's values there."
        elif RELATIVE in self.kinds:
            said += " The relative class is defined by two functions lying above their tangents."
        elif not (self.smooth or self.convex):
            said += f" {_ANY_SLOPE}"
        if not self.single_valued and (self.steps or self.asks("grad") or self.asks("lmo")):
            said += " Where it has several answers, each oracle below is one fixed selection."
        yield comment(said)
        yield from self._declarations(words["u"], words["s"])
        yield from (f"Hypothesis {name} : {text}." for name, text in self._classes(words))
        yield from self._oracles(words["u"], words["v"])
