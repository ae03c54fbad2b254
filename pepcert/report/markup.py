"""One document, as Markdown or as LaTeX. Text that may come from a user goes through `text`."""

import re
from collections.abc import Sequence

_LATEX_SPECIALS = {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "]": "{]}",
    **{char: "\\" + char for char in "#$%&_{}"},
}
_PREAMBLE = r"""\documentclass[10pt]{article}
\usepackage{amsmath,amsthm}
\usepackage[margin=1.8cm]{geometry}
\setlength{\parindent}{0pt}
\setlength{\parskip}{2pt}
\pagestyle{empty}
\begin{document}"""
#: A fragment has these too. A formula is set like text, so that a long one breaks at its operators.
_MACROS = r"""% This needs the packages amsmath and amsthm.
\makeatletter\@ifundefined{theorem}{\newtheorem{theorem}{Theorem}}{}\makeatother
\providecommand{\pepformula}[1]{{\par\smallskip\raggedright\leftskip=4em\lineskip=3pt
  \noindent\hspace*{-2em}$\displaystyle #1$\par\smallskip}}
\providecommand{\pepnumbered}[3]{{\par\smallskip\raggedright\leftskip=4em\lineskip=3pt
  \noindent\hspace*{-4em}\makebox[2em][l]{(#1)}$\displaystyle #2$\hfill\penalty50\hskip1em
  \null\nobreak\hfill\mbox{\small #3}\par\smallskip}}"""

#: The most symbols above or below a fraction's bar, which no line break can divide.
_WIDEST = 70


def _group(text: str) -> tuple[str, str]:
    """What is inside the braces that the text starts with, and what follows them."""
    depth = 0
    for token in re.finditer(r"\\.|[{}]", text):  # an escaped brace is text
        depth += {"{": 1, "}": -1}.get(token[0], 0)
        if not depth:
            return text[1 : token.start()], text[token.end() :]
    raise ValueError("a brace is not closed")


def _width(formula: str) -> int:
    """Roughly, in symbols."""
    return len(re.sub(r"\\[a-z]+", "x", re.sub(r"\\frac|\\,|[{}^_ ]", "", formula)))


def _unbraced(text: str) -> str:
    """Return the LaTeX without braces round a wide bracket that has a power, since they hold it."""
    for opening in reversed(list(re.finditer(r"(?<![}\\])\{\(", text))):
        inside, rest = _group(text[opening.start() :])
        is_argument = re.search(r"(\\[a-z]+|[_^])$", text[: opening.start()])
        if rest.startswith("^") and not is_argument and _width(inside) > _WIDEST:
            text = text[: opening.start()] + inside + rest
    return text


def _breakable(text: str) -> str:
    """Return the LaTeX with each wide fraction as a product, which can run over several lines."""
    done = ""
    while r"\frac{" in text:
        before, _, rest = text.partition(r"\frac")
        above, rest = _group(rest)
        below, text = _group(rest)
        above, below = _breakable(above), _breakable(below)
        if _width(below) > _WIDEST:
            done += rf"{before}({above})\,({below})^{{-1}}"
        elif _width(above) > _WIDEST:
            done += rf"{before}\frac{{1}}{{{below}}}\,({above})"
        else:
            done += rf"{before}\frac{{{above}}}{{{below}}}"
    return done + text


class Markup:
    def __init__(self, latex: bool) -> None:
        self.latex = latex
        self.parts: list[str] = []

    def text(self, words: str) -> str:
        words = "".join(char if char.isprintable() else " " for char in words)
        if self.latex:  # pdflatex stops at most characters beyond ASCII
            return "".join(
                _LATEX_SPECIALS.get(c, c if c.isascii() else f"(U+{ord(c):04X})") for c in words
            )
        escaped = re.sub(r"[\\`*_{}\[\]#|~$!]", r"\\\g<0>", words)
        return escaped.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")

    def heading(self, words: str, top: bool = False) -> None:
        command = "section" if top else "subsection"
        self.parts.append(
            rf"\{command}*{{{words}}}" if self.latex else f"{'#' if top else '##'} {words}"
        )

    def paragraph(self, words: str) -> None:
        self.parts.append(words)

    def bullets(self, items: list[str]) -> None:
        if items and self.latex:
            body = "\n".join(rf"\item {item}" for item in items)
            self.parts.append(
                f"\\begin{{itemize}}\\setlength{{\\itemsep}}{{-4pt}}\n{body}\n\\end{{itemize}}"
            )
        elif items:
            self.parts.append("\n".join(f"- {item}" for item in items))

    def rows(self, rows: list[tuple[str, str]]) -> None:
        """Labelled lines. One without a label carries on the one before."""
        items: list[str] = []
        for label, words in rows:
            if len(label) == 1 and not self.latex and words.endswith("$"):  # a definition
                self.bullets(items)
                self.formula(words[1:-1])
                items = []
            elif label or not items:
                heading = rf"\textit{{{label}:}} " if self.latex else f"*{label}:* "
                items.append(heading + words if len(label) > 1 else words)
            else:
                items[-1] += f"; {words}"
        self.bullets(items)

    def formula(self, formula: str) -> None:
        self.parts.append(rf"\pepformula{{{formula}}}" if self.latex else f"$${formula}$$")

    def formulas(self, formulas: Sequence[str]) -> None:
        for each in formulas:
            self.formula(each)

    def numbered(self, number: int, formula: str, note: str) -> None:
        if self.latex:
            self.parts.append(rf"\pepnumbered{{{number}}}{{{formula}}}{{{note}}}")
        else:
            self.parts += [f"({number}), by {note}:", f"$${formula}$$"]

    def begin(self, environment: str, title: str = "") -> None:
        """Open a theorem or a proof."""
        if self.latex:
            self.parts.append(
                rf"\begin{{{environment}}}" + (f"[{{{title}}}]" if title else "") + "%%"
            )
        else:
            self.heading(environment.capitalize() + (f": {title}" if title else ""))

    def end(self, environment: str) -> None:
        if self.latex:
            self.parts = list(filter(None, self.parts))
            self.parts[-1] += f"\n\\end{{{environment}}}"

    def bold(self, text: str) -> str:
        return rf"\textbf{{{text}}}" if self.latex else f"**{text}**"

    def code(self, text: str) -> str:
        return rf"\texttt{{{text}}}" if self.latex else f"`{text}`"

    def document(self, is_fragment: bool = False) -> str:
        """A LaTeX fragment has no preamble, and is for \\input."""
        if not self.latex:
            return "\n\n".join(filter(None, self.parts)) + "\n"
        parts = [_MACROS, *(_unbraced(_breakable(k)) for k in self.parts)]
        if not is_fragment:
            parts = [_PREAMBLE, *parts, r"\end{document}"]
        return "\n\n".join(filter(None, parts)).replace("%%\n\n", "\n") + "\n"
