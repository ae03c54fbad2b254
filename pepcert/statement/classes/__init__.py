"""The classes of functions and operators: the `KINDS` of each file in this folder."""

from importlib import import_module
from pkgutil import iter_modules

from pepcert.statement.classes.definition import Kind

_FILES = (import_module(f"{__name__}.{module.name}") for module in iter_modules(__path__))
CLASSES: dict[str, Kind] = {k.name: k for file in _FILES for k in getattr(file, "KINDS", ())}
#: The classes that a scenario can choose between for a function with a prox.
CHOICES = ("nonconvex", "convex")
