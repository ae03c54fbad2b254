"""The shipped algorithms, one to a file, each written with the public API.

Stored certificates hold these traces, variable names included, and the checker compares them.
Changing a file here is therefore a change of the certificate format.
"""

from collections.abc import Mapping
from importlib import import_module
from pkgutil import iter_modules

from pepcert.exact.fields import Field
from pepcert.statement.trace import Trace

NAMES = tuple(
    module.name.replace("_", "-") for module in iter_modules(__path__) if module.name[0] != "_"
)


def shipped(given: Field) -> tuple[str, Trace]:
    """The name, as it is spelled here, and the trace."""
    name = given.choice(NAMES)
    return name, import_module(f"{__name__}.{name.replace('-', '_')}").step.trace


def for_keys(name: str, fields: Mapping[str, Field]) -> tuple[dict[str, Field], Trace]:
    """A file with a `variant` has another trace for some keys, and may spell those out."""
    module, given = import_module(f"{__name__}.{name.replace('-', '_')}"), dict(fields)
    method = module.variant(given) if hasattr(module, "variant") else None
    return given, (method or module.step).trace


def of_scenario(fields: Mapping[str, Field]) -> tuple[str, Trace]:
    name = fields["algorithm"].choice(NAMES)
    return name, for_keys(name, fields)[1]
