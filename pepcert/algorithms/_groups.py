"""Unequal blocks as a few groups of equal ones. Each group is a space with keys of its own."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

from flint import fmpq

from pepcert.exact import limits
from pepcert.exact.errors import InputError, LimitError
from pepcert.exact.fields import Field, spelled
from pepcert.tracing import Problem, Vector
from pepcert.tracing.problem import Class

_MOST_GROUPS = 7
_MOST_LISTED = 10_000


def _found(fields: Mapping[str, Field], key: str) -> str | None:
    return next(
        (word for word, f in fields.items() if spelled(word, [key]) and f.value is not None), None
    )


def has(fields: Mapping[str, Field], *keys: str) -> bool:
    return any(_found(fields, key) for key in keys)


def _column(field: Field, length: int) -> list[Any]:
    if not isinstance(field.value, list | tuple):
        return [field.value] * length
    if len(field.value) != length:
        raise field.error(f"expected one value or {length} of them, found {len(field.value)}")
    return [item.number() for item in field.items(_MOST_LISTED)]


def grouped(fields: dict[str, Field], step: str, always: bool = False) -> int:
    """The number of groups, or 0 where the plain trace serves. Lists become numbered keys.

    A list has an entry for each block, or for each group if `blocks` is a list too.
    """
    if has(fields, "blocks_1"):
        return sum(has(fields, f"blocks_{k + 1}") for k in range(_MOST_GROUPS))
    words = {
        key: word
        for key in ("blocks", "probabilities", step, "block_norm")
        if (word := _found(fields, key))
    }
    lengths = {
        k: len(v) for k, word in words.items() if isinstance(v := fields[word].value, list | tuple)
    }
    plain = (
        lengths.keys() <= {"block_norm"}
        and lengths.get("block_norm", 0) <= limits.ENUMERATED_BLOCKS
    )
    if plain and not always and "probabilities" not in words:
        return 0
    for key in ("blocks", step, "block_norm"):
        if key not in words:
            raise InputError(f'missing key "{key}"')
    given = {key: fields.pop(word) for key, word in words.items()}
    if "blocks" in lengths:
        sizes = [item.count(limits.BLOCKS) for item in given["blocks"].items(_MOST_LISTED)]
    else:
        sizes = (
            [1] * given["blocks"].count(_MOST_LISTED)
            if lengths
            else [given["blocks"].count(limits.BLOCKS)]
        )
    chances = given.get("probabilities", Field(fmpq(1, max(sum(sizes), 1)), "probabilities"))
    columns = (_column(field, len(sizes)) for field in (chances, given[step], given["block_norm"]))
    groups: Counter[tuple[Any, ...]] = Counter()
    for size, chance, *rest in zip(sizes, *columns, strict=True):
        groups[Field(chance, chances.path).number(), *map(str, rest)] += size
    if (whole := sum(row[0] * size for row, size in groups.items())) != 1 or min(groups)[0] <= 0:
        raise chances.error(
            f"over all blocks they must be positive and add up to 1, not {whole}; write "
            f'a third as "1/3"'
        )
    if len(groups) > _MOST_GROUPS:
        raise LimitError(
            f"the blocks differ in {len(groups)} ways, and the limit is {_MOST_GROUPS}"
        )
    for k, ((chance, length, norm), size) in enumerate(groups.items(), 1):
        fields |= {f"blocks_{k}": Field(size, "blocks"), f"{step}_{k}": Field(length, step)}
        fields[f"block_norm_{k}"] = Field(norm, "block_norm")
        fields |= {f"share_{k}": Field(chance * size, "probabilities")} if k < len(groups) else {}
    return len(groups)


class Groups:
    """`share_k` is the probability that the block is of group k. The last group has the rest."""

    def __init__(self, count: int, space: str) -> None:
        self.numbers, self.spaces = range(1, count + 1), [f"{space}{k + 1}" for k in range(count)]

    def names(self, stem: str) -> list[str]:
        return [f"{stem}{k}" for k in self.numbers]

    def of(self, owner: Any, stem: str) -> list[Any]:
        """The keys or the oracles with that stem."""
        return [getattr(owner, name) for name in self.names(stem)]

    def parameters(self, step: str) -> list[str]:
        return [*self.names(f"{step}_"), *self.names("share_")[:-1]]

    def declare(
        self, problem: Problem, function: str, kind: Class, coupling: str, target: str
    ) -> None:
        for k, space in enumerate(self.spaces, 1):
            blocks = problem.constant(f"blocks_{k}", "count")
            problem.space(space, blocks=blocks, maximise=target == "X")
            problem.function(f"{function}{k}", space, kind, separable=True)
            bound = problem.constant(f"block_norm_{k}", "positive")
            problem.coupling(f"{coupling}{k}", space, target, block_norm=bound)

    def shares(self, p: Any) -> list[Any]:
        given = [getattr(p, name) for name in self.names("share_")[:-1]]
        return [*given, 1 - sum(given)]

    def inverse_chances(self, p: Any) -> list[Any]:
        """1 over the probability of one block, for each group."""
        return [m / share for m, share in zip(self.of(p, "blocks_"), self.shares(p), strict=True)]

    def moves(
        self, problem: Problem, p: Any, old: Sequence[Vector], new: Sequence[Vector]
    ) -> list[Vector]:
        """For each group, new less old in the one block that is drawn, and otherwise zero."""
        coin, moves = problem.draw(*self.shares(p)) if len(old) > 1 else None, []
        for k, (space, a, b) in enumerate(zip(self.spaces, old, new, strict=True)):
            i = problem.draw_block(space=space)
            move = a.replace(i, b[i]) - a
            moves.append(
                coin.pick(*(move * int(j == k) for j in range(len(old))))
                if coin is not None
                else move
            )
        return moves
