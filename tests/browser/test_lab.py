"""A chapter as a student meets it in Binder, and as an author opens its source."""

import re
import warnings
from urllib.parse import parse_qs, urlsplit

import pandas as pd
from bookhooks.repository import binder_link
from livebook.contents import live_file
from playwright.sync_api import expect

import tembm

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
    link = binder_link("https://example.org/a/b", live_file("book/cases/electricity"))
    file = parse_qs(urlsplit(link).query)["urlpath"][0].removeprefix("lab/tree/")
    source = (lab.folder / "book/cases/electricity.md").read_bytes()
    lab.open(page, file)

    # The chapter's own checks hold for a window of 24 only.
    editor = page.locator(".jp-CodeCell .cm-content", has_text="weeks, window=24").first
    editor.fill(editor.inner_text().replace("weeks, window=24", "weeks, window=48"))
    lab.run_all(page)
    expect(page.locator(".jp-OutputArea", has_text="windows of 48 points").first).to_be_visible()

    page.evaluate("jupyterapp.commands.execute('docmanager:save').then(() => {})")
    edited = (lab.folder / file).read_text("utf-8")
    assert "weeks, window=48" in edited
    assert (lab.folder / "book/cases/electricity.md").read_bytes() == source
    (lab.folder / "book/cases/electricity.md").write_bytes(source + b"\nA later edition.\n")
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
    page.wait_for_function("document.querySelector('.widget-html img')?.width > 600", **SLOW)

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


def classify_quietly(tracks):
    with warnings.catch_warnings(action="ignore", category=tembm.DataWarning):
        return tembm.classify(tracks, window=50, noise="fit", rng=0)


def test_the_upload_form_goes_from_a_file_to_a_verdict_a_figure_and_a_table(page, lab, tmp_path):
    def upload(name, text):
        (tmp_path / name).write_text(text, encoding="utf-16")
        with page.expect_file_chooser() as chooser:
            page.get_by_role("button", name="Upload a file").click()
        chooser.value.set_files(tmp_path / name)

    lab.run(page, "notebooks/cases/own-data.ipynb")
    report, error = page.locator("pre[role=status]"), page.locator("pre[role=alert]")
    summary = page.locator(".widget-html .tembm-summary").first

    beads = tembm.datasets.water_beads().query("particle < particle.quantile(0.25)")
    upload("beads.txt", beads.to_csv(sep="\t", decimal=",", index=False))
    expect(report).to_contain_text(f"{len(beads):,} points in x, y", **SLOW)
    expect(summary).to_contain_text("Allowed for a median noise")
    expect(page.get_by_alt_text("The tracks coloured by their exponent")).to_be_visible()
    figure = page.get_by_alt_text("over the band for a constant exponent")
    assert figure.evaluate("image => image.decode().then(() => image.naturalWidth)") > 300
    before = figure.get_attribute("src")

    page.get_by_label("window", exact=True).select_option("50")
    expect(summary).to_contain_text("windows of 50 points", **SLOW)
    assert figure.get_attribute("src") != before
    with page.expect_download() as download:
        page.get_by_role("link", name="Download the local estimates").click()
    expected = classify_quietly(beads).local.to_frame()
    pd.testing.assert_frame_equal(pd.read_csv(download.value.path()), expected, atol=1e-4)

    short = beads.groupby("particle").head(15)
    upload("short.txt", short.to_csv(index=False))
    expect(summary).to_contain_text(f"H = {tembm.global_hurst(short, noise='fit').h:.3f}", **SLOW)

    table = tembm.datasets.japan_temperatures().iloc[:2000, :2]
    upload("stations.csv", table.set_axis(["north", "<i>south</i>"], axis=1).to_csv())
    expect(error).to_contain_text("one of ['north', '<i>south</i>']", **SLOW)
    expect(figure).to_have_count(0)
    page.get_by_label("column", exact=True).select_option("north")
    expect(report).to_contain_text("2,000 values of north", **SLOW)
