"""Noticing that a step uses Python's or NumPy's random numbers.

A trace would hold only the branch that they chose, and prove a claim about another method.
"""

import inspect
import random
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from itertools import islice
from types import CodeType, FunctionType
from typing import Any

from pepcert.exact.errors import InputError

CURE = "for a random choice use problem.draw(...).pick(...) or problem.draw_block()"
#: What makes a new generator, or random numbers without one.
_SOURCES = {"Random", "SystemRandom", "urandom", "default_rng", "RandomState", "Generator"}
_HOMES = ("random", "numpy", "posix", "nt", "secrets")
_LIBRARIES = {*sys.stdlib_module_names, "numpy", "scipy", "pepcert", "flint"}
_MOST_OBJECTS = 5000


def _package(thing: object) -> str:
    return str(getattr(thing, "__module__", "")).partition(".")[0]


def _names(code: CodeType) -> set[str]:
    inner = (_names(each) for each in code.co_consts if isinstance(each, CodeType))
    return set(code.co_names).union(*inner)


def _reachable(function: object) -> Iterator[object]:
    """What the function can get at by the names in it, and so on through the user's helpers."""
    seen: dict[int, object] = {}
    waiting: list[tuple[object, set[str]]] = [(function, set())]
    while waiting and len(seen) < _MOST_OBJECTS:
        thing, names = waiting.pop()
        if id(thing) in seen:
            continue
        seen[id(thing)] = thing
        yield thing
        found: list[object] = []
        if isinstance(thing, FunctionType):
            if _package(thing) not in _LIBRARIES:
                names = _names(thing.__code__)
                found += [thing.__globals__.get(name, sys.modules.get(name)) for name in names]
                found += [*(thing.__defaults__ or ()), *(thing.__kwdefaults__ or {}).values()]
                for cell in thing.__closure__ or ():
                    with suppress(ValueError):  # a variable that is not assigned yet
                        found.append(cell.cell_contents)
        elif isinstance(thing, partial):
            found += [thing.func, *thing.args]
        elif isinstance(thing, list | tuple | dict):
            found += islice(thing.values() if isinstance(thing, dict) else thing, 50)
        elif inspect.isroutine(thing):
            found += [getattr(thing, name, None) for name in ("__self__", "__func__")]
        else:
            found += [inspect.getattr_static(thing, name, None) for name in (*names, "__call__")]
        waiting += [(each, names) for each in found]


def _state(thing: object) -> str | None:
    if isinstance(thing, random.Random) and not isinstance(thing, random.SystemRandom):
        return str(thing.getstate())
    if type(thing).__module__.startswith("numpy.random"):
        source: Any = thing
        if hasattr(source, "get_state"):
            return str([getattr(part, "tolist", lambda p=part: p)() for part in source.get_state()])
        return str(getattr(getattr(source, "bit_generator", source), "state", None))
    return None


def _is_source(thing: object) -> bool:
    if isinstance(thing, random.SystemRandom):
        return True
    if not (inspect.isroutine(thing) or inspect.isclass(thing)) or _package(thing) not in _HOMES:
        return False
    return getattr(thing, "__name__", "") in _SOURCES or _package(thing) == "secrets"


@contextmanager
def without_chance(step: Callable[..., object], place: str) -> Iterator[None]:
    """An error if a generator moves meanwhile, or if the step can make one of its own."""
    things = list(_reachable(step))

    def states() -> list[str | None]:
        legacy = getattr(sys.modules.get("numpy.random.mtrand"), "_rand", None)
        return [*map(_state, (*things, legacy)), str(random.getstate())]

    before = states()
    yield
    if states() != before or any(map(_is_source, things)):
        raise InputError(f"{place}: the step uses random numbers, which no proof can see; {CURE}")
