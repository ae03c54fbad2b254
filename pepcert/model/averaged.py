"""The symmetric layout for a finite sum of n terms, one of which is drawn uniformly.

As for blocks, a vector of the space is s + d_i, where the d_j add up to zero. Here |d|^2 is their
mean square. A table is M + E_j + J ([j = i] - 1/n) in entry j, where M and J are such vectors and
the E_j add up to zero. The expectation of its mean square is

    |M.s|^2 + |M.d|^2 + |E + J.d/n|^2 + (n - 2)/n^2 |J.d|^2 + (n - 1)/n^2 |J.s|^2,

and these five are its parts. Each inequality is the mean of its instances over the terms or over
the draw, so a call has two parts: a mean and deviations.
"""

from dataclasses import replace
from itertools import product

from pepcert.exact.forms import Facts, Form, Inequality, Parts, Vec, dot, linear, mix
from pepcert.exact.numbers import ONE
from pepcert.exact.ratio import Scalar
from pepcert.model.labels import Constant, Place
from pepcert.model.layout import NotSymmetricError
from pepcert.model.symmetric import Symmetric
from pepcert.statement.setting import Setting
from pepcert.statement.trace import Line, Outcome

_TAGS = ["", "~"]


class Averaged(Symmetric):
    @property
    def n(self) -> Scalar:
        return self.setting.blocks(self.blocked[0])

    def weights(self, space: str) -> list[Scalar]:
        n = self.n
        return (
            [ONE, ONE, ONE, (n - 2) / n**2, (n - 1) / n**2] if space in self.blocked else [ONE, ONE]
        )

    def home(self, space: str, tag: str) -> str:
        return "dev " * bool(tag) + super().home(space, "")

    def _table(self, mean: Vec, deviations: Vec) -> Parts:
        return mean, {}, deviations, {}, {}

    def fresh(self, name: str) -> Parts:
        space = self.trace.state[name].space
        tags = _TAGS if space in self.blocked else _TAGS[:1]
        leaves: list[Vec] = [
            {self.gram.leaf(Place(name, block=tag), self.home(space, tag), "state", name, tag): ONE}
            for tag in tags
        ]
        return self._table(*leaves) if space in self.blocked else (leaves[0], {})

    def spread(self, vector: Parts) -> Parts:
        return *vector, {}, {}, {}

    def mean(self, table: Parts) -> Parts:
        return table[:2]

    def mask(self, line: Line, vector: Parts, outcome: Outcome) -> Parts:
        (m_s, m_d, e, j_d, j_s), share = vector, ONE / self.n
        s = linear([(ONE, m_s), (1 - share, j_s)])
        d = linear([(ONE, m_d), (ONE, e), (1 - 2 * share, j_d)])
        return *mix((share, (s, d, d))), d, s

    def call(self, line: Line, vector: Parts) -> tuple[Parts, list[Form]]:
        if line.space not in self.blocked:
            # The answer at a certain point is certain, unless its choice knows the draw.
            certain = not vector[1] and not (line.anew and line.random)
            answer, value = self.sample(line, None, _TAGS[: 2 - certain], vector)
            return answer, [value]
        self.require_blind(line)
        if vector != self._table(vector[0], vector[2]):
            raise NotSymmetricError(
                f"{line.of} is called at a point that depends on the term drawn"
            )
        answer, value = self.sample(line, None, _TAGS, (vector[0], vector[2]))
        return self._table(*answer), [value]

    def facts(self) -> Facts:
        """Also a call after the draw against an independent copy of itself, which leaves the
        deviations.
        """
        known, more = super().facts(), {}
        for site in self.gram.sites.values():
            for (kind, rule), sample in product(site.rules.items(), site.samples):
                after_draw = (
                    self.trace.functions[site.function].space not in self.blocked
                    and sample.slope[1]
                )
                if after_draw and (sector := rule.sector()):
                    form = sector.form(sample.point[1:], sample.slope[1:])
                    more[f"{kind} {site.label} ({sample.label}, copy)"] = Inequality(form)
        return replace(known, inequalities={**known.inequalities, **more})

    def slope_at_solution(self, block: int | None) -> Parts:
        name = next(k for k, f in self.trace.functions.items() if f.space in self.blocked)
        return {}, self.gram.once(
            Constant(name, "~"), self.home(self.blocked[0], "~"), "noise", name, "~"
        )

    def variance(self) -> Form:
        return dot(self.slope_at_solution(None), self.slope_at_solution(None))


def symmetric_layout(setting: Setting) -> Symmetric:
    return (Averaged if setting.trace.table else Symmetric)(setting)
