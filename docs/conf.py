"""Sphinx's settings for `make docs`. The site needs no network, to be built or to be read."""

import re

from docutils import nodes
from latex2mathml.converter import convert

import bidwire

project, release = "bidwire", bidwire.__version__
root_doc = "README"
extensions = ["myst_parser"]
exclude_patterns = ["tools"]
myst_heading_anchors = 4
myst_fence_as_directive = ["math"]
highlight_language = "text"
html_theme, html_title = "furo", f"bidwire {release}"
html_show_copyright = html_copy_source = False
html_math_renderer = "mathml"
html_additional_pages = {"index": "start.html"}
templates_path, html_static_path = ["tools"], ["tools/static"]
html_css_files = ["manual.css"]


def add_contents(app, name, source):
    """The sidebar is the first page's lists of links, so that the page also reads well as it is."""
    if name == root_doc:
        for section in source[0].split("\n## ")[1:]:
            listed = re.findall(r"^- \[.*?\]\((\S+?)\.md\)", section, re.MULTILINE)
            options = f":hidden:\n:caption: {section.splitlines()[0]}\n\n"
            source[0] += "\n```{toctree}\n" + options + "\n".join(listed) + "\n```\n"


def write_math(writer, node):
    """As MathML, which a browser draws without a script."""
    formula = convert(node.astext(), display="block")
    writer.body.append(f'<div class="math-wrapper">{formula}</div>')
    raise nodes.SkipNode


def setup(app):
    app.connect("source-read", add_contents)
    app.add_html_math_renderer("mathml", (write_math, None), (write_math, None))
