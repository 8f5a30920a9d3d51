"""Builds the manual from the README and these pages: `./bootstrap.sh docs`."""

import re
from pathlib import Path

import nukernel

project, release = "nukernel", nukernel.__version__
author = copyright = "The nukernel developers"
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.mathjax", "sphinx-mathjax-offline"]
root_doc, include_patterns = "README", ["README.md", "docs/*.md"]
html_theme, html_title = "furo", "nukernel"
html_static_path, html_css_files = ["site.css"], ["site.css"]
myst_enable_extensions, myst_heading_anchors = ["dollarmath"], 3
default_role, autodoc_typehints, autodoc_member_order = "literal", "none", "bysource"


def add_contents(app, name, source):
    """A toctree in the README itself would show in the repository."""
    if name == root_doc:
        pages = re.findall(r"^\| \[[^]]+\]\((docs/[\w-]+)\.md\)", source[0], re.MULTILINE)
        source[0] += "\n```{toctree}\n:hidden:\n" + "\n".join(pages) + "\n```\n"


def add_index(app, error):
    if error is None:
        Path(app.outdir, "index.html").write_bytes(Path(app.outdir, f"{root_doc}.html").read_bytes())


def setup(app):
    app.connect("source-read", add_contents)
    app.connect("build-finished", add_index)
