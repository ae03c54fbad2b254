"""A saddle term that is quadratic, as the three ordinary terms that it is a sum of.

If phi(x, y) = p(x) + <B x, y> - q(y), its two gradients are grad p + B^T y and B x - grad q.
So phi is in its class if p and q are in those of its two sides, and its cross constants bound B and
the blocks of B. A run on such a problem is a run of the trace in which those sums are spelled out.
The search for a member of the class, and for a problem that diverges, need no more than that.
"""

from collections.abc import Iterator
from copy import copy
from dataclasses import replace
from typing import NamedTuple

from pepcert.exact.numbers import ONE
from pepcert.statement.declarations import Map
from pepcert.statement.operations.combination import SUM
from pepcert.statement.operations.definition import Line
from pepcert.statement.operations.gradient import GRADIENT
from pepcert.statement.operations.image import ADJOINT, IMAGE
from pepcert.statement.setting import Setting
from pepcert.statement.trace import Trace


class Summands(NamedTuple):
    """The names of p, B and q. No declaration can have them, since they have a dot."""

    x: str
    cross: str
    y: str


def summands_of(saddle: str) -> Summands:
    """Return the names of that saddle term's three parts."""
    return Summands(f"{saddle}.x", f"{saddle}.xy", f"{saddle}.y")


def _spelled_out(line: Line) -> Iterator[Line]:
    if line.op.map not in (Map.GRAD_X, Map.GRAD_Y):
        yield line
        return
    names, (x, y), (in_x, in_y) = summands_of(line.of), line.inputs, line.sources
    own, pull = f"{line.name}.own", f"{line.name}.pull"
    if line.op.map is Map.GRAD_X:
        yield Line(own, GRADIENT, names.x, (x,), in_x, in_x, random=line.random)
        yield Line(pull, ADJOINT, names.cross, (y,), in_y, in_x, random=line.random)
        total = {own: ONE, pull: ONE}
    else:
        yield Line(own, GRADIENT, names.y, (y,), in_y, in_y, random=line.random)
        yield Line(pull, IMAGE, names.cross, (x,), in_x, in_y, random=line.random)
        total = {own: -ONE, pull: ONE}
    yield Line(line.name, SUM, line.space, (total,), line.space, line.space, random=line.random)


def _without_saddles(trace: Trace) -> Trace:
    functions, couplings = dict(trace.functions), dict(trace.couplings)
    for name, saddle in trace.saddles.items():
        names = summands_of(name)
        functions |= {names.x: saddle.x, names.y: saddle.y}
        couplings[names.cross] = saddle.cross
    lines = {each.name: each for line in trace.lines.values() for each in _spelled_out(line)}
    return replace(trace, functions=functions, couplings=couplings, saddles={}, lines=lines)


def on_quadratics(setting: Setting) -> Setting:
    """Return the setting with each saddle term as its parts. It is for problems solved by 0."""
    if not setting.trace.saddles:
        return setting
    split = copy(setting)
    split.trace = _without_saddles(setting.trace)
    split.lines = [each for line in setting.lines for each in _spelled_out(line)]
    return split
