"""The commands that take a scenario."""

from argparse import Namespace
from collections.abc import Iterable
from dataclasses import asdict
from pathlib import Path
from typing import Any

import pepcert
from pepcert.cli.terminal import Reply, inert, progress, table
from pepcert.exact.errors import InputError, located
from pepcert.exact.numbers import quoted
from pepcert.files.text import require_other_file
from pepcert.questions.map.axes import read_axes
from pepcert.questions.result import Result, meets
from pepcert.report.numerals import WEAKER, as_float


def _assignments(option: str, items: Iterable[str]) -> dict[str, str]:
    pairs: dict[str, str] = {}
    for item in items:
        key, equals, value = (part.strip() for part in item.partition("="))
        if not (key and equals) or (key in pairs and option != "--set"):
            raise InputError(
                f"{option}: expected KEY=VALUE, once for each key, found {quoted(item)}"
            )
        pairs[key] = value
    return pairs


def _value(text: str) -> object:
    if text.startswith("[") and text.endswith("]"):
        return [item.strip("\"' ") for item in text[1:-1].split(",")]
    return None if text.lower() == "none" else text.strip("\"'")


def _scenario(args: Namespace) -> pepcert.Scenario:
    changes = {key: _value(text) for key, text in _assignments("--set", args.set).items()}
    scenario = pepcert.load_scenario(args.scenario, **changes)
    for option in ("plot", "save", "out"):
        if out := getattr(args, option, None):
            with located(f"--{option}"):
                require_other_file(Path(out), scenario.file, "the method's file")
    return scenario


def result_data(result: Result) -> dict[str, Any]:
    numbers = {key: as_float(getattr(result, key), WEAKER[key]) for key in WEAKER}
    names = {"algorithm": result.scenario.algorithm, "lyapunov": result.scenario.lyapunov}
    words = {"reason": result.reason, "statement": (s := result.statement) and asdict(s)}
    return {
        "verdict": result.verdict,
        **numbers,
        "period": result.period,
        "order": result.order,
        "formula": result.formula,
        "noise_formulas": dict(result.noise_formulas),
        "looseness": result.looseness,
        **names,
        **words,
    }


def saved(result: Result, out: str | None) -> str:
    """Write the certificate if asked, and return a line that says so."""
    if out is None:
        return ""
    if result.certificate is None:
        return "\nThere is no certificate to write."
    result.certificate.save(out)
    return f"\nWrote {inert(out)}"


def _reply(result: Result, args: Namespace, wanted: str) -> Reply:
    return Reply(
        str(result) + saved(result, args.out),
        result_data(result),
        int(not meets(result.verdict, wanted)),
    )


def certify(args: Namespace) -> Reply:
    scenario = _scenario(args)
    with located(args.scenario):
        options = {key: getattr(args, key) for key in ("engine", "solver", "model", "floor")}
        result = pepcert.certify(scenario, **options)
    return _reply(result, args, scenario.expect or "certified")


def prove(args: Namespace) -> Reply:
    scenario = _scenario(args)
    with located(args.scenario):
        result = pepcert.prove(scenario)
    reply, point = _reply(result, args, "certified"), result.point
    reply.data["point"] = point and {name: as_float(value) for name, value in point.items()}
    reply.data["hints"] = result.hints
    reply.data["exact_point"] = point and {name: str(value) for name, value in point.items()}
    return reply


def bound(args: Namespace) -> Reply:
    scenario = _scenario(args)
    options = {
        key: getattr(args, key)
        for key in ("measure", "initial", "at", "of", "potential", "drift", "proof")
    }
    if args.start is not None:
        options["start"] = {} if args.start == ["none"] else _assignments("--start", args.start)
    with located(args.scenario):
        result = pepcert.bound(scenario, args.iterations, plot=args.plot, **options)
    return _reply(result, args, "certified")


def refute(args: Namespace) -> Reply:
    scenario = _scenario(args)
    with located(args.scenario):
        result = pepcert.refute(scenario)
    return _reply(result, args, "no-certificate")


def rate(args: Namespace) -> Reply:
    scenario = _scenario(args)
    with located(args.scenario):
        result = pepcert.rate(
            scenario, solver=args.solver, rate=args.rate, floor=args.floor, model=args.model
        )
    return _reply(result, args, "certified")


def region(args: Namespace) -> Reply:
    scenario, box = _scenario(args), _assignments("--box", args.box)
    with located(args.scenario), progress("tiles") as tell:
        result = pepcert.prove_region(scenario, box, tiles=args.tiles, progress=tell)
    return _reply(result, args, "certified")


def tune(args: Namespace) -> Reply:
    scenario = _scenario(args)
    has_list = any(isinstance(value, tuple) for _, value in scenario.given)
    if args.plot and not (args.each or has_list):
        raise InputError("--plot: it draws a schedule, so name a key with --each")
    names = ("maximize", "minimize", "iterations", "each", "goal", "starts", "jobs")
    options = {key: getattr(args, key) for key in (*names, "measure", "initial", "at", "of")}
    distances = _assignments("--distance", args.distance)
    with located(args.scenario), progress("tuning", quiet=2) as tell:
        found = pepcert.tune(
            scenario, fixed=args.fix, distances=distances, progress=tell, **options
        )
    text = str(found) + saved(found.result, args.out)
    has_schedule = any(isinstance(value, tuple) for value in found.parameters.values())
    for file, write, has, what in (
        (args.save, found.save, found.scenario, "tuned scenario to write"),
        (args.plot, found.plot, has_schedule, "tuned schedule to draw"),
    ):
        if file and has:
            write(file)
            text += f"\nWrote {inert(file)}"
        elif file:
            text += f"\nThere is no {what}."

    def floats(value: Any) -> Any:
        return list(map(as_float, value)) if isinstance(value, tuple) else as_float(value)

    data = {
        "parameters": {key: floats(value) for key, value in found.parameters.items()},
        "bound": as_float(found.bound, 1),
        "notes": list(found.notes),
    }
    return Reply(text, result_data(found.result) | data, int(found.verdict != "certified"))


def map_(args: Namespace) -> Reply:
    scenario, vary = _scenario(args), _assignments("--vary", args.vary)
    with located(args.scenario):
        read_axes(scenario, vary)  # a bad grid is refused before the plotting library loads
    from pepcert.questions.map.page import map_header, point_records

    options = {
        key: getattr(args, key)
        for key in ("out", "fast", "crosscheck", "region", "jobs", "scheduler", "iterations")
    }
    with located(args.scenario), progress("points") as tell:
        result = pepcert.map_parameters(scenario, vary, progress=tell, **options)
    violations = sum(point.violations or 0 for point in result.points)
    lines = [f"{count:>7} {verdict}" for verdict, count in result.counts.items()]
    lines += result.notes
    lines += ["These are numerical answers, not proofs."] * result.numerical
    lines += [f"The cross-check found {violations} violations."] * args.crosscheck
    lines.append(f"Wrote {inert(str(result.folder / 'map.html'))}, and the data beside it.")
    data = map_header(result) | {"points": list(point_records(result))} if args.json else {}
    return Reply("\n".join(lines), data, int(violations > 0))


def scenarios(args: Namespace) -> Reply:
    listed = pepcert.shipped_scenarios()
    data = [{"name": name, "description": words} for name, words in listed.items()]
    return Reply(table(("scenario", "what it is"), listed.items()), {"scenarios": data})


def new(args: Namespace) -> Reply:
    path = inert(str(pepcert.new_scenario(args.file, args.like)))
    return Reply(
        f"Wrote {path}. Edit it, and then run: pepcert certify {path}", {"file": args.file}
    )


def trace(args: Namespace) -> Reply:
    found = pepcert.trace(args.algorithm)
    return Reply(pepcert.load_certificate(found).to_json().rstrip(), found)
