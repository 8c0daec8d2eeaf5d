"""The upload form of "Your own data", in JupyterLab, as a reader uses it."""

import warnings

import pandas as pd
from playwright.sync_api import expect

import tembm

SLOW = {"timeout": 120_000}


def classify_quietly(tracks):
    with warnings.catch_warnings(action="ignore", category=tembm.DataWarning):
        return tembm.classify(tracks, window=50, noise="fit", rng=0)


def test_from_a_file_to_a_verdict_a_figure_and_a_table(page, lab, tmp_path):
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
