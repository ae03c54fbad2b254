"""One method from start to end: it is put to pepcert, and each answer is tried."""

import re
import signal
import traceback
import warnings
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from fractions import Fraction

import numpy as np
from referee.proofs import referee

import pepcert
from judge import (
    choice,
    conserved,
    constants,
    cycles,
    examples,
    features,
    lower_bounds,
    members,
    methods,
    names,
    points,
    roots,
)
from judge.claims import Trial
from judge.keys import exact_keys, exactly
from judge.problem import Declaration
from judge.statement import Statement

_REFUTED = ("diverges", "cycles")
_DRIFTS = "no fixed point"
#: Once the time is up, the signal comes again after so many seconds.
_AGAIN = 0.1
#: A bound for every k is guessed from those for these numbers of iterations, and compared to them.
_COUNTS = (1, 6)
#: The guess is multiplied by one of these. Two make it false, which invites a wrong proof. The
#: steep guess is fitted to the larger count alone, so that it may hold at first and fail later.
#: The level one has a constant added, so that k is in its numerator too.
_MARGINS = {"wide": 4, "narrow": 2, "level": 2} | dict.fromkeys(
    ("negative", "steep"), Fraction(4, 5)
)
#: A floor that was found is multiplied by one of these. The last invites a wrong proof.
_FLOORS = {"none": 4, "least": 2.5, "wide": 8, "narrow": 0.5}
#: What tests each kind of problem that is said to exist.
EXAMPLES = {
    "worst case": examples.worst_case_faults,
    "example": lower_bounds.faults,
    "divergence": examples.divergence_faults,
    "cycle": examples.cycle_faults,
    **dict.fromkeys(("cycle with kinks", "quadratic cycle", "cycle with no period"), cycles.faults),
}
#: The words by which a statement is counted as one of a kind.
_SIGNS = {
    _DRIFTS: "no fixed point",
    "* solves ": "a limit that solves an equation",
    "* has a solution": "an equation that is assumed solvable",
    "only keeps": "a point of the step",
    "is the image under": "a composed objective",
    "argmin[": "an argmin",
    ")| >= ": "a bound on singular values",
    "about the rounded": "a rounded root",
    "only its square": "an exact root",
}


@dataclass
class Record:
    """`faults` has each violation's kind and its description."""

    number: int
    case_features: dict
    outcome: str = ""  # a verdict, "refused" or "slow"
    tested: set = field(default_factory=set)
    faults: list = field(default_factory=list)
    text: str = ""
    generations: int = 4  # for which each population is bred


class _Slow(BaseException):
    pass


@contextmanager
def _time_limit(seconds):
    """In processor time. A search that takes longer is counted, and left."""

    def stop(*_):
        signal.setitimer(signal.ITIMER_VIRTUAL, _AGAIN)  # in case that a handler swallows this one
        raise _Slow

    before = signal.signal(signal.SIGVTALRM, stop)
    signal.setitimer(signal.ITIMER_VIRTUAL, seconds)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.signal(signal.SIGVTALRM, before)


def own_function(case, scenario):
    """A V of the user's own: a function's value at its first call, and perhaps the state."""
    trace = pepcert.trace(scenario)
    if case.features["sparse"] in features.BY_ROWS:  # V cannot look ahead to that call
        return {"|w/sqrt(w)|^2": 1, "|x|^2": 1}
    terms = {f"|{name}|^2": 1 for name in trace["state"]}
    for line in trace["lines"]:
        if line["op"] == "grad" and line["of"] == "f":
            ((argument, factor), *others) = line["inputs"][0].items()
            value = {f"f({argument if factor == '1' and not others else line['name']})": 1}
            return value | (terms if len(terms) > 1 or len(case.source) % 3 == 0 else {})
    return terms


def _steps_down_to(share, scenario):
    """The part of a claim that makes the step a symbol. A schedule is left as it is."""
    step = scenario["step"]
    if not isinstance(step, Fraction):
        return {"for_all": [], "assume": []}
    return {"for_all": ["step"], "assume": [f"{step * share} <= step <= {step}"]}


def _floor_of(found, case):
    """The part of a claim that has a multiple of the floor that was found, if one was."""
    if found.floor is None:
        return {}
    return {"floor": f"{float(_FLOORS[case.features['floor']] * found.floor):.2g}"}


def _decrease(scenario, case, model="auto"):
    floor = case.features["floor"]
    found = pepcert.certify(scenario, model=model, floor=None if floor == "none" else "least")
    if floor in ("none", "least") or not found.floor:
        return found
    return pepcert.certify(scenario, model=model, **_floor_of(found, case))


def _theorem(scenario, case):
    """Half of what holds at the scenario's own step, claimed for the steps near it."""
    found = pepcert.rate(scenario)
    if found.rate is None:
        return found
    rate = Fraction(int(50 + 50 * found.rate) + 1, 100)
    claim = _steps_down_to(Fraction(9, 10), scenario) | {"rate": str(rate)}
    return points.Claim(scenario, claim | _floor_of(found, case))


def _converges(scenario, case):
    """If there is a decrease at the scenario's own step, some decrease for the smaller steps."""
    found = pepcert.certify(scenario, floor=None if case.features["floor"] == "none" else "least")
    if found.verdict != "certified":
        return found
    claim = _steps_down_to(Fraction(1, 4), scenario) | {"converges": True}
    if found.floor is not None and len(case.source) % 2:
        claim = _steps_down_to(Fraction(9, 10), scenario)
        claim["decrease"] = f"{float(found.decrease / 2):.2g}"
    return points.Claim(scenario, claim | _floor_of(found, case))


def _symbols(case, count):
    """What a bound's formula may mention, after that many iterations."""
    tables = (each for each in case.keys.values() if isinstance(each, dict))
    terms = [exact_keys({"t": table | {"value": "t"}}, count - 1) for table in tables]
    return (terms[0] if terms else {}) | exact_keys(case.keys, count)


def _is_random(case, scenario):
    return bool(pepcert.trace(scenario)["draws"]) or "problem.estimate(" in case.source


def _spelled_out(options):
    """With a potential as the measure and the initial condition that it stands for."""
    if "potential" not in options:
        return options
    others = {key: value for key, value in options.items() if key != "potential"}
    both = dict.fromkeys(("measure", "initial"), options["potential"])
    return others | both | {"at": "last", "start": {}}


def _plausible_bound(scenario, case):
    """Formulas near the truth at the scenario's own step. Empty if there is no bound to go by."""
    options, margin = _spelled_out(case.options), _MARGINS[case.features["margin"]]
    if methods.NESTEROV in case.keys.values():  # pepcert's own formula in t has room already
        formula = pepcert.bound(scenario, **options).formula
        return {"bound": f"{margin} * {formula}" if margin < 1 else formula} if formula else {}
    is_steep = case.features["margin"] == "steep"
    shift = 0 if is_steep or options["at"] == "average" else 1
    is_level = bool(re.search(r"\bk\b", options["measure"]))  # its factors grow, so it cannot fall
    constants, added = [], {"noise": [], "offset": []}
    shrinks = case.features["schedule"] == "formula" and options["measure"] == "distance"
    for count in _COUNTS[-1:] if is_steep else _COUNTS:
        found = pepcert.bound(scenario, **options | {"iterations": count})
        if not found.bound:
            return {}
        constants.append(found.bound * (1 if is_level else count + shift))
        for word, values in added.items():
            values.append((getattr(found, word) or 0) * (count + 1) ** shrinks)
    formula = f"{float(margin * max(constants)):.2g}" + f"/(k + {shift})" * (not is_level)
    formulas = {"bound": f"({formula} + 1)" if case.features["margin"] == "level" else formula}
    for word in (word for word, values in added.items() if any(values)):
        formulas[word] = f"{float(margin**2 * max(added[word])):.2g}" + "/(k + 1)" * shrinks
    return formulas


def _every_theorem(scenario, case):
    """A plausible bound for every k, scaled as a smaller step needs."""
    formulas = _plausible_bound(scenario, case)
    if not formulas:
        return pepcert.bound(scenario, **case.options | {"iterations": 1})
    claim = _steps_down_to(Fraction(9, 10), scenario) | _spelled_out(case.options) | formulas
    claim["bound"] += f" * {scenario['step']}/step" if claim["for_all"] else ""
    return points.Claim(scenario, claim)


def _asked(case):
    """The answer, or a claim that is still to be proved."""
    scenario, question = case.scenario(), case.features["question"]
    if case.features["lyapunov"] == "given" and question not in ("full", "refute"):
        scenario = scenario.replace(lyapunov_function=own_function(case, scenario))
    if question == "every-theorem":
        return _every_theorem(scenario, case)
    if question in features.BOUNDS:
        return pepcert.bound(scenario, **case.options)
    if question == "region":
        step = scenario["step"] if isinstance(scenario["step"], Fraction) else 1
        return pepcert.prove_region(scenario, {"step": (step / 2, step)}, tiles=2)
    if question == "decrease":
        return _decrease(scenario, case, case.features["model"])
    if question == "rate":
        return pepcert.rate(scenario, model=case.features["model"])
    if question == "refute":
        return pepcert.refute(scenario)
    return (_theorem if question == "theorem" else _converges)(scenario, case)


def parameter_sets(case, statement, certificate):
    """The scenario's; or for a claim about many steps, the ends of what is printed.

    A recursion is run as the user wrote it, so the list that stands for it must be its rounding.
    """
    given = certificate["scenario"]["parameters"]
    given = given | {key: case.keys[key] for key in given if isinstance(case.keys.get(key), dict)}
    given = given | roots.as_written(case)
    ends = statement.first("such that", r"(\S+) <= step <= (\S+)")
    ends = ends or statement.first("for all", r"step in \[(\S+), (\S+)\]")
    if "only on" in statement.rows:
        return []
    return [given | {"step": end} for end in ends] if ends else [given]


def _kinds_of(case, certificate, text):
    """What sets a tested claim apart, for the counts of a run."""
    claim, scenario, kind = certificate["claim"], certificate["scenario"], certificate["kind"]
    if "iterations" not in claim and kind in ("theorem", "region"):
        yield "converges" if case.features["question"] == "converges" else kind
    if claim.get("iterations") == "all":
        yield f"a {kind} for every k, at the {claim['at']}"
    for word in claim.keys() & {"floor", "noise", "offset"}:
        yield f"a {kind} with {word}"
    if certificate["trace"].get("bounded_below"):
        yield f"a {kind} with no solution"
    if any(word in claim.get("measure", "") for word in ("gap", "+")):
        yield f"a {kind} on a {'gap' if 'gap' in claim['measure'] else 'sum'}"
    if claim.get("at") == "average" and "links" in certificate["evidence"]:
        yield "a chain for the average" + ", with draws" * bool(certificate["trace"]["draws"])
    yield from (what for words, what in _SIGNS.items() if words in text)
    if scenario["lyapunov"] == "values":
        yield f"values, {certificate['evidence'].get('model', 'with no model')}"


def _formula_faults(case, result, parameters):
    """The decrease that the search finds for `converges` must be positive."""
    if case.features["question"] == "converges" and result.formula is not None:
        decrease = exactly(result.formula, exact_keys(parameters, 0))
        if decrease <= 0:
            yield "formula", f"{result.formula} is {decrease} at the step {parameters['step']}"


def _declared(case):
    return Declaration(case.functions[0], case.keys)


def _try_notes(record, case, result):
    """A conserved quantity is tried with the names and the limits of a bound's statement."""
    notes = re.findall(conserved.NOTE, str(result))
    options = {"measure": "distance", "initial": "state", "start": {}}
    other = notes and pepcert.bound(case.scenario(lyapunov=None, depth=None), 1, **options)
    if not notes or other.verdict != "certified":
        record.tested.update(["a conserved quantity that could not be read"] * bool(notes))
        return
    statement = Statement(str(other), declared := _declared(case), case.state)
    parameters = parameter_sets(case, statement, other.certificate.to_dict())[0]
    reading = Trial(case, declared, statement, parameters, np.random.default_rng(0)).sample()
    record.tested.add("a conserved quantity")
    record.faults += [("note", each) for k in notes for each in conserved.faults(k, reading)]


def _try_advice(record, case, result):
    """A schedule is never refuted, and its limit gets the answer that is quoted."""
    if result.verdict in _REFUTED and case.features["schedule"] not in ("none", "clock"):
        record.faults.append(("advice", "a schedule is refuted"))
    if found := re.search(r'replace\((.*?)\)\)`; that gives "(.*?)"', result.reason):
        limit = {key: value.strip("\"'") for key, value in re.findall(r"(\w+)=([^,]*)", found[1])}
        answer = str(pepcert.refute(case.scenario(**limit))).splitlines()[0]
        record.tested.add("the advice on a schedule")
        if not answer.endswith(f": {found[2]}"):
            record.faults.append(("advice", f"the limit gives {answer}"))


def _advice_faults(result):
    """A loose chain is not sent to a class that lost, nor to a richer one if its V is given."""
    advised = re.search(r'depth = \d|lyapunov = "(\w+)"', result.looseness)
    if advised and "lyapunov_function" in result.scenario.to_dict():
        yield "advice", f"{advised[0]} cannot change a given V"
    if (
        advised
        and f'"{advised[1]}"' in result.reason
        and "has not been tried" not in result.looseness
    ):
        yield "advice", f"{advised[0]} has been tried"


def _faults_of_the_classes_tried(case, result):
    """By name, such a class is better by 0.1% and a rounding at most, or not at all if so said."""
    share = 1 if re.search("no (smaller|better)", result.reason) else Fraction(995, 1000)
    for name in re.findall(r'"(\w+)"', result.reason) if result.looseness else ():
        other = pepcert.bound(result.scenario.replace(lyapunov=name), **case.options)
        if other.bound is not None and whole_bound(other) < share * whole_bound(result):
            yield "advice", f"{name} was tried, and by name it gives {float(whole_bound(other))}"


def whole_bound(result):
    return sum(each or 0 for each in (result.bound, result.noise, result.offset))


def _try_member(record, case, declared, statement, certificate):
    if (slopes := members.slopes(statement, declared)) is None:
        return
    for parameters in parameter_sets(case, statement, certificate):
        record.tested.add("a member of the class")
        found = members.faults(case, declared, slopes, parameters)
        record.faults += [("member", each) for each in found]


def _try_rounding(record, case, statement, certificate):
    """A claim about rounded values has the proof that those values get. No run in floats tells."""
    rounded = roots.with_the_rounded_values(statement, case, certificate)
    other = rounded and _asked(rounded)
    # A solver that is stopped proves nothing, and a schedule of one value gains a fixed point.
    if signal.getitimer(signal.ITIMER_VIRTUAL)[0] <= _AGAIN:
        return
    if other and other.certificate and (_DRIFTS in str(other)) == (_DRIFTS in statement.text):
        record.tested.add("the question with the rounded values")
        if other.certificate.to_dict()["evidence"] != certificate["evidence"]:
            record.faults.append(("root", "the rounded values get another proof"))


def _other_question(case, claim):
    """A bound is of the iterate, and of the number of iterations, that were asked about."""
    asked = _spelled_out(case.options)
    words = ["at", *["iterations"] * (case.features["question"] != "every-theorem")]
    for word in (word for word in words if word in asked and word in claim):
        if claim[word] != asked[word]:
            yield "question", f"{word} is {claim[word]}, and not {asked[word]}"


def try_statement(record, case, result, is_as_asked=True):
    certificate, declared = result.certificate.to_dict(), _declared(case)
    statement = Statement(str(result), declared, case.state)
    record.faults += [("name", clash) for clash in names.clashes(statement)]
    record.faults += [("class", each) for each in constants.misprints(statement, declared)]
    record.faults += [("root", each) for each in roots.misprints(statement, case)]
    record.faults += _other_question(case, certificate["claim"])
    notices = lower_bounds.notice_faults(statement.text, certificate["claim"])
    record.faults += [("notice", each) for each in notices]
    if record.faults:
        return
    _try_member(record, case, declared, statement, certificate)
    if "bound" in statement.rows:
        for parameters in parameter_sets(case, statement, certificate):
            trial = Trial(
                case, declared, statement, parameters, np.random.default_rng(record.number)
            )
            trial.run(record.generations)
            record.tested |= trial.tested
            if "bound" in trial.tested:
                record.tested.update(_kinds_of(case, certificate, statement.text))
            record.faults += trial.violations.items()
            record.faults += _formula_faults(case, result, parameters)
    if kind := _example(result, certificate):
        record.tested.add(kind)
        found = EXAMPLES[kind](case, declared, statement, certificate)
        record.faults += [(kind, each) for each in found]
    if is_as_asked:
        _try_rounding(record, case, statement, certificate)


def _example(result, certificate):
    """The kind of problem that is said to exist, if any is."""
    if result.verdict == "diverges":
        return "divergence"
    if "example" in certificate["evidence"]:
        return "example"
    if result.verdict != "cycles":
        return "worst case" if result.lower_bound is not None else ""
    if "period" not in certificate["claim"]:
        return "cycle with no period"
    kinds = {"gram": "cycle", "terms": "cycle with kinks", "matrices": "quadratic cycle"}
    return next(kind for key, kind in kinds.items() if key in certificate["evidence"])


def _assumed(result):
    return set(
        re.findall(
            r"(?:subgradient|value|finite) at .*|\S+ lies? in the set .*|same answer", str(result)
        )
    )


def _against_worst_cases(record, case, result):
    """A bound for every k lies above the worst case of each number of iterations."""
    scenario = case.scenario(lyapunov=None, depth=None)
    if "\n  assumed " in str(result) or _is_random(case, scenario):
        return
    for count in _COUNTS:
        lower = pepcert.bound(scenario, **case.options | {"iterations": count}).lower_bound
        if lower is not None:
            record.tested.add("two bounds")
            # A worst case is that of a recursion rounded to 8 digits.
            offset = result.certificate.to_dict()["claim"].get("offset", 0)
            upper = exactly(f"{result.formula} + {offset}", _symbols(case, count))
            if lower > (1 + 1e-6) * upper:
                record.faults.append(("two bounds", f"{count} iterations reach {float(lower)}"))


def _against_others(record, case, result):
    """No lower bound lies above an upper one, and nothing is both certified and refuted."""
    if result.lower_bound is not None:
        other = pepcert.bound(
            case.scenario(lyapunov=None, depth=None), **case.options | {"proof": "chain"}
        )
        if other.bound is not None and not other.noise and _assumed(other) <= _assumed(result):
            record.tested.add("two bounds")
            if result.lower_bound > (upper := other.bound + (other.offset or 0)):
                record.faults.append(("two bounds", f"a chain gives {float(upper)}"))
    if result.verdict == "certified" and result.formula and case.options:
        _against_worst_cases(record, case, result)
    if result.verdict in _REFUTED:
        record.tested.add("two verdicts")
        scenario = case.scenario(lyapunov="state", depth=None)
        # A decrease leaves a state that its residual does not feel free to grow.
        other = (pepcert.certify if result.verdict == "cycles" else pepcert.rate)(scenario)
        if other.verdict == "certified":
            record.faults.append(("two verdicts", f"it is also certified:\n{other}"))


def _stored_rows(result):
    """The last rows tell of the search, which a certificate does not."""
    return re.split(r"\n  (?:point|tried) ", str(result))[0]


def _written_proof(record, stored):
    """The sums in a proof for every k are identities, which hold on any problem.

    The referee knows fewer classes than the judge, so its other complaints only end the reading.
    It also leaves out a sum that needs a fixed curvature, which its problem may not have.
    """
    latex, keys = pepcert.explain(stored, format="latex").text, stored["scenario"]["parameters"]
    values = {"s": float(Fraction(keys["step"]))} if stored["claim"].get("for_all") else {}
    if "times the identity" in latex:
        return
    try:
        if referee(latex, record.number, **values)["identity"]:
            record.tested.add("a written proof")
    except Exception as error:
        if str(error).startswith("this identity is false"):
            record.faults.append(("written", str(error)))
        else:
            record.tested.add("a written proof that could not be read")


def _other_commands(record, result):
    """What is said of the certificate elsewhere."""
    stored = result.certificate.to_dict()
    again = pepcert.check(stored).result
    if again is None or _stored_rows(again) != _stored_rows(result):
        record.faults.append(("check", f"the stored certificate says:\n{again}"))
    if stored["claim"].get("iterations") == "all":
        _written_proof(record, stored)
    if record.number % 4 == 0 or result.lower_bound is not None:
        pepcert.explain(stored, format="latex", simplify=False)
        try:
            if violated := pepcert.crosscheck(stored, instances=2).violated:
                record.faults.append(("crosscheck", ", ".join(violated)))
        except pepcert.InputError as error:
            if "no problem was found" not in str(error):
                raise
            record.tested.add("a crosscheck that found no problem")


def _try_points(record, claim, result):
    record.faults += points.faults(claim, result)
    if result.point:
        record.tested.add("a point")
    if claim.table["for_all"] and record.number % 4 == 1:
        record.faults += points.faults_with_an_equation(claim, result)
        record.tested.add("a claim with an equation")


def _is_wrong_refusal(case, error):
    """A bound whose measure needs no further iteration must not mind one."""
    count, named = case.options.get("iterations"), re.search(r"in iteration (\d+)", str(error))
    if not named or not isinstance(count, int):
        return False
    if case.features["root"] == "squared":  # the last state has the problem's constants too
        return int(named[1]) > count
    return int(named[1]) >= count + ("residual" in _spelled_out(case.options)["measure"])


def _hearing(record, case):
    try:
        asked = _asked(case)
        result = asked.proved() if isinstance(asked, points.Claim) else asked
    except pepcert.InputError as error:
        record.outcome, record.text = "refused", str(error)
        record.faults += [("refusal", str(error))] * _is_wrong_refusal(case, error)
        return
    record.outcome, record.text = result.verdict, str(result)
    if "checker rejected" in result.reason:
        record.faults.append(("proposal", result.reason))
    if result.certificate is not None:
        with np.errstate(all="ignore"):
            try_statement(record, case, result)
        try:
            _against_others(record, case, result)
        except pepcert.InputError:
            record.tested.add("a second question that was refused")
        _other_commands(record, result)
    with suppress(pepcert.InputError), np.errstate(all="ignore"):
        _try_notes(record, case, result)
    _try_advice(record, case, result)
    record.faults += _advice_faults(result)
    record.faults += _faults_of_the_classes_tried(case, result)
    if isinstance(asked, points.Claim):
        _try_points(record, asked, result)


def _tuning_options(case):
    """What `tune` can be asked of the case's question. A step gets a value for each iteration."""
    if case.features["question"] in ("decrease", "rate"):
        return {"goal": case.features["question"]}
    asked = {k: v for k, v in case.options.items() if k not in ("proof", "drift")}
    is_plain = case.features["schedule"] in ("none", "list") and case.features["root"] == "none"
    return {"claim": asked, "each": ["step"] * is_plain}


def _faults_of_the_sum(case, tuning, text):
    """A sum of residuals "at these distances" needs a solution, and is W / decrease."""
    if "At these distances" in text and "problem.bounded_below(" in case.source:
        yield "tuned", "there is no solution to have a distance from"
    if "Where W is 1" in text and tuning.bound * tuning.result.decrease != 1:
        yield "tuned", "the sum is not that for W = 1"


def _faults_against_bound(scenario, tuning):
    """A tuned bound is no worse than what `bound` proves, at the given values or at its own."""
    for which, at in (("given", scenario), ("tuned", tuning.scenario)):
        with suppress(pepcert.InputError):
            other = pepcert.bound(at)
            whole = whole_bound(other)
            if other.bound is not None and tuning.bound > whole * Fraction(101, 100):
                yield "tuned", f"`bound` gives {float(whole)} at the {which} values"


def _hearing_when_tuned(record, case):
    options = _tuning_options(case)
    try:
        scenario = case.scenario(claim=options.pop("claim", None))
        tuning = pepcert.tune(scenario, starts=2, jobs=1, **options)
    except pepcert.InputError as error:
        record.outcome, record.text = "refused", str(error)
        return
    record.outcome, record.text = tuning.verdict, str(tuning)
    if tuning.verdict != "certified":
        return
    record.tested.add("tuned values")
    stored = tuning.result.certificate.to_dict()["scenario"]["parameters"]
    moved = {k: v for k, v in tuning.parameters.items() if isinstance(v, tuple) or k in stored}
    for key, value in list(moved.items()):
        try:
            exact = [*map(Fraction, np.ravel(stored[key]))]  # one number stands for a constant list
            if exact * (1 if exact[1:] else np.size(value)) != [*np.ravel(value)]:
                record.faults.append(("tuned", f"the certificate has {key} = {stored[key]}"))
        except ValueError:  # it is a formula, which stays
            del moved[key]
        else:
            moved[key] = value if isinstance(stored[key], list) else exact[0]
    record.faults += _faults_of_the_sum(case, tuning, record.text)
    record.faults += _faults_against_bound(scenario, tuning) if "each" in options else []
    keys = case.keys | {k: [*v] if isinstance(v, tuple) else v for k, v in moved.items()}
    with np.errstate(all="ignore"):
        try_statement(record, replace(case, keys=keys), tuning.result, is_as_asked=False)


def heard_when_tuned(case, number=0, seconds=10):
    """The statement about the values that `tune` finds, with those in the Python function."""
    return heard(case, number, seconds, hearing=_hearing_when_tuned)


def case_of(number, pairs, having=()):
    return methods.written(choice.chosen(number, pairs, having), number)


def heard(case, number=0, seconds=4, generations=4, hearing=_hearing):
    record = Record(number, case.features, generations=generations)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            with _time_limit(seconds):
                hearing(record, case)
        except _Slow:
            record.outcome = record.outcome or "slow"
        except Exception:
            record.faults.append(("crash", traceback.format_exc()))
    return record
