"""The commands and their options. Nothing heavy is imported to build this."""

import argparse
import re
from typing import Any, NoReturn

from pepcert.exact.errors import InputError
from pepcert.version import __version__


class _Parser(argparse.ArgumentParser):
    def __init__(self, **settings: Any) -> None:
        # An abbreviation that works today would break when an option is added.
        super().__init__(allow_abbrev=False, **settings)
        self._negative_number_matcher = re.compile(r"-\.?\d")  # also -2e-3 and -1/500

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message} (see `{self.prog} --help`)")


def build_parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="pepcert", description="Exact, checkable convergence certificates.")
    parser.add_argument("--version", action="version", version=f"pepcert {__version__}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)

    def command(name: str, purpose: str, scenario: bool = False) -> Any:
        sub = commands.add_parser(
            name, help=purpose, description=purpose[0].upper() + purpose[1:] + "."
        )
        sub.add_argument("--json", action="store_true", help="print one JSON object")
        if scenario:
            sub.add_argument(
                "scenario", metavar="SCENARIO", help="a TOML file, or a shipped scenario's name"
            )
            sub.add_argument(
                "--set", action="append", default=[], metavar="KEY=VALUE", help="override a key"
            )
        return sub.add_argument

    saves = {"metavar": "FILE", "help": "write the certificate here"}
    solver = {
        "default": "clarabel",
        "metavar": "NAME",
        "help": "clarabel (the default), scs or mosek",
    }
    budget = {
        "type": float,
        "default": 1.0,
        "metavar": "TIMES",
        "help": "allow this multiple of the checker's budget of work (default: 1)",
    }
    jobs = {"type": int, "metavar": "N", "help": "processes to use (default: all cores)"}
    seed = {"type": int, "default": 0, "metavar": "N", "help": "the random seed (default: 0)"}
    data = {"metavar": "FILE", "help": "CSV or LIBSVM text (default: scikit-learn's Linnerud data)"}
    target = {
        "metavar": "COLUMN",
        "help": "the CSV's target, by name or number (default: the first)",
    }

    def folder(default: str) -> dict[str, str]:
        return {
            "default": default,
            "metavar": "DIR",
            "help": f"the output folder (default: {default})",
        }

    add = command("reproduce", "run every shipped scenario and write a report")
    add("--out", **folder("pepcert-report"))
    add(
        "--certificates",
        metavar="DIR",
        help="write the certificates here, not in the output folder",
    )
    add("--jobs", **jobs)

    add = command(
        "certify", "search for a Lyapunov function, or prove that the class has none", True
    )
    add("--engine", default="direct", metavar="NAME", help="direct (the default) or dsp")
    add("--solver", **solver)
    add(
        "--model",
        default="auto",
        metavar="NAME",
        help="auto (the default), enumerated or symmetric",
    )
    add("--out", **saves)

    add = command("check", "verify certificates exactly, without a solver")
    add("files", nargs="+", metavar="FILE")
    add("--budget", **budget)

    command("refute", "search for a problem on which the iterates diverge", True)("--out", **saves)

    add = command("rate", "certify the best linear rate", True)
    add("--solver", **solver)
    add("--out", **saves)

    add = command("crosscheck", "try a certificate's claims on concrete problems")
    add("file", metavar="FILE")
    add("--budget", **budget)
    add("--instances", type=int, default=60, metavar="N", help="problems to try (default: 60)")
    add("--seed", **seed)

    add = command("explain", "write a certificate as a proof for a reader")
    add("file", metavar="FILE")
    add("--budget", **budget)
    add("--format", default="markdown", metavar="NAME", help="markdown (the default) or latex")
    add("--as-is", action="store_true", help="do not look for a shorter proof")
    add("--out", metavar="FILE", help="write the proof here")

    add = command("map", "give a verdict to each point of a grid", True)
    add(
        "--vary",
        action="append",
        required=True,
        metavar="KEYS=FROM:TO:COUNT",
        help="an axis; a comma ties keys",
    )
    add("--out", **folder("pepcert-map"))
    add("--fast", action="store_true", help="numerical answers only, without proofs")
    add("--crosscheck", action="store_true", help="cross-check each certified point")
    add("--region", metavar="FILE", help="draw the boxes that this certificate proves")
    add("--jobs", **jobs)
    add("--scheduler", metavar="ADDRESS", help="run on this Dask scheduler's workers")

    add = command("region", "prove convergence at every point of a box", True)
    add(
        "--box",
        action="extend",
        nargs="+",
        required=True,
        metavar="KEY=FROM:TO",
        help="a side of the box",
    )
    add(
        "--tiles",
        type=int,
        default=500,
        metavar="N",
        help="the most tiles to cut it into (default: 500)",
    )
    add("--out", **saves)

    add = command("tune", "find the parameters with the best certified bound", True)
    add("--fix", action="append", default=[], metavar="KEYS", help="hold these keys fixed")
    add(
        "--distance",
        action="append",
        default=[],
        metavar="VARIABLE=D",
        help="its distance from the solution (default: 1)",
    )
    add("--maximize", metavar="KEY", help="push this key up to the edge of the certified set")
    add("--minimize", metavar="KEY", help="push this key down to the edge")
    add("--out", **saves)

    add = command("solve", "run a solver on regression data")
    add("problem", metavar="PROBLEM", help="sigmoid, relu or least-squares")
    add("--data", **data)
    add("--target", **target)
    add(
        "--method",
        default="nc-spdhg",
        metavar="NAME",
        help="nc-spdhg (the default), nc-pdhg, failed-variant, ceg-plus, alm or saga",
    )
    add(
        "--parameters",
        default="rule",
        metavar="CHOICE",
        help="rule (the default), published or tuned",
    )
    add("--rho", metavar="R", help="your estimate of the weak MVI constant")
    add("--seed", **seed)
    add(
        "--tolerance",
        type=float,
        default=1e-7,
        metavar="T",
        help="the KKT error to reach (default: 1e-7)",
    )
    add("--max-iterations", type=int, metavar="N", help="(default: 100,000 passes)")
    add("--out", metavar="FILE", help="write the certificate of tuned parameters here")

    add = command("experiments", "write the paper's tables and figures")
    add("--data", **data)
    add("--target", **target)
    add("--out", **folder("pepcert-experiments"))
    add(
        "--parameters",
        metavar="CHOICE",
        help="published (the default on pyrim_scale) or rule",
    )
    add("--seeds", type=int, default=5, metavar="N", help="runs of each random method (default: 5)")
    add("--max-iterations", type=int, default=2_000_000, metavar="N", help="(default: 2,000,000)")
    add("--jobs", **jobs)

    command("scenarios", "list the shipped scenarios")

    add = command("trace", "print an algorithm's trace, as certificates hold it")
    add("algorithm", metavar="ALGORITHM", help="a shipped algorithm's name, or a scenario")

    add = command("new", "write a commented scenario to edit")
    add("file", nargs="?", default="scenario.toml", metavar="FILE", help="(default: scenario.toml)")
    add(
        "--like",
        default="nc-spdhg",
        metavar="SCENARIO",
        help="the scenario to copy (default: nc-spdhg)",
    )
    return parser
