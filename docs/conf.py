"""Sphinx settings."""

from bayesdiff import __version__

project = "bayesdiff"
release = __version__
copyright = "2026, the bayesdiff developers"
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
html_theme = "furo"
default_role = "literal"
myst_heading_anchors = 3
autodoc_member_order = "bysource"
autodoc_typehints = "none"
napoleon_use_ivar = True
