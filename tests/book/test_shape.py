"""The shape that docs/authoring.md asks of a chapter, checked on the sources."""

import ast
import re

import pytest
import yaml
from livebook.assemble import make_notebooks
from livebook.blocks import Directive, Prose, split, tags
from livebook.contents import ROOT, read_pages
from livebook.works import read_works

PAGES = read_pages()
CLOSING = ["Key results", "Exercises", "Notes and further reading"]


def each(pages):
    return pytest.mark.parametrize("page", pages, ids=lambda page: page.docname)


each_chapter = each([page for page in PAGES if page.number])
each_notebook = each([page for page in PAGES if page.runs])


def opening(body):
    """Return the blocks before the first section."""
    blocks = []
    for block in split(body):
        blocks.append(block)
        if isinstance(block, Prose) and re.search(r"^## ", block.text, re.MULTILINE):
            break
    return blocks


def stacked_bars(body):
    """Count the opening's folded cells that follow another which has drawn nothing."""
    count, after_bar = 0, False
    for block in opening(body):
        if isinstance(block, Directive) and block.name == "code-cell":
            if "remove-cell" not in tags(block):
                folded = "hide-input" in tags(block)
                count += after_bar and folded
                after_bar = folded and "mystnb" not in block.options
        elif not isinstance(block, Prose) or block.text.strip():
            after_bar = False
    return count


def checks(code):
    """Return a cell's assertions, except those inside functions, which are part of a method."""
    outside = [node for node in ast.parse(code).body if not isinstance(node, ast.FunctionDef)]
    return [ast.unparse(n) for node in outside for n in ast.walk(node) if isinstance(n, ast.Assert)]


def test_contents_list_every_page():
    files = {*ROOT.glob("book/*.md"), *ROOT.glob("book/[a-z]*/*.md")}
    assert {ROOT / f"{page.docname}.md" for page in PAGES} == files


@each_chapter
def test_chapter_says_what_the_reader_will_learn(page):
    boxes = [block for block in opening(page.body) if isinstance(block, Directive)]
    assert ("What you will learn", "tip") in [(b.argument, b.options.get("class")) for b in boxes]


@each_chapter
def test_chapter_closes_with_results_exercises_and_notes(page):
    prose = "".join(block.text for block in split(page.body) if isinstance(block, Prose))
    assert re.findall(r"^## (.+)", prose, re.MULTILINE)[-3:] == CLOSING
    assert "{cite" in page.body.partition(f"## {CLOSING[-1]}")[2]
    assert "You can now" not in prose


@each_chapter
def test_code_behind_a_chapter_exists(page):
    files = page.header.get("code", [])
    assert files or page.part != "Models"
    assert [file for file in files if not (ROOT / file).is_file()] == []


def test_core_route_names_chapters_in_the_order_of_the_book():
    route = yaml.safe_load((ROOT / "_toc.yml").read_text("utf-8"))["meta"]["core_route"]
    assert route == [page.docname for page in PAGES if page.core and page.number]
    assert "book/models/beta" in route


@each_notebook
def test_no_two_bars_are_stacked_at_the_top(page):
    assert stacked_bars(page.body) == 0


def test_stacked_bars_are_noticed():
    cell = "```{code-cell}\n:tags: [hide-input]\n\nimport tembm\n```\n\n"
    assert stacked_bars(f"# A\n\n{cell}{cell}") == 1
    assert stacked_bars(f"# A\n\n{cell}Some words.\n\n{cell}") == 0


def test_book_cites_forty_works():
    cited = {
        key.strip().lower()
        for page in PAGES
        for keys in re.findall(r"\{cite[:\w]*\}`([^`]+)`", page.body)
        for key in keys.split(",")
    }
    assert len(cited & read_works(ROOT).keys()) >= 40


@pytest.fixture(scope="module")
def notebooks():
    return make_notebooks(ROOT, PAGES, linked=True)


@pytest.mark.slow
@each(PAGES)
def test_live_notebook_has_no_markup_checks_or_dead_links(notebooks, page):
    folder = (ROOT / page.docname).parent
    for cell in notebooks[page.docname].cells:
        if cell.cell_type == "code":
            assert checks(cell.source) == []
            continue
        raw = r"[`:]{3}\{.*|\{[a-z:]+\}`.*|\b(?:eq|fig|ex|thm|def)-[a-z]+-.*|\]\([^:)]*\.md\b"
        assert not re.findall(raw, cell.source)
        for link in re.findall(r"\]\(([^:)]+)\.ipynb\)", cell.source):
            assert (folder / link).resolve().relative_to(ROOT).as_posix() in notebooks
