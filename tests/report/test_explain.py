"""Written proofs: they compile, and what they print is true."""

import json
import re
import subprocess
from collections import Counter
from fractions import Fraction

import pytest
from support import CERTIFICATES, FORMAT_1, released, shipped

import pepcert

FRACTION = r"(?:\\tfrac\{(\d+)\}\{(\d+)\}|(\d+))\\,"


def summands(text):
    """Split at the signs that are outside every norm and inner product."""
    parts, depth = [""], 0
    for token in re.split(r"( [+-] |\\lVert|\\rVert|\\langle|\\rangle)", text):
        depth += (token in (r"\lVert", r"\langle")) - (token in (r"\rVert", r"\rangle"))
        if depth == 0 and token in (" + ", " - "):
            parts.append(token.strip(" +"))
        else:
            parts[-1] += token
    for part in parts:
        sign, rest = (-1, part[1:]) if part.startswith("-") else (1, part)
        factor = re.match(FRACTION, rest)
        size = Fraction(int(factor[1] or factor[3]), int(factor[2] or 1)) if factor else 1
        yield sign * size, rest[factor.end() :] if factor else rest


def expand(text, defined):
    """A printed expression as a polynomial in inner products of symbols, and function values."""
    total = Counter()
    for factor, what in summands(text) if text != "0" else ():
        if found := re.fullmatch(r"\\lVert (.*) \\rVert\^2|\\langle (.*),\\; (.*) \\rangle", what):
            for a, u in summands(found[1] or found[2]):
                for b, v in summands(found[1] or found[3]):
                    total[frozenset((u, v))] += factor * a * b
        else:
            for key, value in defined.get(what, {what: 1}).items():
                total[key] += factor * value
    return {key: value for key, value in total.items() if value}


@pytest.mark.parametrize("simplify", [True, False])
@pytest.mark.parametrize(
    "name",
    [
        "nc-spdhg",
        "nc-pdhg",
        "chambolle-pock",
        "failed-variant-lookahead",
        "heavy-ball-rate",
        "spdhg",
    ],
)
def test_the_printed_identities_expand_to_zero(name, simplify):
    text = pepcert.explain(CERTIFICATES / f"{name}.json", format="latex", simplify=simplify).text
    definitions, proof = text.split("The Lyapunov function")[1].split("The proof")
    defined = {}
    for symbol, body in re.findall(r"\\formula\{(.*?) = (.*)\}\{(?:\$.*)?\}\n", definitions):
        defined[symbol] = expand(body, defined)
    identities = re.findall(r"\\formula\{(.*?) = (.*)\}\{\}\n", proof)
    assert len(identities) == (2 if "rate" in name else 3)
    equalities = re.findall(r"\$(I_\{\d+\}) = 0\$", definitions)
    for left, right in identities:
        assert expand(left, defined) == expand(right, defined)
        assert all(factor > 0 or what in equalities for factor, what in summands(right))
    assert len(expand(identities[0][0], defined)) > 5


def test_the_shorter_proof_is_checked_and_has_small_numbers():
    written = pepcert.explain(CERTIFICATES / "nc-spdhg.json")
    assert pepcert.check(written.certificate).result.decrease >= Fraction(3, 4) * Fraction(
        shipped("nc-spdhg")["claim"]["decrease"]
    )
    evidence = written.certificate.to_dict()["evidence"]
    assert evidence["V"] == {"|x|^2": "2", "|y|^2": "1"}
    assert sum(map(len, evidence["multipliers"].values())) == 4
    assert max(map(int, re.findall(r"/(\d+)", json.dumps(evidence)))) <= 100


def compiled(program, folder, text):
    (folder / "proof.tex").write_text(text)
    command = [program("pdflatex"), "-interaction=nonstopmode", "-no-shell-escape", "proof.tex"]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, errors="replace")
    assert done.returncode == 0, done.stdout[-2000:]
    return int(re.search(r"\((\d+) page", done.stdout)[1])


@pytest.mark.parametrize("path", sorted(FORMAT_1.glob("*.json")), ids=lambda path: path.stem)
def test_the_latex_of_every_kind_compiles(program, tmp_path, path):
    pages = compiled(program, tmp_path, pepcert.explain(path, format="latex").text)
    assert pages == 1 or path.stem in ("lookahead", "theorem")


def test_a_strangers_text_stays_text(program, tmp_path):
    nasty = "\\input{/etc/passwd} $x$ 100% <script>&#_^~ [a](b) \u4e2d:step"
    certificate = released("theorem-1")
    certificate["scenario"]["algorithm"], certificate["claim"]["title"] = nasty, nasty + "\n\x1b"
    latex, markdown = (
        pepcert.explain(certificate, format=name).text for name in ("latex", "markdown")
    )
    assert "\\input" not in latex
    assert compiled(program, tmp_path, latex) >= 1
    assert not re.search(r"<script|\[a\]\(b\)|[^\\]\$x|\x1b", markdown)


def test_an_invalid_proof_is_not_explained():
    certificate = shipped("nc-spdhg")
    certificate["claim"]["decrease"] = "1"
    with pytest.raises(pepcert.InvalidProofError):
        pepcert.explain(certificate)


def test_results_display_as_mathematics_in_a_notebook():
    assert r"$$V = " in pepcert.certify("nc-spdhg")._repr_markdown_()
    assert "not shown" in pepcert.certify("failed-variant")._repr_markdown_()
    assert r"\lVert" in pepcert.explain(CERTIFICATES / "gradient-descent.json")._repr_markdown_()


def test_the_sharp_theorem_fits_on_two_pages(program, tmp_path):
    (tmp_path / "proof.tex").write_text(
        pepcert.explain(shipped("nc-pdhg-sharp"), format="latex").text
    )
    command = [program("pdflatex"), "-halt-on-error", "-interaction=nonstopmode", "proof.tex"]
    log = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True).stdout
    assert re.search(r"proof.pdf \([12] pages?", log)
