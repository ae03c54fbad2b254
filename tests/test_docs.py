"""The examples in the README and the manual run, page by page, in an empty folder.

A comment above a block says what to do with it: `file: NAME` saves it, `output` compares it with
what the last command printed, and `not run` skips it. `# exit N` marks an expected status.
"""

import os
import re
import subprocess
import sys
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient
from support import ROOT

import pepcert

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page):
    return [
        (note, language, body)
        for note, language, body in re.findall(
            r"(?:<!-- ([^\n]*) -->\n)?```(\w*)\n(.*?)```", page.read_text(), re.DOTALL
        )
        if note != "not run"
    ]


def steady(text):
    """V's digits are the solver's choice among many."""
    return [line for line in text.splitlines() if not line.startswith("  V ")]


@pytest.mark.parametrize(
    "page",
    [
        pytest.param(p, marks=[pytest.mark.slow] * (p.parent != ROOT))
        for p in PAGES
        if any(b[1] in ("sh", "python") for b in blocks(p))
    ],
    ids=lambda p: p.name,
)
def test_the_examples_run(page, tmp_path):
    (tmp_path / "certificates").symlink_to(ROOT / "certificates")
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    options = {
        "cwd": tmp_path,
        "env": os.environ | {"PATH": path},
        "capture_output": True,
        "text": True,
    }
    output = ""
    for note, language, body in blocks(page):
        if note.startswith("file: "):
            (tmp_path / note.removeprefix("file: ")).write_text(body)
        elif note == "output":
            assert steady(output) == steady(body)
        elif language in ("sh", "python"):
            for command in body.replace("\\\n", "").splitlines() if language == "sh" else [body]:
                done = subprocess.run(
                    ["bash" if language == "sh" else sys.executable, "-c", command], **options
                )
                assert done.returncode == int(command.partition("# exit ")[2] or 0), (
                    command + done.stdout + done.stderr
                )
                output = done.stdout


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(
        r"\]\((?!https?:)([^)#]+)",
        re.sub(r"```.*?```|`[^`]*`", "", page.read_text(), flags=re.DOTALL),
    )
    assert [target for target in targets if not (page.parent / target).exists()] == []
    assert page.name == "README.md" or f"docs/{page.name}" in (ROOT / "README.md").read_text()


@pytest.mark.slow
def test_the_notebook_runs(tmp_path):
    notebook = nbformat.read(ROOT / "examples" / "own_method.ipynb", 4)
    NotebookClient(notebook, resources={"metadata": {"path": tmp_path}}).execute()
    assert "## Proof" in notebook.cells[-1].outputs[0].data["text/markdown"]


def test_the_manual_names_every_public_name():
    text = (ROOT / "docs" / "python-api.md").read_text()
    assert [name for name in pepcert.__all__ if f"`{name}" not in text] == []
