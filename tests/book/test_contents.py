"""What every chapter promises its reader, checked on the built site."""

import inspect
import json
import re
from functools import cache

import nbformat
import pytest
from bs4 import BeautifulSoup
from livebook.contents import read_pages
from livebook.labels import find_targets

import tembm

pytestmark = pytest.mark.book

PAGES = {page.docname: page for page in read_pages()}
CHAPTERS = [name for name, page in PAGES.items() if page.number]


@cache
def article(site, name):
    return BeautifulSoup((site / f"{name}.html").read_text("utf-8"), "html.parser").article


@cache
def all_targets():
    return find_targets(list(PAGES.values()))


def was_not_run(page):
    return "its data were not downloaded" in page.text


@pytest.mark.parametrize("name", CHAPTERS)
def test_exercises_have_folded_solutions(site, name):
    page = article(site, name)
    assert len(page.select("div.solution.dropdown")) == len(page.select("div.exercise")) >= 3


@pytest.mark.parametrize("name", ["book/welcome", *CHAPTERS])
def test_figures_have_captions_and_alt_text(site, name):
    page = article(site, name)
    if was_not_run(page):
        pytest.skip("The chapter has no figures without its data; run `make data`.")
    assert page.select("img")
    for image in page.select("img"):
        assert len(image["alt"].split()) >= 5, image["alt"]
        assert image.find_parent("figure").select_one(".caption-text"), image["alt"]


@pytest.mark.parametrize("name", ["book/welcome", *CHAPTERS])
def test_chapter_shows_its_sliders_unless_its_data_are_absent(site, name):
    page = article(site, name)
    if was_not_run(page):
        assert PAGES[name].header.get("downloads")
        assert not page.select(".cell_output")
    else:
        # A case study draws its few cases side by side, and need have no slider.
        sliders = len(page.select(".tembm-explore"))
        assert sliders == len(re.findall(r"\bexplore\(", PAGES[name].body))
        assert sliders or name.startswith("book/cases/")
    for box in page.select(".tembm-explore"):
        assert len(set(json.loads(box.script.string))) > 1


@pytest.mark.parametrize("name", ["book/welcome", *CHAPTERS])
def test_chapter_downloads_as_a_clean_notebook(site, name):
    assert f"_sources/{name}.ipynb" in (site / f"{name}.html").read_text("utf-8")
    notebook = nbformat.read(site / f"_sources/{name}.ipynb", as_version=4)
    nbformat.validate(notebook)
    assert any(cell.cell_type == "code" for cell in notebook.cells)
    assert "pip install" in notebook.cells[0].source
    for cell in notebook.cells:
        assert not cell.get("outputs")
        if cell.cell_type == "markdown":
            assert not re.findall(
                r"```\{.*|\{[a-z:]+\}`.*|\b(?:eq|fig|ex|thm)-[a-z]+-.*", cell.source
            )


@pytest.mark.parametrize("name", ["book/welcome", *CHAPTERS])
def test_notebooks_number_things_as_the_site_does(site, name):
    page = article(site, name)
    on_site = {}
    for number in page.select(".eqno, .caption-number"):
        label = number.find_parent(id=True)["id"].removeprefix("equation-")
        on_site[label] = number.text.strip(" #")
    ours = {
        label.lower(): target.name
        for label, target in all_targets().items()
        if target.docname == name and target.number
        if not (was_not_run(page) and target.name.startswith("Fig."))
    }
    assert ours or was_not_run(page)
    assert ours == {label: on_site.get(label) for label in ours}


def test_api_page_documents_every_public_name(site):
    documented = {tag["id"] for tag in article(site, "book/appendix/api").select("dt[id]")}
    for module in (tembm, tembm.datasets, tembm.prepare):
        for name in module.__all__:
            if not inspect.ismodule(getattr(module, name)):
                assert f"{module.__name__}.{name}" in documented
