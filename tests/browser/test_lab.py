"""A chapter as a student meets it in Binder, and as an author opens its source."""

import re
from urllib.parse import parse_qs, urlsplit

from bookhooks.repository import binder_link
from livebook.contents import live_file
from playwright.sync_api import expect

SLOW = {"timeout": 120_000}
RAW = ("```", "{exercise}", "{prf:", "Unknown Directive", "$$")


def typeset_prose(page):
    """Return the text of the open notebook, having checked that it shows no markup."""
    prose = page.locator(".jp-MarkdownCell .myst")
    expect(prose.locator(".katex").nth(50)).to_be_attached(**SLOW)
    expect(prose.locator(".katex-error")).to_have_count(0)
    text = " ".join(prose.all_inner_texts())
    assert [raw for raw in RAW if raw in text] == []
    return text


def move_a_slider(page):
    box = page.locator(".widget-vbox:has(.noUi-handle)").first
    image = box.locator("img")
    before = image.get_attribute("src")
    assert image.get_attribute("alt")
    box.locator(".noUi-handle").first.press("ArrowRight")
    expect(image).not_to_have_attribute("src", before, **SLOW)
    assert image.evaluate("async image => { await image.decode(); return image.naturalWidth }") > 0


def test_reader_changes_a_parameter_runs_all_and_keeps_the_edit(page, lab):
    link = binder_link("https://example.org/a/b", live_file("book/cases/climate"))
    file = parse_qs(urlsplit(link).query)["urlpath"][0].removeprefix("lab/tree/")
    source = (lab.folder / "book/cases/climate.md").read_bytes()
    lab.open(page, file)

    # The chapter's own checks hold for a window of 50 only.
    editor = page.locator(".jp-CodeCell .cm-content", has_text="window=50, overlap=40").first
    wider = editor.inner_text().replace("window=50, overlap=40", "window=80, overlap=40")
    editor.fill(wider + '\nacvfs["trend removed"]')
    lab.run_all(page)
    expect(page.locator(".jp-OutputArea", has_text="window 80").first).to_be_visible()

    page.evaluate("jupyterapp.commands.execute('docmanager:save').then(() => {})")
    edited = (lab.folder / file).read_text("utf-8")
    assert "window=80, overlap=40" in edited
    assert (lab.folder / "book/cases/climate.md").read_bytes() == source
    (lab.folder / "book/cases/climate.md").write_bytes(source + b"\nA later edition.\n")
    assert f"Kept your {file}" in lab.post_build()
    assert (lab.folder / file).read_text("utf-8") == edited


def test_notebook_is_spelled_out_folded_and_linked(page, lab):
    lab.open(page, live_file("book/models/mbm"))
    text = typeset_prose(page)
    for spelled in ("Fig. 2.1.", "Theorem 2.1", "Exercise 2.1", "Balcerek et al. (2025)"):
        assert spelled in text
    expect(page.get_by_text("Click here to read or change").first).to_be_visible()
    expect(page.locator(".cm-line:visible", has_text="import matplotlib")).to_have_count(0)
    assert not re.findall(r"^\(\d\)$", text, re.MULTILINE), "equations are numbered twice"

    folded = page.locator(".jp-MarkdownCell:has(.jp-Placeholder-content)").first
    optional = page.locator(".jp-Cell").nth(int(folded.get_attribute("data-windowed-list-index")))
    expect(optional.locator(".katex:visible")).to_have_count(0)
    optional.locator(".jp-Placeholder-content").click()
    expect(optional.locator(".katex-display").first).to_be_visible(**SLOW)

    heading = page.locator(".jp-MarkdownCell", has_text="Solution to Exercise 2.1")
    solution = heading.locator("xpath=following-sibling::*[1]")
    lab.run_all(page)
    expect(solution).to_be_hidden()
    heading.locator(".jp-showHiddenCellsButton").click()
    expect(solution).to_be_visible()

    page.get_by_role("link", name="Fractional Brownian motion").first.click()
    expect(page).to_have_url(re.compile(live_file("book/models/fbm")), **SLOW)
    expect(page.get_by_role("heading", name="1. Fractional Brownian motion")).to_be_visible(**SLOW)


def test_source_opens_as_a_notebook_as_in_released_binder_links(page, lab):
    lab.run(page, "book/models/telegraph.md")
    text = typeset_prose(page)
    assert "Theorem 1" in text
    assert "Exercise 1" in text
    move_a_slider(page)


def test_playground_is_live_and_progress_leaves_no_red_bar(page, lab):
    lab.open(page, live_file("book/playground"))
    slow_work = "\nimport time; from tembm._progress import progress\n"
    slow_work += "for _ in progress(range(2), 'Waiting'): time.sleep(2.1)"
    page.evaluate(
        """code => {
            const cells = jupyterapp.shell.currentWidget.model.sharedModel.cells;
            const first = cells.find(cell => cell.cell_type === 'code');
            first.setSource(first.getSource() + code);
        }""",
        slow_work,
    )
    lab.run_all(page)
    expect(page.locator("[data-mime-type$='stdout']")).to_have_count(1)
    expect(page.locator("[data-mime-type$='stderr']")).to_have_count(0)

    image, readouts = page.locator(".widget-html img"), page.locator(".widget-readout")
    expect(readouts).to_have_text(["0.10", "0.80", "1.0", "1.5", "0.25"], **SLOW)

    def redraws(action):
        before = image.get_attribute("src")
        action()
        expect(image).not_to_have_attribute("src", before, **SLOW)

    redraws(page.get_by_role("button", name="New path").click)
    redraws(page.get_by_role("button", name="Unimodal").click)
    expect(readouts.last).to_have_text("3.0")
    redraws(lambda: page.locator(".noUi-handle").first.press("End"))
    expect(readouts.nth(1)).to_have_text("0.95", **SLOW)
    page.locator(".widget-play button").first.click()
    expect(readouts.first).not_to_have_text("0.90", **SLOW)
    assert image.bounding_box()["width"] > 600
