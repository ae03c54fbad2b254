"""Names and numbers, as Coq reads them. Nothing from a certificate is written in any other way."""

import re
import textwrap
from collections.abc import Callable, Sequence
from functools import cache
from importlib.resources import files

from pepcert.exact.formulas import Formula

#: Coq's keywords, and the global names that the generated text uses.
_RESERVED = """Axiom CoFixpoint Definition Fixpoint Hypothesis Parameter Prop SProp Set Theorem Type
Variable as at by cofix else end exists exists2 fix for forall fun if in let match mod return then
using where with IF ltac lazymatch multimatch constr uconstr Admitted admit
R Nat O S I True False INR INR_IZR_INZ S_INR nat list positive tt conj proj1 proj2 eq_refl eq_sym
eq_ind eq_ind_r or_introl or_intror
eq eq_trans f_equal f_equal2 ex_intro fold_left Rle_refl Rle_0_1 Rle_lt_dec Rmult_le_pos False_ind
Rplus_le_le_0_compat nth xH xO xI carrier zero add scale dot sq one other State Claim Lemmas
sqrt sqrt_pos sqrt_sqrt snd le_n"""
#: Those that only a file with `library/blocks.v` uses, besides its definitions.
_OF_BLOCKS = ("block", "no_more_blocks")
_GLOBAL = re.compile(r"(?:Definition|Fixpoint|Record|Lemma) (\w+)|(dot_\w+)")


@cache
def library(name: str) -> str:
    return files(__package__).joinpath("library", f"{name}.v").read_text("utf-8")


class Spelling:
    """A name that is taken gets a prime. The proof's own names have a prime in the middle."""

    def __init__(self, with_blocks: bool = False) -> None:
        found = _GLOBAL.findall(library("definitions") + library("product") + library("sums"))
        self._taken = {*_RESERVED.split(), *(a or b for a, b in found)}
        if with_blocks:
            self._taken |= {*_OF_BLOCKS, *(a or b for a, b in _GLOBAL.findall(library("blocks")))}
        self._given: dict[tuple[object, ...], str] = {}

    def __call__(self, role: object, name: str, block: int | None = None) -> str:
        if (key := (role, name, block)) not in self._given:
            word = re.sub(r"\W", "_", name, flags=re.ASCII)
            word = (word if word[:1].isalpha() else f"v{word}") + (f"_{block}" if block else "")
            word = re.sub("Admitted|admit|Axiom", lambda found: found[0].upper(), word)
            while word in self._taken:
                word += "'"
            self._taken.add(word)
            self._given[key] = word
        return self._given[key]


def bracketed(text: str) -> str:
    """Fit to be an argument."""
    return text if re.fullmatch(r"[\w']+", text) else f"({text})"


def applied(head: str, *arguments: str) -> str:
    return " ".join([head, *map(bracketed, arguments)])


def formula_text(
    formula: Formula, name: Callable[[str], str], divides: Callable[[Formula], None]
) -> str:
    """`divides` is told of each denominator."""

    def part(inner: Formula, *looser: str) -> str:
        text = formula_text(inner, name, divides)
        return f"({text})" if inner.op in looser else text

    op, parts = formula.op, formula.parts
    if op == "name":
        return name(formula.text)
    if op == "number":
        return bracketed(str(formula.value))
    if op == "sum":
        return " + ".join(part(each, "sum") for each in parts).replace("+ - ", "- ")
    if op == "minus":
        return f"- {part(parts[0], 'sum', 'minus')}"
    if op == "power":
        return f"{part(parts[0], 'sum', 'minus', 'product', 'power')} ^ {int(parts[1].text)}"
    if op == "inverse":
        text = part(parts[0], "sum", "minus", "product")
        divides(parts[0])
        return f"/ {text}"
    return " * ".join(part(each, "sum", "minus", "product") for each in parts).replace("* /", "/")


def conjunction(proofs: Sequence[str]) -> str:
    """The proof of A /\\ B /\\ ..., from those of its parts."""
    *first, last = map(bracketed, proofs)
    return "".join(f"conj {each} (" for each in first) + last + ")" * len(first)


def conjunct(proof: str, index: int, count: int) -> str:
    for _ in range(index):
        proof = applied("proj2", proof)
    return proof if index == count - 1 else applied("proj1", proof)


def comment(text: str) -> str:
    """Only characters that can neither end a comment nor begin a string."""
    plain = re.sub(r"[^A-Za-z0-9 .,:;=+/_^<>'-]", " ", text)
    plain = re.sub("Admitted|admit|Axiom", lambda found: found[0].upper(), plain)
    return "(** " + "\n    ".join(textwrap.wrap(plain, 92)) + " *)"
