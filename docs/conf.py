"""The manual's site: see "Checks" in contributing.md."""

import priorci

project = "priorci"
release = priorci.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.autosummary", "numpydoc"]
templates_path = ["templates"]
exclude_patterns = ["templates"]

myst_enable_extensions = ["dollarmath"]  # The repository's own pages render $ and $$ too.
myst_heading_anchors = 3  # so that a link to a heading works here as it does in the repository
add_module_names = False
autodoc_member_order = "bysource"
autodoc_typehints = "none"  # the docstrings give the types in words
maximum_signature_line_length = 80
numpydoc_show_class_members = False
default_role = "literal"
smartquotes = False  # they would turn --flag into a dash
highlight_language = "text"

html_theme = "furo"
html_title = f"priorci {release}"
html_static_path = ["static"]
html_css_files = ["site.css"]
html_show_copyright = False
