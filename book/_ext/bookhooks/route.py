"""Show the reading times and the core route on the site."""

from pathlib import Path
from typing import Any

from bs4 import BeautifulSoup
from livebook.contents import Page, read_pages
from livebook.signposts import with_signposts
from sphinx.application import Sphinx

LEGEND = '<p class="route-legend">★ marks the core route</p>'


def book_pages(app: Sphinx) -> list[Page]:
    # The whole book's, so that a preview of one chapter has its signposts too.
    return read_pages(Path(app.srcdir))


def add_signposts(app: Sphinx, docname: str, source: list[str]) -> None:
    pages = book_pages(app)
    for page in pages:
        if page.docname == docname and (body := with_signposts(page, pages)) != page.body:
            source[0] = source[0].removesuffix(page.body) + body


def changed_signposts(app: Sphinx, env: Any, *_: object) -> list[str]:
    """List the pages to read again, because another page's title, time or place has changed."""
    pages = book_pages(app)
    before = getattr(env, "signposted", {})
    env.signposted = {page.docname: with_signposts(page, pages) for page in pages}
    env.core_route = [page.docname for page in pages if page.core]
    return [name for name, body in env.signposted.items() if before.get(name, body) != body]


def mark_side_bar(app: Sphinx, _page: str, _: str, context: dict[str, Any], __: object) -> None:
    unmarked = context["generate_toctree_html"]
    route = {context["pathto"](docname) for docname in vars(app.env)["core_route"]}

    def marked(*args: Any, **options: Any) -> str:
        menu = BeautifulSoup(str(unmarked(*args, **options)), "html.parser")
        steps = [link for link in menu.select("a") if link["href"] in route]
        for link in steps:
            link["data-route"] = link["title"] = "On the core route"
        return f"{menu}{LEGEND if steps else ''}"

    context["generate_toctree_html"] = marked


def connect(app: Sphinx) -> None:
    # Before any other hook changes the source, and after the theme has made its menu.
    app.connect("source-read", add_signposts, priority=100)
    app.connect("env-get-outdated", changed_signposts)
    app.connect("html-page-context", mark_side_bar, priority=900)
