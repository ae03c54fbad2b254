"""The size of the package and of its trusted core: `python benchmarks/size.py [CHECKOUT]`.

A line counts if it has code on it. Docstrings, comments and blank lines do not.
"""

import ast
import io
import sys
import tokenize
from pathlib import Path

CORE = ("exact", "statement", "model", "proof")


def code_lines(path: Path) -> int:
    source = path.read_text(encoding="utf-8")
    docstrings = {
        (node.lineno, node.col_offset)
        for node in ast.walk(ast.parse(source))
        if isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)
    }
    lines: set[int] = set()
    for token in tokenize.generate_tokens(io.StringIO(source).readline):
        is_docstring = token.type == tokenize.STRING and token.start in docstrings
        if token.string.strip() and token.type != tokenize.COMMENT and not is_docstring:
            lines.update(range(token.start[0], token.end[0] + 1))
    return len(lines)


def sizes(package: Path) -> dict[str, int]:
    """The lines of each folder of the core, of the whole core, and of the package."""
    found = {name: sum(map(code_lines, (package / name).rglob("*.py"))) for name in CORE}
    whole = sum(map(code_lines, package.rglob("*.py")))
    return found | {"core": sum(found.values()), "package": whole}


if __name__ == "__main__":
    root = Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).parent.parent
    for part, count in sizes(root / "pepcert").items():
        print(f"{part:<10}{count:>7,}")
