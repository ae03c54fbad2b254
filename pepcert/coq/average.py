"""The mean of the iterates 1 to k, and why the measure there is at most the mean of the measures.

`library/jensen.v` has Jensen's inequality for a run. It needs the measure to be convex on a set of
states, which is where the measured functions are finite. That the measure is at least 0 follows
from each function's tangent at the solution, where the slopes add up to zero.
"""

from collections.abc import Callable, Iterator

from pepcert.coq import quantities
from pepcert.coq.document import File
from pepcert.coq.goals import added
from pepcert.coq.iteration import Iteration
from pepcert.coq.method import Piece
from pepcert.coq.run import Run
from pepcert.coq.spelling import applied, bracketed, comment, conjunct, conjunction
from pepcert.coq.terms import Vector, joined
from pepcert.exact.errors import InputError
from pepcert.exact.ratio import Scalar
from pepcert.statement.classes.definition import Kind
from pepcert.statement.horizon import Horizon


class Average:
    """A convex measure is the objective, or else the squared distance of one variable."""

    def __init__(self, file: File, aim: Horizon) -> None:
        self.file, self.aim, self.problem, method = file, aim, file.problem, file.method
        self.plus, self.origin, self.times = map(file.own, ("plus", "origin", "times"))
        self.fields = [
            method.name("vector", name, variable.space, b)
            for name, variable in file.trace.state.items()
            for b in method.blocks(variable.space)
        ]
        self.pieces = [piece for _, piece, _ in self._points(self.problem.iteration())]

    def _points(self, at: Iteration) -> list[tuple[Scalar, Piece, list[Vector]]]:
        is_objective = self.aim.measure.has_values
        return list(quantities.measured_points(at, self.aim.of)) if is_objective else []

    def _state(self, entry: Callable[[str], str]) -> str:
        return f"{{| {'; '.join(f'{name} := {entry(name)}' for name in self.fields)} |}}"

    def definitions(self) -> list[str]:
        """Return the lines of the statement that add and scale states."""
        u, v, c = (self.file.method.spell("bound", word) for word in "uvc")
        total = self._state(lambda x: f"{x} {u} + {x} {v}")
        multiple = self._state(lambda x: f"{c} *: {x} {u}")
        return [
            comment("States are added and scaled variable by variable."),
            f"Definition {self.origin} : State := {self._state(lambda _: 'zero')}.",
            f"Definition {self.plus} ({u} {v} : State) : State :=\n  {total}.",
            f"Definition {self.times} ({c} : R) ({u} : State) : State :=\n  {multiple}.",
        ]

    def _at_mean(self, total: str) -> str:
        file = self.file
        return file.at(file.own("measure"), file.k, applied(self.times, f"1 / {file.k}", total))

    def measured(self) -> str:
        """Return the measure at the mean of the iterates 1 to k, or its expectation."""
        own, k, z = self.file.own, self.file.k, self.file.z
        if not self.file.trace.draws:
            run = f"fun {own('j')} => {own('run')} {own('j')} {z}"
            return self._at_mean(applied("sum_from_one", self.plus, self.origin, run, k))
        function = f"fun {own('pair')} => {self._at_mean(applied('snd', own('pair')))}"
        outcomes = applied("summing", self.plus, own("outcomes"))
        return applied("expected", outcomes, k, function, f"{z}, {self.origin}")

    def _convex_class(self, at: Run, piece: Piece) -> tuple[Kind, str]:
        """A class that makes the function convex, and the proof that its modulus is at least 0."""
        signs = at.scope.signs
        for kind, low in self.problem.members[piece].convex.items():
            if -1 not in (signed := signs.expanded(at.evaluated(low))).signs:
                return kind, signs.compared("0", ">=", at.scalar(low), signed)
        raise InputError(
            "the export to Coq covers the average only if each term's class states that it is "
            f"convex, and that of {piece.function} does not"
        )

    def _finite(self, at: Iteration) -> list[str]:
        members = self.problem.members
        return [f"{members[piece].dom} {joined(u)}" for _, piece, u in self._points(at)]

    def is_convex(self, at: Run) -> tuple[str, str]:
        """Return that each measured function is convex, and the proof."""
        statements, proofs = [], []
        for piece in self.pieces:
            member, (kind, proof) = self.problem.members[piece], self._convex_class(at, piece)
            statements.append(f"0 <= {self.problem.iteration().scalar(member.convex[kind])}")
            statements[-1] += f" /\\ {member.convexity(kind)}"
            proofs.append(conjunction([proof, member.hypothesis("convex", kind)]))
        statement = " /\\ ".join([*(f"({each})" for each in statements), "True"])
        return statement, conjunction([*proofs, "I"])

    def is_nonnegative(self, at: Run, measure: str) -> str:
        """Return the proof that a regular state is `inside'0`, and has a measure of at least 0."""
        signs, inside, terms = at.scope.signs, [], []
        for share, piece, u in self._points(at):
            oracle, (kind, modulus) = at.scope.oracles[piece], self._convex_class(at, piece)
            inside.append(oracle.is_inside(u))
            convex, star = oracle.member.hypothesis("convex", kind), oracle.star.is_subgradient()
            tangent = f"(Lemmas.relaxed (Lemmas.sharpened {convex} {star}) {modulus})"
            oracle.value(u)
            terms.append((share, f"Lemmas.above {joined(u)} {tangent} {inside[-1]}"))
        if not self.pieces:
            share, parts = quantities.centred_blocks(at, self.aim.of)
            terms = [(share, f"dot_positive {part.space} {part}") for part in parts]
        weighted = [
            f"Lemmas.weighted {signs.holds(signs.expanded(share), '>=')} ({proof})"
            for share, proof in terms
        ]
        total = f"Lemmas.sum_is ({measure}) {added(weighted)} {at.algebra.computed()}"
        return conjunction([conjunction([*inside, "I"]), at.algebra.fact(total)])

    def inside(self) -> str:
        """Return the definition of the states at which the measured functions are finite."""
        text = " /\\ ".join([*self._finite(self.problem.iteration()), "True"])
        return f"Definition inside'0 ({self.file.z} : State) := {text}."

    def _each_convex(self, convex: str) -> Iterator[str]:
        """Tactics that add the convexity of each summand of the measure to the context."""
        ends = [self.problem.iteration(state, "0") for state in ("u'0", "v'0", "mix'0 t'0 u'0 v'0")]
        if not self.pieces:
            blocks = (quantities.centred_blocks(at, self.aim.of)[1] for at in ends)
            for u, v, w in zip(*blocks, strict=True):
                yield (
                    f"unshelve epose proof (Lemmas.square_convex {u} {v} {w} t'0 T'0 _); "
                    f"[cbn [mix'0 {' '.join(self.fields)}]; Lemmas.same|]."
                )
        count = len(self.pieces) + 1
        for n, points in enumerate(zip(*map(self._points, ends), strict=True)):
            member = self.problem.members[self.pieces[n]]
            (u, v, w), f = (joined(point) for _, _, point in points), member.name("value")
            given, first, second = (conjunct(each, n, count) for each in (convex, "U'0", "V'0"))
            yield (
                f"destruct (Lemmas.plainly_convex (proj2 ({given})) (proj1 ({given})) {u} {v} t'0 "
                f"({first}) ({second}) T'0 :\n    {member.dom} {w} /\\ "
                f"{f} {w} <= (1 - t'0) * {f} {u} + t'0 * {f} {v})."
            )

    def lemmas(self, convex: str) -> list[str]:
        """Return the laws of the mean, and that the measure is convex, by the lemma `convex`."""
        name, fields = self.file.own("measure"), " ".join(self.fields)
        measure = self.file.method.timely(name, "0")
        plus, origin, times = self.plus, self.origin, self.times
        between = self._state(lambda x: f"{x} u'0 + t'0 *: ({x} v'0 - {x} u'0)")
        equal = (
            f"cbv [mix'0 {plus} {origin} {times} {fields}]. f_equal;\n"
            "  apply dot_separates; intro; Lemmas.left_side; field; lra. Qed."
        )
        convex = applied(convex, "0", "u'0")
        return [
            f"Definition mix'0 (t'0 : R) (u'0 v'0 : State) : State :=\n  {between}.",
            f"Lemma alone'0 z'0 : {times} (1 / 1) ({plus} {origin} z'0) = z'0.",
            f"Proof. destruct z'0. {equal}",
            f"Lemma further'0 n'0 u'0 z'0 : 1 <= n'0 -> {times} (1 / (n'0 + 1)) ({plus} u'0 z'0) =",
            f"  mix'0 (1 / (n'0 + 1)) ({times} (1 / n'0) u'0) z'0.",
            f"Proof. intro. destruct u'0, z'0. {equal}",
            "Lemma bowed'0 u'0 v'0 t'0 : inside'0 u'0 -> inside'0 v'0 -> 0 <= t'0 <= 1 ->",
            f"  inside'0 (mix'0 t'0 u'0 v'0) /\\ {measure} (mix'0 t'0 u'0 v'0) <=",
            f"  (1 - t'0) * {measure} u'0 + t'0 * {measure} v'0.",
            "Proof.\n  intros U'0 V'0 T'0.",
            *(f"  {line}" for line in self._each_convex(convex)),
            f"  split; [repeat split; assumption|unfold {name}; lra].\nQed.",
        ]

    def jensen(self, start: str, later: str, inside: str, regular: str) -> str:
        """Return the proof that k times `measured` is at most the sum of the measures 1 to k.

        The arguments prove that each iteration leads to a `regular` state, and that this is inside.
        """
        file, method, k = self.file, self.file.method, self.file.k
        name = file.own("measure")
        measure = bracketed(method.timely(name, "0"))
        values, measured = (f"(fun {k} => {each(name, k)})" for each in (file.after, file.is_after))
        proof = (
            f"Lemmas.jensen {file.own('outcomes')} {file.z} {self.plus} {self.origin} {self.times} "
            f"mix'0 {measure}\n    {values} {regular} inside'0 {measured}\n"
            f"    ({start}) ({later}) ({inside}) alone'0 further'0 bowed'0 {k} L'0"
        )
        if not file.trace.draws:
            same = (
                f"Lemmas.certain_sum (fun {k} => {method.step(k, None)}) {file.z} {self.plus} "
                f"{self.origin} {k} (fun u'0 => {measure} ({self.times} (1 / {k}) u'0))"
            )
            proof = f"eq_ind_r (fun a'0 => {k} * a'0 <= _) ({proof})\n    ({same})"
        return f"fun {k} L'0 => {proof}"
