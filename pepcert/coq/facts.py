"""Each inequality that a certificate uses, as a weighted sum of instances of the hypotheses."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from itertools import combinations, permutations, product

from pepcert.coq.classes import SECTORS
from pepcert.coq.embedding import Embedding
from pepcert.coq.kernel_facts import convex_pair, of_kernel
from pepcert.coq.oracles import Answer, Oracle
from pepcert.coq.problem import Blocks, Problem, pair_of
from pepcert.coq.reduction import coupling_lemmas, in_the_mean
from pepcert.coq.run import Run
from pepcert.coq.saddle_facts import of_saddles
from pepcert.coq.spelling import applied, bracketed, conjunct
from pepcert.coq.tangents import of_tangents
from pepcert.coq.terms import Proofs, Vector, joined
from pepcert.exact.errors import InputError
from pepcert.exact.forms import Inequality, MatrixInequality, linear
from pepcert.exact.numbers import ONE, ZERO, quoted
from pepcert.exact.ratio import Scalar
from pepcert.model.gram import Query, SampledTerm
from pepcert.model.labels import Call, Time
from pepcert.model.mixed import factors_of
from pepcert.statement.classes.definition import Kind
from pepcert.statement.declarations import Map, Outcome

#: An iteration with its outcome, or None for the solution.
Source = tuple[Run, Outcome | None] | None


def _pair(oracle: Oracle, kind: Kind, a: Answer, b: Answer) -> Proofs:
    """The class's inequality between two samples."""
    member = oracle.member
    if not member.is_function:
        given = f"{member.further(kind)} {a} {b} {a.is_slope()} {b.is_slope()}"
        return [(SECTORS[kind.rule][1] if kind.rule in SECTORS else ONE, given)]
    if kind.untilted and kind not in (*member.convex, *member.smooth):  # b is the solution
        return _single(oracle, kind, a, 1)
    oracle.value(a.point), oracle.value(b.point)
    if kind in member.smooth:
        (low, high, bounded), top = oracle.curvature(kind), member.smooth[kind]
        gap = oracle.setting(top) - oracle.setting(member.convex.get(kind, -top))
        order = oracle.signs.compared(low, ">=", high, gap)
        given = f"{bounded} {a} {b} {a.is_slope()} {b.is_slope()} {order}"
        return [(ONE, f"Lemmas.interpolation {given}")]
    tangent = b.is_subgradient()
    if kind in member.convex:
        tangent = f"(Lemmas.sharpened {member.hypothesis('convex', kind)} {tangent})"
    return [(ONE, f"Lemmas.above {joined(a.point)} {tangent} {a.is_inside()}")]


def _single(oracle: Oracle, kind: Kind, a: Answer, index: int = 0) -> Proofs:
    """What a class that a tilt changes says of one sample."""
    member, own = oracle.member, oracle.member.further(kind, index)
    oracle.value(a.point)
    if kind.is_set:
        ends = (f"({own} {joined(each.point)} {each.is_inside()})" for each in (a, oracle.star))
        return [(ONE, "eq_trans {} (eq_sym {})".format(*ends))]
    if kind not in (*member.convex, *member.smooth):
        return [(ONE, f"{own} {a} {a.is_slope()}")]
    (size,) = member.kinds[kind]
    signed = oracle.signs.compared("0", ">=", oracle.at.scalar(size), oracle.setting(size))
    if kind in member.smooth:
        given = f"{oracle.curvature(kind)[2]} {a} {own} {signed} {a.is_slope()}"
        return [(ONE, f"Lemmas.above_infimum {given}")]
    tangent = f"(Lemmas.sharpened {member.hypothesis('convex', kind)} {a.is_subgradient()})"
    if kind.bounds == "slopes":
        return [(ONE, f"Lemmas.lipschitz_slope {own} {tangent}")]
    return [(ONE, f"Lemmas.bounded_slope {own} {signed} {tangent}")]


def _diameter(oracle: Oracle, kind: Kind, a: Answer, b: Answer) -> Proofs:
    points = f"{joined(a.point)} {joined(b.point)} {a.is_inside()} {b.is_inside()}"
    return [(ONE, f"{oracle.member.further(kind, 1)} {points}")]


class Inequalities:
    def __init__(self, embedding: Embedding) -> None:
        self.embedding, self.at, self.gram = embedding, embedding.at, embedding.gram
        self.scope, self.method, self.trace = self.at.scope, self.at.method, self.at.trace
        self.sources = dict([*self._of_classes(), *of_kernel(embedding), *of_saddles(embedding)])
        self.sources = dict(of_tangents(embedding)) | self.sources

    def _each(
        self, prove: Callable[..., Proofs], term: SampledTerm, kind: Kind, *samples: int | None
    ) -> Proofs:
        """The sum over the term's instances."""
        answers = (self.embedding.answers(term, number) for number in samples)
        return [
            (share * weight, proof)
            for (share, piece), *given in zip(self.embedding.instances(term), *answers, strict=True)
            for weight, proof in prove(self.scope.oracles[piece], kind, *given)
        ]

    def _copy(self, term: SampledTerm, kind: Kind, number: int) -> Proofs:
        """A call after the draw, against the same call after another draw."""
        share, piece = self.embedding.instances(term)[0]
        pairs = permutations if kind.is_function else combinations
        return [
            (share**2 * weight, proof)
            for a, b in pairs(self.embedding.answers(term, number), 2)
            for weight, proof in _pair(self.scope.oracles[piece], kind, a, b)
        ]

    def _of_classes(self) -> Iterator[tuple[str, Callable[[], Proofs]]]:
        for term in self.gram.terms.values():
            samples = [*((str(each.label), k) for k, each in enumerate(term.samples)), ("*", None)]
            for kind in term.classes:
                name = f"{kind.label or kind.name} {term.label}"
                for label, k in samples:
                    yield f"{name} ({label})", partial(self._each, _single, term, kind, k)
                    if k is not None:
                        yield f"{name} ({label}, copy)", partial(self._copy, term, kind, k)
                pair = partial(convex_pair, self.scope.kernel) if kind.relative else _pair
                for (a, j), (b, k) in permutations(samples, 2):
                    yield f"{name} ({a}, {b})", partial(self._each, pair, term, kind, j, k)
                    yield f"{name} ({a} - {b})", partial(self._each, _diameter, term, kind, j, k)

    def _condition(self, query: Query, index: int) -> Proofs:
        ((_, at, outcome),) = self.embedding.find(query.time)
        given, conditions = at.about(query.line, outcome), at.conditions(query.line, outcome)
        return [(ONE, at.algebra.lemma(conditions[index], conjunct(given, index, len(conditions))))]

    def _with_partials(self, point: Blocks) -> Blocks:
        """The same point, in words at which Coq knows the saddle terms' gradients."""
        spaces = {space for saddle in self.trace.saddles.values() for space in saddle.spaces}
        named = {k: self.at.as_argument(u) if k[0] in spaces else u for k, u in point.items()}
        for name, which in product(self.trace.saddles, (Map.GRAD_X, Map.GRAD_Y)):
            self.at.partial(which, name, *pair_of(self.method, name, named))
        return named

    def _instance(self, name: str, sources: Mapping[tuple[str, int], Source]) -> str:
        """The assumption at the point that has each block from its source."""
        method, trace = self.method, self.trace

        def block(space: str, b: int) -> Vector:
            if (source := sources[space, b]) is None:
                return self.at.word(("point", space, b))
            return source[0].vector(trace.point[space], b, source[1])

        point: Blocks = {place: block(*place) for place in method.places()}
        if trace.saddles:
            point = self._with_partials(point)
        slopes, proofs = list[Vector](), []
        for piece, oracle in self.scope.oracles.items():
            line = trace.lines.get(trace.point[piece.space])
            here = [point[piece.space, b] for b in piece.blocks]
            if (source := sources[piece.space, piece.blocks[0]]) is None:
                answer = oracle.star
            elif line is not None and line.op.is_proximal and line.of == piece.function:
                at, outcome = source
                argument = [at.argument(line, b, outcome) for b in piece.blocks]
                answer = at.ask(line.op, piece, argument, line.step)
            else:
                answer = oracle.grad(here)
            slopes += answer.slope
            proofs.append(oracle.slope_at(answer, here))
        vectors = map(str, [*point.values(), *slopes])
        proof = " ".join([method.spell("assumed", name), *vectors, *proofs])
        return in_the_mean(method, proof) if any(u.is_drawn for u in point.values()) else proof

    def _assumed(self, name: str, times: Sequence[Time | None]) -> Proofs:
        """At one iteration's point, or at one that has each factor from another time."""
        method, find = self.method, self.embedding.find
        if len(times) == 1 and times[0] is not None:
            sources = ((w, dict.fromkeys(method.places(), (at, o))) for w, at, o in find(times[0]))
            return [(weight, self._instance(name, each)) for weight, each in sources]
        factor = factors_of(self.trace, {s: len(method.blocks(s)) for s in self.trace.spaces})
        pairs = zip(dict.fromkeys(factor.values()), times, strict=True)
        chosen = {first: None if time is None else find(time)[0][1:] for first, time in pairs}
        return [(ONE, self._instance(name, {place: chosen[k] for place, k in factor.items()}))]

    def _adjoint(self, fact: Inequality) -> Proofs:
        (_, image, v), (_, u, _) = fact.form.products
        label = self.gram.leaves[next(iter(image))].label
        assert isinstance(label, Call)
        coupling, block = label.of, label.part if isinstance(label.part, int) else 0
        parts, (other,) = self.embedding.vector(u), self.embedding.vector(v)
        return [
            (ONE, f"{self.method.operator('adjoint_of', coupling, b)} {part} {other}")
            for b, part in enumerate(parts, block)
        ]

    def _norm(self, name: str, fact: MatrixInequality, along: Sequence[Scalar]) -> Proofs:
        method, embedding = self.method, self.embedding
        vectors = [linear(zip(along, each, strict=True)) for _, each in fact.terms]
        for coupling, ends in self.trace.couplings.items():
            blocks = method.blocks(ends.source)
            spaces = [method.space(ends.source, b) for b in blocks]
            norms = self.scope.problem.norms(coupling)
            named = {f"norm {coupling}": [norms.get(None)]}
            named[f"block norm {coupling}"] = [norms.get(b) for b in blocks]
            named |= {f"block norm {coupling}[{b + 1}]": [norms.get(b)] for b in blocks}
            used = [norm for norm in named.get(name.removesuffix("^T"), ()) if norm]
            if used and name.endswith("^T"):
                (v,) = embedding.vector(vectors[0], [method.space(ends.target, 0)])
                return [(ONE, f"{norm.hypothesis}'t {v}") for norm in used]
            if used and embedding.is_listed:
                pairs = zip(vectors, used[0].blocks, strict=False)
                parts = (embedding.vector(u, [spaces[b]])[0] for u, b in pairs)
                return [(ONE, " ".join([used[0].hypothesis, *map(str, parts)]))]
            if not used and name != f"norm dev {coupling}":
                continue
            u = [self.at.algebra.named(part) for part in embedding.vector(vectors[0], spaces)]
            if used:
                return [
                    (ONE, " ".join([n.hypothesis, *(str(u[b]) for b in n.blocks)])) for n in used
                ]
            if method.unlisted:
                given = method.operator("each_adjoint_of", coupling, 0), norms[None].hypothesis
                return [(ONE, applied("Lemmas.dev_bound", method.some, *given, u[0].text))]
            # The bound at the vectors with u_i in block i and -u_j in block j.
            signs = ({i: ONE, j: -ONE} for i, j in combinations(blocks, 2))
            points = (
                (self.at.combine(spaces[b], [(each.get(b, ZERO), u[b])]) for b in blocks)
                for each in signs
            )
            return [(ONE, " ".join([norms[None].hypothesis, *map(str, each)])) for each in points]
        raise LookupError(name)

    def prove(
        self, name: str, fact: Inequality | MatrixInequality, along: Sequence[Scalar]
    ) -> Proofs:
        if isinstance(fact, MatrixInequality):
            return self._norm(name, fact, along)
        if name in self.sources:
            return self.sources[name]()
        if name in self.gram.conditions:
            return self._condition(*self.gram.conditions[name])
        if name in self.gram.instances:
            return self._assumed(*self.gram.instances[name])
        if fact.equality:  # of the couplings' facts, only adjointness is scalar
            return self._adjoint(fact)
        raise InputError(f"the export to Coq does not cover the inequality {quoted(name)}")


def transposed_bounds(problem: Problem) -> Iterator[str]:
    """Each bound on a coupling is one on its adjoint."""
    method = problem.method
    for name in problem.trace.couplings:
        norms = problem.norms(name)
        if method.unlisted:
            yield from coupling_lemmas(method, name)
            norms.pop(0, None)
        for norm in norms.values():
            images = [f"({method.operator(Map.ADJOINT, name, b)} v'0)" for b in norm.blocks]
            adjoints = ", ".join(method.operator("adjoint_of", name, b) for b in norm.blocks)
            yield (
                f"Lemma {norm.hypothesis}'t v'0 : {' + '.join(f'sq {u}' for u in images)} <= "
                f"{bracketed(problem.iteration().scalar(norm.size))} ^ 2 * sq v'0.\nProof.\n"
                f"  refine (Lemmas.adjoint_bound _ _ _ v'0 _ _ ({norm.hypothesis} "
                f"{' '.join(images)})).\n"
                f"  - rewrite ?dot_add. now rewrite {adjoints}.\n"
                "  - repeat apply Rplus_le_le_0_compat; apply dot_positive.\nQed."
            )
