"""A trace with a value for each key: a number, or a symbol that stands for many numbers."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from graphlib import CycleError, TopologicalSorter
from itertools import product
from math import prod
from typing import Any

from flint import fmpq

from pepcert.exact import limits, ratio
from pepcert.exact.errors import InputError, LimitError
from pepcert.exact.numbers import ONE, quoted
from pepcert.exact.ratio import Ratio, Scalar
from pepcert.exact.signs import Condition, Domain
from pepcert.statement.assumptions import ASSUMPTIONS
from pepcert.statement.classes import CLASSES
from pepcert.statement.classes.definition import Curvature, Sector
from pepcert.statement.trace import CLOCK, ERRORS, Draw, Line, Outcome, Trace


@dataclass(frozen=True)
class Recursion:
    """A parameter that `bound` turns into a list before anything is claimed of it."""

    entries: tuple[tuple[str, str], ...]


class Setting:
    def __init__(
        self,
        trace: Trace,
        given: Mapping[str, Any],
        symbols: Mapping[str, Any] | None = None,
        k: Scalar | None = None,
        only: Collection[str] | None = None,
    ) -> None:
        """A value may be a formula in other keys, as a default may. `symbols` replace both.

        `k` is the iteration. A list has a value for each, and keeps its last. With no `k`, what
        depends on it stays a symbol.

        After the last iteration `only` some lines are run, to measure. A parameter that those do
        not use then has no value, and is held to no condition.
        """
        self.trace, self.only = trace, only
        self.lines = [line for line in trace.lines.values() if only is None or line.name in only]
        self.clock = (
            {} if CLOCK in trace.keys else ratio.symbols(CLOCK) if k is None else {CLOCK: k}
        )
        given, symbols = dict(given), dict(symbols or {})
        for name, value in given.items():
            if isinstance(value, Recursion | tuple) and trace.keys[name].domain != "bounds":
                if k is None:
                    symbols = ratio.symbols(name) | symbols
                elif isinstance(value, Recursion) or isinstance(k, Ratio):
                    raise InputError(
                        f"{name}: this needs a formula in {CLOCK}, or a list for a finite run"
                    )
                else:
                    given[name] = value[min(int(k), len(value) - 1)]
        chosen = {
            n: key.default for n, key in trace.keys.items() if key.default is not None
        } | given
        self.unused = set() if only is None else self._unused(chosen)
        chosen = {name: value for name, value in chosen.items() if name not in self.unused}
        self.formulas = waiting = {
            k: v for k, v in chosen.items() if isinstance(v, Ratio) and k not in (symbols or {})
        }
        ordered = (name for name in given | chosen if name in chosen)
        self.values = {k: chosen[k] for k in ordered if k not in waiting} | symbols
        self._known: dict[int, tuple[Ratio, Scalar]] = {}
        needs = {name: ratio.names_in(value) & waiting.keys() for name, value in waiting.items()}
        try:
            for name in TopologicalSorter(needs).static_order():
                self.values[name] = self(waiting[name])
        except CycleError as error:
            circle = " -> ".join(error.args[1])
            raise InputError(f"these keys are defined in a circle: {circle}") from None

    def _unused(self, chosen: Mapping[str, Any]) -> set[str]:
        """The parameters that neither the problem nor the lines depend on."""
        keys = self.trace.keys
        used = {k for k, key in keys.items() if key.table == "problem" or key.domain == "count"}
        waiting: list[Any] = [*self._of_problem(), *self._of_lines(), *map(chosen.get, used)]
        while waiting:
            names = ratio.names_in(waiting.pop()) - used
            used |= names
            waiting += map(chosen.get, names)
        return chosen.keys() - used

    def uses_clock(self) -> bool:
        steps = (c for c in self._coefficients() if isinstance(c, Ratio))
        return bool(self.clock) and any(CLOCK in ratio.names_in(c) for c in steps)

    def __call__(self, coefficient: Scalar) -> Scalar:
        """The value of one of the trace's coefficients."""
        if not isinstance(coefficient, Ratio):
            return coefficient
        if id(coefficient) not in self._known:
            try:
                plain = self.values.get(str(coefficient)) if coefficient.size[0] == 2 else None
                value = (
                    plain
                    if isinstance(plain, fmpq)
                    else ratio.evaluate(coefficient, self.values | self.clock)
                )
                self._known[id(coefficient)] = coefficient, value
            except ZeroDivisionError:
                raise InputError(f"{coefficient} divides by zero at these values") from None
            except (KeyError, TypeError):
                raise InputError(f"{coefficient} needs a single number for each key") from None
        return self._known[id(coefficient)][1]

    def optional(self, coefficient: Scalar | None) -> Any:
        """Like a call, but a bare key may be absent (None) or hold a list."""
        if isinstance(coefficient, Ratio) and str(coefficient) in self.trace.keys:
            return self.values.get(str(coefficient))
        return None if coefficient is None else self(coefficient)

    def blocks(self, space: str) -> Scalar:
        key = self.trace.spaces[space].blocks
        return self.values[key] if isinstance(key, str) else fmpq(key or 1)

    def block_count(self, space: str) -> int:
        blocks = self.blocks(space)
        if isinstance(blocks, Ratio):
            raise InputError("this needs a fixed number of blocks")
        return int(blocks.p)

    def kinds(self, name: str) -> dict[str, tuple[Scalar, ...]]:
        """The function's classes, each with its constants."""
        function = self.trace.functions[name]
        if function.class_key is not None:
            return {str(self.values[function.class_key]): ()}
        return {kind: tuple(map(self, given)) for kind, given in function.classes}

    def classes(self, name: str) -> dict[str, Curvature | Sector]:
        return {kind: CLASSES[kind].rule(*given) for kind, given in self.kinds(name).items()}

    def has_one_answer(self, line: Line, domain: Domain) -> bool:
        """Whether the classes show that this call has no choice.

        Two answers to one question differ by (du, dv), with du = 0 for a gradient and
        du = -step dv for a prox. If a class's inequality fails on all such pairs, there are none.
        """
        if line.op not in ("prox", "grad"):
            return False
        if line.op == "grad" and self.trace.functions[line.of].single_valued:
            return True
        step = self(line.step)
        for kind, constants in self.kinds(line.of).items():
            rule = CLASSES[kind].between(*constants)
            if isinstance(rule, Sector):
                margin = rule.b * step - rule.a * step**2 - rule.c
            elif rule.low is not None and line.op == "prox":
                margin = 1 + step * rule.low
            else:
                continue
            if domain.holds(margin, ">"):
                return True
        return False

    def fixed_curvature(self, name: str) -> Scalar | None:
        """c, if the class holds only c/2 |.|^2 plus a linear term. That covers L = 0."""
        for kind, rule in self.classes(name).items():
            if (
                not CLASSES[kind].extra
                and isinstance(rule, Curvature)
                and rule.high is not None
                and rule.low == rule.high
            ):
                return rule.high
        return None

    def assumed(self) -> dict[str, Scalar]:
        """The constant of each assumption that is made."""
        given = {name: self.optional(value) for name, value in self.trace.assumptions.items()}
        if any(isinstance(value, tuple) for value in given.values()):
            raise InputError("the constant of an assumption cannot be a list")
        return {name: value for name, value in given.items() if value is not None}

    def assumptions(self) -> dict[str, Sector]:
        return {name: ASSUMPTIONS[name].sector(value) for name, value in self.assumed().items()}

    def norms(self, name: str) -> tuple[Any, Any]:
        """The bound on a coupling, and on its blocks: none, one for all, or a tuple."""
        coupling = self.trace.couplings[name]
        whole, blocks = self.optional(coupling.norm), self.optional(coupling.block_norm)
        if isinstance(whole, tuple):
            raise InputError(f"{coupling.norm}: expected one number, found a list")
        if whole is None and blocks is None:
            keys = " or ".join(f'"{k}"' for k in (coupling.block_norm, coupling.norm) if k)
            raise InputError(f"missing key {keys or 'for a norm'}: {name} needs a bound")
        if isinstance(blocks, tuple) and len(blocks) != self.block_count(coupling.source):
            count = self.blocks(coupling.source)
            raise InputError(f"{coupling.block_norm}: {len(blocks)} bounds for {count} blocks")
        return whole, blocks

    def block_norms(self, name: str) -> tuple[Scalar | None, ...]:
        blocks = self.norms(name)[1]
        count = self.block_count(self.trace.couplings[name].source)
        return blocks if isinstance(blocks, tuple) else (blocks,) * count

    def outcomes(
        self, skip: Collection[str] = (), most: int = limits.OUTCOMES
    ) -> list[tuple[Scalar, Outcome]]:
        """Every joint result of the independent draws not in `skip`, with its probability."""
        draws = {name: draw for name, draw in self.trace.draws.items() if name not in skip}
        counts = [
            len(draw.probabilities) if draw.probabilities else self.block_count(draw.space or "")
            for draw in draws.values()
        ]
        if prod(counts) > most:
            raise LimitError(f"the iteration has more than {most} random outcomes")
        chances = [
            [self(p) for p in draw.probabilities] if draw.probabilities else [ONE / count] * count
            for draw, count in zip(draws.values(), counts, strict=True)
        ]
        picks = [dict(zip(draws, each, strict=True)) for each in product(*map(range, counts))]
        return list(zip((prod(each, start=ONE) for each in product(*chances)), picks, strict=True))

    def conditions(self) -> Iterator[Condition]:
        """What the values must satisfy for the trace and the classes to make sense."""
        trace = self.trace
        for name, value in self.values.items():
            for entry in value if isinstance(value, tuple) else [value]:
                if trace.keys[name].domain == "count" and not self._is_whole(entry):
                    raise InputError(f"{name}: expected a whole number, found {quoted(entry)}")
                yield from trace.keys[name].conditions(name, entry)
        for name in trace.functions:
            for kind, constants in self.kinds(name).items():
                for what, value in CLASSES[kind].conditions(*constants):
                    yield Condition(f"{what} of {name}", value, ">=")
        for name, draw in self._draws().items():
            for probability in draw.probabilities or ():
                yield Condition(f"a probability of {name}", self(probability), ">=")
            if draw.space and draw.probabilities:
                count = len(draw.probabilities)
                if count != self.block_count(draw.space):
                    raise InputError(f"{name} has {count} probabilities, so needs {count} blocks")
        for name, state in trace.state.items() if self.only is None else ():
            yield Condition(f"the weight of {name}", self(state.weight), ">")
        for line in self.lines:
            if line.block is not None:
                what = f"the number of blocks of {line.space} after the first {line.block}"
                yield Condition(what, self.blocks(line.space) - line.block, ">")
            if line.op == "prox" or (line.op == "mirror" and line.of in trace.functions):
                yield Condition(f"the step of {line.name}", self(line.step), ">")
            if line.op in ERRORS:
                yield Condition(f"the size of {line.name}", self(line.step), ">=")
        for coefficient in self._coefficients():
            if isinstance(coefficient, Ratio) and not coefficient.bottom.is_one():
                bottom = ratio.split(coefficient)[1]
                yield Condition(str(bottom), self(bottom), "!=")
        for name in trace.couplings:  # the model squares these bounds
            whole, blocks = self.norms(name)
            for bound in (whole, *(blocks if isinstance(blocks, tuple) else [blocks])):
                if bound is not None:
                    yield Condition(f"a bound on the norm of {name}", bound, ">=")
        for name, value in self.assumed().items():
            if not (assumption := ASSUMPTIONS[name]).may_be_negative:
                yield Condition(f"{assumption.constant} of the {assumption.label}", value, ">=")

    def _is_whole(self, value: Scalar) -> bool:
        if not isinstance(value, Ratio):
            return bool(value.q == 1)
        counts = {name for name, key in self.trace.keys.items() if key.domain == "count"}
        integral = value.bottom.is_one() and all(c.q == 1 for c, _ in value.terms[0])
        return bool(integral and ratio.names_in(value) <= counts)

    def denominators(self, name: str) -> list[Scalar]:
        """The values that must not be zero for a key to be defined, through other keys too."""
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

    def _of_problem(self) -> Iterator[Any]:
        trace = self.trace
        yield from trace.assumptions.values()
        for function in trace.functions.values():
            yield from (constant for _, constants in function.classes for constant in constants)
        for coupling in trace.couplings.values():
            yield from (coupling.norm, coupling.block_norm)
        for state in trace.state.values():
            yield from state.at_solution.values()

    def _of_lines(self) -> Iterator[Scalar]:
        for draw in self._draws().values():
            yield from draw.probabilities or ()
        for line in self.lines:
            yield from (line.step, *(c for each in line.inputs for c in each.values()))

    def _coefficients(self) -> Iterator[Scalar | None]:
        absent = self.unused | self.clock.keys()
        defaults = (key.default for key in self.trace.keys.values())
        yield from (c for c in defaults if not absent & ratio.names_in(c))
        yield from self.formulas.values()
        yield from self._of_problem()
        if self.only is None:
            yield from (state.weight for state in self.trace.state.values())
        yield from self._of_lines()
