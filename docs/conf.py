"""Sphinx's settings. The pages are plain Markdown, so that they read well in the repository too."""

import re
import shutil
from pathlib import Path

from sphinx.application import Sphinx

import lshaped

DOCS = Path(__file__).parent
REPORT = DOCS.parent / "results" / "report"
MANUAL = "".join(page.read_text("utf-8") for page in DOCS.rglob("*.md"))

project = "lshaped"
release = lshaped.__version__
extensions = [
    "myst_parser",
    "sphinx.ext.autodoc",
    "sphinx.ext.napoleon",
    "sphinx.ext.mathjax",
    "sphinx-mathjax-offline",  # MathJax is part of the site, which so needs no network
]
myst_enable_extensions = ["attrs_inline", "dollarmath"]
myst_heading_anchors = 3
default_role = "literal"  # docstrings put code in single backticks
autodoc_default_options = {"members": True, "member-order": "bysource"}
napoleon_use_param = False
autodoc_inherit_docstrings = False
autodoc_typehints = "none"
autodoc_preserve_defaults = True
html_theme = "furo"
html_title = f"lshaped {release}"
html_show_copyright = False
html_copy_source = False


def with_navigation(index: str) -> str:
    """Make the sidebar from the index: a part for each heading, with the pages linked below it."""
    for part in index.split("\n## ")[1:]:
        pages = "\n".join(re.findall(r"\]\(([\w/-]+)\.md\)", part))
        index += f"\n```{{toctree}}\n:hidden:\n:caption: {part.splitlines()[0]}\n\n{pages}\n```\n"
    return index


def with_scripts(gallery: str) -> str:
    """Below each picture, fold in the example that draws it."""
    script = "```{literalinclude} ../../examples/\\1.py\n```"
    folded = f"<details><summary>The script</summary>\n\n{script}\n\n</details>"
    return re.sub(r"!\[.*/(\w+)\.png\)", f"\\g<0>\n\n{folded}", gallery)


def adapt_page(app: Sphinx, name: str, source: list[str]) -> None:
    # The site has a copy of the study's report, one folder nearer than the repository's.
    text = re.sub(r"\]\(\.\./((?:\.\./)*)results/(report/.*?)\)", r"](\1\2){.external}", source[0])
    adapt = {"index": with_navigation, "tutorials/gallery": with_scripts}.get(name, str)
    source[0] = adapt(text)


def skip_internal(app: Sphinx, owner: str, name: str, *_: object) -> bool | None:
    """A member of a class is public only if the manual names it."""
    return True if owner != "module" and not re.search(rf"[`.]{name}\b", MANUAL) else None


def copy_report(app: Sphinx, error: Exception | None) -> None:
    shutil.copytree(REPORT, app.outdir / "report", dirs_exist_ok=True)


def setup(app: Sphinx) -> None:
    app.connect("source-read", adapt_page)
    app.connect("autodoc-skip-member", skip_internal)
    app.connect("build-finished", copy_report)
