"""Bounds after N iterations.

M(k) is the expected measure, I the initial condition, and S a finite sum's variance at the
solution. Without a fixed point, S is the squared size of what the run drifts by (`model.drifting`).
Each proof is a list of goals, as in `identity`.

- All iterations at once: bound I + noise S + offset - (a convex combination of the M(k)) >= 0. A
  configuration may come with it, which is a real run and so gives a lower bound.
- A chain: V(k) - E V(k+1) - w(k) M(k) + noise(k) S + offset(k) >= 0 for k = 0 to N, where
  V(0) = bound I and V(N+1) = 0. The weights w add up to 1, and adding the goals up gives the same.
  For the average they are 0, and then all 1/N. The measure must be convex, for Jensen's inequality.

Either may come with an `example`, a concrete problem that gives a lower bound.

From format 3 on, nothing is run after the N iterations but what M(N) needs.
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from flint import fmpq

from pepcert.exact import limits
from pepcert.exact.budget import grant
from pepcert.exact.errors import require
from pepcert.exact.fields import Field, spelled
from pepcert.exact.forms import Entry, Facts, Form, Weighted, total, value_at
from pepcert.exact.numbers import ONE, ZERO
from pepcert.exact.ratio import Scalar
from pepcert.exact.signs import Domain
from pepcert.model.layout import Layout
from pepcert.model.link import Link, links
from pepcert.model.premises import granted, moved
from pepcert.model.runs import LAYOUTS
from pepcert.model.unrolled import Unrolled, unrolled
from pepcert.proof.configuration import read_configuration, require_real
from pepcert.proof.document import Document
from pepcert.proof.example import lower_bound_of
from pepcert.proof.identity import read_function, verify_goal
from pepcert.proof.summands import Summand, verify_identity
from pepcert.statement import horizon
from pepcert.statement.claim import Claim
from pepcert.statement.horizon import Horizon, schedule_faults
from pepcert.statement.posing import read_horizon
from pepcert.statement.premises import Beyond, Exists, Premise, of_setting
from pepcert.statement.proposition import OF_NOISE
from pepcert.statement.scenario import LOOKING_AHEAD

_NUMBERS = ("bound", "noise", "offset", "lower_bound")


class Step(NamedTuple):
    """A goal with its evidence: multipliers, or for a goal with symbols its summands."""

    name: str
    form: Form
    layout: Layout
    facts: Facts
    evidence: Field | list[Summand]


def function_form(terms: Mapping[str, Form], function: Mapping[str, Scalar]) -> Form:
    """Return V, from its terms and their coefficients."""
    return total((c, terms[name]) for name, c in function.items())


def noise_forms(layout: Layout, variance: Form) -> dict[str, Form]:
    """Return what a claim's `noise` and `offset` multiply, of those that the model has."""
    forms = {"noise": variance} if layout.trace.has_sigma else {}
    return forms | ({"offset": layout.gram.one()} if layout.gram.has_unit else {})


def noise_terms(
    shares: Mapping[str, Scalar], forms: Mapping[str, Form], domain: Domain
) -> list[Weighted]:
    """Return a goal's terms for those. One that the model does not have can only be left out."""
    for word in shares.keys() - forms.keys():
        require(domain.holds(shares[word], ">="), f"a negative {word} needs a model that has it")
    return [(shares[word], form) for word, form in forms.items() if word in shares]


def verify_steps(steps: Sequence[Step]) -> None:
    """Require that each goal follows by its evidence."""
    for name, goal, _, facts, evidence in steps:
        if isinstance(evidence, Field):
            verify_goal(name, goal, facts, evidence, Domain())
        else:
            verify_identity(name, goal, evidence)


class Bound(Claim):
    """Reading it builds the `steps`, and `verify` checks the identity of each."""

    verdict = "certified"
    horizon: Horizon

    def __init__(self, document: Document) -> None:
        claim = document.claim.table(("verdict", *horizon.KEYS), _NUMBERS)
        scenario, self.horizon = read_horizon(document.scenario, claim, document.format > 2)
        super().__init__(scenario)
        self.run: Unrolled | None = None
        self.links: list[Link] = []
        self.steps: list[Step] = []
        self.functions: list[tuple[Link, dict[str, Scalar]]] = []  # each V
        self.weights: Sequence[Scalar] = ()  # of the measures
        self.offsets: Sequence[Scalar] = ()  # of a chain's links
        self.worst: tuple[Unrolled, dict[Entry, Scalar], Form, list[Form]] | None = None
        self.example: Field | None = None
        keys = ["bound", *(key for key in _NUMBERS[1:] if key in claim)]
        document.claims(self.verdict, *horizon.KEYS, *keys)
        self.numbers = {key: claim[key].number() for key in keys}
        require(min(self.numbers.values()) >= 0, "a number of the claim is negative")
        has_sigma = self.scenario.trace.has_sigma
        require(has_sigma or "noise" not in keys, "noise needs a variance at the solution")
        if any(spelled(word, ["links"]) for word in document.evidence.entries()):
            grant(limits.STEPS_PER_BYTE["links"] * document.evidence_bytes)
            self._chain(document.evidence)
        else:
            earned = limits.STEPS_PER_BYTE["whole run"] * document.evidence_bytes
            grant(min(earned, limits.STEPS_OF_A_WHOLE_RUN))
            self._at_once(document.evidence)
        cases = (self.worst is not None) + (self.example is not None)
        require(("lower_bound" in keys) == cases, "a lower bound needs a worst case, and only one")

    def _require_schedule(self, k: Scalar, domain: Domain) -> None:
        for fault in schedule_faults(self.scenario, self.horizon, k, domain):
            require(False, fault)

    def _weights(self, given: Sequence[Scalar]) -> None:
        is_convex = min(given) >= 0 and sum(given, ZERO) == 1
        require(is_convex, "the weights are not a convex combination")

    def _goal(self, measure: Form, *terms: tuple[Scalar, Form]) -> Form:
        return total([*terms, (-ONE, measure)])

    def _at_once(self, field: Field) -> None:
        table, aim = field.table(("weights", "multipliers"), ("worst", "example")), self.horizon
        self.example = table.get("example")
        count = min(aim.iterations or 0, limits.GRAM_VECTORS)
        require(count == aim.iterations, "so many iterations need a chain")
        for k in range(count):
            self._require_schedule(fmpq(k + 1), self.domain)
        run, initial, measures = unrolled(self.scenario, aim)
        self.run = run
        weights = [item.number() for item in table["weights"].items(len(measures))]
        require(len(weights) == len(measures), f"expected {len(measures)} weights")
        self._weights(weights)
        self.weights = weights
        mixture = total(zip(weights, measures, strict=True))
        require(bool(mixture.entries), "the measure is identically zero")
        shares = {word: self.numbers[word] for word in OF_NOISE if word in self.numbers}
        forms = noise_forms(run.layout, run.iterates[0].variance())
        noise = noise_terms(shares, forms, self.domain)
        goal = self._goal(mixture, (self.numbers["bound"], initial), *noise)
        self.steps.append(Step("the bound", goal, run.layout, run.facts, table["multipliers"]))
        if "worst" in table:
            self.worst = run, read_configuration(table["worst"], run.facts), initial, measures

    def _chain(self, field: Field) -> None:
        table, aim = field.table(("model", "links"), ("example",)), self.horizon
        self.example = table.get("example")
        items = table["links"].items(limits.ITERATIONS + 1)
        require(len(items) - 1 == aim.iterations, "expected a link for each iterate")
        built = links(self.scenario, aim, table["model"].choice(LAYOUTS))
        given, weights, shares = [], [], []
        for k, item in enumerate(items):
            required = ("multipliers", "V") if k else ("multipliers",)
            given.append(item.table(required, ("weight", *OF_NOISE)))
            weights.append(given[k].get("weight", Field(0)).number())
            shares.append({word: given[k].get(word, Field(0)).number() for word in OF_NOISE})
        beyond = 0 if aim.closed else self.scenario.depth  # the last link looks that far
        for k in range(1, len(items) + beyond):
            self._require_schedule(fmpq(k), self.domain)
        self._weights(weights[-1:] if aim.at == "last" else weights)
        self._weights(weights)
        if aim.at == "average":
            is_convex = aim.closed and aim.is_convex(self.setting, self.domain)
            require(is_convex, "for the average, a chain needs a convex measure")
            require(len({*weights[1:]}) == 1 and not weights[0], "the weights are not a mean's")
        for word, plural in zip(OF_NOISE, ("shares of the noise", "offsets"), strict=True):
            whole = sum((each[word] for each in shares), ZERO)
            require(whole == self.numbers.get(word, 0), f"the {plural} do not add up")
        self.weights, self.offsets = weights, [each["offset"] for each in shares]
        function: dict[str, Scalar] = {}
        for k, link in enumerate(built):
            last = k + 1 == len(items)
            self.links.append(link)
            following = {} if last else read_function(given[k + 1]["V"], link.later, self.domain)
            after = total([(weights[k], link.measure), (ONE, function_form(link.later, following))])
            before = (self.numbers["bound"], link.initial), (ONE, function_form(link.now, function))
            noise = noise_terms(shares[k], noise_forms(link.layout, link.variance), self.domain)
            goal = self._goal(after, *before, *noise)
            multipliers = given[k]["multipliers"]
            self.steps.append(Step(f"link {k}", goal, link.layout, link.facts, multipliers))
            self.functions += [] if last else [(link, following)]
            function = following

    def granted(self) -> Iterator[Premise]:
        domain = self.domain
        settings = [*self.run.settings] if self.run else [k.layout.setting for k in self.links]
        beyond = self._beyond()
        if self.run and not self.horizon.closed and not self.horizon.measure.has_residual:
            settings.pop()  # it is not run
        elif beyond and self.links:
            settings += self.links[-1].first.settings[1:]
        general = [p for each in dict.fromkeys(settings) for p in of_setting(each, domain)]
        yield from general
        if beyond and any(isinstance(each, Exists) for each in general):
            yield Beyond((self.horizon.iterations or 0) + beyond - 1)
        if self.run:
            yield from granted(self.run.iterates[0], domain).premises
            return
        distinct = {id(link): link for link in self.links}
        known = {key: granted(link.first, domain) for key, link in distinct.items()}
        found = [known[id(link)] for link in self.links]
        yield from moved(found[0], 0, [])
        for k in range(1, len(found)):
            yield from moved(found[k], k, [found[k - 1]])

    def _beyond(self) -> int:
        """The number of iterations after the last that a proof of format 2 runs or begins."""
        if self.horizon.closed:
            return 0
        if self.run:
            return 1 if self.horizon.measure.has_residual else 0
        return 1 + (self.scenario.depth if self.scenario.lyapunov in LOOKING_AHEAD else 1)

    def verify(self) -> None:
        verify_steps(self.steps)
        if self.worst is not None:
            run, point, initial, measures = self.worst
            require_real(run, point)
            require(value_at(initial, point) == 1, "the worst case does not start at 1")
            least = min(value_at(form, point) for form in measures)
            require(least >= self.numbers["lower_bound"], "the worst case is below the lower bound")
        if self.example is not None:
            least = lower_bound_of(self.example, self.scenario, self.horizon)
            require(least >= self.numbers["lower_bound"], "the example is below the lower bound")
