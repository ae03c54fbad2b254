"""How long a proof's text is for a reader."""

import re


def written_size(text: str) -> int:
    """Return the number of characters. A number of four digits or more counts as many."""
    return len(text) + sum(100 * (len(each) - 3) ** 2 for each in re.findall(r"\d{4,}", text))


def has_long_number(text: str) -> bool:
    """Whether it has a number that no reader would copy."""
    return bool(re.search(r"\d{5}", text))
