"""The symmetric layout for a finite sum of n terms, one of which is drawn uniformly.

As for blocks, a vector of the space is s + d_i, where the d_j add up to zero. Here |d|^2 is their
mean square. A table is M + E_j + J ([j = i] - 1/n) in entry j, where M and J are such vectors and
the E_j add up to zero. The expectation of its mean square is

    |M.s|^2 + |M.d|^2 + |E + J.d/n|^2 + (n - 2)/n^2 |J.d|^2 + (n - 1)/n^2 |J.s|^2,

and these five are its parts. Each inequality is the mean of its instances over the terms or over
the draw, so a call has two parts: a mean and deviations.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import product

from pepcert.exact.forms import Facts, Form, Inequality, Parts, Vec, linear, mix
from pepcert.exact.numbers import ONE
from pepcert.exact.ratio import Scalar
from pepcert.model.labels import Block, Constant, Place
from pepcert.model.layout import NotSymmetricError
from pepcert.model.symmetric import Symmetric
from pepcert.statement.classes.definition import Sample
from pepcert.statement.declarations import Map, Outcome
from pepcert.statement.operations.definition import Line

_BOTH: Sequence[Block] = (None, "deviations")


def _table(mean: Vec, deviations: Vec) -> Parts:
    return mean, {}, deviations, {}, {}


class Averaged(Symmetric):
    """A vector has two parts, and a table five."""

    def weights(self, space: str) -> list[Scalar]:
        n = self.setting.blocks(self.trace.table)
        of_table = [ONE, ONE, ONE, (n - 2) / n**2, (n - 1) / n**2]
        return of_table if space in self.blocked else [ONE, ONE]

    def home(self, space: str, block: Block) -> str:
        return f"dev {self.trace.base(space)}" if block else self.trace.base(space)

    def fresh(self, name: str) -> Parts:
        space = self.trace.state[name].space
        parts = _BOTH if space in self.blocked else [None]
        leaves = [self.gram.once(Place(name, block=b), self.home(space, b)) for b in parts]
        return _table(*leaves) if space in self.blocked else (leaves[0], {})

    def image(self, which: Map, of: str, vector: Parts) -> Parts:
        return (*vector, {}, {}, {}) if which is Map.COPIES else vector[:2]  # it has no coupling

    def mask(self, line: Line, vector: Parts, outcome: Outcome) -> Parts:
        (m_s, m_d, e, j_d, j_s), share = vector, ONE / self.setting.blocks(self.trace.table)
        s = linear([(ONE, m_s), (1 - share, j_s)])
        d = linear([(ONE, m_d), (ONE, e), (1 - 2 * share, j_d)])
        return *mix((share, (s, d, d))), d, s

    def _unknown(self, line: Line, leaf: Callable[[Block], Vec]) -> Parts:
        if line.random and self.trace.term_draws and not self.samples_after_draws:
            return super()._unknown(line, leaf)
        return _table(*map(leaf, _BOTH)) if line.space in self.blocked else (leaf(None), {})

    def _call(self, line: Line, vector: Parts) -> tuple[Parts, list[Form]]:
        if line.space not in self.blocked:
            # The answer at a certain point is certain, unless its choice knows the draw.
            is_certain = not vector[1] and not (line.anew and line.random)
            answer, value = self.sample(line, vector, [None] if is_certain else _BOTH)
            return answer, [value]
        self.require_blind(line)
        if vector != _table(vector[0], vector[2]):
            cause = f"{line.of} is called at a point that depends on the term drawn"
            raise NotSymmetricError(cause)
        answer, value = self.sample(line, (vector[0], vector[2]), _BOTH)
        return _table(*answer), [value]

    def _drawn_values(self, line: Line, vector: Parts) -> list[Form] | None:
        if line.space in self.blocked and vector[1]:  # copies of a point that depends on the draw
            return [self._drawn_value(line, vector[:2])]
        return None

    def _certain_sample(self, space: str, sample: Sample) -> Sample | None:
        """At one point, the mean of the terms' slopes is the slope of their mean."""
        return None if sample.point[1] else replace(sample, slope=(sample.slope[0], {}))

    def facts(self) -> Facts:
        """Add each call after the draw against an independent copy, which leaves the deviations."""
        known, more = super().facts(), {}
        for term in self.gram.terms.values():
            for (kind, constants), sample in product(term.classes.items(), term.samples):
                is_after_draw = term.function != self.trace.finite_sum and sample.slope[1]
                if is_after_draw and (sector := kind.rule(*constants).sector()):
                    form = sector.form(sample.point[1:], sample.slope[1:])
                    more[f"{kind.name} {term.label} ({sample.label}, copy)"] = Inequality(form)
        return replace(known, inequalities={**known.inequalities, **more})

    def deviations(self) -> Sequence[Parts]:
        label = Constant(self.trace.finite_sum, "deviations")
        return [({}, self.gram.once(label, self.home(self.trace.table, label.block)))]
