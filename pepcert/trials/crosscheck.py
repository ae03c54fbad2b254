"""The cross-check: a certificate's claims against runs on concrete problems.

It does not rely on the checker, so it can also expose a false claim that the checker would accept.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import islice

import numpy as np
from flint import fmpq

from numeric_solvers import NcPdhg, NcSpdhg
from numeric_solvers.presets import PRIMAL_DUAL
from pepcert.exact import ratio
from pepcert.exact.bernstein import Box
from pepcert.exact.errors import InputError, InvalidProofError, located
from pepcert.exact.fields import Field
from pepcert.exact.ratio import Scalar
from pepcert.files.certificates import CertificateSource, load_certificate
from pepcert.model.model import LAYOUTS, build_model
from pepcert.proof import counterexample, point, region, theorem
from pepcert.proof.document import Document, read_document
from pepcert.proof.identity import Domain, Point, read_function
from pepcert.proof.quadratic import read_matrix, read_quadratic
from pepcert.refutation.batch import Shape
from pepcert.search.scaling import Floats
from pepcert.statement.scenario import Scenario
from pepcert.trials.bridge import Bridge, MethodClass
from pepcert.trials.claims import Claim, Stepper, Tally, Trial
from pepcert.trials.concrete import Concrete, placed
from pepcert.trials.instances import instances as class_members

_DIVERGING_STEPS = 40
_POINTS_OF_A_REGION = 8


@dataclass(frozen=True)
class Crosscheck:
    """What the runs showed. A number is None where the certificate claims nothing about it."""

    violations: int
    instances: int
    violated: tuple[str, ...]
    runner: str  # "numeric_solvers" or "trace"
    decrease: float | None = None
    smallest_decrease: float | None = None
    rate: float | None = None
    largest_rate: float | None = None
    growth: float | None = None
    second_moments: tuple[float, ...] = ()  # E |z_k|^2 on a counterexample


def crosscheck(
    certificate: CertificateSource,
    *,
    instances: int = 60,
    seed: int = 0,
    method: MethodClass | None = None,
) -> Crosscheck:
    """Try the claim on seeded problems of its class, with expectations over all outcomes.

    The paper's three algorithms run in `numeric_solvers`, where `method` can substitute another of
    its classes. Any other algorithm runs from its trace.
    """
    loaded = load_certificate(certificate)
    if instances < 1 or seed < 0:
        raise InputError("instances must be at least 1, and the seed at least 0")
    with located(loaded._name), np.errstate(all="ignore"):
        try:
            return _crosscheck(read_document(loaded.to_dict()), instances, seed, method)
        except InvalidProofError as error:
            raise InputError(f"the claim cannot be tried: {error}") from None
        except (ArithmeticError, ValueError) as error:  # NumPy's LinAlgError is a ValueError
            raise InputError(f"the claim cannot be tried in floating point: {error}") from None


def _crosscheck(
    document: Document, count: int, seed: int, method: MethodClass | None
) -> Crosscheck:
    generator, tally = np.random.default_rng(seed), Tally()
    if method is not None and document.scenario.algorithm not in PRIMAL_DUAL:
        raise InputError("method: only the paper's three algorithms have a NumPy solver")
    method = method or PRIMAL_DUAL.get(document.scenario.algorithm)
    growth, moments, claims = None, [], []
    if document.kind == "counterexample":
        growth = float(document.claims("diverges", "growth")["growth"].number())
        moments = _diverge(document, growth, method, tally)
    elif document.kind == "witness":  # it claims nothing of runs, but must be about this algorithm
        for problem in class_members(document.scenario.setting, count, generator):
            Stepper(problem, method, tally)(generator.normal(size=problem.shape.state_size))
            tally.instances += 1
    else:
        claims = list(_claims(document, generator))
    for claim in claims:
        for problem in class_members(
            claim.model.layout.setting, -(-count // len(claims)), generator
        ):
            Trial(claim, Stepper(problem, method, tally)).run(generator)
            tally.instances += 1
    return Crosscheck(
        tally.violations.total(),
        tally.instances,
        tuple(sorted(tally.violations)),
        "trace" if method is None else "numeric_solvers",
        min((claim.decrease for claim in claims if claim.decrease is not None), default=None),
        tally.smallest_decrease if np.isfinite(tally.smallest_decrease) else None,
        claims[0].rate if claims else None,
        tally.largest_rate if np.isfinite(tally.largest_rate) else None,
        growth,
        tuple(moments),
    )


def _claims(document: Document, generator: np.random.Generator) -> Iterator[Claim]:
    """The claim itself, or for a claim about many parameters, its case at some of them."""
    scenario = document.scenario
    if document.kind == "region":
        evidence = document.evidence.table(region.EVIDENCE)
        proved = [(tile, given) for tile, given in region.read_tiles(document) if given is not None]
        for k in islice(generator.permutation(len(proved)), _POINTS_OF_A_REGION):
            bounds, given = proved[k]
            shares = {key: fmpq(int(generator.integers(9)), 8) for key in bounds}
            at = {key: low + (high - low) * shares[key] for key, (low, high) in bounds.items()}
            proof = given.table(region.PROOF)
            yield _claim(scenario.replace(**at), evidence["model"], proof["V"], Box(bounds), proof)
    elif document.kind == "theorem":
        claim = document.claims("certified", *theorem.CLAIM)
        evidence = document.evidence.table(theorem.EVIDENCE)
        yield _claim(
            scenario, evidence["model"], evidence["V"], theorem.Hypotheses(scenario, claim), claim
        )
    else:
        claim = document.claims("certified", "rate" if document.kind == "rate" else "decrease")
        evidence = document.evidence.table(point.EVIDENCE)
        yield _claim(scenario, evidence["model"], evidence["V"], Point(), claim)


def _claim(
    scenario: Scenario, layout: Field, function: Field, domain: Domain, numbers: Mapping[str, Field]
) -> Claim:
    model = build_model(scenario, layout.choice(LAYOUTS))
    exact: dict[str, Scalar] = {
        k: numbers[k].number() for k in ("decrease", "rate") if k in numbers
    }
    values = scenario.setting.values | exact
    if not domain.symbols.keys() <= values.keys():
        raise InputError("the scenario gives no value for a key of the claim")
    coefficients = {
        k: ratio.evaluate(c, values) for k, c in read_function(function, model, domain).items()
    }
    decrease, rate = (float(exact[key]) if key in exact else None for key in ("decrease", "rate"))
    return Claim(model, coefficients, decrease, rate)


def _counterexample(document: Document) -> tuple[Concrete, Floats, Floats]:
    """The problem, the quadratic form that grows, and the start."""
    evidence, setting = document.evidence.table(counterexample.EVIDENCE), document.scenario.setting
    exact = read_quadratic(setting, evidence["dimensions"], evidence["matrices"])
    matrices = {name: np.array(m.tolist(), dtype=float) for name, m in exact.matrices.items()}
    size = exact.state_size()
    form, start = (
        np.array(read_matrix(evidence[key], size, columns).tolist(), dtype=float)
        for key, columns in (("form", size), ("start", 1))
    )
    return placed(Shape(setting, exact.dimensions), matrices, None), form, start[:, 0]


def _diverge(
    document: Document, growth: float, method: MethodClass | None, tally: Tally
) -> list[float]:
    """The iteration is linear, so a step from each basis vector gives the second moments."""
    problem, form, start = _counterexample(document)
    stepper = Stepper(problem, method, tally)
    steps = np.array([stepper(column)[0] for column in np.eye(len(start))]).T
    moment = np.outer(start, start)
    moments: list[float] = []
    while len(moments) <= _DIVERGING_STEPS and np.trace(moment) < 1e100:
        moments.append(float(np.trace(moment)))
        before = growth * float(np.sum(form * moment))
        moment = np.tensordot(stepper.chances, steps @ moment @ steps.mT, 1)
        tally.expect("the growth", before - float(np.sum(form * moment)), abs(before))
    tally.instances = 1
    return moments


def counterexample_solver(certificate: CertificateSource) -> NcPdhg | NcSpdhg:
    """A counterexample's method, problem and start, ready for `numeric_solvers.solve`."""
    loaded = load_certificate(certificate)
    with located(loaded._name):
        document = read_document(loaded.to_dict())
        if document.kind != "counterexample" or document.scenario.algorithm not in PRIMAL_DUAL:
            raise InputError(f"expected a counterexample for one of: {', '.join(PRIMAL_DUAL)}")
        problem, _, start = _counterexample(document)
    return Bridge(problem, PRIMAL_DUAL[document.scenario.algorithm]).solver(start)
