"""Prove each theorem in examples/theorems, and list its time, its inequalities and its pages."""

import argparse
import json
import re
import shutil
import subprocess
import tempfile
import time
from pathlib import Path

import pepcert

FOLDER = Path(__file__).resolve().parent.parent / "examples" / "theorems"


def pages(text):
    """The number of pages of a LaTeX document."""
    if not shutil.which("pdflatex"):
        return "no LaTeX"
    with tempfile.TemporaryDirectory() as scratch:
        Path(scratch, "proof.tex").write_text(text)
        command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "proof.tex"]
        log = subprocess.run(command, cwd=scratch, capture_output=True, text=True, check=True)
    return re.search(r"\((\d+) page", log.stdout)[1]


def row(path, save):
    start = time.process_time()
    result = pepcert.prove(path)
    hinted = ", with hints" if "hints" in json.loads(pepcert.load_scenario(path).claim) else ""
    cells = [f"`{path.stem}`{hinted}", f"{time.process_time() - start:.0f} s"]
    if result.verdict != "certified":
        return [*cells, result.verdict, "", "", ""]
    if save:
        result.certificate.save(path.with_suffix(".json"))
    text = pepcert.explain(result.certificate, format="latex").text
    proof = text.partition(r"\begin{proof}")[2]
    digits = max(map(len, re.findall(r"\d+", proof)))
    return [*cells, result.scenario.lyapunov, proof.count(r"\pepnumbered"), pages(text), digits]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help="only these")
    parser.add_argument("--save", action="store_true", help="store each certificate beside it")
    args = parser.parse_args()
    print(
        "| Theorem | Time | Class of V | Inequalities | Pages | Most digits |\n" + "|---" * 6 + "|"
    )
    for path in sorted(FOLDER.glob("*.toml"), key=lambda path: path.stem):
        if not args.names or path.stem in args.names:
            print("| " + " | ".join(map(str, row(path, args.save))) + " |", flush=True)


if __name__ == "__main__":
    main()
