"""The main job and the pages, in headless Chromium with the network off."""

import json
import subprocess
import sys
from pathlib import Path

import pytest
from playwright.sync_api import sync_playwright
from support import ROOT

import pepcert
from pepcert.report.pages import write_csv

pytestmark = pytest.mark.xdist_group("pages")


@pytest.fixture(scope="module")
def reproduced(tmp_path_factory):
    folder = tmp_path_factory.mktemp("reproduce")
    done = subprocess.run(
        [sys.executable, "-m", "pepcert", "reproduce", "--json"],
        cwd=folder,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return folder / "pepcert-report", json.loads(done.stdout), done.stderr


@pytest.fixture
def visit(program):
    """Open a file. Any script error, dialog or request for something else fails the test."""
    faults = []
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=program("chromium", "chromium-browser", "google-chrome")
        )

        def opened(path):
            page = browser.new_context(offline=True).new_page()
            page.on("pageerror", lambda error: faults.append(error))
            page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
            page.on(
                "request",
                lambda r: (
                    r.url == path.as_uri() or r.url.startswith("data:") or faults.append(r.url)
                ),
            )
            page.goto(path.as_uri())
            assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")
            return page

        yield opened
        browser.close()
    assert faults == []


@pytest.mark.slow
def test_reproduce_runs_every_scenario_through_both_engines(reproduced):
    folder, data, progress = reproduced
    assert [row["scenario"] for row in data["results"]] == list(pepcert.shipped_scenarios())
    for row in data["results"] + data["further"]:
        assert (row["verdict"], row["violations"]) == (row["expected"], 0)
        assert (
            pepcert.check(folder / "certificates" / f"{row['scenario']}.json").result.verdict
            == row["verdict"]
        )
    bounds = [k for k in pepcert.shipped_scenarios() if pepcert.load_scenario(k).claim]
    rows = [row for row in data["results"] if row["scenario"] not in bounds]
    refused = {"diana", "nc-spdhg-74-blocks", "nonconvex-proximal-gradient", "page"}
    assert {row["scenario"] for row in rows if not row["dsp"]} == refused | {"vr-extragradient"}
    assert all(row["dsp"]["verdict"] == row["verdict"] for row in rows if row["dsp"])
    assert data["misprint_rejected"]
    assert "100%" in progress


@pytest.mark.parametrize("name", ["report.html", "map/map.html"])
@pytest.mark.slow
def test_a_click_on_a_point_shows_its_evidence(reproduced, visit, name):
    path = reproduced[0] / name
    page = visit(path)
    for place, words in (("alpha = 0.5: certified", "E V+"), ("alpha = 1.5: diverges", "grows")):
        page.click(f'button[title="gamma_x = 0.5, gamma_y = 0.5, {place}"]')
        assert words in page.inner_text("#evidence")
        assert (
            pepcert.check(path.parent / page.get_attribute("#file", "href")).result.verdict in place
        )


@pytest.mark.slow
def test_the_report_says_which_results_hold_for_all_parameters(reproduced, visit):
    rows = visit(reproduced[0] / "report.html").locator("tr").all_inner_texts()
    general = {row.split()[0] for row in rows if "all parameters\t" in row}
    assert {"theorem-1", "nc-pdhg-linear", "nc-spdhg-linear", "nc-pure-cd"} <= general
    assert not any(name.endswith(("-rate", "-box")) for name in general)


@pytest.mark.slow
def test_the_report_tells_the_failed_variants_story(reproduced, visit):
    text = visit(reproduced[0] / "report.html").inner_text("body")
    for words in (
        "negative result",
        "class of V was too small",
        "Open: no proof",
        "as printed is refuted",
    ):
        assert words in text


@pytest.mark.slow
def test_a_users_text_stays_text_in_a_map(tmp_path, visit):
    name = '<img src=x onerror=alert(1)> $\\frac$ &amp; ".py'
    (tmp_path / name).write_text("from pepcert.algorithms.gradient_descent import step")
    scenario = {"algorithm": f"{tmp_path / name}:step", "step": 1, "lipschitz": 1}
    pepcert.map_parameters(scenario, {"step": "1:3:2"}, out=tmp_path / "out", jobs=1)
    page = visit(tmp_path / "out" / "map.html")
    page.click("button")
    assert name in page.inner_text("h1")
    assert name in page.inner_text("#evidence")


@pytest.mark.slow
def test_a_data_files_name_stays_text_in_the_experiments(tmp_path, visit):
    path = tmp_path / "<script>alert(1)<.csv"
    path.write_text("1,1,0.5\n0.5,1,-1\n0.7,1,0\n")
    found = pepcert.experiments(data=path, out=tmp_path, seeds=2, max_iterations=300, jobs=1)
    page = visit(found.report)
    assert path.name in page.inner_text("p")
    assert page.locator("img").count() == 3


def test_text_cannot_become_a_spreadsheet_formula(tmp_path):
    write_csv(tmp_path / "a.csv", ["a", "b", "c"], [["=1+1", -0.5, "plain"]])
    assert (tmp_path / "a.csv").read_text().splitlines()[1] == "'=1+1,-0.5,plain"


@pytest.mark.slow
def test_the_site_builds_without_a_warning_and_works_offline(tmp_path, program):
    subprocess.run(
        [sys.executable, "-m", "sphinx", "-q", "-W", ROOT / "docs", tmp_path], check=True
    )
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=program("chromium", "chromium-browser")
        )
        page, failed = browser.new_context(offline=True).new_page(), []
        page.on("requestfailed", lambda request: failed.append(request.url))
        for path in tmp_path.rglob("*.html"):
            page.goto(path.as_uri())
            links = page.evaluate("[...document.links].map(link => link.href.split('#')[0])")
            assert all(Path(k[7:]).exists() for k in links if k.startswith("file://"))
        page.goto((tmp_path / "gallery" / "nc-spdhg.html").as_uri())
        assert page.locator("math").first.bounding_box()["width"] > 0
        assert "$" not in page.inner_text("article")
        assert failed == []
        page.goto((tmp_path / "search.html").as_uri() + "?q=cycle")
        assert "verdict" in page.wait_for_selector("ul.search:has-text('verdict')").inner_text()
        browser.close()
