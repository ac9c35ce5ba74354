"""The settings of `make docs`."""

import re
from pathlib import Path

from docutils import nodes

import hqme

project, release, copyright = "hqme", hqme.__version__, "the hqme contributors, under the MIT licence"
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "sphinx-mathjax-offline"]
include_patterns = [
    "index.md",
    "docs/*.md",
    "notebooks/tutorial_*",
    "notebooks/explore.ipynb",
    "figures/fig?.ipynb",
    "figures/fig1?.ipynb",
]
html_theme, html_title = "furo", "hqme"
html_static_path, html_css_files = ["static"], ["manual.css"]
html_show_sourcelink = False

# The pages use only what GitHub shows too: formulas between dollars, and <img> for a picture with a width.
myst_enable_extensions = ["dollarmath", "html_image"]
myst_heading_anchors = 3
nb_execution_mode = "off"  # `make test` checks the stored outputs

FOR_THE_SOLVERS = (
    *("at", "under", "followed_by", "chart", "in_words", "known", "transform", "scaled", "describe", "key", "sampled"),
    *("acting_through", "in_units", "is_silent", "with_timed", "to_doubles", "quantity", "panels"),
    *("kappa_in_words", "error_in_words"),
)
default_role = "py:obj"  # a name between backticks links to its entry, if it has one
autodoc_member_order = "bysource"
autodoc_typehints = "none"
autodoc_default_options = {
    "members": True,
    "inherited-members": "BaseException",  # from all bases but that one
    "special-members": "__call__",
    "exclude-members": ", ".join(FOR_THE_SOLVERS),
}
napoleon_use_rtype = False


def without_constructor(app, what, name, item, options, signature, returned):
    """Only the solvers make results."""
    return ("", None) if hasattr(item, "save") or name in MADE_BY_SOLVERS else None


MADE_BY_SOLVERS = "hqme.HierarchyState", "hqme.Numerics", "hqme.ConvergenceError"


def with_subscripts(app, domain, kind, description):
    """A docstring writes k_BT or ρ_g, which reads well in `help`. The site lowers the subscript."""
    for text in list(description.findall(nodes.Text)):
        if isinstance(text.parent, nodes.paragraph):  # so not in code or in a formula
            parts = enumerate(re.split(r"(?<=\w)_(B|[a-z]+)", text))
            text.parent.replace(text, [nodes.subscript(text=part) if k % 2 else nodes.Text(part) for k, part in parts])


def with_the_reports_words(app, page, source):
    """The search cannot read a PDF, so the report's page gets the words of its source as keywords."""
    if page == "docs/report":
        text = " ".join(Path(app.srcdir, "paper", name).read_text("utf-8") for name in ("paper.typ", "references.bib"))
        words = ", ".join(sorted(set(re.findall(r"[^\W\d_]{3,}", text.lower()))))
        source[0] += f"\n```{{eval-rst}}\n.. meta::\n   :keywords: {words}\n```\n"


def setup(app):
    app.connect("source-read", with_the_reports_words)
    app.connect("autodoc-process-signature", without_constructor)
    app.connect("object-description-transform", with_subscripts)
