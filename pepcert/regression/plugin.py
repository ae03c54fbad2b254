"""What pytest loads in every project that has pepcert installed. Without a flag it does nothing.

That must hold on any pytest, so the hook that needs version 7 is registered only with a flag.
"""

from __future__ import annotations

from pathlib import Path

import pytest


def pytest_addoption(parser: pytest.Parser) -> None:
    group = parser.getgroup("pepcert")
    group.addoption(
        "--pepcert", action="store_true", help="test the scenarios and certificates under the paths"
    )
    group.addoption(
        "--pepcert-update", action="store_true", help="the same, and write each scenario's baseline"
    )
    parser.addini(
        "pepcert_baselines", "the folder of baselines; by default each is beside its scenario"
    )


class _Collecting:
    def pytest_collect_file(
        self, file_path: Path, parent: pytest.Collector
    ) -> pytest.Collector | None:
        from pepcert.regression.items import collector

        return collector(file_path, parent)


def pytest_configure(config: pytest.Config) -> None:
    if not (config.getoption("pepcert") or config.getoption("pepcert_update")):
        return
    if not hasattr(pytest, "version_tuple"):  # it came with 7.0
        raise pytest.UsageError(
            f"--pepcert needs pytest 7 or later, and this is {pytest.__version__}"
        )
    config.pluginmanager.register(_Collecting(), "pepcert-collecting")
