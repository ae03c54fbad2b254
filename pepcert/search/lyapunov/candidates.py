"""The classes of V that a search tries, each with its model."""

from dataclasses import replace

from pepcert.exact.errors import InputError, LimitError
from pepcert.model.drawn import is_only_read
from pepcert.model.layout import NotSymmetricError
from pepcert.model.model import Model, build_model
from pepcert.statement.gap import first_gap
from pepcert.statement.scenario import LYAPUNOV_CLASSES, Scenario

#: With more basis vectors than this, one solve takes over a tenth of a second.
_QUICK = 60


def default_class(scenario: Scenario) -> Scenario:
    """If it names no class, and its W is about a point that is not in the state, V looks ahead."""
    trace = scenario.trace
    if not scenario.names_class and trace.bounded_below and first_gap(trace).has_residual:
        return replace(scenario, lyapunov="lookahead", names_class=True)
    return scenario


def with_default_class(scenario: Scenario, layout: str = "auto") -> Scenario:
    """The same. If the class that it chose has no model, the refusal says who chose it, and why."""
    if (chosen := default_class(scenario)) is not scenario:
        try:
            build_model(chosen, layout)
        except (LimitError, NotSymmetricError) as error:
            build_model(scenario, layout)  # if the plain class is refused too, that is the cause
            why = "since the objective's gap is taken at a point of the step"
            choice = f'no lyapunov is named, so the class is "lookahead", {why}'
            kind = LimitError if isinstance(error, LimitError) else InputError
            raise kind(f"{choice}: {error}. `bound` tries other classes too") from None
    return chosen


def class_names(scenario: Scenario) -> tuple[str, ...]:
    """Return the scenario's class, or those that "auto" stands for."""
    if scenario.lyapunov != "auto":
        return (scenario.lyapunov,)
    if scenario.own_function:
        return LYAPUNOV_CLASSES[-1:]
    if _has_size_free_values(scenario):
        return (*LYAPUNOV_CLASSES[:-1], "values")
    return LYAPUNOV_CLASSES


def models_of(scenario: Scenario, layout: str) -> tuple[list[tuple[Scenario, Model]], list[str]]:
    """The scenario's class, or for "auto" each class that is within the limits."""
    if scenario.lyapunov != "auto":
        return [(scenario, build_model(scenario, layout))], []
    models: list[tuple[Scenario, Model]] = []
    for name in class_names(scenario):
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
    return scenario.trace.noisy or _has_size_free_values(scenario)


def _has_size_free_values(scenario: Scenario) -> bool:
    """Whether the size-free model has the terms' values and slopes after the draws too."""
    return is_only_read(scenario.trace) and scenario.setting.prefers_size_free


def with_values(scenario: Scenario) -> list[tuple[Scenario, Model]]:
    """The class "values" with its model, as a last resort where the scenario names no class."""
    valued = replace(scenario, lyapunov="values")
    is_open = not scenario.names_class and not scenario.own_function
    return [(valued, model)] if is_open and (model := quick_model(valued)) else []


def quick_model(scenario: Scenario) -> Model | None:
    try:
        model = build_model(scenario)
    except LimitError:
        return None
    return model if len(model.layout.gram.leaves) <= _QUICK else None
