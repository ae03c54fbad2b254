"""Exact, checkable convergence certificates for first-order optimisation methods.

The names in `__all__` are the public API, and the modules are not. Each name is imported when it
is first used, so that importing pepcert loads no solver or plotting library.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from pepcert.version import __version__

_HOMES = {
    "authoring": ("Parameter", "Problem", "Vector", "algorithm", "problems"),
    "certification": ("certify", "rate", "refute"),
    "exact.errors": ("InputError", "InvalidProofError", "LimitError", "PepcertError"),
    "files.certificates": ("Certificate", "load_certificate"),
    "files.scenarios": ("load_scenario", "trace"),
    "files.shipped": ("shipped_scenarios",),
    "statement.scenario": ("Scenario",),
    "paper.experiment_report": ("Experiments", "experiments"),
    "paper.reproduction": ("Reproduction", "reproduce"),
    "paper.solving": ("Solution", "solve"),
    "regions.boxes": ("prove_region",),
    "regions.maps": ("Map", "MapPoint"),
    "regions.tuning": ("Tuning", "tune"),
    "report.map_report": ("map_parameters",),
    "report.statement": ("Statement",),
    "report.starter": ("new_scenario",),
    "report.written": ("Explanation", "explain"),
    "results": ("Check", "Result", "check"),
    "search.pepit_model": ("pepit_program",),
    "trials.crosscheck": ("Crosscheck", "counterexample_solver", "crosscheck"),
}

__all__ = [
    "Certificate",
    "Check",
    "Crosscheck",
    "Experiments",
    "Explanation",
    "InputError",
    "InvalidProofError",
    "LimitError",
    "Map",
    "MapPoint",
    "Parameter",
    "PepcertError",
    "Problem",
    "Reproduction",
    "Result",
    "Scenario",
    "Solution",
    "Statement",
    "Tuning",
    "Vector",
    "__version__",
    "algorithm",
    "certify",
    "check",
    "counterexample_solver",
    "crosscheck",
    "experiments",
    "explain",
    "load_certificate",
    "load_scenario",
    "map_parameters",
    "new_scenario",
    "pepit_program",
    "problems",
    "prove_region",
    "rate",
    "refute",
    "reproduce",
    "shipped_scenarios",
    "solve",
    "trace",
    "tune",
]

if TYPE_CHECKING:
    from pepcert.authoring import Parameter, Problem, Vector, algorithm, problems
    from pepcert.certification import certify, rate, refute
    from pepcert.exact.errors import InputError, InvalidProofError, LimitError, PepcertError
    from pepcert.files.certificates import Certificate, load_certificate
    from pepcert.files.scenarios import load_scenario, trace
    from pepcert.files.shipped import shipped_scenarios
    from pepcert.paper.experiment_report import Experiments, experiments
    from pepcert.paper.reproduction import Reproduction, reproduce
    from pepcert.paper.solving import Solution, solve
    from pepcert.regions.boxes import prove_region
    from pepcert.regions.maps import Map, MapPoint
    from pepcert.regions.tuning import Tuning, tune
    from pepcert.report.map_report import map_parameters
    from pepcert.report.starter import new_scenario
    from pepcert.report.statement import Statement
    from pepcert.report.written import Explanation, explain
    from pepcert.results import Check, Result, check
    from pepcert.search.pepit_model import pepit_program
    from pepcert.statement.scenario import Scenario
    from pepcert.trials.crosscheck import Crosscheck, counterexample_solver, crosscheck
else:

    def __getattr__(name: str) -> object:
        for home, names in _HOMES.items():
            if name in names:
                return getattr(import_module(f"{__name__}.{home}"), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return list(__all__)
