"""The search for a concrete problem on which a bound's measure is large. See `proof.example`.

Many problems are run side by side in floats, and the best one exactly. On a line the terms are
Huber functions, which are the worst cases of most gradient methods. Quadratic problems serve for
operators that turn, and for methods with draws.
"""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from flint import fmpq, fmpq_mat
from scipy import linalg

from pepcert.exact import limits
from pepcert.exact.budget import budget
from pepcert.exact.errors import InputError, InvalidProofError
from pepcert.exact.fields import Field
from pepcert.exact.numbers import ONE, ZERO, rational
from pepcert.exact.ratio import Scalar
from pepcert.exact.signs import Domain
from pepcert.proof.example import example_obstacles, lower_bound_of
from pepcert.proof.huber import Huber
from pepcert.proof.measured import Measured, Meter, measures_on_a_line
from pepcert.proof.piecewise import piecewise_obstacles
from pepcert.search.programs.rounding import significant
from pepcert.search.programs.scaling import Floats
from pepcert.search.refutations.batch import Batch, Shape
from pepcert.search.refutations.edges import at_most, extreme_problems, texts
from pepcert.statement.classes.definition import Curvature
from pepcert.statement.declarations import Map, Outcome
from pepcert.statement.horizon import Horizon
from pepcert.statement.operations.definition import Line, Oracle
from pepcert.statement.operations.sampling import Sampling
from pepcert.statement.quadratics import on_quadratics
from pepcert.statement.scenario import Scenario
from pepcert.statement.setting import Setting

#: So many problems are run side by side. Each round draws them closer to the best of the last.
_PROBLEMS = 160
_SPREADS = (3.0, 0.5, 0.1, 0.02)
#: An example is left out if it takes more of the checker's budget than this.
_STEPS = limits.STEPS // 2
#: Quadratic problems are tried for at most so many outcomes, in all the distinct iterations.
_MOST_OUTCOMES = 600
Example = dict[str, Any]


@dataclass(frozen=True)
class _Range:
    """The Huber functions in a term's classes. With `high` infinite, they have a kink."""

    low: fmpq
    high: float
    steepest: float = np.inf

    @classmethod
    def of(cls, setting: Setting, name: str) -> "_Range | None":
        kinds = setting.kinds(name).items()

        def has(term: Huber) -> bool:
            return all(term.is_in(*each) for each in kinds)

        rules = [kind.between(*given) for kind, given in kinds]
        ends = [end for r in rules if isinstance(r, Curvature) for end in (r.low, r.high) if end]
        ends += [c for kind, given in kinds if not kind.is_function for c in given if c]
        tried = [ZERO, *(end for c in map(rational, ends) if c > 0 for end in (c, 1 / c))]
        if not (curvatures := [c for c in tried if has(Huber(c))]):
            return None
        low, steepest = min(curvatures), [given[0] for k, given in kinds if k.bounds == "slopes"]
        if has(Huber(low, rise=rational(min(steepest, default=ONE)))):
            return cls(low, np.inf, float(min(steepest, default=np.inf)))
        return cls(low, float(max(curvatures)))

    def term(self, logs: Floats, unit: float) -> tuple[Floats, Floats, Floats]:
        """Return the curvature, the rise and the reach, from the logs of a length and a share.

        A small share counts as 0. A long reach counts as infinite, which is a quadratic.
        """
        length, share = np.exp(logs[0]), np.exp(np.minimum(logs[1] + 1, 0)) * (logs[1] > -3)
        low = np.full(len(length), float(self.low))
        if self.high == np.inf:
            return low, np.minimum(share * length * unit, self.steepest), 0 * length
        bend, is_quadratic = (self.high - low) * share, logs[0] > 1
        return low + bend * is_quadratic, bend * length * ~is_quadratic, length * ~is_quadratic

    def written(self, curvature: float, rise: float, reach: float) -> dict[str, str]:
        """Rounding must not make the term steeper, so what is above `low` is rounded down."""
        length = significant(reach, 3)
        above = (max(curvature - float(self.low), 0), rise / (reach or 1))
        more, bend = (significant(each * (1 + 1e-12), 6, "down") for each in above)
        numbers = {"curvature": self.low + more, "rise": bend * (length or 1), "reach": length}
        return {word: str(value) for word, value in numbers.items() if value}


@dataclass(frozen=True)
class _Lines(Meter[Floats]):
    """`OnALine` in floats, with an entry for each problem."""

    setting: Setting
    terms: Mapping[str, tuple[Floats, Floats, Floats]]  # the curvature, the rise and the reach
    couplings: Mapping[str, Floats]

    def under(self, setting: Setting) -> "_Lines":
        return replace(self, setting=setting)

    def combine(self, space: str, terms: list[tuple[Scalar, Floats]]) -> Floats:
        return self.total(terms)

    def total(self, terms: Sequence[tuple[Scalar, Floats]]) -> Floats:
        return sum((float(self.setting(c)) * each for c, each in terms), np.zeros(_PROBLEMS))

    def image(self, which: Map, of: str, vector: Floats) -> Floats:
        return self.couplings[of] * vector

    def mask(self, line: Line, vector: Floats, outcome: Outcome) -> Floats:
        raise NotImplementedError

    def oracle(self, op: Oracle, line: Line, inputs: Sequence[Floats]) -> Floats:
        assert isinstance(op, Sampling)
        (curvature, rise, reach), (u,) = self.terms[line.of], inputs
        if not op.answers_point:
            return np.asarray(curvature * u + rise * u / np.maximum(abs(u), reach + 1e-300))
        a, b = map(float, op.question(self.setting(line.step)))
        corner = (a + b * curvature) * reach + b * rise
        bent = b * rise * u / np.maximum(abs(u), corner + 1e-300)
        return np.asarray((u - bent) / (a + b * curvature))

    def square(self, space: str, vector: Floats) -> Floats:
        return vector**2

    def value(self, name: str, point: Floats) -> Floats:
        (curvature, rise, reach), size = self.terms[name], abs(point)
        bent = np.where(size < reach, size**2 / (2 * reach + 1e-300), size - reach / 2)
        return curvature * size**2 / 2 + rise * bent


def _on_a_line(settings: Sequence[Setting], aim: Horizon) -> Iterator[Example]:
    setting, trace = settings[0], settings[0].trace
    if any(piecewise_obstacles(setting)):
        return
    ranges = {k: each for k in trace.functions if (each := _Range.of(setting, k))}
    if len(ranges) < len(trace.functions):
        return
    unit = 1 / max((float(setting(k.step)) for k in setting.lines if k.step), default=1.0)
    norms = {name: min(map(at_most, setting.bounds(name))) for name in trace.couplings}
    free = sorted((k for k in trace.state if k not in aim.start), key=lambda k: k != aim.of)
    others = free[1:]
    generator, best = np.random.default_rng(0), np.zeros(2 * len(ranges) + len(norms) + len(others))
    best[: 2 * len(ranges) : 2] = -np.log(len(settings)) / 2
    for spread in _SPREADS:
        draws = best[:, None] + spread * generator.normal(size=(len(best), _PROBLEMS))
        draws[:, 0], rows = best, iter(draws)
        logs = {name: np.array([next(rows), next(rows)]) for name in ranges}
        terms = {k: each.term(logs[k], unit) for k, each in ranges.items()}
        shares = {name: np.exp(np.minimum(next(rows) + 1, 0)) for name in norms}
        start = {free[0]: np.ones(_PROBLEMS)} | {name: next(rows) / 3 for name in others}
        start |= {name: start[other] for name, other in aim.start.items()}
        problems = _Lines(setting, terms, {k: float(norms[k]) * shares[k] for k in norms})
        initial, measures = measures_on_a_line(settings, aim, problems.under, start)
        ratios = np.nan_to_num(np.min(measures, axis=0) / initial, nan=0, posinf=0)
        best = draws[:, (k := int(ratios.argmax()))]
    yield {
        "terms": {
            name: ranges[name].written(*(float(part[k]) for part in each))
            for name, each in terms.items()
        },
        "couplings": {name: str(norms[name] * significant(shares[name][k], 3)) for name in norms},
        "start": {name: str(significant(float(each[k]), 3)) for name, each in start.items()},
    }


class _Forms(Batch, Meter[Floats]):
    """`_QuadraticForms` in floats, with a leading axis for the problems."""

    @cached_property
    def setting(self) -> Setting:  # type: ignore[override]
        return self.shape.setting

    def square(self, space: str, vector: Floats) -> Floats:
        count = len(self.shape.blocks[space]) if space == self.shape.trace.table else 1
        return vector.mT @ vector / count

    def value(self, name: str, point: Floats) -> Floats:
        return point.mT @ self.whole(name) @ point / 2

    def total(self, terms: Sequence[tuple[Scalar, Floats]]) -> Floats:
        nothing = np.zeros((self.count, self.shape.state_size, self.shape.state_size))
        return sum((self.shape.number(c) * form for c, form in terms), nothing)

    def gauge(self, setting: Setting) -> Measured[Floats]:
        everything = self.total([]) + np.eye(self.shape.state_size)
        return Measured(setting, self, {k: everything[:, at] for k, at in self.shape.state.items()})

    @cached_property
    def steps(self) -> tuple[Floats, Floats]:
        """The chance of each outcome, and its matrices."""
        chances, ends, _ = zip(*self.branches(), strict=True)
        stacked = [np.concatenate([each[k] for k in self.shape.state], axis=1) for each in ends]
        return np.array(chances)[:, None, None, None], np.array(stacked)


def _last_ratios(
    shape: Shape, stacks: Mapping[str, Floats], settings: Sequence[Setting], aim: Horizon
) -> tuple[Floats, Floats]:
    """For each problem, the last measure over the initial condition, and the worst start."""
    problems = {id(k): _Forms(shape.under(on_quadratics(k)), stacks) for k in set(settings)}
    form = problems[id(settings[-1])].gauge(settings[-1]).measure(aim)
    for setting in reversed(settings[:-1]):
        chances, steps = problems[id(setting)].steps
        form = (chances * steps.mT @ form @ steps).sum(axis=0)
    first = problems[id(settings[0])]
    tied = np.eye(shape.state_size)
    for name, other in aim.start.items():
        tied[shape.state[name]] = tied[shape.state[other]]
    initial = tied.T @ first.gauge(settings[0]).initial(aim) @ tied
    sizes, axes = np.linalg.eigh(np.nan_to_num(initial, posinf=0, neginf=0))
    is_felt = sizes > 1e-9 * sizes[:, -1:]
    whiten = tied @ axes * (is_felt / np.sqrt(np.where(is_felt, sizes, 1)))[:, None]
    ratios, starts = np.linalg.eigh(np.nan_to_num(whiten.mT @ form @ whiten, posinf=0, neginf=0))
    is_member = first.slack(1.0).min(axis=1) > -1e-9
    if aim.at == "best":  # a run that grows has its best iterate at the start
        at_first = whiten.mT @ first.gauge(settings[0]).measure(aim) @ whiten
        early = (starts[..., -1:].mT @ at_first @ starts[..., -1:]).ravel()
        ratios[:, -1] = np.minimum(ratios[:, -1], early)
    return ratios[:, -1] * is_member, (whiten @ starts)[..., -1]


def _on_quadratics(settings: Sequence[Setting], aim: Horizon) -> Iterator[Example]:
    """Each matrix is a mixture of two from the edge of its class, and often close to one."""
    generator, halvings = np.random.default_rng(0), len(settings).bit_length() + 3
    for shape, options in extreme_problems(on_quadratics(settings[0])):
        if len(shape.outcomes) * len(set(settings)) > _MOST_OUTCOMES or not all(options.values()):
            continue
        picks = {k: generator.integers(len(v), size=(2, _PROBLEMS)) for k, v in options.items()}
        mixed = [0.0, 0.75, 0.5, *(c / 2**k for k in range(2, halvings) for c in (1.5, 1))]
        chances = [1 / 2, *[1 / 2 / len(mixed[1:])] * len(mixed[1:])]
        shares = {name: generator.choice(mixed, _PROBLEMS, p=chances) for name in options}
        stacks = {}
        for name, members in options.items():
            first, second = np.array([each.tolist() for each in members], dtype=float)[picks[name]]
            stacks[name] = first + shares[name][:, None, None] * (second - first)
        ratios, starts = _last_ratios(shape, stacks, settings, aim)
        k, matrices = int(ratios.argmax()), dict[str, fmpq_mat]()
        for name, members in options.items():
            a, b = (members[pick] for pick in picks[name][:, k])
            matrices[name] = a + (b - a) * fmpq(*float(shares[name][k]).as_integer_ratio())
        start = np.round(100 * starts[k] / (linalg.norm(starts[k], np.inf) or 1))
        yield {
            "dimensions": dict(shape.dimensions),
            "matrices": {name: texts(matrix) for name, matrix in matrices.items()},
            "start": [[str(int(entry))] for entry in start],
        }


def best_example(scenario: Scenario, aim: Horizon) -> tuple[fmpq, Example] | None:
    """Return the largest lower bound that these problems give, with its evidence."""
    if any(example_obstacles(scenario, aim)):
        return None
    trace, settings, found = scenario.trace, aim.settings(scenario), list[Example]()
    are_convex = all(settings[0].is_convex(name, Domain()) for name in trace.functions)
    with np.errstate(all="ignore"), suppress(InputError, InvalidProofError, np.linalg.LinAlgError):
        found += _on_a_line(settings, aim)
        if trace.is_linear and aim.at != "average" and not (found and are_convex):
            found += _on_quadratics(settings, aim)
    best: tuple[fmpq, Example] | None = None
    for example in found:
        with suppress(InputError, InvalidProofError, OverflowError), budget(_STEPS):
            exact = lower_bound_of(Field(example), scenario, aim)
            lower = significant(float(exact) * (1 - 1e-12), 5, "down")
            if fmpq(10) ** -limits.EXPONENT < lower <= exact and (not best or lower > best[0]):
                best = lower, example
    return best
