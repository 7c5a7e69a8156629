"""Sphinx's settings; `make docs` builds the manual into build/docs."""

import sys
from pathlib import Path

import lifegen

sys.path.insert(0, str(Path(__file__).parent))

project, release = "lifegen", lifegen.__version__
extensions = ["myst_parser", "reference_pages"]
myst_enable_extensions = ["fieldlist"]
myst_heading_anchors = 3
html_theme, html_title = "furo", "lifegen"
html_show_copyright = html_copy_source = False
