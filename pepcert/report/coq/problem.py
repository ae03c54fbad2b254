"""The class of problems, as Coq's variables and hypotheses."""

from collections.abc import Iterator

from pepcert.exact.numbers import ONE
from pepcert.exact.ratio import Scalar
from pepcert.report.coq.method import Method
from pepcert.report.coq.spelling import comment
from pepcert.statement.classes import CLASSES
from pepcert.statement.classes.definition import Curvature, Sector

_SLOPES = (
    "A slope relates a point to a subgradient there, or to an operator's value. A prox is tied "
    "to it by its optimality condition. A class without smoothness is stated by the inequality "
    "that its subgradients meet, which is all that the proof uses."
)
_VECTOR = """Ltac vector'0 :=
  lazymatch goal with
  | |- ?u'0 = ?u'0 => reflexivity
  | |- ?u'0 = ?v'0 =>
    apply dot_separates; let w'0 := fresh "w'0" in intro w'0;
    let p'0 := expanded known'0 u'0 w'0 in let q'0 := expanded known'0 v'0 w'0 in
    refine (of_both p'0 q'0 _); scalar'0
  end."""


class Problem:
    def __init__(self, method: Method) -> None:
        self.method, self.setting, self.trace = method, method.setting, method.trace
        self.spell = method.spell
        #: The bound variables of the hypotheses.
        self.u, self.v, self.s, self.r = (self.spell("bound", word) for word in "uvsr")

    def hypothesis(self, kind: str, function: str, block: int) -> str:
        return self.method.of(kind.replace("-", "_"), function, block)

    def steps(self, function: str) -> list[Scalar]:
        lines = self.trace.lines.values()
        return list(dict.fromkeys(n.step for n in lines if (n.op, n.of) == ("prox", function)))

    def prox_fact(self, what: str, function: str, block: int, step: Scalar) -> str:
        """The name of the hypothesis for the prox whose step has this value."""
        number = [self.setting(each) for each in self.steps(function)].index(step)
        return self.method.of(what + str(number or ""), function, block)

    def _sector(self, sector: Sector, pairs: list[tuple[str, str]]) -> str:
        squares = (
            (sector.a, [f"sq {u}" for u, _ in pairs]),
            (sector.b, [f"dot {u} {v}" for u, v in pairs]),
            (sector.c, [f"sq {v}" for _, v in pairs]),
        )
        terms = [(c, ps[0] if len(ps) == 1 else f"({' + '.join(ps)})") for c, ps in squares if c]
        return "0 <= " + self.spell.combination(terms, "*")

    def _classes(self, name: str, b: int) -> Iterator[str]:
        method, scalar = self.method, self.spell.scalar
        u, v, s, r = self.u, self.v, self.s, self.r
        slope = method.of("slope", name, b)
        both = f"forall {u} {s} {v} {r}, {slope} {u} {s} -> {slope} {v} {r} ->\n  "
        for kind, rule in self.setting.classes(name).items():
            start = f"Hypothesis {self.hypothesis(kind, name, b)} : "
            if not isinstance(rule, Curvature):
                yield f"{start}{both}{self._sector(rule, [(f'({u} - {v})', f'({s} - {r})')])}."
                continue
            f = method.of("value", name, b)
            if rule.low is not None and rule.high is not None:
                bounds = f"{scalar(rule.low)} {scalar(rule.high)}"
                yield f"{start}curvature {bounds} {f} {method.of('grad', name, b)}."
            elif rule.low is not None:
                bend = f" + {scalar(rule.low)} / 2 * sq ({u} - {v})" * bool(rule.low)
                yield f"{start}{both}{f} {v} + dot {r} ({u} - {v}){bend} <= {f} {u}."
            for step in self.steps(name) if rule.low is None else ():
                end = f"{method.of('prox', name, b)} {scalar(step)} {u}"
                yield (
                    f"Hypothesis {self._named('minimiser', name, b, step)} : "
                    f"forall {u} {v} {r}, {slope} {v} {r} ->\n  {f} ({end}) + sq ({end} - {u}) / "
                    f"(2 * {scalar(step)}) <= {f} {v} + sq ({v} - {u}) / (2 * {scalar(step)})."
                )

    def _named(self, what: str, name: str, block: int, step: Scalar) -> str:
        return self.method.of(what + str(self.steps(name).index(step) or ""), name, block)

    def _function(self, name: str, b: int) -> Iterator[str]:
        method, function, u = self.method, self.trace.functions[name], self.u
        space, slope = method.space(function.space, b), method.of("slope", name, b)
        kinds = self.setting.kinds(name)
        yield comment(f"{name}: {', and '.join(CLASSES[kind].words for kind in kinds)}.")
        if any(CLASSES[kind].is_function for kind in kinds):
            yield f"Variable {method.of('value', name, b)} : {space} -> R."
        asked = any((n.op, n.of) == ("grad", name) for n in self.trace.lines.values())
        if asked or function.single_valued:
            yield f"Variable {method.of('grad', name, b)} : {space} -> {space}."
        if function.single_valued:
            grad = method.of("grad", name, b)
            yield f"Definition {slope} {u} {self.s} := {self.s} = {grad} {u}."
        else:
            yield f"Variable {slope} : {space} -> {space} -> Prop."
            if asked:
                yield (
                    f"Hypothesis {method.of('selects', name, b)} : "
                    f"forall {u}, {slope} {u} ({method.of('grad', name, b)} {u})."
                )
        if self.steps(name):
            yield f"Variable {method.of('prox', name, b)} : R -> {space} -> {space}."
        for step in self.steps(name):
            size = self.spell.scalar(step)
            end = f"{method.of('prox', name, b)} {size} {u}"
            yield (
                f"Hypothesis {self._named('optimal', name, b, step)} : forall {u},\n"
                f"  {slope} ({end}) ((1 / {size}) *: ({u} - {end}))%V."
            )
        yield from self._classes(name, b)

    def bounds(self, name: str) -> Iterator[tuple[str, list[int], Scalar]]:
        """Each bound on a coupling: its hypothesis, its blocks and its size."""
        blocks = self.method.blocks(self.trace.couplings[name].source)
        for b, bound in enumerate(self.setting.block_norms(name)):
            if bound is not None:
                yield self.method.operator("block_norm", name, b), [b], bound
        if (whole := self.setting.norms(name)[0]) is not None:
            yield self.spell("norm", f"norm_{name}"), list(blocks), whole

    def _coupling(self, name: str) -> Iterator[str]:
        method, ends, u, v = self.method, self.trace.couplings[name], self.u, self.v
        yield comment(f"{name} has an adjoint, which makes both linear.")
        for b in method.blocks(ends.source):
            source, target = method.space(ends.source, b), method.space(ends.target, 0)
            forward, backward = (method.operator(op, name, b) for op in ("apply", "adjoint"))
            yield (
                f"Variables ({forward} : {source} -> {target}) ({backward} : {target} -> {source})."
            )
            yield (
                f"Hypothesis {method.operator('adjoint_of', name, b)} : "
                f"forall {u} {v}, dot ({forward} {u}) {v} = dot {u} ({backward} {v})."
            )
        for label, blocks, bound in self.bounds(name):
            parts = [method.name("bound", "u", ends.source, b) for b in blocks]
            pairs = zip(blocks, parts, strict=True)
            image = " + ".join(f"{method.operator('apply', name, b)} {part}" for b, part in pairs)
            squares = " + ".join(f"sq {part}" for part in parts)
            yield (
                f"Hypothesis {label} : forall {' '.join(parts)},\n"
                f"  sq ({image}) <= {self.spell.scalar(bound)} ^ 2 * ({squares})."
            )

    def places(self) -> list[tuple[str, int]]:
        return [(space, b) for space in self.trace.spaces for b in self.method.blocks(space)]

    def terms(self) -> list[tuple[str, str, int]]:
        """Each function with its space and block."""
        functions = self.trace.functions.items()
        return [(k, f.space, b) for k, f in functions for b in self.method.blocks(f.space)]

    def field(self, space: str, b: int, at_solution: bool) -> list[tuple[Scalar, str]]:
        """The terms of the saddle operator, at the solution or at bound variables."""
        method = self.method

        def point(home: str, part: int) -> str:
            return method.star(home, part) if at_solution else self.point(home, part)

        terms: list[tuple[Scalar, str]] = [
            (ONE, method.of("star" if at_solution else "s", name, b))
            for name in self.trace.terms_of(space)
        ]
        for sign, op, name, other in self.trace.coupled(space):
            terms.append(
                (sign, method.pull(op, name, b, [point(other, k) for k in method.blocks(other)]))
            )
        return terms

    def point(self, space: str, b: int, letter: str = "u") -> str:
        return self.method.name("bound", f"{letter}_{space}", space, b)

    def _solution(self) -> Iterator[str]:
        method = self.method
        yield comment("A solution: the slopes there, and the couplings' pulls, add up to zero.")
        for space, b in self.places():
            slopes = [method.of("star", name, b) for name in self.trace.terms_of(space)]
            yield (
                f"Variables {method.star(space, b)} {' '.join(slopes)} : {method.space(space, b)}."
            )
        for name, space, b in self.terms():
            yield (
                f"Hypothesis {method.of('at_solution', name, b)} : "
                f"{method.of('slope', name, b)} {method.star(space, b)} "
                f"{method.of('star', name, b)}."
            )
        for space, b in self.places():
            total = self.spell.combination(self.field(space, b, True))
            name = method.name("stationary", f"stationary_{space}", space, b)
            yield f"Hypothesis {name} : ({total})%V = zero."

    def _assumption(self, name: str, sector: Sector) -> str:
        method, places = self.method, self.places()
        variables = [
            *(self.point(*place) for place in places),
            *(method.of("s", k, b) for k, _, b in self.terms()),
            *(self.point(*place, "v") for place in places),
        ]
        premises = [
            f"{method.of('slope', k, b)} {self.point(space, b)} {method.of('s', k, b)}"
            for k, space, b in self.terms()
        ] + [
            f"{self.point(*place, 'v')} = ({self.spell.combination(self.field(*place, False))})%V"
            for place in places
        ]
        pairs = [(f"({self.point(*p)} - {method.star(*p)})", self.point(*p, "v")) for p in places]
        return (
            f"Hypothesis {self.spell('assumed', name)} : forall {' '.join(variables)},\n  "
            + " ->\n  ".join([*premises, self._sector(sector, pairs)])
            + "."
        )

    def text(self) -> Iterator[str]:
        yield f"Variables {' '.join(self.method.space(*place) for place in self.places())} : Space."
        yield comment(_SLOPES)
        for name, _, b in self.terms():
            yield from self._function(name, b)
        for name in self.trace.couplings:
            yield from self._coupling(name)
        yield from self._solution()
        for name, sector in self.setting.assumptions().items():
            yield self._assumption(name, sector)

    def lemmas(self) -> Iterator[str]:
        """The adjoints' norms, and each space's first slope at the solution from the others."""
        method, rules = self.method, []
        for name, ends in self.trace.couplings.items():
            for b in method.blocks(ends.source):
                adjoint, back = (method.operator(op, name, b) for op in ("adjoint_of", "adjoint"))
                flipped = method.operator("flipped", name, b)
                yield (
                    f"Lemma {flipped} v'0 u'0 : dot ({back} v'0) u'0 = "
                    f"dot v'0 ({method.operator('apply', name, b)} u'0).\n"
                    f"Proof. now rewrite dot_sym, <- {adjoint}, dot_sym. Qed."
                )
                forward = method.operator("apply", name, b)
                rules += [
                    f"{head} ?u'0 => let p'0 := expanded known'0 u'0 ({other} w'0) in "
                    f"constr:(eq_trans ({rule} u'0 w'0) p'0)"
                    for head, other, rule in ((forward, back, adjoint), (back, forward, flipped))
                ]
        keys = [self.spell("key", k) for k in self.constants()]
        unfold = f"cbv delta [{' '.join(keys)}]; " * bool(keys)
        yield f"Ltac scalar'0 := {unfold}clear; lra."
        for space, b in self.places():
            (_, first), *others = self.field(space, b, True)
            name = method.name("balance", f"balance_{space}", space, b)
            stationary = method.name("stationary", f"stationary_{space}", space, b)
            rest = self.spell.combination((-c, text) for c, text in others)
            yield (
                f"Lemma {name} : {first} = ({rest})%V.\nProof.\n  apply dot_separates. intro w'0. "
                f"generalize (f_equal (fun u'0 => dot u'0 w'0) {stationary}).\n"
                "  cbv beta. left_side. lra.\nQed."
            )
            rules.append(
                f"{first} => let p'0 := expanded known'0 "
                f"({rest if others else '@zero ' + method.space(space, b)})%V "
                f"w'0 in constr:(of_equal {name} p'0)"
            )
        cases = "\n  | ".join([*rules, "_ => constr:(eq_refl (dot v'0 w'0))"])
        yield f"Ltac known'0 v'0 w'0 :=\n  lazymatch v'0 with\n  | {cases}\n  end."
        yield _VECTOR
        for name in self.trace.couplings:
            yield from (self._adjoint_bound(name, *bound) for bound in self.bounds(name))

    def constants(self) -> dict[str, Scalar]:
        return {k: v for k, v in self.setting.values.items() if isinstance(v, Scalar)}

    def _adjoint_bound(self, name: str, label: str, blocks: list[int], bound: Scalar) -> str:
        images = [f"({self.method.operator('adjoint', name, b)} v'0)" for b in blocks]
        adjoints = ", ".join(self.method.operator("adjoint_of", name, b) for b in blocks)
        return (
            f"Lemma {label}'t v'0 : {' + '.join(f'sq {image}' for image in images)} <= "
            f"{self.spell.scalar(bound)} ^ 2 * sq v'0.\nProof.\n"
            f"  refine (adjoint_bound _ _ _ v'0 _ _ ({label} {' '.join(images)})).\n"
            f"  - left_side. now rewrite {adjoints}.\n"
            "  - repeat apply Rplus_le_le_0_compat; apply dot_positive.\nQed."
        )
