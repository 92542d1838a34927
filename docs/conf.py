"""Sphinx's settings. The source folder is the repository's root, so links work as on disk."""

from sphinx.application import Sphinx
from sphinx.ext.napoleon import NumpyDocstring

project = "stnlive"
root_doc = "docs/index"
include_patterns = ["*.md", "docs/*.md"]
# Sphinx follows links, and wine's folder in build has one to the whole disk.
exclude_patterns = ["build", ".venv", "node_modules"]
extensions = ["myst_parser", "sphinx.ext.autodoc"]
html_static_path = ["_static"]
# The column is wide enough to read the pictures of the page in.
html_theme_options = {"page_width": "1200px", "body_max_width": "none"}
html_title = "stnlive manual"
html_show_copyright = False
html_show_sourcelink = False
myst_heading_anchors = 4
default_role = "code"
autodoc_member_order = "bysource"
suppress_warnings = ["misc.highlighting_failure"]  # Pygments has no lexer for CSV


def setup(app: Sphinx) -> None:
    """Render the NumPy-style sections of docstrings."""
    app.connect("autodoc-process-docstring", _render_sections)


def _render_sections(
    app: Sphinx, what: str, name: str, obj: object, options: object, lines: list[str]
) -> None:
    # As an extension, napoleon would also read fields, and take the text before a colon for a type.
    if what in ("class", "function", "method"):
        lines[:] = NumpyDocstring(lines, what=what).lines()
