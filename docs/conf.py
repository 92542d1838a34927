"""Sphinx's settings. The source folder is the repository's root, so links work as on disk."""

project = "stnlive"
root_doc = "docs/index"
include_patterns = ["*.md", "docs/*.md"]
extensions = ["myst_parser", "sphinx.ext.autodoc"]
myst_heading_anchors = 4
default_role = "code"
autodoc_member_order = "bysource"
suppress_warnings = ["misc.highlighting_failure"]  # Pygments has no lexer for CSV
