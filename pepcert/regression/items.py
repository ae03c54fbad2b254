"""Which files are pepcert's, and their tests."""

import re
from collections.abc import Iterator
from pathlib import Path

import pytest

from pepcert.algorithms import NAMES
from pepcert.exact import limits
from pepcert.exact.errors import InputError, what_to_install
from pepcert.exact.fields import spelled
from pepcert.files.text import read_text
from pepcert.proof.checker import KINDS
from pepcert.regression import baselines

#: Read by pattern, so that a damaged file of ours fails and is not passed over.
_ALGORITHM = re.compile(
    r"""^\s*"?algorithm"?\s*=\s*["']?([^"'\n#]*)""", re.MULTILINE | re.IGNORECASE
)
_OUR_KEYS = re.compile(
    r"^\s*\[?(lyapunov|expect|claim|problem)\s*[]=]", re.MULTILINE | re.IGNORECASE
)
_KIND = re.compile(rf'"kind"\s*:\s*"({"|".join(KINDS)})"', re.IGNORECASE)


def _text(path: Path, most: int) -> str:
    try:
        return read_text(path, most)
    except InputError:
        return ""


def _is_scenario(path: Path) -> bool:
    text = (
        _text(path, limits.SCENARIO_BYTES).removeprefix("\ufeff")
        if path.suffix.lower() == ".toml"
        else ""
    )
    named = _ALGORITHM.search(text)
    return bool(
        named and (".py:" in named[1] or spelled(named[1], NAMES) or _OUR_KEYS.search(text))
    )


def _is_certificate(path: Path) -> bool:
    text = _text(path, limits.CERTIFICATE_BYTES).lower() if path.suffix.lower() == ".json" else ""
    keys = sum(f'"{key}"' in text for key in ("scenario", "claim", "trace", "evidence", "kind"))
    return keys == 5 or (keys > 1 and bool(_KIND.search(text)))


class _Item(pytest.Item):
    def runtest(self) -> None:
        folder = self.config.getini("pepcert_baselines")
        home = self.config.rootpath / folder if folder else self.path.parent
        baseline, update = home / f"{self.path.stem}.json", self.config.getoption("pepcert_update")
        try:
            if self.name == "certificate":
                failure = baselines.certificate_failure(self.path)
            elif baseline.exists() and not _is_certificate(baseline):  # someone else's file
                failure = (
                    f"{baseline} is no certificate, so it is not replaced"
                    if update
                    else baselines.scenario_failure(self.path, None, False)
                )
            else:
                failure = baselines.scenario_failure(self.path, baseline, update)
        except InputError as error:
            failure = str(error)
        except ModuleNotFoundError as error:
            pytest.skip(what_to_install(error))
        if failure:
            pytest.fail(failure, pytrace=False)

    def reportinfo(self) -> tuple[Path, int, str]:
        return self.path, 0, f"{self.path.name}: {self.name}"


class _File(pytest.File):
    def collect(self) -> Iterator[pytest.Item]:
        yield _Item.from_parent(
            self, name="scenario" if self.path.suffix.lower() == ".toml" else "certificate"
        )


def collector(path: Path, parent: pytest.Collector) -> pytest.Collector | None:
    replaced = parent.config.getoption("pepcert_update") and _is_scenario(path.with_suffix(".toml"))
    ours = _is_scenario(path) or (not replaced and _is_certificate(path))
    return _File.from_parent(parent, path=path) if ours else None
