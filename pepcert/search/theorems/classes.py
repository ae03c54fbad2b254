"""The classes of V that a theorem's search tries, each as a task."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import TypeVar

from pepcert.exact.errors import InputError
from pepcert.search.lyapunov.candidates import is_best_unlisted
from pepcert.search.theorems.tasks import Task
from pepcert.statement.scenario import Scenario

T = TypeVar("T", bound=Task)
RICHER = ("state", "values", "lookahead")
#: With more basis vectors than this, a richer class is tried only if it is asked for by name.
_QUICK = 40


def class_names(scenario: Scenario) -> tuple[str, ...]:
    if scenario.own_function:
        return ("lookahead",) if scenario.lyapunov == "auto" else (scenario.lyapunov,)
    if scenario.lyapunov == "auto":
        return ("diagonal", *RICHER)
    if scenario.names_class:
        return (scenario.lyapunov,)
    return RICHER[:-1] if is_best_unlisted(scenario) else RICHER


def tasks_of(scenario: Scenario, task: Callable[[Scenario], T]) -> Iterator[T]:
    """Yield a task for each class that applies, and has terms that the one before it lacks.

    If none applies, the first one's error is raised.
    """
    errors, before = list[InputError](), set[str]()
    for name in class_names(scenario):
        try:
            found = task(replace(scenario, lyapunov=name, names_class=True))
        except InputError as error:  # such as a class that needs a fixed number of blocks
            errors.append(error)
            continue
        if not before or (found.now.keys() - before and len(found.goals[0].gram.leaves) <= _QUICK):
            before |= found.now.keys() or {""}
            yield found
    if not before:
        raise errors[0]
