"""A rational function as the formula that one would write by hand: in factors, positives first."""

from collections.abc import Mapping

from flint import fmpq

from pepcert.exact import limits, ratio
from pepcert.exact.formulas import Formula, combine
from pepcert.exact.numbers import ONE
from pepcert.exact.ratio import Ratio, Scalar

#: Factoring a larger polynomial can take long, and would not make it readable.
_MOST_TERMS = 400


def _number(value: fmpq) -> Formula:
    return Formula("number", value, text=str(value))


def _product(factor: fmpq, above: list[Formula], below: list[Formula]) -> Formula:
    above = [_number(abs(fmpq(factor.p)))] * (abs(factor.p) != 1 or not above) + above
    below = [_number(fmpq(factor.q))] * (factor.q != 1) + below
    over = [combine("inverse", combine("product", *below))] if below else []
    result = combine("product", *above, *over)
    return combine("minus", result) if factor < 0 else result


def _power(base: Formula, power: int) -> Formula:
    return base if power == 1 else combine("power", base, _number(fmpq(power)))


def expanded(polynomial: Scalar) -> Formula:
    if not isinstance(polynomial, Ratio):
        return _product(polynomial, [], [])
    known = ratio.symbols(*polynomial.top.context().names())
    terms = (
        _product(c, [_power(Formula("name", known[k], text=k), p) for k, p in powers], [])
        for c, powers in sorted(
            polynomial.terms[0], key=lambda term: (term[0] < 0, bool(term[1]) == (term[0] > 0))
        )
    )
    return combine("sum", *terms)


def factors(value: Scalar) -> tuple[fmpq, list[tuple[Ratio, int]]]:
    """A number, and polynomials with their powers, negative for those of the denominator."""
    if not isinstance(value, Ratio):
        return value, []
    constant, found = ONE, []
    for side, sign in ((value.top, 1), (value.bottom, -1)):
        small = len(side) <= _MOST_TERMS and side.total_degree() <= 2 * limits.DEGREE
        content, pieces = side.factor() if small else (ONE, [(side, 1)])
        constant *= content**sign
        found += [(Ratio(p, p.context().constant(1)), sign * int(k)) for p, k in pieces]
    return constant, sorted(found, key=lambda pair: (len(pair[0].top), str(pair[0])))


def factored(value: Scalar, at: Mapping[str, Scalar] | None = None) -> Formula:
    """Each factor is turned so as to be positive `at` those values, or else to spare a minus."""
    constant, found = factors(value)
    if [(len(p.top) > 1, k) for p, k in found] == [(True, 1)]:
        return expanded(value)
    above: list[Formula] = []
    below: list[Formula] = []
    for piece, power in found:
        mixed = any(c < 0 for c, _ in piece.terms[0])
        if at is not None and len(piece.top) > 1 and (there := ratio.evaluate(piece, at)):
            turn = there < 0
        else:
            turn = mixed and (constant < 0 if power % 2 else piece.terms[0][-1][0] < 0)
        constant *= (-1) ** (abs(power) * turn)
        (above if power > 0 else below).append(
            _power(expanded(-piece if turn else piece), abs(power))
        )
    return _product(constant, above, below)
