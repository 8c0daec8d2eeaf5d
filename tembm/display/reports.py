"""What the upload form shows for a series, for long tracks and for short ones, as HTML."""

import base64
import csv
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from tembm._summary import Summary
from tembm.display.frames import Draw, image_tag, render
from tembm.display.style import COLORS
from tembm.estimation.tracks import SHORT_PATH, Tracks
from tembm.estimation.windows import SHORTEST_PIECE
from tembm.inference.checks.other_motion import DRIFTING
from tembm.inference.classify.decision import SHORTEST_TESTED, TooLittleData, classify
from tembm.inference.classify.verdict import UNDETERMINED, Verdict
from tembm.inference.estimates import tamsd
from tembm.inference.global_hurst import global_hurst
from tembm.inference.reconstruct.pipeline import reconstruct
from tembm.inference.reconstruct.reconstruction import Reconstruction
from tembm.readers.as_tracks import as_tracks

MOST_DRAWN = 300  # tracks
LONGEST_LAG = 20
WHAT_MORE = (
    "To ask whether H differs between tracks or changes along them takes at least six tracks of {} "
    "points, or one of {}."
)
SELECTED = (
    "Most points lie in short tracks. What follows rests on the long ones, often the slowest."
)


def series_report(series: pd.Series, options: dict[str, Any]) -> tuple[str, tuple[str, ...]]:
    """Return the page for a series, and the warnings that it deals with."""
    verdict = classify(series, rng=0, **options)
    page = verdict._repr_html_() + _picture(_draw_acvf, verdict=verdict)
    return page + _estimates_link(verdict), verdict.warnings


def tracks_report(table: pd.DataFrame, options: dict[str, Any]) -> tuple[str, tuple[str, ...]]:
    """Return the page for tracks, and the warnings that it deals with.

    Tracks that are long enough get a verdict. If none are, or if most points lie in short tracks,
    the page starts with one H for all of them.
    """
    tracks = as_tracks(table)
    shared = {name: value for name, value in options.items() if name != "window"}
    try:
        verdict = classify(tracks, rng=0, **options)
    except TooLittleData as shortage:
        window = SHORTEST_TESTED * options["stride"]
        more = str(shortage) if options["window"] else WHAT_MORE.format(3 * window, 8 * window)
        return _overview(tracks, shared, more)
    page, shown = "", verdict.warnings
    if tracks.lengths[tracks.lengths < SHORT_PATH].sum() > tracks.lengths.sum() / 2:
        page, overview_warnings = _overview(tracks, shared, SELECTED)
        shown += overview_warnings
    page += verdict._repr_html_() + _picture(_draw_evidence, verdict=verdict)
    if verdict.label != UNDETERMINED:
        found = reconstruct(tracks, drift=True, **shared)
        longest = _longest(tracks)
        text = f"The figure shows {len(longest)} of {len(tracks.lengths):,} tracks, longest first."
        page += Summary("The exponent at every point", [text]).html()
        page += _picture(_draw_coloured, found=found, paths=longest)
        page += _link("exponents.csv", "Download H at every point (CSV)", found.to_frame())
        page += _estimates_link(verdict)
    return page, shown


def _overview(tracks: Tracks, options: dict[str, Any], closing: str) -> tuple[str, tuple[str, ...]]:
    """Give one H for all the tracks, and show them with their lengths and their MSD."""
    lengths = (
        f"The median track has {np.median(tracks.lengths):g} points and the longest "
        f"{tracks.lengths.max():,}."
    )
    rest = _picture(_draw_overview, tracks=tracks) + Summary(lengths, [closing]).html()
    if tracks.thinned(options["stride"]).points.max() < SHORTEST_PIECE:
        return Summary("The tracks are too short to measure H.").html() + rest, ()
    found = global_hurst(tracks, **options)
    if DRIFTING in found.warnings:  # the form has no control for it
        found = global_hurst(tracks, drift=True, **options)
    if np.isnan(found.h):
        return found._repr_html_() + rest, found.warnings
    row = {name: getattr(found, name) for name in ("h", "low", "high", "exposure")}
    row |= {"noise": np.median(found.noise), "tracks": len(found.noise)}
    link = _link("ensemble.csv", "Download this result (CSV)", pd.DataFrame([row]))
    return found._repr_html_() + link + rest, (*found.warnings, DRIFTING)


def _longest(tracks: Tracks) -> list[int]:
    return np.argsort(-tracks.lengths, kind="stable")[:MOST_DRAWN].tolist()


def _draw_acvf(verdict: Verdict) -> Figure:
    """The autocovariance of the local exponents, over the band for a constant exponent."""
    figure = Figure(layout="constrained")
    verdict.plot(figure.subplots())
    return figure


def _draw_evidence(verdict: Verdict) -> Figure:
    """The autocovariance of the local exponents, over the band for a constant exponent, and the
    spectrum of the steps with the fitted noise."""
    figure = Figure(figsize=(6, 6), layout="constrained")
    top, bottom = figure.subplots(2)
    verdict.plot(top)
    verdict.plot(bottom, kind="spectrum")
    return figure


def _draw_coloured(found: Reconstruction, paths: list[int]) -> Figure:
    """The tracks coloured by their exponent, and the exponent of the longest against time."""
    figure = Figure(figsize=(6, 6.5), layout="constrained")
    top, bottom = figure.subplots(2, height_ratios=[2, 1])
    for path in paths:
        found.plot_track(top, path=path, colorbar=path == paths[0], linewidth=1)
    found.plot(bottom, path=paths[0])
    bottom.set_title("The longest track")
    return figure


def _draw_overview(tracks: Tracks) -> Figure:
    """The tracks, a histogram of their lengths, and their mean squared displacement."""
    figure = Figure(figsize=(6, 6), layout="constrained")
    axes = figure.subplot_mosaic([["field", "field"], ["lengths", "msd"]], height_ratios=[3, 2])
    planar = tracks.x.shape[1] > 1
    for path in _longest(tracks):
        x = tracks.x[tracks.starts[path] :][: tracks.lengths[path]]
        axes["field"].plot(*x.T[:2], linewidth=0.8)
    axes["field"].set(xlabel="$x$" if planar else "point", ylabel="$y$" if planar else "$x$")
    axes["field"].set_aspect("equal" if planar else "auto", adjustable="datalim")

    width = -(-tracks.lengths.max() // 50)  # whole points, so that no bin is short of lengths
    bins = np.arange(0.5, tracks.lengths.max() + width, width).tolist()
    axes["lengths"].hist(tracks.lengths, bins, color=COLORS["guide"], log=True)
    axes["lengths"].set(xlabel="length (points)", ylabel="tracks")

    lags = np.arange(1, LONGEST_LAG + 1)
    by_track = np.ma.masked_invalid(tamsd(tracks, lags).reshape(-1, LONGEST_LAG))
    pairs = np.maximum(tracks.lengths[:, None] - lags, 0)
    msd = np.ma.average(by_track, weights=pairs, axis=0)
    axes["msd"].plot(lags, msd, "o-", color=COLORS["data"], markersize=3)
    axes["msd"].set(
        xlabel="lag (frames)", ylabel="MSD (unit of $x^2$)", xlim=(0, None), ylim=(0, None)
    )
    return figure


def _picture(draw: Draw, **values: Any) -> str:
    return image_tag(draw, render(draw, values))


def _estimates_link(verdict: Verdict) -> str:
    table = verdict.local.to_frame()
    table["center"] *= verdict.stride
    return _link("local-hurst.csv", "Download the local estimates (CSV)", table)


def _link(file: str, text: str, table: pd.DataFrame) -> str:
    """Return a link to `table` as CSV, in which no name can pass for a spreadsheet's formula."""
    name = table.columns[0]
    if not pd.api.types.is_numeric_dtype(table[name]):
        table[name] = table[name].astype(str).str.replace(r"^(?=\s*[=+\-@])", "'", regex=True)
    content = table.to_csv(index=False, quoting=csv.QUOTE_NONNUMERIC).encode("utf-8-sig")
    address = "data:text/csv;base64," + base64.b64encode(content).decode()
    style = "text-decoration: underline"
    return f'<p><a download="{file}" href="{address}" style="{style}">{text}</a></p>'
