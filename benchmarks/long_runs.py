"""Tight bounds for long schedules. `benchmarks/run.py long_runs` runs these.

By itself, with a number N, it proves and checks the bound for that many steps.
"""

import sys
import time
import warnings
from functools import partial
from importlib.util import find_spec

import numpy as np
import PEPit
from known_schedules import as_written, best_known
from PEPit.functions import SmoothConvexFunction
from scipy import sparse

import pepcert
from pepcert.questions.bound import asked
from pepcert.search.bounds.long_run import LongRun
from pepcert.search.programs import dense, solvers

COUNTS = (25, 50)


def descent(count):
    return pepcert.load_scenario("gradient-descent", mu=0, step=as_written(best_known(count)))


def pepits_float(count, solver):
    problem = PEPit.PEP()
    f = problem.declare_function(SmoothConvexFunction, L=1)
    solution, x = f.stationary_point(), problem.set_initial_point()
    problem.set_initial_condition((x - solution) ** 2 <= 1)
    for step in as_written(best_known(count)):
        x = x - float(step) * f.gradient(x)
    problem.set_performance_metric(f(x) - f(solution))
    return problem.solve(solver=solver, verbose=0)


def compared(askers):
    """Print each one's time and error at each count, after a warm-up. Ours is the first."""
    for ask in askers.values():
        ask(12)
    for count in COUNTS:
        times = []
        for name, ask in askers.items():
            start = time.perf_counter()
            with warnings.catch_warnings(action="ignore"):
                error = float(ask(count)) / (best_known(count).rate / 2) - 1
            times.append(time.perf_counter() - start)
            ratio = times[-1] / times[0]
            print(f"  N = {count}, {name}: {times[-1]:.2f} s, {ratio:.1f}x; off by {error:.3%}")


def against_pepit():
    theirs = {f"PEPit, {k}": partial(pepits_float, solver=k) for k in ("SCS", "CLARABEL")}
    compared({"pepcert, exact": lambda count: pepcert.bound(descent(count), count).bound} | theirs)


def by_dense(program):
    return program.value(dense.central_point(program, 3e-4, 3e-4))


def by_general(solver, program):
    gram = sparse.eye_array(program.slices[-1].stop, len(program.c))
    a = -sparse.vstack([program.a, gram], format="csc")
    b = np.append(program.b, np.zeros(gram.shape[0]))
    return program.c @ solvers.solve(solver, -program.c, a, b, 0, len(program.b), program.sizes)[0]


def by_qics(program):
    import qics

    (size,), units = program.sizes, np.eye(program.slices[-1].stop, len(program.c))
    gram = sparse.csr_array(np.array([solvers.unpack(unit, size).ravel() for unit in units.T]).T)
    cones = [qics.cones.NonNegOrthant(len(program.b)), qics.cones.PosSemidefinite(size)]
    h, g = np.append(program.b, np.zeros(size**2))[:, None], -sparse.vstack([program.a, gram])
    model = qics.Model(c=-program.c[:, None], G=sparse.csr_matrix(g), h=h, cones=cones)
    return -qics.Solver(model, verbose=0, tol_gap=3e-5, tol_feas=1e-7).solve()["p_obj"]


def against_solvers():
    """One scaled program for each count, built beforehand. Only the solve is timed."""
    runs = {count: LongRun(*asked(descent(count), iterations=count)) for count in (12, *COUNTS)}
    programs = {count: run.program(run.equal.start) for count, run in runs.items()}
    methods = {"ours": by_dense} | {k: partial(by_general, k) for k in ("clarabel", "scs")}
    methods |= {"qics": by_qics} if find_spec("qics") else {}

    def asker(method):
        return lambda count: method(programs[count]) * runs[count].unit

    compared({f"the solve alone, {name}": asker(method) for name, method in methods.items()})


if __name__ == "__main__":
    result = pepcert.bound(descent(int(sys.argv[1])), sys.argv[1], proof="full")
    assert pepcert.check(result.certificate) and not result.looseness
