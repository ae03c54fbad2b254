"""Each inequality that a certificate uses, proved from the hypotheses."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from itertools import permutations

from pepcert.exact.forms import Form, Inequality, MatrixInequality, Parts, linear
from pepcert.exact.numbers import ONE
from pepcert.exact.ratio import Scalar
from pepcert.model.gram import Site
from pepcert.report.coq.context import Context
from pepcert.statement.assumptions import ASSUMPTIONS
from pepcert.statement.classes.definition import Curvature, Sample, differences
from pepcert.statement.trace import combined

#: Gives a tactic that leaves the inequality, in some other arrangement, as `F'0`.
Source = Callable[[], str]
VANISHING = "rewrite ?dot_nil, ?dot_nil', ?excess_nil"


class Inequalities:
    def __init__(self, context: Context) -> None:
        self.context, self.problem, self.method = context, context.problem, context.method
        self.trace, self.gram = context.trace, context.layout.gram
        self.sources = dict([*self._of_classes(), *self._of_assumptions()])

    def _sample(self, site: Site, sample: Sample | None) -> tuple[str, str, str]:
        """The true point and slope, and the proof that they are related."""
        context, b = self.context, site.block or 0
        if sample is not None:
            member = context.members[site.function, b, str(sample.label)][0]
            return (
                context.point(site, sample.point[0]),
                context.slope(site, sample.slope[0]),
                member,
            )
        key, slope = (site.function, b, "*"), self.method.of("slope", site.function, b)
        pair = context.point(site, {}), context.slope(site, {})
        if key not in context.members:
            given = self.method.of("at_solution", site.function, b)
            proof = f"refine (same_slope {slope} {given} _ _); vector'0"
            context.members[key] = context.have(f"{slope} {' '.join(pair)}", proof), ""
        return *pair, context.members[key][0]

    def _pair(self, site: Site, kind: str, first: Sample | None, second: Sample | None) -> str:
        (u, s, a), (v, r, b) = self._sample(site, first), self._sample(site, second)
        context, rule, block = self.context, site.rules[kind], site.block or 0
        x, y = (each or Sample("*", ({},), ({},), Form()) for each in (first, second))
        (apart,), (differ,) = differences(x, y)
        member, swaps = self.problem.hypothesis(kind, site.function, block), {f"{u} - {v}": apart}
        start = f"pose proof ({member} {u} {s} {v} {r} {a} {b}) as F'0"
        if not isinstance(rule, Curvature):
            swaps[f"{s} - {r}"] = differ
        elif rule.low is None:
            assert y.step is not None
            least = self.problem.prox_fact("minimiser", site.function, block, y.step)
            call = context.members[site.function, block, str(y.label)][1]
            start = (
                f"pose proof ({least} {context.argument(site, y)} {u} {s} {a}) as G'0; "
                f"rewrite {call} in G'0; "
                f"pose proof (potential {r} G'0 ltac:(vector'0) ltac:(scalar'0)) as F'0"
            )
        elif rule.high is not None:
            given = f"interpolation {member} {u} {s} {v} {r} {a} {b} ltac:(scalar'0)"
            start = f"pose proof ({given}) as F'0"
            text = f"{s} - {r} - {context.scalar(rule.low)} *: ({u} - {v})"
            swaps = {text: linear([(ONE, differ), (-rule.low, apart)])} | swaps
        start += "".join(
            f"; try replace ({text})%V with {context.move(site, vector)} in F'0 by vector'0"
            for text, vector in swaps.items()
        )
        if not isinstance(rule, Curvature):
            return start
        moves = (context.move(site, each) for each in (x.point[0], y.point[0], y.slope[0]))
        words = context.excess(site.function, block, " ".join(moves)).removeprefix("excess ")
        proofs = " ltac:(vector'0)" * 4
        gap = f"tilted_gap {words} {u} {v} {r} {context.move(site, apart)}{proofs}"
        return f"{start}; generalize ({gap})"

    def _of_classes(self) -> Iterator[tuple[str, Source]]:
        for site in self.gram.sites.values():
            for kind in site.rules:
                for pair in permutations([*site.samples, None], 2):
                    labels = ", ".join(str(each.label) if each else "*" for each in pair)
                    name = "potential" if kind == "nonconvex" else kind
                    yield f"{name} {site.label} ({labels})", partial(self._pair, site, kind, *pair)

    def _of_assumptions(self) -> Iterator[tuple[str, Source]]:
        for suffix in self.gram.measured:
            at = ", ".join(line + suffix for line in self.trace.point.values())
            for name in self.problem.setting.assumptions():
                yield f"{ASSUMPTIONS[name].label} ({at})", partial(self._assumed, name, suffix)

    def _slope_at(self, name: str, b: int, values: Mapping[str, Parts]) -> tuple[str, str]:
        """The function's slope at the measured point, and the proof that it is one."""
        trace, context = self.trace, self.context
        at = trace.point[trace.functions[name].space]
        calls = (n for n in trace.lines.values() if (n.op, n.of) == ("grad", name))
        line = trace.lines.get(at)
        if line is None or (line.op, line.of) != ("prox", name):
            line = next(n for n in calls if trace.argument(n) == at)
        found = context.answer(
            line, b, combined(context.layout, line.space, line.inputs[0], values)
        )
        if found is not None:
            return self._sample(*found)[1:]
        slope = context.lc(values[line.name][b], (ONE, context.solution.slope(name)[b]))
        proof = f"red; rewrite {context.flat(name, b, 'fixed_slope')} by scalar'0; vector'0"
        return slope, f"ltac:({proof})"

    def _assumed(self, name: str, suffix: str) -> str:
        context, problem = self.context, self.problem
        point, field = self.gram.measured[suffix]
        places = problem.places()
        points = [context.lc(point[s][b], (ONE, context.solution.point(s)[b])) for s, b in places]
        slopes = [self._slope_at(k, b, context.runs[suffix]) for k, _, b in problem.terms()]
        fields = [context.lc(field[s][b], space=self.method.space(s, b)) for s, b in places]
        words = [*points, *(s for s, _ in slopes), *fields, *(proof for _, proof in slopes)]
        words += ["ltac:(vector'0)"] * len(places)
        stars = "".join(
            f"; try replace ({text} - {self.method.star(s, b)})%V with "
            f"{context.lc(point[s][b], space=self.method.space(s, b))} in F'0 by vector'0"
            for text, (s, b) in zip(points, places, strict=True)
        )
        return f"pose proof ({problem.spell('assumed', name)} {' '.join(words)}) as F'0{stars}"

    def _norm(self, name: str, fact: MatrixInequality, along: Sequence[Scalar]) -> str:
        context, method = self.context, self.method
        vectors = [linear(zip(along, each, strict=True)) for _, each in fact.terms]
        for coupling, ends in self.trace.couplings.items():
            target, whole = (
                method.space(ends.target, 0),
                self.problem.spell("norm", f"norm_{coupling}"),
            )
            for label, blocks, _ in self.problem.bounds(coupling):
                tag = f"[{blocks[0] + 1}]" * (len(method.blocks(ends.source)) > 1)
                known = f"norm {coupling}" if label == whole else f"block norm {coupling}{tag}"
                homes = [method.space(ends.source, b) for b in blocks]
                if name == known:
                    *parts, image = (
                        context.lc(v, space=s)
                        for v, s in zip(vectors, [*homes, target], strict=True)
                    )
                    pairs = zip(blocks, parts, strict=True)
                    total = " + ".join(
                        f"{method.operator('apply', coupling, b)} {u}" for b, u in pairs
                    )
                    return (
                        f"pose proof ({label} {' '.join(parts)}) as F'0; "
                        f"replace ({total})%V with {image} in F'0 by vector'0"
                    )
                if name == known + "^T":
                    source, *images = (
                        context.lc(v, space=s)
                        for v, s in zip(vectors, [target, *homes], strict=True)
                    )
                    return f"pose proof ({label}'t {source}) as F'0" + "".join(
                        f"; replace ({method.operator('adjoint', coupling, b)} {source}) with "
                        f"{image} in F'0 by vector'0"
                        for b, image in zip(blocks, images, strict=True)
                    )
        raise LookupError(name)

    def _adjoint(self, form: Form) -> str:
        (_, image, v), _ = form.products
        _, coupling, block, u = self.gram.leaves[next(iter(image))].origin
        rule, leaves = self.method.operator("adjoint_of", coupling, block), self.context.leaves
        return f"rewrite !single, ({rule} {leaves[u]} {leaves[next(iter(v))]}); scalar'0"

    def prove(
        self, name: str, fact: Inequality | MatrixInequality, along: Sequence[Scalar] = ()
    ) -> str:
        """The hypothesis that the fact's form is at least 0, or is 0."""
        context = self.context
        if isinstance(fact, Inequality) and fact.equality:
            text = context.form(fact.form)
            return context.have(f"{text} = 0", self._adjoint(fact.form))
        if isinstance(fact, Inequality):
            form, start = fact.form, self.sources[name]()
        else:
            form, start = fact.along(along), self._norm(name, fact, along)
        text = context.form(form)
        return context.have(f"0 <= {text}", f"{start}; revert F'0; {VANISHING}; scalar'0")
