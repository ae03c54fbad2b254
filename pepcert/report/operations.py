"""Each operation in words."""

from collections.abc import Callable
from typing import NamedTuple

from pepcert.exact.ratio import Scalar
from pepcert.report.notation import Notation


class Words(NamedTuple):
    """In `call` and `choice`, {terms} and {lines} list what a premise is about."""

    #: Its index is the line's parameter, function, draw or block. With none, a map is written.
    symbol: str = ""
    is_inlined: bool = False  # a line that has no name may be written out where it is used
    legend: str = ""  # what the symbol means
    call: str = ""
    choice: str = ""
    #: From the parameter and the inputs to what stands in the brackets, if not the inputs.
    argument: Callable[[Notation, Scalar, str], str] | None = None


_ERROR = Words(
    "error",
    legend="an error is any vector whose norm is at most its argument; each is chosen anew",
    choice="the choice of the error {lines}",
)
WORDS = {
    "sum": Words(),
    "apply": Words(is_inlined=True),
    "adjoint": Words(is_inlined=True),
    "mask": Words("block", is_inlined=True),
    "pick": Words("pick", is_inlined=True),
    "entry": Words("entry", is_inlined=True),
    "mean": Words("mean", is_inlined=True),
    "grad": Words(is_inlined=True, call="subgradient of {terms}"),
    "grad_x": Words(is_inlined=True),
    "grad_y": Words(is_inlined=True),
    "weighted": Words(is_inlined=True),
    "rows": Words(
        "rows",
        is_inlined=True,
        legend="rows keeps the rows that the block in its index touches, and zeroes the others",
    ),
    "prox": Words("prox", call="prox of {terms}", choice="a tie in a prox of {terms}"),
    "absolute_error": _ERROR._replace(argument=lambda notation, size, _: notation.scalar(size)),
    "relative_error": _ERROR._replace(argument=lambda n, size, v: n.times(size, n.norm(v))),
    "spread": Words(
        "spread",
        is_inlined=True,
        legend="spread makes a table of copies of a vector; on a table, each term acts on its "
        "own entry",
    ),
    "lmo": Words(
        "lmo",
        legend="lmo is a point of the set whose product with its argument is least",
        call="linear minimiser of {terms}",
    ),
    "mirror": Words(
        "mirror",
        legend="mirror minimises the kernel's divergence from its first argument, plus the product "
        "with its second, plus any function in its index times the step there",
        call="mirror step",
        choice="a tie in a mirror step",
    ),
    "search": Words(
        "search",
        legend="search minimises over its first argument plus the span of the others",
        call="line search of {terms}",
    ),
}
