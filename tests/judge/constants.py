"""That the printed class of a saddle term or a sparse coupling is the one that was declared.

The concrete problems are built from the declaration, so they would not show a class printed wider.
"""

import re
from fractions import Fraction

_NUMBER = r"-?[\d./]+(?:e-?\d+)?"


def _value(text):
    return float(Fraction(text))


def _curvatures(words):
    """From "smooth and strongly convex (mu = 0.1, L = 1)", say."""
    *mu, high = map(_value, re.findall(rf"= ({_NUMBER})", words))
    return mu[0] if mu else 0 if "convex" in words else -high, high


def _printed_saddle(statement, shown):
    """Its curvatures, its two cross constants, and whether it is a sum."""
    sides = statement.first("problem", rf"{shown} is (.*) in \S+, and -{shown} is (.*) in ")
    cross = rf"the gradient in each of .* constant ({_NUMBER}) for {shown}(?![\w'\[])"
    block_cross = statement.first("problem", rf"{cross} and ({_NUMBER}) for {shown}\[")
    return (
        tuple(map(_curvatures, sides)),
        _value(statement.first("problem", cross)),
        block_cross and _value(block_cross[1]),
        bool(statement.first("problem", rf"({shown}) is a sum of terms")),
    )


def misprints(statement, declared):
    for shown, name in statement.saddles.items():
        kind, printed = declared.saddles[name], _printed_saddle(statement, shown)
        if printed != (kind.curvatures, kind.cross, kind.block_cross, kind.separable):
            yield f"{name} is printed with {printed}, and declared as {kind}"
    printed = list(map(int, statement.found("problem", r"each row .* with 1 <= \S+ <= (\d+),")))
    if printed != [overlap for _, overlap in sorted(declared.overlaps.items())]:
        yield f"the overlaps are printed as {printed}, and declared as {declared.overlaps}"
