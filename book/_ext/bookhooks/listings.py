"""Show each file of the package that a page links to as a page of the site.

The link then needs no repository, and leads to the very code that drew the figures.
"""

import html
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from docutils import nodes
from sphinx import addnodes
from sphinx.application import Sphinx

LISTINGS = "_code"


def link_to_listings(app: Sphinx, doctree: nodes.document) -> None:
    docname = app.env.docname
    files = []
    # MyST takes a link to any file that is not a page for a download.
    for link in list(doctree.findall(addnodes.download_reference)):
        file, _ = app.env.relfn2path(link["reftarget"], docname)
        if file.startswith("tembm/") and file.endswith(".py"):
            address = "../" * docname.count("/") + f"{LISTINGS}/{file}.html"
            text = [part for wrapper in link.children for part in wrapper.children]
            link.replace_self(nodes.reference("", "", *text, refuri=address, internal=True))
            files.append(file)
            app.env.note_dependency(str(Path(app.srcdir, file)))
    # Sphinx keeps a page's metadata between builds, and gathers it from parallel ones.
    app.env.metadata[docname]["listings"] = files


def write_listings(app: Sphinx) -> Iterator[tuple[str, dict[str, Any], str]]:
    files = {file for page in app.env.metadata.values() for file in page.get("listings", [])}
    for file in sorted(files):
        source = Path(app.srcdir, file).read_text("utf-8")
        code = vars(app.builder)["highlighter"].highlight_block(source, "python")
        title = html.escape(file)
        body = f'<section class="listing-of-code"><h1>{title}</h1>{code}</section>'
        yield f"{LISTINGS}/{file}", {"title": title, "body": body}, "page.html"


def connect(app: Sphinx) -> None:
    # Before Sphinx collects the downloads.
    app.connect("doctree-read", link_to_listings, priority=100)
    app.connect("html-collect-pages", write_listings)
