"""A model's vectors and forms in the problem's own terms, with the shift and the tilt undone.

A basis vector is a true vector less its value at the solution. So a combination of them is the same
combination of true vectors, less that of their limits. A limit is a formal sum of *words*: the
solution, the terms' slopes there, and images of those.
"""

from collections.abc import Iterator, Mapping
from functools import cache
from itertools import combinations
from typing import NamedTuple

from flint import fmpq, fmpq_mat

from pepcert.exact import ratio
from pepcert.exact.budget import spend
from pepcert.exact.elimination import dependencies
from pepcert.exact.factoring import factors
from pepcert.exact.forms import Vec, linear
from pepcert.exact.hypotheses import Hypotheses, allowed, product_signs, signs_of
from pepcert.exact.numbers import ONE, ZERO, rational
from pepcert.exact.ratio import Scalar
from pepcert.exact.signs import Domain
from pepcert.model.averaged import Averaged
from pepcert.model.gram import Chosen, Leaf, Sampled
from pepcert.model.labels import Block, Call, Constant, Place
from pepcert.model.runs import Iterate
from pepcert.report.proofs.pseudocode import Pseudocode, grouped
from pepcert.report.wording import Wording
from pepcert.statement.declarations import Map
from pepcert.statement.operations.definition import Oracle

#: A combination of true vectors, by their text.
Sum = dict[str, Scalar]
#: A vector is written with at most so many named ones, if that is shorter than with the basis.
_FEW = 3
_MOST_NAMES = 14


class Named(NamedTuple):
    """A vector that has a name. Its true value is that name."""

    text: str
    vector: Vec


class Vectors:
    """For the run that starts at `first`."""

    def __init__(self, words: Wording, names: Pseudocode, first: Iterate, domain: Domain) -> None:
        self.words, self.names, self.notation, self.domain = words, names, names.notation, domain
        self.layout, self.gram, self.trace = first.layout, first.layout.gram, first.layout.trace
        self.setting, self.is_averaged = first.layout.setting, isinstance(first.layout, Averaged)
        self.is_whole = not self.setting.blocked and not self.trace.draws
        self._named = list(self._lines(first)) if self.is_whole else []
        self.true_leaf = cache(self._true_leaf)
        self._written: dict[str, Sum] = {}

    def _lines(self, first: Iterate) -> Iterator[Named]:
        """The lines and states that have been computed, and are no basis vectors."""
        for at in first.visited():
            values = at.computed()
            for name in (
                k for k in values if not k.startswith("_") and not self.names.is_inlined(k)
            ):
                vector = values[name][0]
                if vector and list(vector.values()) != [1]:
                    yield Named(self.names.place(Place(name, time=at.layout.time)), vector)

    def part(self, shown: str, block: Block) -> str:
        """Return that block of a vector."""
        if not isinstance(block, int):
            return shown
        return self.names.iterate(
            f"({shown})" if " " in shown.replace("\\nabla ", "") else shown, block + 1
        )

    def solution(self, space: str, block: Block = None) -> Sum:
        """Return the solution in that space. A table's entries, and their mean, all have it."""
        if block == "deviations":
            return {}
        base = self.trace.base(space)
        return {self.part(self.words.solution[base], block if base == space else None): ONE}

    def term(self, name: str, block: Block) -> str:
        """Return a function, or one of its terms or blocks."""
        shown = self.names("term", name)
        index = (
            self.names.any_term if block == "each" else block + 1 if isinstance(block, int) else ""
        )
        return self.names.iterate(shown, index) if index else shown

    def call(self, name: str, block: Block, at: str) -> str:
        """Return the slope of that function or term at a point."""
        is_function = name not in self.trace.functions or self.trace.functions[name].is_function
        return (r"\nabla " if is_function else "") + f"{self.term(name, block)}({at})"

    def slope(self, name: str, block: Block = None) -> Sum:
        """Return the slope at the solution that the model has taken from the term."""
        trace, function = self.trace, self.trace.functions[name]
        star = self.words.solution[trace.base(function.space)]
        if function.space == trace.table and block is not None and not trace.noisy:
            own: Sum = {self.call(name, "each" if block == "deviations" else block, star): ONE}
            return linear([(ONE, own), (-ONE, self.slope(name))]) if block == "deviations" else own
        space = trace.base(function.space)
        terms = sorted(trace.terms_of(space), key=lambda k: trace.functions[k].single_valued)
        if block == "deviations" or not function.has_solution:
            return {}
        block = block if space == function.space else None
        if name != terms[0] or (function.single_valued and any(trace.coupled(space))):
            return {self.part(self.call(name, None, star), block): ONE}
        # The slopes and the pulls add up to zero, which gives the least regular term's.
        others = [(-ONE, self.slope(other, block)) for other in terms[1:]]
        return linear(
            [*others, *((-p.sign, self._pull(p.atom, space, block)) for p in trace.coupled(space))]
        )

    def _pull(self, atom: str, space: str, block: Block) -> Sum:
        pull = next(each for each in self.trace.coupled(space) if each.atom == atom)
        return self.image(pull.map, pull.coupling, block, self.solution(pull.other))

    def image(self, which: Map, name: str, block: Block, vector: Sum) -> Sum:
        """Return the image as one word, with any common factor in front."""
        if not vector:
            return {}
        lead = next(iter(vector.values())) if len(vector) == 1 else ONE
        inside = self.text(linear([(ONE / lead, vector)]))
        return {self.names.call(which, name, inside, block): lead}

    def limit(self, name: str, block: Block) -> Sum:
        """Return a state variable's value at the solution."""
        space, terms = self.trace.state[name].space, []
        for atom, c in self.words.claim.limit[name].items():
            if atom in self.trace.functions:
                word = self.slope(atom, block)
            else:
                word = (
                    self.solution(space, block) if atom == space else self._pull(atom, space, block)
                )
            terms.append((self.setting(c), word))
        return linear(terms)

    def _entries(self, shown: str, block: Block) -> Sum:
        """A table whose entry is that text: one entry, their mean, or each less that mean."""
        if isinstance(block, int):
            return {self.names.entry(shown, block): ONE}
        mean = rf"\overline{{{shown}}}"
        return {shown: ONE, mean: -ONE} if block else {mean: ONE}

    def _random(self, shown: str, block: Block) -> Sum:
        """An answer after the draw: its mean over the draw, or itself less that."""
        mean = rf"{self.words.vocabulary['E']}[{shown}]"
        return {shown: ONE, mean: -ONE} if block else {mean: ONE}

    def _answer(self, leaf: Leaf, origin: Sampled) -> tuple[Sum, Sum]:
        """An oracle's answer, and its limit."""
        term, label, sample = origin.term, leaf.label, origin.term.samples[origin.number]
        assert isinstance(label, Place | Call)
        block, at = label.block, label.at if isinstance(label, Call) else label
        assert isinstance(at, Place)
        shown = self.names.place(at)
        if term is self.gram.kernel:
            return {self.call(term.function, None, shown): ONE}, {}
        space = self.trace.functions[term.function].space
        is_point, is_table = sample.argument is not None, space == self.trace.table
        limit = self.solution(space, block) if is_point else self.slope(term.function, block)
        if isinstance(label, Call):
            shown = self.call(term.function, "each" if is_table else None, shown)
        if is_table:
            return self._entries(shown, block), limit
        if self.is_averaged and (sample.point[1] or sample.slope[1]):
            return self._random(shown, block), limit
        return {self.part(shown, block): ONE}, limit

    def _true_leaf(self, index: int) -> tuple[Sum, Sum]:
        """A basis vector that is no image, as a true vector and its limit."""
        leaf = self.gram.leaves[index]
        match leaf.origin, leaf.label:
            case Sampled() as origin, _:
                return self._answer(leaf, origin)
            case Chosen((line, _, setting), inputs), Place() as place if isinstance(
                line.op, Oracle
            ):
                share = line.op.at_solution(setting(line.step), len(inputs))[1]
                return {self.names.place(place): ONE}, linear(
                    [(share.point, self.solution(line.space))]
                )
            case _, Place(name, _, _, block):
                shown = self.names.place(Place(name))
                is_table = self.trace.space_of(name) == self.trace.table
                true: Sum = {self.part(shown, block): ONE}
                return self._entries(shown, block) if is_table else true, self.limit(name, block)
            case _, Constant(name, block) if name and self.trace.table:
                star = self.words.solution[self.trace.base(self.trace.table)]
                shown = self.call(name, "each" if block == "deviations" else block, star)
                return {shown: ONE}, self.slope(name)
            case _, Constant(name) if name:
                return self.slope(name), {}
        return {"1": ONE}, {}

    def true(self, vector: Vec) -> Sum:
        """Return the vector as a combination of true ones, the solution's last."""
        if (key := str(sorted(vector.items()))) not in self._written:
            spend(20 * len(vector))
            self._written[key] = self._true(vector)
        return self._written[key]

    def _true(self, vector: Vec) -> Sum:
        plain = {k: c for k, c in vector.items() if not isinstance(self.gram.leaves[k].origin, int)}
        pairs = [(c, self.true_leaf(k)) for k, c in sorted(plain.items())]
        found = linear((c, true) for c, (true, _) in pairs)
        found = min([found, *self._with_names(plain)], key=lambda each: len(self.text(each)))
        terms = [(ONE, found), *((-c, limit) for c, (_, limit) in pairs)]
        for each in self.gram.maps.values():
            source = {k: vector[image] for k, image in each.images.items() if image in vector}
            lead = next(iter(source.values()), ONE)
            lead = lead if all(c in (lead, -lead) for c in source.values()) else ONE
            inner = self.true(linear([(ONE / lead, source)])) if source else {}
            terms.append((lead, self.image(each.map, each.coupling, each.block, inner)))
        return linear(terms)

    def _with_names(self, vector: Vec) -> Iterator[Sum]:
        """Yield the vector as a combination of a few named ones, with no new pole."""
        lines = [
            k for k in self._named if k.vector.keys() & vector.keys() and self._is_plain(k.vector)
        ]
        leaves = sorted({*vector, *(k for each in lines for k in each.vector)})
        options: list[tuple[Sum, Vec]] = [({k.text: ONE}, k.vector) for k in lines]
        options += [(self.true_leaf(k)[0], {k: ONE}) for k in leaves]
        if not lines or len(vector) < 2 or len(options) > _MOST_NAMES:
            return
        rows = [
            [_generic(v.get(k, ZERO)) for k in leaves] for v in (*(v for _, v in options), vector)
        ]
        for size in range(1, min(_FEW, len(vector)) + 1):
            for chosen in (
                each for each in combinations(range(len(options)), size) if each[0] < len(lines)
            ):
                spend(5)
                if fmpq_mat([rows[k] for k in (*chosen, -1)]).rank() > size:
                    continue
                for relation in dependencies([vector, *(options[k][1] for k in chosen)]):
                    factors = (
                        [-relation.get(j + 1, ZERO) / relation[0] for j in range(size)]
                        if 0 in relation
                        else []
                    )
                    if factors and all(map(self.is_defined, factors)):
                        yield linear(zip(factors, (options[k][0] for k in chosen), strict=True))

    def _is_plain(self, vector: Vec) -> bool:
        return not any(isinstance(self.gram.leaves[k].origin, int) for k in vector)

    def is_defined(self, value: Scalar) -> bool:
        return has_sign(ratio.split(value)[1], "!=", self.domain)

    def text(self, vector: Mapping[str, Scalar]) -> str:
        return grouped(self.notation, [(c, text) for text, c in vector.items()])


def has_sign(value: Scalar, relation: str, domain: Domain) -> bool:
    """Whether that sign is known, or evident from the value's factors."""
    if domain.holds(value, relation) or not isinstance(domain, Hypotheses):
        return domain.holds(value, relation)
    constant, pieces = factors(value)
    signs = signs_of(constant)
    for piece, power in pieces:
        known = [s for s, name in ((1, ">"), (-1, ">")) if domain.holds(s * piece, name)]
        weak = [s for s in (1, -1) if domain.holds(s * piece, ">=")]
        own = {*known} or (
            {0, *weak} if weak else {-1, 1} if domain.holds(piece, "!=") else {-1, 0, 1}
        )
        if power < 0 and 0 in own:
            return False
        signs = product_signs(signs, frozenset(s ** abs(power) for s in own))
    return signs <= allowed(relation)


def _generic(value: Scalar) -> fmpq:
    """The value at a point that has nothing special. It only steers the choice of names."""
    point = {name: fmpq(1009 + 37 * sum(map(ord, name)), 977) for name in ratio.names_in(value)}
    try:
        return rational(ratio.evaluate(value, point))
    except ZeroDivisionError:
        return ZERO
