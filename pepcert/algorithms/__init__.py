"""The shipped algorithms, one to a file, each written with the public API.

Stored certificates hold these traces, variable names included, and the checker compares them.
Changing a file here is therefore a change of the certificate format.
"""

from importlib import import_module
from pkgutil import iter_modules

from pepcert.exact.fields import Field
from pepcert.statement.trace import Trace

NAMES = tuple(module.name.replace("_", "-") for module in iter_modules(__path__))


def shipped(given: Field) -> tuple[str, Trace]:
    """The name, as it is spelled here, and the trace."""
    name = given.choice(NAMES)
    return name, import_module(f"{__name__}.{name.replace('-', '_')}").step.trace
