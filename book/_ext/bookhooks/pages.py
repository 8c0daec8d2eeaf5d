"""Finish the pages: their references, their line breaks and the scripts that they load."""

import re
from pathlib import Path
from typing import Any

from docutils import nodes
from sphinx.application import Sphinx
from sphinx.config import Config


def drop_thebe(_app: Sphinx, _page: str, _: str, context: dict[str, Any], __: object) -> None:
    # We do not use Thebe, and its scripts throw an error on every page.
    for kind in ("script_files", "css_files"):
        context[kind][:] = [
            asset
            for asset in context[kind]
            if "thebe" not in f"{asset.filename} {asset.attributes}".lower()
        ]


def drop_icon_script(app: Sphinx, error: Exception | None) -> None:
    # The theme's template always loads these 1.5 MB, to redraw icons that its web font has too.
    if error is None and app.builder.format == "html":
        Path(app.outdir, "_static/scripts/fontawesome.js").write_text("", encoding="utf-8")


def keep_punctuation_with_maths(_app: Sphinx, doctree: nodes.document, _: str) -> None:
    # Browsers break a line after a formula even where that strands a full stop.
    for math in list(doctree.findall(nodes.math)):
        parent = math.parent
        at = parent.index(math)
        after = parent[at + 1] if at + 1 < len(parent) else None
        if isinstance(after, nodes.Text) and (marks := re.match(r"[.,;:?)]+", after)):
            joined = nodes.inline("", "", math.deepcopy(), nodes.Text(marks[0]), classes=["joined"])
            parent[at : at + 2] = [joined, nodes.Text(after[marks.end() :])]


def mark_printed_prose(_app: Sphinx, doctree: nodes.document, _: str) -> None:
    # On a phone, printed sentences may wrap; output that is set in columns must not.
    for block in doctree.findall(nodes.literal_block):
        if "output" in block["classes"] and not re.search(r"\S  +\S", block.astext()):
            block["classes"].append("prose")


def find_references(app: Sphinx, config: Config) -> None:
    config.bibtex_bibfiles = sorted(map(str, Path(app.srcdir).glob("book/_bib/*.bib")))


def connect(app: Sphinx) -> None:
    app.connect("config-inited", find_references)
    app.connect("doctree-resolved", keep_punctuation_with_maths)
    app.connect("doctree-resolved", mark_printed_prose)
    app.connect("build-finished", drop_icon_script)
    app.connect("html-page-context", drop_thebe, priority=900)
