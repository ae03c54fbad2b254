"""Typed access to parsed TOML or JSON. Every error names the key that it is about."""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from difflib import get_close_matches
from typing import Any, TypeAlias

from flint import fmpq

from pepcert.exact import limits
from pepcert.exact.budget import spend
from pepcert.exact.errors import InputError, LimitError, located
from pepcert.exact.formulas import Formula, parse, value_of
from pepcert.exact.numbers import quoted, rational
from pepcert.exact.ratio import Scalar

#: Parsed TOML or JSON, or what a caller passes in its place. Its type is not known until a
#: `Field` has checked it, so this is the core's one `Any`.
Json: TypeAlias = Any
_NAME = re.compile(rf"[A-Za-z_]\w{{0,{limits.NAME_LENGTH - 1}}}", re.ASCII)


def spelled(word: str, known: Collection[str]) -> str | None:
    """Return the known word that `word` is, but for letter case and surrounding spaces."""
    if word.strip() in known:
        return word.strip()
    matches = [name for name in known if name.lower() == word.strip().lower()]
    return matches[0] if len(matches) == 1 else None


def suggestion(word: str, known: Collection[str]) -> str:
    """Return the end of a message about an unknown word."""
    same = [name for name in known if name.lower() == word.strip().lower()]
    close = same or get_close_matches(word[:100], list(known), n=1)
    if close:
        return "did you mean " + " or ".join(f'"{name}"' for name in close) + "?"
    return "expected one of: " + ", ".join(list(known)[:30]) if known else "none is expected here"


@dataclass(frozen=True)
class Field:
    """A value, and the path of keys that leads to it."""

    value: Json
    path: str = ""

    def error(self, cause: str, kind: type[InputError] = InputError) -> InputError:
        """Return the error to raise about this field."""
        return kind(f"{self.path}: {cause}" if self.path else cause)

    def entries(self, most: int | None = None) -> dict[str, Field]:
        """Return a table with any keys, sorted, so that their order in the file never matters."""
        if not isinstance(self.value, dict) or not all(isinstance(k, str) for k in self.value):
            raise self.error(f"expected a table, found {quoted(self.value)}")
        if most is not None and len(self.value) > most:
            raise self.error(f"more than {most} entries", LimitError)
        spend(8 * len(self.value))
        prefix = f"{self.path}." if self.path else ""
        return {k: Field(self.value[k], prefix + quoted(k)[1:-1]) for k in sorted(self.value)}

    def named(self) -> dict[str, Field]:
        """Return a table of declarations, each under a name."""
        entries = self.entries(limits.DECLARATIONS)
        found = {Field(key, self.path).name(): field for key, field in entries.items()}
        if len(found) < len(entries):
            raise self.error("a name is given twice")
        return found

    def table(self, required: Collection[str], optional: Collection[str] = ()) -> dict[str, Field]:
        """Return a table with known keys, in any letter case."""
        known, found = [*required, *optional], {}
        for word, field in self.entries(len(known) + limits.DECLARATIONS).items():
            key = spelled(word, known)
            if key is None:
                raise self.error(f"unknown key {quoted(word)}; {suggestion(word, known)}")
            if key in found:
                raise self.error(f'the key "{key}" is given twice')
            found[key] = field
        for key in required:
            if key not in found:
                raise self.error(f'missing key "{key}"')
        return found

    def declared(self, names: Collection[str]) -> dict[str, Field]:
        """Return a table with an entry for each of the names, in their order."""
        found = {Field(key, self.path).one_of(names): f for key, f in self.entries().items()}
        for name in names:
            if name not in found:
                raise self.error(f'missing key "{name}"')
        return {name: found[name] for name in names}

    def one_of(self, names: Collection[str]) -> str:
        """Return a name that the file itself declares, so that its letter case matters."""
        if self.choice(names) != self.value:
            raise self.error(f"unknown {quoted(self.value)}; {suggestion(self.text(), names)}")
        return str(self.value)

    def items(self, most: int) -> list[Field]:
        """Return the entries of a list that has at most that many."""
        if not isinstance(self.value, list | tuple):
            raise self.error(f"expected a list, found {quoted(self.value)}")
        if len(self.value) > most:
            raise self.error(f"more than {most} entries", LimitError)
        spend(4 * len(self.value))
        return [Field(item, f"{self.path}[{k}]") for k, item in enumerate(self.value)]

    def text(self) -> str:
        """Return the string, without surrounding spaces."""
        if not isinstance(self.value, str):
            raise self.error(f"expected text, found {quoted(self.value)}")
        return self.value.strip()

    def name(self) -> str:
        """Return the string, which must be a short identifier."""
        if not _NAME.fullmatch(self.text()):
            rule = f"at most {limits.NAME_LENGTH} ASCII letters, digits and underscores"
            raise self.error(f"{quoted(self.value)} is not a name of {rule}")
        return self.text()

    def choice(self, options: Collection[str]) -> str:
        """Return the option that the string spells."""
        option = spelled(self.text(), options)
        if option is None:
            raise self.error(f"unknown {quoted(self.value)}; {suggestion(self.text(), options)}")
        return option

    def flag(self) -> bool:
        """Return the value, which must be true or false."""
        if not isinstance(self.value, bool):
            raise self.error(f"expected true or false, found {quoted(self.value)}")
        return self.value

    def number(self) -> fmpq:
        """Return the rational that the value spells."""
        with located(self.path):
            return rational(self.value)

    def count(self, most: int) -> int:
        """Return the value, which must be a whole number from 1 to `most`."""
        value = self.number()
        if value.q != 1 or value < 1:
            raise self.error(f"expected a whole number of at least 1, found {quoted(self.value)}")
        if value > most:
            raise self.error(f"{quoted(self.value)} is above the limit of {most}", LimitError)
        return int(value.p)

    def scalar(self, known: Mapping[str, Scalar]) -> Scalar:
        """Return a number, or a rational function of the `known` symbols."""
        with located(self.path):
            return value_of(self.value, known)

    def formula(self, known: Mapping[str, Scalar]) -> Formula:
        """Return a formula in the `known` names, in the shape in which it is written."""
        with located(self.path):
            return parse(self.value, known)

    def matrix(
        self, known: Mapping[str, Scalar] | None = None, most: int = limits.MATRIX_SIZE
    ) -> list[list[Scalar]]:
        """Return a rectangular list of rows of scalars."""
        rows = [row.items(most) for row in self.items(most)]
        if any(len(row) != len(rows[0]) for row in rows):
            raise self.error("the rows of the matrix differ in length")
        return [[entry.scalar(known or {}) for entry in row] for row in rows]


#: The fields of a table, by their keys.
Entries: TypeAlias = Mapping[str, Field]
