"""A scenario: an algorithm, its parameters, a class of problems and a class of V."""

from __future__ import annotations

import json
import re
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from pickle import PicklingError

from flint import fmpq

from pepcert.exact import limits, ratio, roots
from pepcert.exact.errors import InputError, LimitError, located
from pepcert.exact.factoring import factored
from pepcert.exact.fields import Entries, Field, Json, spelled, suggestion
from pepcert.exact.formulas import source
from pepcert.exact.numbers import ZERO, fraction, quoted
from pepcert.exact.ratio import Ratio, Scalar
from pepcert.exact.signs import Domain
from pepcert.statement.classes import CHOICES
from pepcert.statement.declaration_format import TABLES
from pepcert.statement.declarations import COUNT, Key, symbols_of
from pepcert.statement.fixed_point import no_fixed_point
from pepcert.statement.setting import Setting
from pepcert.statement.trace import Trace
from pepcert.statement.trace_format import read_trace
from pepcert.statement.values import Radical, Recursion, Value, is_pending

LYAPUNOV_CLASSES = ("diagonal", "state", "lookahead")
#: "auto" does not try these. "mixed" has the terms of "lookahead", and more inequalities.
FURTHER_CLASSES = ("values", "mixed")
LOOKING_AHEAD = ("lookahead", "mixed")
VERDICTS = ("certified", "no-certificate", "diverges", "cycles", "undecided")
REFUTED = ("diverges", "cycles")
#: An algorithm may have a key of its own that is named "claim". Only a table is the claim.
CLAIM = "[claim]"
OPTIONS = ("algorithm", "lyapunov", "expect", "depth", "lyapunov_function", CLAIM)
Retrace = Callable[[Entries], tuple[dict[str, Field], Trace]]
#: What sets a formula apart from a number or a word.
_OPERATION = r"[*^(]|[\d\s][+\u2212-]|[/+-]\s*[A-Za-z_]|[A-Za-z_]\w*\s*/|[A-Za-df-z_]\w*[+-]"
_RELATIONS = {">": "positive", ">=": "at least 0", "!=": "different from 0"}


@dataclass(frozen=True)
class Scenario:
    """A validated, immutable scenario. Make one with `pepcert.load_scenario`."""

    algorithm: str
    lyapunov: str
    expect: str | None
    depth: int
    own_function: tuple[tuple[str, fmpq], ...]
    given: tuple[tuple[str, Value], ...]
    trace: Trace
    claim: str | None = None  # the table, as JSON
    names_class: bool = field(default=True, compare=False)  # `lyapunov` was given
    #: For a shipped algorithm, whose trace depends on the keys: the keys in its terms, and the
    #: trace.
    retrace: Retrace | None = field(default=None, compare=False, repr=False)
    #: For an algorithm of one's own, its file. `algorithm` has only that file's name.
    file: str | None = field(default=None, compare=False, repr=False)

    @cached_property
    def setting(self) -> Setting:
        """The trace with these values. What depends on the iteration is a symbol there."""
        return Setting(self.trace, dict(self.given))

    @cached_property
    def varying(self) -> list[str]:
        """The keys whose values depend on the iteration, and the counter if the step uses it."""
        return self.setting.varying()

    def at(self, k: Scalar, only: Collection[str] | None = None) -> Setting:
        """Return the setting of iteration k, counted from 0, perhaps for `only` some lines."""
        if only is None and not self.varying:
            return self.setting
        if not isinstance(k, fmpq):
            return Setting(self.trace, dict(self.given), k=k, only=only)
        key = k, None if only is None else frozenset(only)
        if key not in self._settings:
            self._settings[key] = Setting(self.trace, dict(self.given), k=k, only=only)
        return self._settings[key]

    @cached_property
    def _settings(self) -> dict[tuple[fmpq, frozenset[str] | None], Setting]:
        """Those of the iterations that have been asked for."""
        return {}

    @property
    def is_pending(self) -> bool:
        """Whether a key has no values until the number of iterations is known."""
        return any(is_pending(self.trace, value) for _, value in self.given)

    @property
    def timing(self) -> str:
        """Words for what the `varying` keys depend on."""
        return "the iteration" + " or on the number of iterations" * self.is_pending

    def as_written(self) -> Scenario:
        """Return the scenario with the method's own trace, less what a question has added."""
        trace = read_trace(json.loads(self.trace.text))
        return self if trace is self.trace else replace(self, trace=trace)

    def require_fixed_point(self) -> None:
        """Refuse a method that has none."""
        if self.trace.drifts:
            cure = "A bound after a number of iterations needs no fixed point"
            raise InputError(f"{self.algorithm}: {no_fixed_point(self.trace)}. {cure}")

    def require_constant(self) -> None:
        """Refuse a scenario in which something depends on the iteration, or the state drifts."""
        self.require_fixed_point()
        if self.varying:
            cause = f"it depends on {self.timing}, which only `bound` can take"
            raise InputError(f"{self.varying[0]}: {cause}")

    def symbolic(self, names: Collection[str]) -> Setting:
        """Return the setting in which the named keys are symbols."""
        return Setting(self.trace, dict(self.given), ratio.symbols(*names))

    def __reduce__(self) -> tuple[object, ...]:
        """Polynomials cannot be pickled, so a scenario travels as text, and the rest beside it."""
        if self.as_written().trace != self.trace:  # it would arrive as another scenario
            raise PicklingError("a scenario cannot be pickled with what a question added to it")
        rest = {"names_class": self.names_class, "retrace": self.retrace, "file": self.file}
        return restored, (json.dumps(self.to_dict()), self.trace.text), rest

    def __getitem__(self, key: str) -> Json:
        """A key's value, defaults included. Numbers are `fractions.Fraction`."""
        value = self.setting.values[key]
        if isinstance(value, tuple):
            return tuple(map(fraction, value))
        if key in self.setting.radicals and not isinstance(value, fmpq):
            return self.setting.radicals[key].text
        return fraction(value) if isinstance(value, fmpq) else str(value)

    def replace(self, **changes: object) -> Scenario:
        """Return the scenario with other values. `None` removes a key."""
        stored = {k: v for k, v in self.to_dict().items() if k != "lyapunov" or self.names_class}
        fields = changed(flatten(Field(stored)), changes, self.trace.keys)
        if fields["algorithm"].value != self.algorithm:
            raise InputError("algorithm: load the scenario again to change it")
        fields, trace = self.retrace(fields) if self.retrace else (fields, self.trace)
        return replace(read_scenario(fields, trace, self.retrace), file=self.file)

    def numeric_key(self, word: str) -> str:
        """Return the key that `word` names, which must hold one number."""
        names = [name for name, key in self.trace.keys.items() if key.domain != "class"]
        key = spelled(word, names)
        if key is None:
            raise InputError(f"unknown numeric key {quoted(word)}; {suggestion(word, names)}")
        return key

    def to_dict(self) -> dict[str, Json]:
        """Return the scenario in the shape of its file, with rationals as strings."""
        document: dict[str, Json] = {"algorithm": self.algorithm, "lyapunov": self.lyapunov}
        if self.expect is not None:
            document["expect"] = self.expect
        if self.depth != 1:
            document["depth"] = self.depth
        if self.own_function:
            document["lyapunov_function"] = {name: str(c) for name, c in self.own_function}
        document |= {table: {} for table in TABLES}
        for name, value in self.given:
            key = self.trace.keys[name]
            written = _written(value)
            document[key.table][name] = int(written) if key.domain == "count" else written
        return document | ({} if self.claim is None else {"claim": json.loads(self.claim)})


def _written(value: Value) -> Json:
    if isinstance(value, tuple):
        return [str(entry) for entry in value]
    if isinstance(value, Recursion):
        return dict(value.entries)
    if isinstance(value, Radical):
        return value.text
    return source(factored(value)) if isinstance(value, Ratio) else str(value)


def _option(word: str, value: object) -> str | None:
    is_claim = spelled(word, ["claim"]) and isinstance(value, dict)
    return CLAIM if is_claim else spelled(word, OPTIONS)


def flatten(document: Field) -> dict[str, Field]:
    """Return a scenario's entries as one table, since keys are unique across its tables."""
    fields: dict[str, Field] = {}
    for word, top in document.entries(2 * limits.DECLARATIONS).items():
        inner = top.entries(2 * limits.DECLARATIONS) if spelled(word, TABLES) else {word: top}
        for name, entry in inner.items():
            name = _option(name, entry.value) or name
            if name in fields:
                raise document.error(f"the key {quoted(name)} is given twice")
            fields[name] = entry
    return fields


def changed(
    fields: Entries, changes: Mapping[str, Json], keys: Collection[str]
) -> dict[str, Field]:
    """Return the entries with each change in place of that for the same key, out of `keys`."""
    known, result = [*OPTIONS, *keys], dict(fields)
    for word, value in changes.items():
        name = _option(word, value) or spelled(word, known) or word
        name = CLAIM if name == "claim" and name not in known else name
        result = {old: field for old, field in result.items() if spelled(old, known) != name}
        result[name] = Field(value, name.strip("[]"))
    return result


def restored(scenario: str, trace: str) -> Scenario:
    """Return the scenario, from the JSON of `to_dict` and the trace's text."""
    return read_scenario(flatten(Field(json.loads(scenario))), read_trace(json.loads(trace)))


def algorithm_name(fields: Entries) -> str:
    """Return the name of the algorithm among a scenario's entries."""
    if "algorithm" not in fields:
        raise InputError('missing key "algorithm"')
    name = fields["algorithm"].text()
    if len(name) > 255 or not name.isprintable():
        raise fields["algorithm"].error(f"{quoted(name)} is not the name of an algorithm")
    return name


def read_scenario(fields: Entries, trace: Trace, retrace: Retrace | None = None) -> Scenario:
    """Validate flattened keys against those that the trace declares. None is no value."""
    required = [k for k, key in trace.keys.items() if key.default is None and not key.optional]
    others = [*OPTIONS, *(name for name in trace.keys if name not in required)]
    found = Field(dict(fields)).table(required, others)
    table = {name: entry.value for name, entry in found.items() if entry.value.value is not None}
    for name in required:
        if name not in table:
            raise InputError(f'missing key "{name}"')
    given = {k: _value(table[k], key, trace) for k, key in trace.keys.items() if k in table}
    own = table["lyapunov_function"].entries(1000) if "lyapunov_function" in table else {}
    scenario = Scenario(
        algorithm_name(table),
        table.get("lyapunov", Field("state")).choice((*LYAPUNOV_CLASSES, *FURTHER_CLASSES, "auto")),
        table["expect"].choice(VERDICTS) if "expect" in table else None,
        table.get("depth", Field(1)).count(limits.DEPTH),
        tuple((name, _number(field)) for name, field in own.items()),
        tuple(given.items()),
        trace,
        _claim(table[CLAIM]) if CLAIM in table else None,
        "lyapunov" in table,
        retrace,
    )
    for condition in () if scenario.is_pending else scenario.at(ZERO).conditions():
        if not Domain().holds(condition.value, condition.relation):
            where = table[condition.what].path if condition.what in table else condition.what
            must = _RELATIONS[condition.relation]
            raise InputError(f"{where}: must be {must}, found {quoted(condition.value)[1:-1]}")
    return scenario


def _claim(field: Field) -> str:
    """Its content is validated when it is proved."""
    field.entries()
    return json.dumps(field.value, default=str, sort_keys=True)


def _value(field: Field, key: Key, trace: Trace) -> Value:
    if key.domain == "class":
        return field.choice(CHOICES)
    if key.domain == "count":
        return fmpq(field.count(limits.BLOCKS))
    if key.domain == "bounds" and isinstance(field.value, list | tuple):
        if len(field.value) > (most := limits.ENUMERATED_BLOCKS):
            cause = f"a list can have {most} bounds; for more blocks give the largest"
            raise field.error(cause, LimitError)
        return tuple(_number(item) for item in field.items(most))
    may_vary = key.table == "parameters" and key.domain != "bounds"
    if may_vary and isinstance(field.value, list | tuple) and field.value:
        return tuple(_number(item) for item in field.items(limits.ITERATIONS))
    if may_vary and isinstance(field.value, dict):
        table = field.table((), ("start", "next", "last", "value"))
        return Recursion(tuple((name, str(entry.value)) for name, entry in table.items()))
    known = symbols_of({name: other.domain for name, other in trace.keys.items()}, may_vary)
    text = field.value if isinstance(field.value, str) else ""
    radical, count = Radical(" ".join(text.split())), ratio.symbols(COUNT) if may_vary else {}
    if re.search(r"\bsqrt\s*\(", text) or radical.names & (count.keys() - trace.keys.keys()):
        with located(field.path):
            return Radical(source(roots.shape(radical.text, count | known)))
    if text.strip() in known or re.search(_OPERATION, text):
        value = field.scalar(known)
        return value if isinstance(value, Ratio) else _number(Field(value, field.path))
    return _number(field)


def _number(field: Field) -> fmpq:
    value, most = field.number(), limits.SCENARIO_MAGNITUDE
    is_in_range = not value or fmpq(1, 10**most) <= abs(value) <= 10**most
    if max(abs(value.p), value.q) > 10 ** (2 * most) or not is_in_range:
        cause = f"a value must be 0, or from 1e-{most} to 1e{most} with at most {2 * most} digits"
        raise field.error(cause, LimitError)
    return value
