"""What pytest loads in every project that has pepcert installed. Without a flag it does nothing."""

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


def pytest_collect_file(file_path: Path, parent: pytest.Collector) -> pytest.Collector | None:
    if not (parent.config.getoption("pepcert") or parent.config.getoption("pepcert_update")):
        return None
    from pepcert.regression.items import collector

    return collector(file_path, parent)
