"""The file for a theorem: its hypotheses, and a section of the proof for each case."""

from collections.abc import Mapping

from flint import fmpq

from pepcert.coq import hypotheses
from pepcert.coq.definitions import comparison
from pepcert.coq.lyapunov import LyapunovFile
from pepcert.coq.method import Method
from pepcert.coq.problem import Problem
from pepcert.coq.run import Scope
from pepcert.coq.signs import EmptyCase, stated
from pepcert.coq.spelling import applied
from pepcert.exact.errors import InputError
from pepcert.exact.factoring import factored
from pepcert.exact.fields import Field
from pepcert.exact.formulas import source
from pepcert.exact.hypotheses import Hypotheses
from pepcert.exact.numbers import ZERO
from pepcert.exact.ratio import Ratio
from pepcert.proof.cases import SIDES, learn, lemmas_of, on_side, read_node
from pepcert.proof.theorem import Theorem

_ZERO = factored(ZERO)
_RELATIONS = {1: ">", -1: "<", 0: "="}


class TheoremFile(LyapunovFile):
    def __init__(
        self,
        theorem: Theorem,
        counts: Mapping[str, fmpq],
        example: Mapping[str, fmpq],
        unlisted: str = "",
    ) -> None:
        """The `example` has those counts, and meets the hypotheses.

        The `unlisted` space is stated as a whole, so its number of blocks need not be fixed.
        """
        given = theorem.proposition
        symbols = [*given.domain.symbols, *given.abbreviations]
        method = Method(theorem.scenario, symbols, counts, unlisted=unlisted)
        proofs = [case.proof for case in theorem.cases]
        super().__init__(Problem(method), proofs, given.formula, None, given)
        self.theorem = theorem
        self.notes = hypotheses.notes(method, example)
        self.cases = {tuple(sign for _, sign in case.where): case for case in theorem.cases}
        #: Each V that a case has, by its text.
        self.functions: dict[str, str] = {}
        scope = self.scope()
        self.hypotheses = hypotheses.assume(scope, given)
        function, proof = self._tree(scope, theorem.tree, theorem.domain.narrowed({}), ())
        if function is None:
            raise InputError("the hypotheses cannot hold with that many blocks")
        named = [self.definition(name, text) for text, name in self.functions.items()]
        if len(named) == 1:
            self.claim += [self.definition(self.v, text) for text in self.functions]
            self.proof.insert(0, f"Definition {function} := {self.v}.")
        else:
            self.claim += [*named, f"Definition {self.v} := {function}."]
        self.finish(scope, proof)

    def _tree(
        self, scope: Scope, field: Field, domain: Hypotheses, path: tuple[int, ...]
    ) -> tuple[str | None, str]:
        """V in this part of the hypotheses' set, unless that is empty; and the proof."""
        table, signs = read_node(field), scope.signs
        hypotheses.learn(scope, (formula for formula, _ in learn(domain, lemmas_of(table))))
        if "split" in table:
            return self._split(scope, table, domain, path)
        case = self.cases[path]
        for entry in (Field(source(self.value)), *table["V"].entries().values()):
            signs.signs(entry.formula(domain.names))
        proof = self.case(scope, case.proof, case.summands)
        text = self.function(self.problem.iteration(), case.proof)
        name = self.method.spell("case", "V", len(self.functions) + 1)
        return self.functions.setdefault(text, name), proof

    def _split(
        self, scope: Scope, table: Mapping[str, Field], domain: Hypotheses, path: tuple[int, ...]
    ) -> tuple[str | None, str]:
        formula, algebra = table["split"].formula(domain.names), scope.algebra
        possible = scope.signs.signs(formula)
        if not isinstance(scope.fixed(formula.value), Ratio):
            possible = scope.signs.fixed_sign(formula.value)
        scope.run().formula(formula)
        text, functions, lemmas = self.problem.iteration().formula(formula), [], []
        for side, sign in SIDES.items():
            inner = Scope(self.problem, algebra.branch(), scope)
            section, where, lemma = map(algebra.world.fresh, ("Case", "h", "h"))
            given = comparison(self.problem.iteration(), formula, _RELATIONS[sign], _ZERO)
            algebra.script += [f"Section {section}.", f"Hypothesis {where} : {given}."]
            fact = stated(formula.value * (sign or 1), ">" if sign else "=", where)
            try:
                fact = inner.signs.times(inner.signs.expanded(fmpq(sign or 1)), fact)
                fact = inner.signs.meet(fact, possible)
                symbol = table["solve"].one_of(domain.symbols) if "solve" in table else ""
                if sign:
                    inner.signs.assume(fact)
                elif symbol in self.method.counts and isinstance(scope.fixed(fact.value), Ratio):
                    raise InputError(f"the export to Coq cannot solve a case for {symbol}")
                else:
                    inner.signs.solve(symbol, formula.value, where)
                part = on_side(domain, formula.value, sign, symbol)
                inner.symbols = part.symbols
                function, proof = self._tree(inner, table[side], part, (*path, sign))
            except EmptyCase as empty:
                function, proof = None, empty.args[0]
            statement = applied(f"goals'0 {self.k} {self.z}", function) if function else "False"
            algebra.script += [
                f"Lemma {lemma} : {statement}.",
                f"Proof using All. exact_no_check ({proof}). Qed.",
                f"End {section}.",
            ]
            functions.append(function)
            lemmas.append(lemma if function else f"fun h'0 => False_ind _ ({lemma} h'0)")
        found = list(dict.fromkeys(filter(None, functions)))
        if len(found) > 1:
            options = [text, *(each or found[0] for each in functions)]
            cases = applied(f"Lemmas.three_cases (goals'0 {self.k} {self.z})", *options, *lemmas)
            return applied("by_sign", *options), cases
        goal = applied(f"goals'0 {self.k} {self.z}", found[0]) if found else "False"
        return next(iter(found), None), applied("@Lemmas.three_ways", goal, text, *lemmas)
