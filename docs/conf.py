"""Sphinx's settings. `./run docs` builds the site, and any broken link fails it."""

import re
from importlib.metadata import version as version_of
from typing import Any

from docutils import nodes
from latex2mathml.converter import convert
from pygments.lexers import TextLexer
from sphinx.application import Sphinx

project, release = "blockel", version_of("blockel")
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
myst_enable_extensions, myst_heading_anchors = ["dollarmath"], 3
autodoc_typehints, autodoc_member_order, default_role = "none", "alphabetical", "literal"
napoleon_use_ivar, napoleon_use_rtype, toc_object_entries_show_parents = True, False, "hide"
html_theme, html_title, html_show_copyright = "furo", "blockel", False
html_math_renderer, html_static_path, html_css_files = "mathml", ["site.css"], ["site.css"]


def _formula(translator: Any, node: nodes.Element) -> None:
    """Browsers draw MathML themselves, so the site loads nothing from elsewhere."""
    if isinstance(node, nodes.math_block):
        translator.body.append(
            f'<div class="math-wrapper">{convert(node.astext(), display="block")}</div>'
        )
    else:
        translator.body.append(convert(node.astext()))
    raise nodes.SkipNode


def _link_to_files(app: Sphinx, page: str, text: list[str]) -> None:
    """A link out of docs/ names a file of the checkout, which the site then offers."""
    text[0] = re.sub(r"\]\(\.\./", "](path:../", text[0])


def setup(app: Sphinx) -> None:
    app.add_html_math_renderer("mathml", (_formula, None), (_formula, None))
    app.add_lexer("mermaid", TextLexer)
    app.connect("source-read", _link_to_files)
