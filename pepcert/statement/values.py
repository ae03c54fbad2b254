"""What a key can hold, and the value of each key and coefficient of a trace."""

import re
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from graphlib import CycleError, TopologicalSorter
from typing import ClassVar, TypeAlias

from flint import fmpq

from pepcert.exact import ratio, roots
from pepcert.exact.errors import InputError, located
from pepcert.exact.ratio import Ratio, Scalar
from pepcert.exact.roots import Root
from pepcert.statement.declarations import CLOCK, COUNT, Draw
from pepcert.statement.trace import Trace


@dataclass(frozen=True)
class Recursion:
    """A schedule in a sequence t. It is a list in a finite run, and see `clock` for every k."""

    DEFAULTS: ClassVar = {"start": "0", "next": "t", "value": "t"}
    entries: tuple[tuple[str, str], ...]


@dataclass(frozen=True)
class Radical:
    """A formula that has sqrt or N. `Setting._radical` says which number it stands for."""

    text: str

    @property
    def names(self) -> set[str]:
        """The words that it has."""
        return set(re.findall(r"[A-Za-z_]\w*", self.text))


#: What a key can hold: a number or a formula, the name of a class, a list, or a recursion.
Value: TypeAlias = Scalar | str | tuple[fmpq, ...] | Recursion | Radical


def is_pending(trace: Trace, value: Value) -> bool:
    """Whether the value is known only once the number N of iterations is."""
    has_count = isinstance(value, Radical) and COUNT in value.names - trace.keys.keys()
    return has_count or isinstance(value, Recursion)


def _is_schedule(trace: Trace, name: str, value: Value) -> bool:
    is_list = isinstance(value, tuple) and trace.keys[name].domain != "bounds"
    return is_list or is_pending(trace, value)


def _names_in(value: object) -> set[str]:
    if isinstance(value, Recursion):
        return Radical(" ".join(text for _, text in value.entries)).names
    return value.names if isinstance(value, Radical) else ratio.names_in(value)


def _entry(name: str, schedule: Value, k: Scalar) -> fmpq:
    if isinstance(schedule, Radical):
        raise InputError(f"{name}: it has {COUNT}, so it needs a number of iterations")
    if not isinstance(schedule, tuple) or isinstance(k, Ratio):
        raise InputError(f"{name}: this needs a formula in {CLOCK}, or a list for a finite run")
    return schedule[min(int(k), len(schedule) - 1)]


class Values:
    """Calling it gives the value of one of the trace's coefficients."""

    def __init__(
        self,
        trace: Trace,
        given: Mapping[str, Value],
        symbols: Mapping[str, Scalar] | None = None,
        k: Scalar | None = None,
        only: Collection[str] | None = None,
    ) -> None:
        """A value may be a formula in other keys, as a default may. `symbols` replace both.

        `k` is the iteration. A list has a value for each, and keeps its last. With no `k`, what
        depends on it stays a symbol.

        After the last iteration `only` some lines are run, to measure. A parameter that those do
        not use then has no value, and is held to no condition.
        """
        self.trace, self.only, self._written = trace, only, list(given.values())
        self.lines = [line for line in trace.lines.values() if only is None or line.name in only]
        clock = ratio.symbols(CLOCK) if k is None else {CLOCK: k}
        self.clock = {} if CLOCK in trace.keys else clock
        schedules = [name for name, value in given.items() if _is_schedule(trace, name, value)]
        self._timed, self._has_number = {*schedules, *self.clock}, k is not None
        if k is None:
            symbols = {**ratio.symbols(*schedules), **(symbols or {})}
        else:
            listed = (name for name in schedules if name not in (symbols or {}))
            given = {**given, **{name: _entry(name, given[name], k) for name in listed}}
        defaults = {n: key.default for n, key in trace.keys.items() if key.default is not None}
        self.unused = set() if only is None else self._unused({**defaults, **given})
        self._evaluate({**given, **defaults, **given}, dict(symbols or {}))

    def _evaluate(self, chosen: Mapping[str, Value], symbols: dict[str, Scalar]) -> None:
        """Give each key its value. The given ones come first, and the formulas last."""
        chosen = {name: value for name, value in chosen.items() if name not in self.unused}
        free = {name: value for name, value in chosen.items() if name not in symbols}
        self.formulas = {name: value for name, value in free.items() if isinstance(value, Ratio)}
        self.radicals = {name: value for name, value in free.items() if isinstance(value, Radical)}
        self.rounded: set[str] = set()  # of those, the ones whose value is not the formula's
        self._following = set(self._timed)  # and the keys whose formulas have one of these
        derived: dict[str, Value] = {**self.formulas, **self.radicals}
        self.values = {name: v for name, v in chosen.items() if name not in derived} | symbols
        #: The keys that have one number, or one symbol.
        self.numbers = {name: v for name, v in self.values.items() if isinstance(v, Scalar)}
        self._known: dict[int, tuple[Ratio, Scalar]] = {}
        needs = {name: _names_in(value) & derived.keys() for name, value in derived.items()}
        try:
            for name in TopologicalSorter(needs).static_order():
                if _names_in(derived[name]) & self._following:
                    self._following.add(name)
                value = self(self.formulas[name]) if name in self.formulas else self._radical(name)
                self.values[name] = self.numbers[name] = value
        except CycleError as error:
            circle = " -> ".join(error.args[1])
            raise InputError(f"these keys are defined in a circle: {circle}") from None

    def _radical(self, name: str) -> Scalar:
        """The formula's value if that is rational, or if only its square is used and is rational.

        Otherwise it is rounded, and the claim is about the rounded value. So is a root that
        follows a schedule, even if only its square is used.
        """
        formula, known = self.radicals[name], self.numbers | self.clock
        used = {key: known[key] for key in sorted(formula.names & known.keys())}
        if not self._has_number and any(map(self.is_timed, used.values())):
            self._timed.add(name)
            return ratio.symbols(name)[name]
        for key in (key for key, value in used.items() if isinstance(value, Ratio)):
            cure = f'name the root, as in {key} = "q^2"' if key != CLOCK else "use a recursion"
            raise InputError(f"{name}: a formula with sqrt needs a number for {key}; {cure}")
        with located(name):
            value, is_exact = roots.evaluated(formula.text, used)
        if is_exact:
            return value
        is_squared = value > 0 and name not in self._following and self._is_only_squared(name)
        if is_squared and (square := roots.exact_square(formula.text, used)):
            return Root(name, square)
        self.rounded.add(name)
        with located(name):
            return roots.rounded_value(formula.text, used)

    def _is_only_squared(self, name: str) -> bool:
        """The model squares a bound on a coupling's norm, so the key itself may be one.

        All lines and all formulas count, so that each iteration and each claim has the same answer.
        """
        if self.trace.keys[name].table != "problem":
            return False
        trace, key = self.trace, ratio.symbols(name)[name]
        norms = [bound for k in trace.couplings.values() for bound in (k.norm, k.block_norm)]
        others = [*self._written, *(each.default for each in trace.keys.values())]
        uses = [*others, *self._of_problem(), *trace.weights.values(), *self._of_lines(whole=True)]
        if any(name in _names_in(each) for each in others if not isinstance(each, Ratio)):
            return False
        odd = [each for each in uses if not roots.is_even(each, name)]
        return odd == [key] * norms.count(key)

    @property
    def timed_keys(self) -> set[str]:
        """Those whose values depend on the iteration, in a setting that was given no `k`."""
        return {name for name, value in self.values.items() if self.is_timed(value)}

    def _unused(self, chosen: Mapping[str, Value]) -> set[str]:
        """The parameters that neither the problem nor the lines depend on."""
        keys = self.trace.keys
        used = {k for k, key in keys.items() if key.table == "problem" or key.domain == "count"}
        waiting: list[object] = [*self._of_problem(), *self._of_lines(), *map(chosen.get, used)]
        while waiting:
            names = _names_in(waiting.pop()) - used
            used |= names
            waiting += map(chosen.get, names)
        return chosen.keys() - used

    def uses_clock(self) -> bool:
        """Whether a coefficient has the number of the iteration in it."""
        return bool(self.clock) and any(CLOCK in ratio.names_in(c) for c in self._coefficients())

    def is_timed(self, value: object) -> bool:
        """Whether the value depends on the iteration, in a setting that was given no `k`."""
        return not self._timed.isdisjoint(ratio.names_in(value))

    def varying(self) -> list[str]:
        """Return the keys that depend on the iteration, and the counter if the step uses it."""
        found = [name for name, value in self.values.items() if self.is_timed(value)]
        return [*found, CLOCK] if self.uses_clock() else found

    def __call__(self, coefficient: Scalar) -> Scalar:
        if not isinstance(coefficient, Ratio):
            return coefficient
        if id(coefficient) not in self._known:
            value = self.numbers.get(str(coefficient)) if coefficient.size[0] == 2 else None
            try:
                if not isinstance(value, fmpq):
                    value = ratio.evaluate(coefficient, self.numbers | self.clock)
            except ZeroDivisionError:
                raise InputError(f"{coefficient} divides by zero at these values") from None
            except KeyError:
                cause = "needs a single number for each key, also for one that is optional"
                raise InputError(f"{coefficient} {cause}") from None
            self._known[id(coefficient)] = coefficient, value
        return self._known[id(coefficient)][1]

    def _optional(self, coefficient: Scalar | None) -> Scalar | tuple[fmpq, ...] | None:
        """Like a call, but a bare key may be absent (None) or hold a list."""
        if isinstance(coefficient, Ratio) and (name := str(coefficient)) in self.trace.keys:
            value = self.values.get(name)
            return value if isinstance(value, tuple) else self.numbers.get(name)
        return None if coefficient is None else self(coefficient)

    def denominators(self, name: str) -> list[Scalar]:
        """Return what must not be zero for a key to be defined, through other keys too."""
        found, seen, waiting = [], {name}, [name]
        while waiting:
            if (formula := self.formulas.get(waiting.pop())) is not None:
                found.append(self(ratio.split(formula)[1]))
                waiting += sorted(ratio.names_in(formula) - seen)
                seen.update(waiting)
        return [value for value in found if isinstance(value, Ratio)]

    def _draws(self) -> Mapping[str, Draw]:
        is_drawn = self.only is None or any(line.random for line in self.lines)
        return self.trace.draws if is_drawn else {}

    def _of_problem(self) -> Iterator[Scalar | None]:
        trace = self.trace
        yield from trace.assumptions.values()
        sides = (side for saddle in trace.saddles.values() for side in (saddle.x, saddle.y))
        for function in (*trace.functions.values(), *sides):
            classes = (*function.classes.values(), *function.mean.values(), function.variance or ())
            yield from (c for constants in classes for c in constants)
        for coupling in trace.bounded.values():
            yield from (coupling.norm, coupling.block_norm, coupling.overlap)
            yield from (coupling.injective, coupling.surjective)
        yield from (*self.of_the_limit(), *trace.factors)

    def of_the_limit(self) -> Iterator[Scalar]:
        """Yield the coefficients of the state's value at the solution."""
        for state in self.trace.state.values():
            yield from state.at_solution.values()
        if equation := self.trace.equation:
            yield from (equation.factor, *equation.right.values())

    def _of_lines(self, whole: bool = False) -> Iterator[Scalar]:
        for draw in (self.trace.draws if whole else self._draws()).values():
            yield from draw.probabilities or ()
        for line in self.trace.lines.values() if whole else self.lines:
            yield from (
                line.step,
                line.relative,
                *(c for each in line.inputs for c in each.values()),
            )

    def _coefficients(self) -> Iterator[Scalar | str | None]:
        absent = self.unused | self.clock.keys()
        defaults = (key.default for key in self.trace.keys.values())
        yield from (c for c in defaults if not absent & ratio.names_in(c))
        yield from self.formulas.values()
        yield from self._of_problem()
        if self.only is None:
            yield from self.trace.weights.values()
        yield from self._of_lines()
