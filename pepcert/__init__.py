"""Exact, checkable convergence certificates for first-order optimisation methods.

The names in `__all__` are the public API, and the modules are not. Each name is imported when it
is first used, so that importing pepcert loads no solver or plotting library.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from pepcert.exact.errors import what_to_install

__version__ = "0.1.0"

_HOMES = {
    "exact.errors": ("InputError", "InvalidProofError", "LimitError", "PepcertError"),
    "files.certificates": ("Certificate", "load_certificate"),
    "files.scenarios": ("load_scenario", "trace"),
    "files.shipped": ("shipped_scenarios",),
    "paper.experiments": ("Experiments", "experiments"),
    "paper.reproduce": ("reproduce",),
    "paper.reproduction": ("Reproduction",),
    "paper.solving": ("Solution", "solve"),
    "questions.bound": ("bound",),
    "questions.certify": ("certify",),
    "questions.check": ("Check", "check"),
    "questions.crosscheck": ("Crosscheck", "counterexample_solver", "crosscheck"),
    "questions.explain": ("Explanation", "explain"),
    "questions.export": ("export",),
    "questions.map.result": ("Map", "MapPoint"),
    "questions.map.sweep": ("map_parameters",),
    "questions.new": ("new_scenario",),
    "questions.pepit_program": ("pepit_program",),
    "questions.prove": ("prove",),
    "questions.rate": ("rate",),
    "questions.refute": ("refute",),
    "questions.region": ("prove_region",),
    "questions.result": ("Result",),
    "questions.tune": ("tune",),
    "questions.tuning.result": ("Tuning",),
    "report.statement": ("Statement",),
    "statement.scenario": ("Scenario",),
    "tracing": ("Parameter", "Problem", "Vector", "algorithm"),
}

__all__ = [
    "Certificate", "Check", "Crosscheck", "Experiments", "Explanation", "InputError",
    "InvalidProofError", "LimitError", "Map", "MapPoint", "Parameter", "PepcertError", "Problem",
    "Reproduction", "Result", "Scenario", "Solution", "Statement", "Tuning", "Vector",
    "__version__", "algorithm", "bound", "certify",
    "check", "counterexample_solver", "crosscheck",
    "experiments", "explain", "export", "load_certificate", "load_scenario", "map_parameters",
    "new_scenario", "pepit_program", "problems", "prove", "prove_region", "rate", "refute",
    "reproduce", "shipped_scenarios", "solve", "trace", "tune",
]  # fmt: skip

if TYPE_CHECKING:
    from pepcert import problems
    from pepcert.exact.errors import InputError, InvalidProofError, LimitError, PepcertError
    from pepcert.files.certificates import Certificate, load_certificate
    from pepcert.files.scenarios import load_scenario, trace
    from pepcert.files.shipped import shipped_scenarios
    from pepcert.paper.experiments import Experiments, experiments
    from pepcert.paper.reproduce import reproduce
    from pepcert.paper.reproduction import Reproduction
    from pepcert.paper.solving import Solution, solve
    from pepcert.questions.bound import bound
    from pepcert.questions.certify import certify
    from pepcert.questions.check import Check, check
    from pepcert.questions.crosscheck import Crosscheck, counterexample_solver, crosscheck
    from pepcert.questions.explain import Explanation, explain
    from pepcert.questions.export import export
    from pepcert.questions.map.result import Map, MapPoint
    from pepcert.questions.map.sweep import map_parameters
    from pepcert.questions.new import new_scenario
    from pepcert.questions.pepit_program import pepit_program
    from pepcert.questions.prove import prove
    from pepcert.questions.rate import rate
    from pepcert.questions.refute import refute
    from pepcert.questions.region import prove_region
    from pepcert.questions.result import Result
    from pepcert.questions.tune import tune
    from pepcert.questions.tuning.result import Tuning
    from pepcert.report.statement import Statement
    from pepcert.statement.scenario import Scenario
    from pepcert.tracing import Parameter, Problem, Vector, algorithm
else:

    def __getattr__(name: str) -> object:
        if name == "problems":
            return import_module(f"{__name__}.problems")
        for home, names in _HOMES.items():
            if name in names:
                try:
                    return getattr(import_module(f"{__name__}.{home}"), name)
                except ModuleNotFoundError as error:
                    error.add_note(what_to_install(error))
                    raise
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return list(__all__)
