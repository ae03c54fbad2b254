"""One document, as Markdown or as LaTeX. Text that may come from a user goes through `text`."""

import re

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
\usepackage{amsmath}
\usepackage[margin=1.5cm]{geometry}
\setlength{\parindent}{0pt}
\setlength{\parskip}{2pt}
\newcommand{\formula}[2]{{\raggedright\leftskip=4em\hspace*{-2em}$#1$\quad\mbox{#2}\par}}
\makeatletter
\def\@listI{\leftmargin\leftmargini\topsep=0pt\partopsep=0pt\parsep=4pt}
\renewcommand{\subsection}{\@startsection{subsection}{2}{0pt}{6pt}{1pt}{\large\bfseries}}
\makeatother
\begin{document}"""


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
                items.append(heading * (len(label) > 1) + words)
            else:
                items[-1] += f"; {words}"
        self.bullets(items)

    def formula(self, formula: str, note: str = "") -> None:
        """In LaTeX a formula is set like text, so that a long one breaks at its operators."""
        if self.latex:
            self.parts.append(rf"\formula{{{formula}}}{{{note}}}")
        else:
            self.parts += [*([note] if note else []), f"$${formula}$$"]

    def document(self) -> str:
        parts = [_PREAMBLE, *self.parts, r"\end{document}"] if self.latex else self.parts
        return "\n\n".join(parts) + "\n"
