"""The manual as a site. Mathematics becomes MathML as it is built, so the pages work offline."""

import sys
from pathlib import Path

from docutils import nodes
from latex2mathml.converter import convert

sys.path.insert(0, str(Path(__file__).parent))
import gallery

project = html_title = "pepcert"
extensions = ["myst_parser"]
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
html_theme = "furo"
html_math_renderer = "mathml"
html_show_copyright = False
highlight_language = "text"


def _visitor(display):
    def visit(translator, node):
        formula = convert(node.astext(), display=display)
        translator.body.append(f"<p>{formula}</p>" if display == "block" else formula)
        raise nodes.SkipNode

    return visit, None


def setup(app):
    app.add_html_math_renderer("mathml", _visitor("inline"), _visitor("block"))
    gallery.write(Path(__file__).parent / "gallery")
