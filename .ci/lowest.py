"""Print the lock file, with each direct dependency at the lowest version that is allowed."""

import re
import tomllib
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent


def main() -> None:
    lowest = {}
    for requirement in tomllib.loads((ROOT / "pyproject.toml").read_text())["project"][
        "dependencies"
    ]:
        if not (found := re.match(r"([\w-]+)>=([\w.]+)", requirement)):
            raise SystemExit(f"pyproject.toml: {requirement} has no lowest version")
        lowest[found[1].lower()] = found[2]
    locked = (ROOT / "requirements.lock").read_text().splitlines()
    print(*(line for line in locked if line.partition("==")[0] not in lowest), sep="\n")
    print(*(f"{name}=={version}" for name, version in lowest.items()), sep="\n")


if __name__ == "__main__":
    main()
