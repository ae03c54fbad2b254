"""A saddle term's inequalities as a textbook writes them. None changes with the tilt."""

from pepcert.exact.forms import dot, linear, mix
from pepcert.exact.numbers import HALF, ONE
from pepcert.model.saddle_facts import SIDES, SaddleFact, curvature, on_side, other
from pepcert.report.proofs.forms import Forms, Terms
from pepcert.statement.classes.definition import Curvature, differences
from pepcert.statement.declarations import Map, Partial


class SaddleText:
    """One fact, as its name and as the terms of a sum that is at least 0."""

    def __init__(self, forms: Forms, name: str, fact: SaddleFact) -> None:
        self.forms, self.vectors, self.names = forms, forms.vectors, forms.names
        self.name, self.fact, side = name, fact, fact.side
        self.spaces = dict(zip(SIDES, forms.trace.saddles[name].spaces, strict=True))
        self.a, self.b = on_side(fact.a, side), on_side(fact.b, side)
        self.low, self.high = curvature(forms.vectors.setting, name, side)
        self.sign = ONE if side == "x" else -ONE

    def reason(self, both_orders: bool = False) -> str:
        """Return the inequality's name."""
        names, fact = self.names, self.fact
        term = f"${self.vectors.term(self.name, fact.term)}$"
        own, across = (f"${names('space', self.spaces[k])}$" for k in (fact.side, other(fact.side)))
        terms = f"each term of {term}" if fact.term is None else term
        if both_orders:
            return f"curvature of {term} in {own}"
        return {
            "curvature": f"interpolation inequality of {term} in {own}",
            "flat": f"constant curvature of {term} in {own}",
            "cross": f"cross constant of {term}",
            "block cross": f"cross constant of {terms}",
            "block cross dev": f"cross constant of {terms}",
            "cross dev": f"cross constant of {term}, over the pairs of blocks",
            "monotone": f"curvatures of {term} in {own} and {across}",
            "lipschitz": f"constants of {term}, for its gradient in {own}",
        }[fact.sort]

    def both_orders(self) -> Terms:
        """Return the sum of the interpolation inequality and its reverse, which has no values."""
        sector = Curvature(self.low, self.high).sector()
        assert sector is not None
        return self.forms.terms(sector.form(*differences(self.a, self.b)))

    def terms(self) -> Terms:
        """Return the fact itself."""
        if self.fact.sort == "flat":
            return self._gap()
        if self.fact.sort != "curvature":
            return self.forms.terms(self.fact.inequality.form)
        move, change = differences(self.a, self.b)
        excess = mix((ONE, change), (-self.low, move))
        square = [(-HALF * c, text) for c, text in self.forms.terms(dot(excess, excess))]
        gap = self.forms.notation.combination(self._gap())
        return [(self.high - self.low, f"({gap})"), *square]

    def _gap(self) -> Terms:
        """How far the term is above the parabola that touches it at b. On y it has a minus."""
        vectors, fact, move = self.vectors, self.fact, differences(self.a, self.b)[0]
        values = (
            vectors.saddle_call(Map.VALUE, self.name, k.x, k.y, fact.term) for k in (fact.a, fact.b)
        )
        found = Terms(zip((self.sign, -self.sign), values, strict=True))
        atom = Partial(ONE, Map.GRAD_X if fact.side == "x" else Map.GRAD_Y, self.name).atom
        for k, (slope, part) in enumerate(zip(self.b.slope, move, strict=True)):
            block = k if len(move) > 1 else fact.term
            tilt = vectors.pull(atom, self.spaces[fact.side], block)
            true = linear([(ONE, vectors.true(slope)), (self.sign, tilt)])
            found += [(-c, text) for c, text in self.forms.product(true, vectors.true(part))]
        return found + [
            (-self.low * HALF * c, text) for c, text in self.forms.terms(dot(move, move))
        ]
