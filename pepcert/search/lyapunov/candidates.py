"""The classes of V that a search tries, each with its model."""

from dataclasses import replace

from pepcert.exact.errors import LimitError
from pepcert.model.drawn import is_only_read
from pepcert.model.model import Model, build_model
from pepcert.statement.scenario import LYAPUNOV_CLASSES, Scenario

#: With more basis vectors than this, one solve takes over a tenth of a second.
_QUICK = 60


def models_of(scenario: Scenario, layout: str) -> tuple[list[tuple[Scenario, Model]], list[str]]:
    """The scenario's class, or for "auto" each class that is within the limits."""
    if scenario.lyapunov != "auto":
        return [(scenario, build_model(scenario, layout))], []
    models: list[tuple[Scenario, Model]] = []
    for name in LYAPUNOV_CLASSES[-1:] if scenario.own_function else LYAPUNOV_CLASSES:
        each = replace(scenario, lyapunov=name)
        try:
            if name != "lookahead" or layout != "symmetric" or not models:
                models.append((each, build_model(each, layout)))
        except LimitError as error:
            if not models:
                raise
            return models, [f"{name} was not tried: {error}"]
    return models, []


def quick_classes(scenario: Scenario) -> tuple[list[Scenario], list[str]]:
    """For a search that solves hundreds of programs: the classes to try, and why not others."""
    (first, *larger), notes = models_of(scenario, "auto")
    kept = [first[0]]
    for each, model in larger:
        if len(model.layout.gram.leaves) <= _QUICK:
            kept.append(each)
        else:
            notes.append(f"{each.lyapunov} was not tried: it is slow here, so ask for it by name")
    return kept, notes


def is_best_unlisted(scenario: Scenario) -> bool:
    """Whether it has a finite sum with noise, where listing the terms to look ahead is slow."""
    trace = scenario.trace
    return trace.noisy or (is_only_read(trace) and scenario.setting.prefers_size_free)


def quick_model(scenario: Scenario) -> Model | None:
    try:
        model = build_model(scenario)
    except LimitError:
        return None
    return model if len(model.layout.gram.leaves) <= _QUICK else None
