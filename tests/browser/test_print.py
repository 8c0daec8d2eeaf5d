"""The book on paper: the PDF, and a page printed from the browser."""

import io
import re
import shutil

import chromium
import pdf
import pypdf
import pytest
from bs4 import BeautifulSoup
from livebook.contents import read_pages

pytestmark = pytest.mark.book

PAGES = read_pages()
# Three pages stand for the book here. `make pdf` checks the formulas and figures of all.
SAMPLE = [PAGES[0], next(page for page in PAGES if page.number == 2), PAGES[-1]]


def squeezed(text):
    return re.sub(r"\s", "", text).replace("ﬁ", "fi").replace("ﬂ", "fl").replace("ﬀ", "ff")


@pytest.fixture(scope="module")
def published(site, require, tmp_path_factory):
    require(chromium.find_browser(), chromium.MISSING)
    copy = tmp_path_factory.mktemp("print") / "html"
    shutil.copytree(site, copy)
    pdf.publish(copy, SAMPLE)
    return copy


@pytest.fixture(scope="module")
def sheets(published):
    """The text of each page of the PDF, without spaces."""
    return [squeezed(page.extract_text()) for page in pypdf.PdfReader(published / pdf.NAME).pages]


def test_contents_give_the_right_pages(sheets):
    for title in [*(page.title for page in SAMPLE), "Exercises", "Solutions to the exercises"]:
        number = int(re.search(rf"{re.escape(squeezed(title))}(\d\d?)", sheets[1])[1])
        assert squeezed(title) in sheets[number - 1]
        assert squeezed(title) not in sheets[number - 2] or number == 3


def test_solutions_stand_apart_on_the_pages_that_the_exercises_name(sheets):
    first = next(n for n, text in enumerate(sheets) if "SolutiontoExercise" in text)
    pointers = re.findall(r"Solutiononpage(\d\d)", "".join(sheets[:first]))
    assert len(pointers) == SAMPLE[1].body.count("{exercise}") >= 3
    for count, number in enumerate(pointers, start=1):
        assert f"SolutiontoExercise{SAMPLE[1].number}.{count}" in sheets[int(number) - 1]


def test_pdf_has_typeset_maths_every_figure_and_an_outline(published, sheets):
    assert not re.findall(r"\\frac|\\\(|Showthecode|needJavaScript", "".join(sheets))
    reader = pypdf.PdfReader(published / pdf.NAME)
    files = [published / f"{page.docname}.html" for page in SAMPLE]
    soups = [BeautifulSoup(file.read_text("utf-8"), "html.parser") for file in files]
    figures = sum(len(soup.select("article img")) for soup in soups)
    assert sum(len(page.images) for page in reader.pages) == figures > 0
    assert "Contents" in [entry.title for entry in reader.outline if not isinstance(entry, list)]


def test_each_page_links_to_the_pdf_once(published):
    pdf.link_from_pages(published, SAMPLE)
    for page in SAMPLE:
        file = published / f"{page.docname}.html"
        (link,) = BeautifulSoup(file.read_text("utf-8"), "html.parser").select("a.tembm-pdf")
        assert (file.parent / link["href"]).resolve() == published / pdf.NAME


def test_a_formula_that_cannot_be_typeset_stops_the_pdf(published):
    file = published / f"{PAGES[-2].docname}.html"
    planted = r'<span class="math">\(\nosuch\)</span></article>'
    file.write_text(file.read_text("utf-8").replace("</article>", planted), "utf-8")
    with pytest.raises(SystemExit, match="nosuch"):
        pdf.make_pdf(published, [PAGES[-2]])


def test_an_unbuilt_site_is_refused(tmp_path):
    with pytest.raises(SystemExit, match="make book"):
        pdf.publish(tmp_path, SAMPLE)


# Last, because the `browser` fixture stays open, and Playwright cannot be started twice.
def test_chapter_prints_whole_and_without_furniture(page, site):
    with chromium.serve(site) as address:
        page.emulate_media(color_scheme="dark")
        chromium.visit(page, f"{address}/{SAMPLE[1].docname}.html")
        wide = "x = [" + "1234567, " * 30 + "'the end']"
        page.locator(".cell > .cell_input pre").first.evaluate("(e, text) => e.append(text)", wide)
        theme = "document.documentElement.dataset.theme"
        page.evaluate(f"addEventListener('beforeprint', () => {{ printed = {theme} }})")
        printed = pypdf.PdfReader(io.BytesIO(page.pdf(format="A4")))
    text = squeezed("".join(sheet.extract_text() for sheet in printed.pages))
    assert squeezed(wide) in text
    assert "SolutiontoExercise" in text
    assert not re.findall("Showthecode|Hidethecode|Clickto|Search|importmatplotlib", text)
    assert page.evaluate(f"[printed, {theme}]") == ["light", "dark"]
