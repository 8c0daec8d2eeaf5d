"""Sphinx hooks that the book needs beyond Jupyter Book's own."""

from sphinx.application import Sphinx

from bookhooks import (
    coursework,
    execution,
    jobs,
    listings,
    notebooks,
    pages,
    repository,
    route,
    widgets,
)

HOOKS = (coursework, execution, jobs, listings, notebooks, pages, repository, route, widgets)


def setup(app: Sphinx) -> dict[str, bool]:
    for module in HOOKS:
        module.connect(app)
    return {"parallel_read_safe": True, "parallel_write_safe": True}
