"""Each example of PEPit and of AutoLyap: its value from calling it, our exact one, and both times.

Run: python benchmarks/census.py [WORD] > docs/census.md
Without AutoLyap (pip install autolyap==0.2.1, which is GPL), its section of the page is left out.
"""

import inspect
import math
import statistics
import sys
import time
import warnings
from collections import defaultdict
from contextlib import redirect_stdout, suppress
from functools import partial, partialmethod
from importlib import import_module
from importlib.util import find_spec
from pkgutil import walk_packages
from unittest.mock import patch

import cvxpy
import PEPit.examples
from census_pepit import EXAMPLES, MISSING

from pepcert.model import model

UNEXPLAINED = "UNEXPLAINED"
#: A solver's value below this is 0.
ZERO = 1e-6
#: A call of more seconds than this is not repeated.
SLOW = 5
CALLS = 9


def timed(*asks):
    """Return for each its answer, and the median time of its calls after a first.

    They take turns, so that the machine's other work slows them alike. A slow one runs once.
    """
    answers, times = {}, {ask: [] for ask in asks}
    for _ in range(1 + CALLS):
        for ask in (each for each in asks if max(times[each], default=0) < SLOW):
            model._remembered.cache_clear()  # or ours would build its model only once
            start = time.perf_counter()
            answers[ask] = ask()
            times[ask].append(time.perf_counter() - start)
    return [(answers[ask], statistics.median(times[ask][1:] or times[ask])) for ask in asks]


def speed(rows):
    """Return a sentence on the ratios of the times, over all rows that both tools answer."""
    ratios = {name: ratio for name, (*_, ratio) in rows.items() if ratio}
    slower = [f"`{name}` ({1 / ratio:.2f} times)" for name, ratio in ratios.items() if ratio < 1]
    mean = statistics.geometric_mean(ratios.values()) if ratios else math.nan
    return (
        f"Over all {len(ratios)}, ours is {mean:.1f} times as fast in the geometric mean. "
        f"It is slower in {len(slower) or 'none'}{': ' * bool(slower)}{', '.join(slower)}.\n"
    )


def beside_pepit(module, arguments, ask):
    """Return the example's value and our result, each with its time. Some pass no solver on."""
    call = next(f for name, f in vars(import_module(module)).items() if name.startswith("wc_"))
    takes_solver = "solver" in inspect.signature(call).parameters
    for solver in ("CLARABEL", "SCS"):
        choice = {"solver": solver} if takes_solver else {}
        with (
            patch.object(PEPit.PEP, "solve", partialmethod(PEPit.PEP.solve, solver=solver)),
            redirect_stdout(None),
            warnings.catch_warnings(action="ignore"),
            suppress(cvxpy.SolverError),
        ):
            ((value, *_), seconds), ours = timed(
                partial(call, **arguments, **choice, verbose=-1), ask
            )
            return (value, seconds), ours
    return (None, 0), *timed(ask)


def row(module, arguments, ask, *notes):
    return compared(*beside_pepit(module, arguments, ask), *notes)


def compared(peer, ours, difference="", remark="", is_increase=False):
    """Whether the two agree, the note, the row, and the ratio of the times."""
    (theirs, slow), (result, fast) = peer, ours
    proved = result.verdict == "certified"
    exact = result.rate or sum(filter(None, (result.bound, result.noise, result.offset)))
    value = float(exact if proved else "nan")
    if theirs is None:
        close, values = False, f"no answer | {value:.6g}"
    elif isinstance(theirs, str):
        close, values = proved and theirs == "feasible", f"{theirs} | {result.verdict}"
    elif is_increase:  # a ratio above 1, however near, does not say that V never grows
        close, values = abs(theirs) < ZERO and exact == 1, f"{theirs:.6g} | {value:.6g}"
    else:
        close, values = abs(value / theirs - 1) < 1e-3, f"{theirs:.6g} | {value:.6g}"
    if close:
        note = remark
    elif proved and difference:
        note = difference
    else:
        note = UNEXPLAINED
    return close, note, f"{values} | {1e3 * slow:.0f} | {1e3 * fast:.0f} | {note}", slow / fast


def of_pepit():
    """Print its part of the page, and count the differences and the gaps that have no reason."""
    found = walk_packages(PEPit.examples.__path__, "PEPit.examples.")
    modules = [each.name for each in found if each.name.count(".") == 3]
    rows, missing = {}, defaultdict(list)
    for module in (name for name in modules if "".join(sys.argv[1:]) in name):
        folder, example = module.split(".")[2:]
        name = f"{folder.partition('_')[0]}.{example}"
        if name in EXAMPLES:
            rows[name] = row(module, *EXAMPLES[name])
        else:
            lack = next((why for word, why in MISSING.items() if word in module), UNEXPLAINED)
            missing[lack].append(f"`{name}`")
    agreeing = [EXAMPLES[name] for name, (close, *_) in rows.items() if close]
    unexplained = sum(note == UNEXPLAINED for _, note, *_ in rows.values())
    print("## PEPit\n")
    print(
        f"Of {len(modules)} examples, {len(agreeing)} get an exact value within 0.1% of PEPit's, "
        f"and {len(rows) - len(agreeing) - unexplained} differ for the reason given.\n"
        f"In {sum(each.is_increase for each in agreeing)} of the former, PEPit gives a potential's "
        "increase and we give its ratio. These agree if the increase is 0 and the ratio "
        "is exactly 1.\n"
        "`python benchmarks/census.py` writes this page. `benchmarks/census_pepit.py` has each "
        "scenario, mostly for three iterations.\n"
        "PEPit runs with Clarabel, and with SCS where that fails.\n"
        "Times are in milliseconds, on one core of a shared machine. The two tools take turns, "
        f"and each time is the median of {CALLS} calls after a first, unless that takes over "
        f"{SLOW} s. Ours includes the exact proof, its check, and the worst case.\n"
    )
    print(speed(rows))
    for agrees, heading in ((True, "Remark"), (False, "Difference")):
        print(f"| Example | PEPit | Ours | PEPit's time | Our time | {heading} |")
        print("|---" * 6 + "|")
        for name, (close, _, text, _) in rows.items():
            if close == agrees:
                print(f"| `{name}` | {text} |")
        print()
    print("| What pepcert lacks | Examples |\n|---|---|")
    print(*(f"| {why} | {', '.join(names)} |" for why, names in missing.items()), sep="\n")
    return unexplained + len(missing.get(UNEXPLAINED, ()))


def of_autolyap():
    """Print its part of the page, and count the differences that have no reason."""
    import census_autolyap

    rows = {}
    for name, (theirs, ask, *why) in census_autolyap.EXAMPLES.items():
        if "".join(sys.argv[1:]) in f"autolyap {name}":
            with warnings.catch_warnings(action="ignore"):
                rows[name] = compared(*timed(theirs, ask), "".join(why))
    print("\n## AutoLyap\n")
    print(
        f"Of the {len(rows)} examples in its manual, {sum(r[0] for r in rows.values())} agree "
        "within 0.1%, or in the verdict. Each is asked at one point, and a bound for "
        f"{census_autolyap.N} iterations. Convergence means that of the residual.\n"
    )
    print(speed(rows))
    print("| Example | AutoLyap | Ours | Its time | Our time | Difference |\n" + "|---" * 6 + "|")
    print(*(f"| {name} | {text} |" for name, (_, _, text, _) in rows.items()), sep="\n")
    return sum(note == UNEXPLAINED for _, note, *_ in rows.values())


def main():
    print("# Census of the peers' examples\n")
    return of_pepit() + (of_autolyap() if find_spec("autolyap") else 0)


if __name__ == "__main__":
    sys.exit(main())
