"""Names and numbers, as Coq reads them. Nothing from a certificate is written in any other way."""

import re
from collections.abc import Iterable
from importlib.resources import files

from pepcert.exact.ratio import Ratio, Scalar

DEFINITIONS, LEMMAS = (
    files(__package__).joinpath("library.v").read_text("utf-8").split("(* THE CLAIM *)\n")
)
_WORD = re.compile(r"[A-Za-z_]\w*", re.ASCII)
#: Coq's keywords, and what the generated text uses besides the library's global names.
_KEYWORDS = """Axiom CoFixpoint Definition Fixpoint Hypothesis Parameter Prop SProp Set Theorem Type
Variable as at by cofix else end exists exists2 fix for forall fun if in let match mod return then
using where with IF R Nat O S I nat list nil cons fst snd pair conj eq_refl eq_sym eq_trans f_equal
f_equal2 Forall carrier zero add sub scale dot sq t lc row products against mean after total State
Rle_refl Req_le Rle_trans Rplus_le_le_0_compat true false
Lemmas Claim Qmake map nth ltac lazymatch multimatch"""
_GLOBAL = re.compile(r"(?:Definition|Lemma|Fixpoint|Ltac|Record|Inductive|Section) (\w+)|(dot_\w+)")


class Spelling:
    """A name that is taken gets a prime. The proof's own names have a prime in the middle."""

    def __init__(self) -> None:
        found = (a or b for a, b in _GLOBAL.findall(DEFINITIONS + LEMMAS))
        self._taken = {*_KEYWORDS.split(), *found}
        self._given: dict[tuple[object, ...], str] = {}

    def __call__(self, role: object, name: str, block: int | None = None) -> str:
        if (key := (role, name, block)) not in self._given:
            word = re.sub(r"\W", "_", name, flags=re.ASCII)
            word = (word if word[:1].isalpha() else f"v{word}") + (f"_{block}" if block else "")
            while word in self._taken:
                word += "'"
            self._taken.add(word)
            self._given[key] = word
        return self._given[key]

    def scalar(self, value: Scalar) -> str:
        text = str(value)
        if isinstance(value, Ratio):
            text = _WORD.sub(lambda word: self("key", word[0]), text)
        return text if re.fullmatch(r"[\w']+", text) else f"({text})"

    def combination(self, terms: Iterable[tuple[Scalar, str]], times: str = "*:") -> str:
        """Of vectors, or with "*" of numbers."""
        pieces = []
        for k, (c, item) in enumerate(sorted(terms, key=lambda term: str(term[0])[0] == "-")):
            minus = k > 0 and str(c)[0] == "-"
            size = -c if minus else c
            text = item if size == 1 else f"{self.scalar(size)} {times} {item}"
            pieces.append(f"{'-' if minus else '+'} {text}" if k else text)
        return " ".join(pieces) or ("zero" if times == "*:" else "0")


def comment(text: str) -> str:
    """Only characters that can neither end a comment nor begin a string."""
    return "(** " + re.sub(r"[^A-Za-z0-9 .,:;=+/_^<>'-]", " ", text) + " *)"
