"""Results that hold a read-only mapping, which Python cannot pickle by itself."""

from dataclasses import fields
from types import MappingProxyType
from typing import Any


def with_plain_mappings(result: Any) -> tuple[Any, ...]:
    """A `__reduce__` for a dataclass. Its read-only mappings travel as dictionaries."""
    values = {each.name: getattr(result, each.name) for each in fields(result)}
    mappings = {k: dict(v) for k, v in values.items() if isinstance(v, MappingProxyType)}
    others = {k: v for k, v in values.items() if k not in mappings}
    return _restored, (type(result), mappings, others)


def _restored(kind: type, mappings: dict[str, dict[str, Any]], others: dict[str, Any]) -> Any:
    return kind(**{k: MappingProxyType(v) for k, v in mappings.items()}, **others)
