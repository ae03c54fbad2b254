"""The least bound after N iterations, from all of them at once or from a chain."""

from contextlib import suppress
from functools import cached_property
from itertools import chain, pairwise, product, zip_longest
from typing import Any

from flint import fmpq

from pepcert.exact.forms import Form
from pepcert.exact.numbers import ONE, ZERO
from pepcert.exact.ratio import Scalar
from pepcert.model.layout import Layout
from pepcert.model.link import links
from pepcert.model.unrolled import unrolled
from pepcert.proof.bound import noise_forms
from pepcert.search.bounds.sparse import SparseProgram
from pepcert.search.bounds.worst import may_be_real, worst_case
from pepcert.search.lyapunov.proofs import Goals
from pepcert.search.lyapunov.rest import resting_face
from pepcert.search.programs.configurations import Configuration
from pepcert.search.programs.conic import Pattern
from pepcert.search.programs.diagonals import clear_zero_diagonals
from pepcert.search.programs.program import UNIT, Program
from pepcert.search.programs.rounding import decimal, exact_point, furthest, significant
from pepcert.search.programs.solvers import SolverError
from pepcert.statement.horizon import Horizon
from pepcert.statement.scenario import Scenario

#: What is added to the numerical optimum, as a share of it, to leave room for rounding.
_ROOM = (4e-4, 3e-3, 2e-2)
#: An optimum below this may be 0.
_TINY = 1e-12
_MOST_DENSE = 1500
#: With fewer variables than this, and an optimum within this factor of 1, one solve is accurate.
_SMALL, _CLEAR = 300, 1e-2
#: A bound that is this near to 1 may be just 1.
_NEAR = 1e-4


class _Program(Goals):
    """Its goal is bound + noise + offset: the bound if the initial condition and sigma^2 are 1."""

    def __init__(self, has_noise: bool) -> None:
        super().__init__()
        self.has_noise = has_noise
        self.goal, self.bound = self.program.variable(), self.program.variable()
        self.program.equations.last.add(self.goal)
        self.program.nonnegative("bound", {self.bound: ONE})
        self.weights: list[int] = []
        self.shares: dict[str, list[int]] = {}  # of the noise and of the offset

    def weight(self) -> int:
        self.weights.append(weight := self.program.variable())
        self.program.nonnegative(("weight", weight), {weight: ONE})
        return weight

    def noise(self, layout: Layout, variance: Form) -> dict[str, tuple[int, Scalar, Form]]:
        """A goal's own share of the noise and of the offset."""
        forms = noise_forms(layout, variance)
        parts: dict[str, tuple[int, Scalar, Form]]
        parts = {
            word: (self.program.variable(), ONE, form)
            for word, form in forms.items()
            if self.has_noise or word != "noise"
        }
        for word, (variable, _, _) in parts.items():
            self.shares.setdefault(word, []).append(variable)
        return parts

    def close(self) -> None:
        program = self.program
        program.equations.add(dict.fromkeys(self.weights, ONE) | {UNIT: -ONE})
        summands = chain([self.bound], *self.shares.values())
        program.equations.add(dict.fromkeys(summands, ONE) | {self.goal: -ONE})
        for word, shares in self.shares.items():
            program.nonnegative(word, dict.fromkeys(shares, ONE))
        clear_zero_diagonals(program)
        if UNIT in program.equations.solved or self.goal not in Pattern(program).column:
            raise SolverError("the inequalities give no bound")

    def optimum(self) -> float:
        return Pattern(self.program).conic().maximise(self.goal, "clarabel", -1)[0]

    def exactly(self, value: Scalar) -> list[Scalar] | None:
        """Where there is an offset, a proof that needs no initial condition comes first."""
        for free_start in (True, False) if "offset" in self.shares else (False,):
            program = self.program.copy()
            program.equations.add({self.goal: ONE, UNIT: -value})
            program.equations.add({self.bound: ONE} if free_start else {})
            if free_start:  # that can force further multipliers to zero
                clear_zero_diagonals(program)
            with suppress(SolverError):
                if values := exact_point(program, "clarabel"):
                    return values
        return None

    def without_growth(self, aim: Horizon, optimum: float) -> list[Scalar] | None:
        """For one step of a potential, only the bound 1 says that it does not grow."""
        is_near = aim.iterations == 1 and not self.shares and abs(optimum - 1) < _NEAR
        return self.exactly(ONE) if is_near else None

    def least(self, optimum: float) -> list[Scalar] | None:
        optimum = max(optimum, _TINY)
        found = self.exactly(_above(optimum, _ROOM[0])) if optimum > 1e-6 else None
        return found or furthest(
            lambda v: self.exactly(significant(1 / float(v), 6, "up")), 1 / optimum, _ROOM[0], 1e-3
        )

    def numbers(self, values: list[Scalar]) -> dict[str, str]:
        sums = {word: sum((values[k] for k in each), ZERO) for word, each in self.shares.items()}
        return {"bound": str(values[self.bound])} | {k: str(c) for k, c in sums.items() if c}


def _above(optimum: float, room: float) -> fmpq:
    return decimal(optimum * (1 + room / 2), optimum * room / 2, "up")


class AtOnce(_Program):
    def __init__(self, scenario: Scenario, aim: Horizon, has_noise: bool = True) -> None:
        super().__init__(has_noise)
        run, self.initial, self.measures = unrolled(scenario, aim)
        self.run, self.aim = run, aim
        if not all(form.entries for form in self.measures):
            raise SolverError("the measure is identically zero")
        parts: list[tuple[int, Scalar, Form]] = [
            (self.weight(), -ONE, form) for form in self.measures
        ]
        parts += self.noise(run.layout, run.iterates[0].variance()).values()
        face = resting_face(run.layout, run.facts)
        self.require("", [(self.bound, ONE, self.initial), *parts], run.facts, face)
        self.close()

    def found(self) -> tuple[dict[str, str], dict[str, Any]] | None:
        optimum = self.optimum()
        if (values := self.without_growth(self.aim, optimum) or self.least(optimum)) is None:
            return None
        numbers = self.numbers(values)
        evidence = {
            "weights": [str(values[k]) for k in self.weights],
            "multipliers": self.written(values)[""],
        }
        for magnify, room in product((False, True), _ROOM) if self.has_worst_case() else ():
            lower = decimal(
                float(values[self.goal]) * (1 - 1.5 * room),
                float(values[self.goal]) * room / 2,
                "down",
            )
            with suppress(SolverError):
                if worst := self._worst(lower, magnify):
                    return numbers | {"lower_bound": str(lower)}, evidence | {"worst": worst}
        return numbers, evidence

    def has_worst_case(self) -> bool:
        """With a noise, the measure has no largest value."""
        return "noise" not in self.shares and may_be_real(self.run)

    @cached_property
    def _runs(self) -> tuple[Program, Configuration]:
        """The program whose solutions are the runs with the initial condition 1."""
        program = Program()
        configuration = Configuration(program, "", self.run.facts)
        program.nonnegative("unit", {UNIT: ONE})
        gram = self.run.layout.gram
        for form in (self.initial, gram.one()) if gram.has_unit else (self.initial,):
            program.equations.add(configuration.row(form) | {UNIT: -ONE})
        # At a convex combination of a set's points, some of its inequalities are equations.
        clear_zero_diagonals(program)
        return program, configuration

    def _worst(self, lower: Scalar, magnify: bool) -> dict[str, Any] | None:
        program, configuration = self._runs[0].copy(), self._runs[1]
        for k, form in enumerate(self.measures):
            program.nonnegative(k, configuration.row(form) | {UNIT: -lower})
        if (values := exact_point(program, "clarabel", magnify=magnify)) is None:
            return None
        return worst_case(self.run, {e: values[k] for e, k in configuration.variables.items()})


class Chain(_Program):
    def __init__(self, scenario: Scenario, aim: Horizon, name: str, has_noise: bool = True) -> None:
        super().__init__(has_noise)
        self.name, self.aim, self.functions = name, aim, [dict[str, int]()]
        self.own: list[dict[str, int]] = []  # each link's weight, noise and offset
        built = list(links(scenario, aim, name))
        for k, (link, following) in enumerate(zip_longest(built, built[1:])):
            self.functions.append(self.unknowns(following.now) if following else {})
            noise = self.noise(link.layout, link.variance)
            parts = [(self.bound, ONE, link.initial), *noise.values()]
            parts += [(v, ONE, link.now[term]) for term, v in self.functions[k].items()]
            parts += [(v, -ONE, link.later[term]) for term, v in self.functions[k + 1].items()]
            self.own.append({word: part[0] for word, part in noise.items()})
            if aim.at == "best" or not following or (k and aim.at == "average"):
                self.own[k]["weight"] = self.weight()
                parts.append((self.own[k]["weight"], -ONE, link.measure))
            self.require(str(k), parts, link.facts, resting_face(link.layout, link.facts))
        for a, b in pairwise(self.weights) if aim.at == "average" else ():
            self.program.equations.add({a: ONE, b: -ONE})
        self.close()

    @cached_property
    def _sparse(self) -> SparseProgram:
        return SparseProgram(self.program, self.goal)

    def optimum(self) -> float:
        return self._sparse.optimum

    def _of_one_step(self) -> list[Scalar] | None:
        """Two links are a small program, which needs no scaling by its own solution."""
        with suppress(SolverError):
            if _CLEAR < (optimum := super().optimum()) < 1 / _CLEAR:
                return self.without_growth(self.aim, optimum) or self.exactly(
                    _above(optimum, _ROOM[0])
                )
        return None

    def _values(self) -> list[Scalar] | None:
        is_small = self.aim.iterations == 1 and self.program.count < _SMALL
        if is_small and (values := self._of_one_step()):
            return values
        long = self._sparse
        if values := self.without_growth(self.aim, long.optimum):
            return values
        tiny = [long.optimum] if _TINY**2 < long.optimum < _TINY else []
        for value in (*tiny, max(long.optimum, _TINY)):
            with suppress(SolverError):
                if values := long.exactly(_above(value, _ROOM[0])):
                    return values
        with suppress(SolverError):
            for each in long.followed():
                values = each
        return values or (
            self.least(long.optimum) if len(long.pattern.variables) < _MOST_DENSE else None
        )

    def found(self) -> tuple[dict[str, str], dict[str, Any]] | None:
        if (values := self._values()) is None:
            return None
        listed, multipliers = [], self.written(values)
        for k, own in enumerate(self.own):
            function = {term: str(values[v]) for term, v in self.functions[k].items() if values[v]}
            numbers = {key: str(values[v]) for key, v in own.items()}
            listed.append(
                ({"V": function} if k else {}) | numbers | {"multipliers": multipliers[str(k)]}
            )
        return self.numbers(values), {"model": self.name, "links": listed}
