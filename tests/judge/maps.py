"""A map of a random method: its words, its numbers, and its answers against single questions."""

import re
import tempfile
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

import pepcert
from judge.court import heard, own_function, try_statement, whole_bound

#: A solver cannot tell a decrease below this from none.
_NOISE = 1e-4
#: Two searches round the same optimum within this factor of each other.
_ROUNDING = Fraction(101, 100)


def _mapped(scenario, folder, vary=None, **options):
    """By default at the step and at half of it."""
    vary = vary or {"step": (scenario["step"] / 2, scenario["step"], 2)}
    return pepcert.map_parameters(scenario, vary, out=folder, jobs=1, **options)


def _title_faults(found, proofs):
    """The title names a class of V, or a given V, only if the verdicts are about that."""
    (subject,) = re.findall(r"python:step(.*?): exact", (found.folder / "map.svg").read_text())
    for proof in (each for each in proofs if each.verdict in ("certified", "no-certificate")):
        stored = proof.certificate.to_dict()
        which = f", {stored['scenario']['lyapunov']} class"
        which = ", auto class" if found.scenario.lyapunov == "auto" else which
        if "lyapunov_function" in stored["scenario"]:
            which = ", a given V" + " in any chain" * (stored["kind"] == "bound")
        elif stored["kind"] == "bound":
            which = ""
        if subject != which:
            yield "title", f"it says {subject!r} of a certificate about {which!r}"


def _number_faults(point, proof):
    """What is shown of a point may be weaker than its certificate, and never stronger."""
    if (point.verdict, point.parameters["step"]) != (proof.verdict, proof.scenario["step"]):
        yield "point", f"the certificate says {proof.verdict} at {proof.scenario['step']}"
    if (point.decrease or 0) > (proof.decrease or 0) * (1 + 1e-15):
        yield "point", f"it shows the decrease {point.decrease}, and {proof.decrease} is proved"
    if point.bound is not None and point.bound < whole_bound(proof) * (1 - 1e-15):
        yield "point", f"it shows the bound {point.bound}, and {whole_bound(proof)} is proved"


def _bound_faults(scenario, point):
    """The map has the answer of `bound`, which with no class named is no worse than with one."""
    at = scenario.replace(**point.parameters)
    for each in (at, at.replace(lyapunov="state"))[: 1 if scenario.names_class else 2]:
        other = pepcert.bound(each)
        whole = whole_bound(other)
        if other.bound is not None and (point.bound or float("inf")) > _ROUNDING * whole:
            yield "looser", f"it shows {point.bound}, and `bound` gives {float(whole)}"


def _decrease_faults(scenario, point, fast):
    """The map has the answer of `certify`, and a fast map never clearly contradicts it."""
    alone = pepcert.certify(scenario.replace(**point.parameters))
    if (alone.verdict == "certified") != (point.verdict == "certified"):
        yield "point", f"it says {point.verdict}, and `certify` says {alone.verdict}"
    if (point.decrease or 0) > _NOISE and fast.verdict == "numerically-infeasible":
        yield "fast", f"it says infeasible, and the decrease {point.decrease} is proved"
    if point.verdict in ("no-certificate", "cycles") and (fast.decrease or 0) > _NOISE:
        yield "fast", f"it sees the decrease {fast.decrease}, and the verdict is {point.verdict}"


def faults_at_another_count(scenario, key, folder):
    """A map takes nothing from a value that its axis replaces, such as the classes of "auto".

    A random method's counts are no keys, so this needs another scenario.
    """
    vary, auto = {key: (30, 30, 1)}, scenario.replace(lyapunov="auto", depth=None)
    starts = (auto.replace(**{key: count}) for count in (1, 30))
    verdicts = [_mapped(k, folder, vary, fast=True).points[0].verdict for k in starts]
    if verdicts[0] != verdicts[1]:
        yield "fast", f"at {key} = 30 it says {verdicts}, by the value that the axis replaces"


def _scenario(case):
    """Half of the methods name no class, so the map must choose as one question does."""
    asked = {k: v for k, v in case.options.items() if k not in ("proof", "drift")}
    unnamed = {"lyapunov": None, "depth": None} if len(case.source) % 2 else {}
    scenario = case.scenario(**({"claim": asked} if asked else {}))
    scenario = scenario.replace(**unnamed)
    if case.features["lyapunov"] == "given":
        return scenario.replace(lyapunov_function=own_function(case, scenario))
    return scenario


def _try_map(record, case, folder):
    scenario = _scenario(case)
    if not isinstance(scenario["step"], Fraction):
        raise pepcert.InputError("a schedule is no axis")
    found = _mapped(scenario, folder)
    record.outcome, record.text = found.points[-1].verdict, found.points[-1].summary
    proofs = {k.parameters["step"]: k for k in found.points if k.certificate}
    proofs = {step: pepcert.check(point.certificate).result for step, point in proofs.items()}
    record.faults += _title_faults(found, proofs.values())
    fast = None if case.options else _mapped(scenario, folder / "fast", fast=True)
    for k, point in enumerate(found.points):
        if fast:
            record.faults += _decrease_faults(scenario, point, fast.points[k])
        else:
            record.faults += _bound_faults(scenario, point)
        if proof := proofs.get(step := point.parameters["step"]):
            record.tested.add("a map's point")
            record.faults += _number_faults(point, proof)
            at = replace(case, keys=case.keys | {"step": step})
            try_statement(record, at, proof, is_as_asked=False)


def _hearing(record, case):
    with tempfile.TemporaryDirectory() as folder:
        try:
            _try_map(record, case, Path(folder))
        except pepcert.InputError as error:
            record.outcome, record.text = record.outcome or "refused", str(error)


def heard_as_a_map(case, number=0, seconds=10):
    """The case's question, which is a decrease or a bound after some iterations, as a map."""
    return heard(case, number, seconds, hearing=_hearing)
