"""The commands that rerun the paper: its proofs, its solvers and its experiments."""

import math
from argparse import Namespace
from typing import TYPE_CHECKING, Any

import pepcert
from pepcert.cli.proving import result_data, saved
from pepcert.cli.terminal import Reply, inert, progress, table
from pepcert.exact.errors import InputError
from pepcert.report.numerals import as_float, number

if TYPE_CHECKING:
    from numeric_solvers import Dataset, Record
    from pepcert.paper.reproduction import Reproduced


def _row_data(row: "Reproduced") -> dict[str, Any]:
    return {"scenario": row.name, **result_data(row.result)} | {
        "expected": row.expected,
        "dsp": row.dsp and result_data(row.dsp),
        "violations": row.crosscheck and row.crosscheck.violations,
    }


def reproduce(args: Namespace) -> Reply:
    from pepcert.paper.reproduction import HEADER, conclusions, outcome, table_rows

    with progress("reproducing") as tell:
        found = pepcert.reproduce(
            out=args.out, certificates=args.certificates, jobs=args.jobs, progress=tell
        )
    lines = [
        table(HEADER, table_rows(found)),
        "",
        *conclusions(found),
        "",
        f"{outcome(found)} Wrote {inert(str(found.report))}",
    ]
    data = {
        "results": list(map(_row_data, found.results)),
        "further": list(map(_row_data, found.further)),
        "misprint_rejected": found.misprint_rejected,
        "map": found.map.counts,
        "report": str(found.report),
    }
    return Reply("\n".join(lines), data, int(not found.as_expected))


def _ignored(args: Namespace) -> list[str]:
    return [word for words in args.ignore for word in words.split(",")]


def _columns(data: "Dataset | None") -> tuple[str, dict[str, Any]]:
    assert data is not None
    return inert(data.note), {"target": data.target_column, "ignored": data.ignored}


def solve(args: Namespace) -> Reply:
    if args.out is not None and args.parameters.lower() != "tuned":
        raise InputError("--out writes a certificate, which only --parameters tuned makes")
    keys = ("data", "target", "method", "parameters", "rho", "seed", "tolerance", "max_iterations")
    first = 0.0
    with progress("solving") as tell:

        def watch(record: "Record") -> None:
            """Progress is the share of the orders of magnitude that the error has to fall."""
            nonlocal first
            first = first or record.kkt
            if 0 < args.tolerance < record.kkt <= first < math.inf:
                tell(
                    int(100 * math.log(first / record.kkt) / math.log(first / args.tolerance)), 100
                )

        found = pepcert.solve(
            args.problem,
            progress=watch,
            ignore=_ignored(args),
            **{key: getattr(args, key) for key in keys},
        )
    run, (note, columns) = found.run, _columns(found.dataset)
    lines = [
        f"{found.method} on {found.problem} ({inert(found.data)}): {run.status}",
        f"  data       {note}",
        (
            "  parameters "
            f"{', '.join(f'{key} = {value:.4g}' for key, value in found.parameters.items())}"
        ),
        f"  iterations {run.iterations:,} ({run.passes:,.0f} passes)",
        f"  KKT error  {run.kkt:.3g}",
        f"  loss       {run.loss:.6g}",
    ]
    if found.method not in ("alm", "saga"):
        why = (
            "true of a convex problem"
            if found.problem == "least-squares" and found.rho <= 0
            else "an estimate, not verified"
        )
        lines.append(f"  assumed    weak MVI with rho = {found.rho:g} ({why})")
    data = {
        key: getattr(run, key)
        for key in ("converged", "status", "iterations", "passes", "kkt", "loss")
    }
    data |= columns | {
        "method": found.method,
        "parameters": dict(found.parameters),
        "rho": found.rho,
        "weights": found.weights,
    }
    if found.overlap is not None:
        lines.insert(2, f"  overlap    {found.overlap:,} (the most blocks that touch one row of A)")
        data["overlap"] = found.overlap
    if found.proof is not None and found.proof.decrease is not None:
        bounds = {
            k: found.proof.scenario[k]
            for k, _ in found.proof.scenario.given
            if k.endswith("norm") or k in ("lipschitz", "overlap")
        }
        norms = " and ".join(f"{key} <= {number(value)}" for key, value in bounds.items())
        lines.append(
            f"  certified  decrease {number(found.proof.decrease)}"
            f"{' under that' * (found.method != 'saga')}, with "
            f"{norms}{saved(found.proof, args.out)}"
        )
        data |= {"verdict": found.proof.verdict, "decrease": as_float(found.proof.decrease, -1)}
    return Reply("\n".join(lines), data, int(not run.converged))


def experiments(args: Namespace) -> Reply:
    keys = ("data", "target", "out", "parameters", "seeds", "max_iterations", "jobs")
    with progress("running") as tell:
        found = pepcert.experiments(
            progress=tell, ignore=_ignored(args), **{key: getattr(args, key) for key in keys}
        )
    rows = [
        (
            r["problem"],
            r["method"],
            r["status"],
            f"{r['iterations'] or 0:,.0f}",
            f"{r['loss'] or math.nan:.6g}",
        )
        for r in (*found.tables["table2"], *found.tables["table3"])
    ]
    note, columns = _columns(found.dataset)
    text = f"In the data, {note}.\n\n" + table(
        ("problem", "method", "status", "iterations", "loss"), rows
    )
    return Reply(
        f"{text}\n\nWrote {inert(str(found.report))}",
        {**found.tables, **columns, "report": str(found.report)},
    )
