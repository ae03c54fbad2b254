"""Every benchmark of docs/benchmarks.md, side by side in one run, on one core.

Run: python benchmarks/run.py [NAME ...] [--data pyrim_scale.csv]
"""

import argparse
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from fractions import Fraction
from pathlib import Path

import numpy as np
import paper_route
from scipy import sparse

import numeric_solvers
import pepcert
from numeric_solvers.regression import PROBLEMS
from pepcert.exact.numbers import rational
from pepcert.files.shipped import folder
from pepcert.search.lyapunov.template import Template, numerical_decrease
from pepcert.search.programs import solvers

FIRST_RELEASE = "573eadc"
EXAMPLE = pepcert.load_scenario("nc-spdhg", lyapunov="diagonal")
MANY_BLOCKS = {
    74: {"gamma_x": 0.04, "gamma_y": 0.007, "alpha": 0.9, "rho": -0.002}
    | {"lipschitz_g2": 0.125, "block_norm": 5.11, "norm": 29.75},
    10**6: {"gamma_x": 0.001, "gamma_y": 0.0005, "alpha": 0.5, "rho": 0, "norm": 100},
}


def timed(function, items):
    """Seconds for each item, and the answers."""
    start = time.perf_counter()
    answers = [function(item) for item in items]
    return (time.perf_counter() - start) / len(answers), answers


def process(*arguments):
    """Seconds and peak megabytes of a Python process, and what it prints."""
    # A child starts from its parent's peak memory, so a small process stands in between.
    relay = (
        "import resource, subprocess, sys, time; start = time.perf_counter();"
        "subprocess.run(sys.argv[1:], check=True); seconds = time.perf_counter() - start;"
        "print(seconds, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    )
    command = [sys.executable, "-c", relay, sys.executable, *arguments]
    seconds, peak = subprocess.run(
        command, capture_output=True, text=True, check=True
    ).stdout.split()[-2:]
    return float(seconds), int(peak) / (2**20 if sys.platform == "darwin" else 2**10)


def route(m, points, rho):
    """The paper's route with each solver. The faster one counts, even if it fails more often."""
    times = []
    for solver in ("SCS", "CLARABEL"):
        seconds, values = timed(
            lambda p, s=solver: paper_route.saddle_value(s, m, *map(float, p.values()), rho), points
        )
        failures, zeros = int(np.isnan(values).sum()), int((np.abs(values) < 1e-3).sum())
        print(
            f"  paper's route, {solver}: {1e3 * seconds:.0f} ms; "
            f"{zeros} values near 0, {failures} failures"
        )
        times.append(seconds)
    return min(times)


def sweep(_):
    """200 points around the paper's example."""
    gammas = [Fraction(k, 100) for k in range(41, 60, 2)]
    points = [
        {"gamma_x": g, "gamma_y": g, "alpha": Fraction(a, 100)}
        for g in gammas
        for a in range(56, 96, 2)
    ]
    baseline = route(2, points, -0.07)
    exact_points = [{key: rational(value) for key, value in point.items()} for point in points]
    numerical, values = timed(lambda point: numerical_decrease(EXAMPLE, point), exact_points)
    exact, results = timed(lambda point: pepcert.certify(EXAMPLE.replace(**point)), points)
    template = Template(EXAMPLE, points[0])
    programs = [
        template.conic({k: float(v) for k, v in p.items()}).maximisation(template.proof.decrease)
        for p in points
    ]
    own = statistics.mean(
        solvers.clarabel_solver(*program).solve().solve_time for program in programs
    )
    verdicts = [result.verdict for result in results]
    print(
        f"  numerical: {1e3 * numerical:.2f} ms, {baseline / numerical:.0f}x; "
        f"{sum(v > 0 for v in values)} feasible"
    )
    print(
        f"  exact and checked: {1e3 * exact:.1f} ms, {baseline / exact:.1f}x;",
        {v: verdicts.count(v) for v in set(verdicts)},
    )
    print(f"  Clarabel's own time on our program: {1e3 * own:.2f} ms")


def blocks(_):
    """Exact certificates as the number of blocks grows."""
    points = [{"gamma_x": 0.15, "gamma_y": 0.3, "alpha": alpha} for alpha in (0.3, 0.4, 0.5)]
    baseline = route(12, points, -0.02)
    exact, results = timed(
        lambda p: pepcert.certify(EXAMPLE.replace(blocks=12, rho=-0.02, **p)), points
    )
    print(
        f"  m = 12: {1e3 * exact:.1f} ms, {baseline / exact:.0f}x;", *{r.verdict for r in results}
    )
    scenarios = {2: EXAMPLE} | {
        m: EXAMPLE.replace(blocks=m, **keys) for m, keys in MANY_BLOCKS.items()
    }
    rounds = [
        {m: timed(pepcert.certify, [s] * 5)[0] for m, s in scenarios.items()} for _ in range(9)
    ]
    times = {m: statistics.median(each[m] for each in rounds) for m in scenarios}
    for m, keys in MANY_BLOCKS.items():
        settings = [f"--set={key}={value}" for key, value in (keys | {"blocks": m}).items()]
        _, peak = process(
            "-m", "pepcert", "certify", "nc-spdhg", "--set=lyapunov=diagonal", *settings
        )
        print(
            f"  m = {m}: {1e3 * times[m]:.1f} ms, "
            f"{times[m] / times[2]:.2f} times m = 2; {peak:.0f} MB"
        )


def startup(_):
    """Whole processes, against importing CVXPY."""
    commands = {
        "import cvxpy": ("-c", "import cvxpy"),
        "pepcert check": ("-m", "pepcert", "check", str(folder("certificates") / "nc-spdhg.json")),
        "pepcert --help": ("-m", "pepcert", "--help"),
    }
    rounds = [{name: process(*command)[0] for name, command in commands.items()} for _ in range(9)]
    times = {name: statistics.median(each[name] for each in rounds) for name in commands}
    for name, seconds in times.items():
        print(
            f"  {name}: {1e3 * seconds:.0f} ms, {seconds / times['import cvxpy']:.2f} of the import"
        )


def maps(_):
    """Whole `pepcert map` processes, with ten times the points."""
    for label, options, rows in (("exact", [], 10), ("fast", ["--fast"], 100)):
        sizes = []
        for count in (rows, 10 * rows):
            with tempfile.TemporaryDirectory() as out:
                axes = ["--vary=gamma_x,gamma_y=0.2:0.55:10", f"--vary=alpha=0.1:0.8:{count}"]
                sizes.append(
                    process(
                        "-m",
                        "pepcert",
                        "map",
                        "nc-spdhg",
                        *axes,
                        "--jobs=1",
                        f"--out={out}",
                        *options,
                    )
                )
        (t1, m1), (t2, m2) = sizes
        print(
            f"  {label}, {10 * rows} to {100 * rows} points: time "
            f"{t1:.1f} to {t2:.1f} s ({t2 / t1:.1f}x),",
            end=" ",
        )
        print(f"memory {m1:.0f} to {m2:.0f} MB ({m2 / m1:.2f}x)")


def sparse_problem(columns, rows=1000):
    generator = np.random.default_rng(0)
    places = (generator.integers(rows, size=5 * columns), np.repeat(np.arange(columns), 5))
    operator = sparse.csc_array((generator.normal(size=5 * columns), places), shape=(rows, columns))
    return numeric_solvers.SaddleProblem(
        operator, prox_f_block=lambda v, step, i: (v + step) / (1 + step)
    )


def steps(_):
    """One step of NC-SPDHG, with ten times the blocks at the same dual dimension."""
    generator = np.random.default_rng(0)
    makers = {
        "dense": lambda m: numeric_solvers.SaddleProblem(generator.normal(size=(200, m // 10))),
        "sparse": sparse_problem,
    }
    for kind, make in makers.items():
        methods = [
            numeric_solvers.NcSpdhg(make(m), numeric_solvers.Steps(1e-4, 1e-4, 0.5))
            for m in (10**4, 10**5)
        ]
        rounds = [
            [timed(lambda n, m=m: m.advance(n, generator), [10_000])[0] / 1e-2 for m in methods]
            for _ in range(5)
        ]
        few, many = np.median(rounds, axis=0)
        print(
            f"  {kind}, {methods[0].problem.blocks} to {methods[1].problem.blocks} blocks:", end=" "
        )
        print(f"{few:.1f} to {many:.1f} microseconds ({many / few:.2f}x)")
    print(f"  100,000 sparse columns, three passes: {process(__file__, 'large')[1]:.0f} MB")


def large():
    problem = sparse_problem(100_000)
    rule = numeric_solvers.nc_spdhg_rule(problem.norm, problem.block_norm, problem.blocks, 0)
    numeric_solvers.solve(numeric_solvers.NcSpdhg(problem, rule), max_iterations=300_000)


def held_out(name):
    """A scikit-learn table, scaled like pyrim_scale: its first column against the others."""
    from sklearn import datasets

    table = getattr(datasets, f"load_{name}")().data
    table = (table - table.min(axis=0)) / np.ptp(table, axis=0)
    features = np.column_stack([2 * table[:, 1:] - 1, np.ones(len(table))])
    return numeric_solvers.Dataset(features, table[:, 0], name)


def iterations(dataset, problem, method, choice):
    """The median over the seeds, or None if a run needs more than 20,000 passes."""
    random, counts = method == "nc-spdhg", []
    cap = 20_000 * (PROBLEMS[problem](dataset).blocks if random else 1)
    for seed in range(5 if random else 1):
        run = pepcert.solve(
            problem, data=dataset, method=method, parameters=choice, seed=seed, max_iterations=cap
        ).run
        if not run.converged:
            return None
        counts.append(run.iterations)
    return statistics.median(counts)


def tuned(data):
    """Iterations with the rule's parameters over those with tuned ones."""
    known = map(numeric_solvers.read_dataset, [None, *([data] if data else [])])
    for dataset in (*known, held_out("iris"), held_out("wine")):
        ratios = []
        for problem, method in ((p, m) for p in PROBLEMS for m in ("nc-pdhg", "nc-spdhg")):
            rule, ours = (iterations(dataset, problem, method, c) for c in ("rule", "tuned"))
            ratios += [rule / ours] if rule and ours else []
            ratio = f"{ratios[-1]:.2f}x" if rule and ours else "left out"
            print(f"  {dataset.name}, {problem}, {method}: {rule} to {ours} ({ratio})", flush=True)
        print(f"  {dataset.name}, geometric mean: {statistics.geometric_mean(ratios):.2f}x")


def refuting(_):
    """`refute` on the two reference grids, against the first release."""
    script = (
        "import pepcert, time; pepcert.refute('nc-spdhg'); start = time.perf_counter();"
        "points = [(L, g / 10, a / 10) for L in (1, 0) for g in range(1, 16) for a in "
        "range(1, 16)];"
        "found = [pepcert.refute(pepcert.load_scenario('nc-spdhg', lipschitz_g2=L, gamma_x=g, "
        "gamma_y=g, alpha=a)).verdict[0] for L, g, a in points];"
        "print(time.perf_counter() - start, ''.join(found))"
    )
    root, answers = folder("scenarios").parent, []
    with tempfile.TemporaryDirectory() as old:
        subprocess.run(
            f"git archive {FIRST_RELEASE} | tar x -C {old}", shell=True, cwd=root, check=True
        )
        for home in (old, root):
            answers.append(
                subprocess.check_output([sys.executable, "-c", script], cwd=home, text=True).split()
            )
    (before, was), (now, found) = answers
    missed = sum(a == "d" != b for a, b in zip(was, found, strict=True))
    print(
        f"  {float(before):.0f} s to {float(now):.0f} s, "
        f"{float(before) / float(now):.1f}x; {found.count('d')} diverge, {missed} missed"
    )


def bounds(_):
    """Gradient descent: against PEPit at N = 40, and a chain with ten times the links."""
    from PEPit.examples.unconstrained_convex_minimization import wc_gradient_descent

    convex = pepcert.load_scenario("gradient-descent", mu=0, lyapunov=None)
    pepcert.bound(convex, 3, proof="chain")
    ours = timed(lambda n: pepcert.bound(convex, n), [40] * 3)[0]
    theirs = min(
        timed(lambda s: wc_gradient_descent(1, 1, 40, solver=s, verbose=-1), [s])[0]
        for s in ("SCS", "CLARABEL")
    )
    print(f"  N = 40: {ours:.2f} s against {theirs:.1f} s, {theirs / ours:.0f}x")
    few, many = (timed(lambda n: pepcert.bound(convex, n), [n] * 3)[0] for n in (100, 1000))
    command = ("-m", "pepcert", "bound", "gradient-descent", "--set=mu=0", "--set=lyapunov=none")
    small, big = (process(*command, f"--iterations={n}")[1] for n in (100, 1000))
    print(
        f"  N = 100 to 1,000: {many / few:.1f} times the time, {big / small:.2f} times the memory"
    )


def long_runs(_):
    """The best known schedules of gradient descent: against PEPit, and other solvers."""
    import long_runs

    long_runs.against_pepit()
    long_runs.against_solvers()
    for count in (50, 100):
        seconds, peak = process(long_runs.__file__, str(count))
        print(f"  N = {count}, with --proof full and then check: {seconds:.0f} s, {peak:.0f} MB")


def terms(_):
    """A rate on a finite sum, with a million terms and with two."""
    for name in ("saga", "point-saga", "l-svrg", "sgd", "diana"):
        two, many = (
            timed(pepcert.rate, [pepcert.load_scenario(name, terms=n)] * 5)[0] for n in (2, 10**6)
        )
        print(f"  {name}: {1e3 * two:.0f} ms to {1e3 * many:.0f} ms, {many / two:.1f}x")


def coq(_):
    """Compiling exports, against compiling the lemmas that all of them begin with."""
    if not shutil.which("coqc"):
        print("  skipped: Coq is not installed")
        return

    def compiled(text):
        with tempfile.TemporaryDirectory() as scratch:
            Path(scratch, "claim.v").write_text(text)
            subprocess.run(["coqc", "claim.v"], cwd=scratch, capture_output=True, check=True)

    names = ("gradient-descent-rate", "nc-pdhg", "nc-spdhg", "nc-pdhg-sharp", "nesterov")
    names += ("failed-variant-lookahead", "theorem-2", "nc-spdhg-sharp", "nc-spdhg-74-blocks")
    files = (folder("certificates") / f"{name}.json" for name in names)
    texts = {file.stem: pepcert.export(file) for file in files}
    random = pepcert.load_scenario("coordinate-descent", step=1, blocks=4)
    for count in (3, 10):
        found = pepcert.bound(random, count, measure="distance")
        texts[f"coordinate-descent, {count} iterations"] = pepcert.export(found.certificate)
    lemmas, _ = timed(compiled, [texts["nc-pdhg"].partition("Section Claim.")[0]] * 3)
    print(f"  the lemmas: {lemmas:.1f} s")
    for name, text in texts.items():
        seconds, _ = timed(compiled, [text])
        print(f"  {name}: {seconds:.1f} s, {seconds / lemmas:.1f} times as long")


BENCHMARKS = {
    f.__name__: f
    for f in (
        *(sweep, blocks, startup, maps, steps, tuned, refuting, bounds),
        *(long_runs, terms, coq),
    )
}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(BENCHMARKS))
    parser.add_argument("--data", help="a further data set for `tuned`")
    args = parser.parse_args()
    if args.names == ["large"]:
        return large()
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    if "OPENBLAS_NUM_THREADS" not in os.environ:  # it is read when NumPy loads
        os.execve(
            sys.executable, [sys.executable, *sys.argv], os.environ | {"OPENBLAS_NUM_THREADS": "1"}
        )
    for name in args.names or BENCHMARKS:
        print(f"{name}: {BENCHMARKS[name].__doc__}", flush=True)
        BENCHMARKS[name](args.data)
    return None


if __name__ == "__main__":
    main()
