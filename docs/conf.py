"""Builds the manual from the README and these pages: `./bootstrap.sh docs`."""

import re
import runpy
from pathlib import Path

import nukernel

typeset = runpy.run_path(str(Path(__file__).with_name("typeset.py")))["typeset"]

project, release = "nukernel", nukernel.__version__
author = copyright = "The nukernel developers"
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.mathjax", "sphinx-mathjax-offline"]
root_doc, include_patterns = "README", ["README.md", "CHANGELOG.md", "docs/*.md"]
html_theme, html_title = "furo", "nukernel"
html_static_path, html_css_files = ["site.css"], ["site.css"]
myst_enable_extensions, myst_heading_anchors = ["dollarmath"], 3
default_role, autodoc_typehints, autodoc_member_order = "literal", "none", "bysource"


def add_contents(app, name, source):
    """A toctree in the README itself would show in the repository.

    Each row of its table of pages is a group.
    """
    if name == root_doc:
        for group, links in re.findall(r"^\| \*\*(\w+)\*\* \|(.*)", source[0], re.MULTILINE):
            pages = "\n".join(re.findall(r"\(([\w/-]+)\.md\)", links))
            source[0] += f"\n```{{toctree}}\n:hidden:\n:caption: {group}\n{pages}\n```\n"


def typeset_docstring(app, what, name, obj, options, lines):
    examples = next((index for index, line in enumerate(lines) if line.startswith(">>>")), len(lines))
    for index, line in enumerate(lines[:examples]):
        line = typeset(line, r"\ :math:`", "`\\ ")
        # What is left with an underscore is a name in code.
        lines[index] = re.sub(
            r"(`[^`]*`)|\b[A-Za-z]\w*_\w+(?:\([^()`]*\))?", lambda m: m[1] or f"`{m[0]}`", line
        )


def add_index(app, error):
    if error is None:
        Path(app.outdir, "index.html").write_bytes(Path(app.outdir, f"{root_doc}.html").read_bytes())


def setup(app):
    app.connect("source-read", add_contents)
    app.connect("autodoc-process-docstring", typeset_docstring)
    app.connect("build-finished", add_index)
