"""NC-PURE-CD against NC-SPDHG on sparse least squares, side by side in one run, on one core.

Run: python benchmarks/sparse_steps.py [--rows N] [--seconds S]

The problem is min |A x - b|^2 / 2, as the saddle problem with g2(y) = |y|^2 / 2 + <b, y>. Each
column of A is a block, with 10 normal entries in random rows. Both methods get the same sparse
matrix, keep A x, start from zero, and take their steps from the same closed form.
"""

import argparse
import contextlib
import os
import sys
import time
from collections.abc import Callable

import numpy as np
from scipy import sparse

import numeric_solvers as ns

NONZEROS = 10
TOLERANCE = 1e-7
ROUNDS = 7
#: With these, glibc reuses the memory of NC-SPDHG's long temporaries and does not map it anew.
ENVIRONMENT = {
    "OPENBLAS_NUM_THREADS": "1",
    "MALLOC_MMAP_THRESHOLD_": str(2**25),
    "MALLOC_TRIM_THRESHOLD_": str(2**30),
}


class OutOfTime(Exception):
    """A run has used its seconds."""


def least_squares(rows: int, blocks: int) -> ns.SaddleProblem:
    """Return a seeded problem whose columns have norm 1, as has b."""
    generator = np.random.default_rng(0)
    places = [generator.choice(rows, NONZEROS, replace=False) for _ in range(blocks)]
    entries = generator.normal(size=(blocks, NONZEROS))
    entries /= np.linalg.norm(entries, axis=1, keepdims=True)
    matrix = sparse.csc_array(
        (entries.ravel(), np.concatenate(places), NONZEROS * np.arange(blocks + 1)),
        shape=(rows, blocks),
    )
    b = generator.normal(size=rows)
    b /= np.linalg.norm(b)
    return ns.SaddleProblem(
        matrix,
        grad_g2=lambda y: y + b,
        grad_g2_rows=lambda y, touched: y + b[touched],
        lipschitz_g2=1,
    )


def methods(problem: ns.SaddleProblem) -> dict[str, ns.NcPureCd | ns.NcSpdhg]:
    """Return both methods, each with the longest moves that its theorem allows."""
    # NC-SPDHG moves y m times as often as a block of x, and gamma_x = m gamma_y makes up for that.
    # With equal step sizes, which NC-PURE-CD keeps, it would need many times the passes.
    m = problem.blocks
    steps = ns.sharp_rule(problem.norm, 0, 1, block_norm=problem.block_norm, blocks=m, ratio=m)
    return {
        "NC-PURE-CD": ns.NcPureCd(problem, ns.nc_pure_cd_rule(problem, 0)),
        "NC-SPDHG": ns.NcSpdhg(problem, steps),
    }


def microseconds(work: Callable[[], object]) -> float:
    """Return the processor time that the call takes."""
    start = time.process_time()
    work()
    return 1e6 * (time.process_time() - start)


def one_round(pure_cd: ns.NcPureCd, spdhg: ns.NcSpdhg, seed: int) -> tuple[float, float, float]:
    """Return the microseconds for a step of NC-PURE-CD, of it within `solve`, and of NC-SPDHG."""
    rows, blocks = pure_cd.problem.matrix.shape
    # Whole passes, so that NC-PURE-CD pays for the rows that no block touches.
    count, few = blocks * max(1, 20_000 // blocks), max(50, 10**7 // rows)
    generator = np.random.default_rng(seed)
    return (
        microseconds(lambda: pure_cd.advance(count, generator)) / count,
        microseconds(lambda: ns.solve(pure_cd, tolerance=0, max_iterations=count)) / count,
        microseconds(lambda: spdhg.advance(few, generator)) / few,
    )


def step_times() -> None:
    """Print the least time of a step, over rounds in which sizes and methods take turns."""
    problems = [least_squares(rows, rows // 10) for rows in (10**3, 10**4, 10**5, 10**6)]
    pairs = [methods(problem).values() for problem in problems]
    rounds = [[one_round(*pair, seed) for pair in pairs] for seed in range(ROUNDS)]
    print("Microseconds for a step")
    print("      rows   blocks  overlap  NC-PURE-CD  in solve  NC-SPDHG  ratio")
    for problem, (fast, in_solve, slow) in zip(problems, np.min(rounds, axis=0), strict=True):
        print(
            f"{problem.matrix.shape[0]:>10,} {problem.blocks:>8,} {problem.sparsity.overlap:>8} "
            f"{fast:>11.1f} {in_solve:>9.1f} {slow:>9.1f} {slow / fast:>6.1f}",
            flush=True,
        )


def time_to_tolerance(method: ns.NcPureCd | ns.NcSpdhg, limit: float) -> str:
    """Return what a run reached. It is stopped after the first pass that ends past the limit."""
    records, start = [], time.process_time()

    def watch(record: ns.Record, x: np.ndarray, y: np.ndarray) -> None:
        records.append(record)
        if record.kkt > TOLERANCE and time.process_time() - start > limit:
            raise OutOfTime

    status = "stopped"
    with contextlib.suppress(OutOfTime):
        status = ns.solve(method, tolerance=TOLERANCE, callback=watch).status
    return (
        f"{status} after {time.process_time() - start:.2f} s and {records[-1].passes:,.0f} passes; "
        f"KKT error from {records[0].kkt:.2g} to {records[-1].kkt:.2g}"
    )


def main() -> None:
    """Print the table of step times, and then the times to the tolerance."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=100_000, help="for the runs to the tolerance")
    parser.add_argument("--seconds", type=float, default=180, help="the limit for each such run")
    args = parser.parse_args()
    if args.rows < 1000:
        parser.error("--rows must be at least 1000")
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    if any(name not in os.environ for name in ENVIRONMENT):  # they are read at the start
        os.execve(sys.executable, [sys.executable, *sys.argv], ENVIRONMENT | dict(os.environ))
    step_times()
    for blocks in (args.rows // 100, args.rows // 10):
        problem = least_squares(args.rows, blocks)
        untouched = np.count_nonzero(problem.sparsity.counts == 0)
        print(
            f"To a KKT error of {TOLERANCE:g}: {args.rows:,} rows ({untouched:,} untouched), "
            f"{blocks:,} blocks, overlap {problem.sparsity.overlap}"
        )
        for name, method in methods(problem).items():
            print(f"  {name}: {time_to_tolerance(method, args.seconds)}", flush=True)


if __name__ == "__main__":
    main()
