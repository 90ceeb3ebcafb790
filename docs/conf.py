"""The settings of the manual's site, which `sh scripts/docs` builds."""

import re
from pathlib import Path

project = "spectrapoly"
extensions = ["myst_parser"]
myst_heading_anchors = 4
html_theme = "furo"
html_title = "spectrapoly"
html_show_copyright = False
html_static_path = ["site.css"]
html_css_files = ["site.css"]
highlight_language = "text"


def _with_a_sidebar(app, page, source):
    """The lists of the first page become the site's navigation. So that page can stay plain Markdown."""
    if page != "index":
        return
    for title, text in re.findall(r"^## (.*)\n((?:(?!## ).*\n)*)", Path(app.srcdir, "index.md").read_text(), re.M):
        pages = "\n".join(re.findall(r"^- \[.*?\]\((.*?)\.md\)", text, re.M))
        source[0] += f"\n```{{toctree}}\n:hidden:\n:caption: {title}\n\n{pages}\n```\n"


def setup(app):
    app.connect("source-read", _with_a_sidebar)
