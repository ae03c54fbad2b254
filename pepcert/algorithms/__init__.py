"""The shipped algorithms, one to a file, each written with the public API.

Stored certificates hold these traces, variable names included, and the checker compares them.
Changing a file here is therefore a change of the certificate format.
"""

from importlib import import_module

from pepcert.statement.trace import Trace

NAMES = (
    "nc-pdhg",
    "nc-spdhg",
    "failed-variant",
    "nc-spdhg-smooth",
    "gradient-descent",
    "coordinate-descent",
    "proximal-point",
    "heavy-ball",
    "douglas-rachford",
    "chambolle-pock",
    "spdhg",
    "pure-cd",
    "ceg-plus",
)


def shipped_trace(name: str) -> Trace:
    module = NAMES[NAMES.index(name)].replace("-", "_")
    trace: Trace = import_module(f"{__name__}.{module}").step.trace
    return trace
