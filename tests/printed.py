"""Reading what pepcert prints, as a user would: from the text alone."""

import re

_REWRITES = [
    (r"'", "_prime"),
    (r"(\w)\*(?![\w(])", r"\1_star"),
    (r"grad (\w+)\(", r"grad_\1("),
    (r"prox\[(.*?); (\w+)\]\(", r"prox_\2(\1, "),
    (r"(block|pick)\[(\w+)\]\(", r"\1_\2("),
    (r"(\w+)\^T\(", r"adjoint_\1("),
    (r"\|(.*?)\|\^2", r"square(\1)"),
    (r"<(.*?), (.*?)>", r"inner(\1, \2)"),
    (r"(?<=[\w)]) (?=[\w(])", " * "),
    (r"\^", "**"),
    (r"(?<![\w.])(\d+\.?\d*(?:e[+-]?\d+)?)", r"number('\1')"),
]


def read(text, names):
    """The value of a printed formula. `names` has its symbols, and `number` to read numerals."""
    for pattern, replacement in _REWRITES:
        text = re.sub(pattern, replacement, text)
    return eval(text, {"__builtins__": {}}, names)


def rows(result):
    """The lines of the terminal's text, by label."""
    found, label = {}, ""
    for line in str(result).split("\n")[1:]:
        label = line[2:13].strip() or label
        found.setdefault(label, []).append(line[13:])
    return found
