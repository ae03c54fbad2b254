"""The commands that take a certificate. None of them runs code or opens a file that it names."""

import re
from argparse import Namespace
from dataclasses import asdict, replace
from pathlib import Path

import pepcert
from pepcert.cli.proving import result_data
from pepcert.cli.terminal import Reply, complain, inert
from pepcert.exact.errors import InputError, InvalidProofError
from pepcert.files.text import write_text


def check(args: Namespace) -> Reply:
    texts, files, status = [], [], 0
    for name in args.files:
        try:
            outcome = pepcert.check(name, budget=args.budget)
        except InputError as error:
            complain(error)
            files.append({"file": name, "valid": False, "reason": str(error)})
            status = 2
            continue
        if outcome.result is None:
            texts.append(f"{inert(name)}: INVALID: {outcome.reason}")
            status = max(status, 1)
        else:
            texts.append(f"{inert(name)}: valid\n{outcome.result}")
        claim = {} if outcome.result is None else result_data(outcome.result)
        files.append({"file": name, "valid": outcome.valid, **claim, "reason": outcome.reason})
    return Reply("\n\n".join(texts), {"valid": status == 0, "files": files}, status)


def crosscheck(args: Namespace) -> Reply:
    found = pepcert.crosscheck(
        args.file, instances=args.instances, seed=args.seed, budget=args.budget
    )
    runner = "the NumPy solver" if found.runner == "numeric_solvers" else "the trace"
    lines = [
        (
            f"{inert(args.file)}: {found.violations} violations on "
            f"{found.instances} problems, run by {runner}"
        )
    ]
    lines += [f"  violated: {what}" for what in found.violated]
    if found.smallest_decrease is not None:
        lines.append(
            f"  smallest decrease seen {found.smallest_decrease:.4g}, certified {found.decrease}"
        )
    if found.largest_rate is not None:
        lines.append(f"  largest rate seen {found.largest_rate:.6g}, certified {found.rate}")
    if moments := found.second_moments:
        lines.append(
            f"  E |z_k|^2 goes from {moments[0]:.3g} to {moments[-1]:.3g} in {len(moments) - 1} "
            f"iterations; the certified growth is {found.growth} per iteration"
        )
    lines += ["  no problem of the class was found to try"] * (found.instances == 0)
    return Reply("\n".join(lines), asdict(found), int(found.violations > 0 or found.instances == 0))


def explain(args: Namespace) -> Reply:
    try:
        written = pepcert.explain(
            args.file,
            format=args.format,
            simplify=not args.as_is,
            budget=args.budget,
            fragment=args.fragment,
        )
    except InvalidProofError as error:
        return _invalid(args, error)
    return _written(args, written.format, written.text)


def export(args: Namespace) -> Reply:
    try:
        text = pepcert.export(args.file, format=args.format, blocks=args.blocks, budget=args.budget)
    except InvalidProofError as error:
        return _invalid(args, error)
    reply = _written(args, "coq", text)
    if args.out is None or re.fullmatch(r"(?!\d)\w[\w']*\.v", Path(args.out).name):
        return reply
    advice = "Rename it for coqc, which takes only an identifier and .v, as in my_proof.v"
    return replace(reply, text=f"{reply.text}\n{advice}")


def _invalid(args: Namespace, error: InvalidProofError) -> Reply:
    return Reply(f"{inert(args.file)}: INVALID: {error}", {"valid": False, "reason": str(error)}, 1)


def _written(args: Namespace, format: str, text: str) -> Reply:
    if args.out is not None:
        write_text(Path(args.out), text)
    shown = text.rstrip() if args.out is None else f"Wrote {inert(args.out)}"
    return Reply(shown, {"valid": True, "format": format, "text": text})
