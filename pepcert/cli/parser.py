"""The commands and their options. Nothing heavy is imported to build this."""

import argparse
import re
from typing import Any, NoReturn

from pepcert import __version__
from pepcert.exact.errors import InputError


class _Parser(argparse.ArgumentParser):
    def __init__(self, **settings: Any) -> None:
        # An abbreviation that works today would break when an option is added.
        super().__init__(allow_abbrev=False, **settings)
        self._negative_number_matcher = re.compile(r"-\.?\d")  # also -2e-3 and -1/500

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message} (see `{self.prog} --help`)")

    def add(self, name: str, what: str | None, purpose: str, **settings: Any) -> None:
        """An argument. With nothing to say `what` it takes, it is a switch."""
        if settings.get("default") not in (None, []):
            purpose += " (default: %(default)s)"
        takes: Any = {"metavar": what} if what else {"action": "store_true"}
        self.add_argument(name, help=purpose, **takes | settings)


_SAVES = ("--out", "FILE", "write the certificate here")
_SOLVER = ("--solver", "NAME", "clarabel, scs or mosek")
_BUDGET = ("--budget", "TIMES", "allow this multiple of the checker's budget of work")
_JOBS = ("--jobs", "N", "processes to use (default: all cores)")
_SEED = ("--seed", "N", "the random seed")
_FOLDER = ("--out", "DIR", "the output folder")


def build_parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="pepcert", description="Exact, checkable convergence certificates.")
    parser.add_argument("--version", action="version", version=f"pepcert {__version__}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)

    def command(name: str, purpose: str, takes: str = "") -> Any:
        sentence = purpose[0].upper() + purpose[1:] + "."
        add = commands.add_parser(name, help=purpose, description=sentence).add
        add("--json", None, "print one JSON object")
        if takes == "scenario":
            add("scenario", "SCENARIO", "a TOML file, or a shipped scenario's name")
            add("--set", "KEY=VALUE", "override a key", action="append", default=[])
        if takes == "certificate":
            add("file", "FILE", "a certificate")
            add(*_BUDGET, type=float, default=1)
        if takes == "data":
            add("--data", "FILE", "CSV or LIBSVM text (default: the Linnerud data)")
            add("--target", "COLUMN", "the CSV's target, by name or number (default: the first)")
            add(
                "--ignore",
                "COLUMNS",
                "leave out these columns of the CSV",
                action="append",
                default=[],
            )
        return add

    add = command("reproduce", "run every shipped scenario and write a report")
    add(*_FOLDER, default="pepcert-report")
    add("--certificates", "DIR", "write the certificates here, not in the output folder")
    add(*_JOBS, type=int)

    add = command(
        "certify", "find a Lyapunov function, or prove that none exists in a class", "scenario"
    )
    add("--engine", "NAME", "direct or dsp", default="direct")
    add("--floor", "F", 'with noise: a decrease down to this floor, or to the "least"')
    add(*_SOLVER, default="clarabel")
    add("--model", "NAME", "auto, enumerated or symmetric", default="auto")
    add(*_SAVES)

    command("prove", "prove the scenario's [claim] for all parameters", "scenario")(*_SAVES)

    add = command("bound", "bound a measure after N iterations, or after every number", "scenario")
    add("--iterations", "N", 'a number, or "all"')
    add("--measure", "NAME", "objective (the default, if there is one), residual, distance or gap")
    add("--initial", "NAME", "distance (the default), objective, state, residual or divergence")
    add("--potential", "SUM", 'both of those, as in "k*objective + distance/2". Each may be a sum')
    add("--at", "NAME", "the last iterate (the default), the best, or the average")
    add("--of", "POINT", "the state variable or named point to measure (default: the first)")
    add(
        "--start",
        "VARIABLE=OTHER",
        "tie these at the start, or none (default: all that can be)",
        action="append",
    )
    add("--drift", "", "without a fixed point, allow a term in the slopes at the solution")
    add("--proof", "NAME", "auto, full or chain", default="auto")
    add("--plot", "FILE", "draw the bound against N, as PNG, PDF or SVG")
    add(*_SAVES)
    add = command("check", "verify certificates exactly, without a solver")
    add("files", "FILE", "certificates", nargs="+")
    add(*_BUDGET, type=float, default=1)

    command("refute", "search for a problem on which the iterates diverge or cycle", "scenario")(
        *_SAVES
    )

    add = command("rate", "certify the best linear rate", "scenario")
    add("--rate", "R", "with noise: fix the rate, and get the least floor")
    add("--floor", "F", "with noise: fix the floor, and get the least rate; or 'least'")
    add("--model", "NAME", "auto, enumerated or symmetric", default="auto")
    add(*_SOLVER, default="clarabel")
    add(*_SAVES)

    add = command("crosscheck", "try a certificate's claims on concrete problems", "certificate")
    add("--instances", "N", "problems to try", type=int, default=60)
    add(*_SEED, type=int, default=0)

    add = command("explain", "write a certificate as a proof for a reader", "certificate")
    add("--format", "NAME", "markdown or latex", default="markdown")
    add("--fragment", None, "LaTeX without a preamble, to \\input in a paper")
    add("--as-is", None, "do not look for a shorter proof")
    add("--out", "FILE", "write the proof here")

    add = command("export", "write a certificate for a proof assistant", "certificate")
    add("--format", "NAME", "coq", default="coq")
    add("--blocks", "M", "state a theorem only for that many blocks or terms", type=int)
    add("--out", "FILE", "write the file here")

    add = command("map", "give a verdict to each point of a grid", "scenario")
    add("--vary", "KEYS=FROM:TO:COUNT", "an axis; commas tie keys", action="append", required=True)
    add(*_FOLDER, default="pepcert-map")
    add("--iterations", "N", "map the bound after that many iterations")
    add("--fast", None, "numerical answers only, without proofs")
    add("--crosscheck", None, "cross-check each certified point")
    add("--region", "FILE", "draw the boxes that this certificate proves")
    add(*_JOBS, type=int)
    add("--scheduler", "ADDRESS", "run on this Dask scheduler's workers")

    add = command("region", "prove convergence at every point of a box", "scenario")
    add("--box", "KEY=FROM:TO", "a side of the box", action="extend", nargs="+", required=True)
    add("--tiles", "N", "the most tiles to cut it into", type=int, default=500)
    add(*_SAVES)

    add = command("tune", "find the best parameters, and prove what they give", "scenario")
    add("--goal", "NAME", "decrease, rate or bound (default: bound with --iterations, or decrease)")
    add("--fix", "KEYS", "hold these keys fixed", action="append", default=[])
    add("--distance", "VARIABLE=D", "from the solution (default: 1)", action="append", default=[])
    add("--iterations", "N", "tune for the least bound after that many iterations")
    add("--each", "KEYS", "give these a value for each iteration", action="append", default=[])
    for option in ("--measure", "--initial", "--at", "--of"):
        add(option, "NAME", "as for `bound`")
    add("--maximize", "KEY", "push this key up to the edge of the certified set")
    add("--minimize", "KEY", "push this key down to the edge")
    add("--starts", "N", "how many starts to try", type=int, default=8)
    add(*_JOBS, type=int)
    add("--save", "FILE", "write the tuned scenario here")
    add("--plot", "FILE", "draw the tuned schedule, as PNG, PDF or SVG")
    add(*_SAVES)

    add = command("solve", "run a solver on regression data", "data")
    add("problem", "PROBLEM", "sigmoid, relu or least-squares")
    methods = "nc-spdhg, nc-pdhg, nc-pure-cd, failed-variant, ceg-plus, alm or saga"
    add("--method", "NAME", methods, default="nc-spdhg")
    add("--parameters", "CHOICE", "rule, published, sharp or tuned", default="rule")
    add("--rho", "R", "your estimate of the weak MVI constant")
    add(*_SEED, type=int, default=0)
    add("--tolerance", "T", "the KKT error to reach", type=float, default=1e-7)
    add("--max-iterations", "N", "(default: 100,000 passes)", type=int)
    add("--out", "FILE", "write the certificate of tuned parameters here")

    add = command("experiments", "write the paper's tables and figures", "data")
    add(*_FOLDER, default="pepcert-experiments")
    add("--parameters", "CHOICE", "published (the default on pyrim_scale) or rule")
    add("--seeds", "N", "runs of each random method", type=int, default=5)
    add("--max-iterations", "N", "for each run", type=int, default=2_000_000)
    add(*_JOBS, type=int)

    command("scenarios", "list the shipped scenarios")

    add = command("trace", "print an algorithm's trace, as certificates hold it")
    add("algorithm", "ALGORITHM", "a shipped algorithm's name, or a scenario")

    add = command("new", "write a commented scenario to edit")
    add("file", "FILE", "the file to write", nargs="?", default="scenario.toml")
    add("--like", "SCENARIO", "the scenario to copy", default="nc-spdhg")
    return parser
