"""Classes, operations and measures are found in their folders, so that a new one takes one file."""

from collections.abc import Callable
from importlib import import_module
from pkgutil import iter_modules
from typing import Protocol, TypeVar


class _Named(Protocol):
    @property
    def name(self) -> str: ...


T = TypeVar("T", bound=_Named)


def defined_in(package: str, sort: Callable[..., T]) -> dict[str, T]:
    """Return the public objects of that sort in the package's files, by their own names."""
    files = iter_modules(import_module(package).__path__)
    modules = [vars(import_module(f"{package}.{file.name}")) for file in files]
    public = [value for module in modules for key, value in module.items() if key[0] != "_"]
    return {each.name: each for each in public if sort in type(each).__mro__}
