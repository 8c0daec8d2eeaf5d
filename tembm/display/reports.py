"""What the upload form shows for a series, for long tracks and for short ones, as HTML."""

import base64
import csv
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from tembm._summary import summary_html
from tembm.display.frames import Draw, image_tag, render
from tembm.display.style import COLORS
from tembm.estimation.tracks import Tracks
from tembm.estimation.windows import SHORTEST_PIECE
from tembm.inference.camera.observation import observe_constant
from tembm.inference.camera.settings import as_camera
from tembm.inference.classify.decision import MIN_WINDOW, SWAMPED, TooLittleData, classify
from tembm.inference.classify.verdict import UNDETERMINED, Verdict
from tembm.inference.estimates import tamsd
from tembm.inference.reconstruct.reconstruction import Reconstruction, reconstruct
from tembm.readers.as_tracks import as_tracks

SHORT = 50  # points; a shorter track shows little of how its H changes
MOST_DRAWN = 300  # tracks
LONGEST_LAG = 20
CLOSE_UPS = 6
WHAT_MORE = (
    "To ask whether H differs between tracks or changes along them takes at least six tracks of {} "
    "points, or one of {}. Under noise, a change of 0.3 is found reliably in about 100 tracks of "
    "400 points."
)


def series_report(series: pd.Series, options: dict[str, Any]) -> tuple[str, tuple[str, ...]]:
    """Return the page for a series, and the warnings that it shows."""
    verdict = classify(series, rng=0, **options)
    page = verdict._repr_html_() + _picture(_draw_acvf, verdict=verdict)
    return page + _estimates_link(verdict), verdict.warnings


def tracks_report(table: pd.DataFrame, options: dict[str, Any]) -> tuple[str, tuple[str, ...]]:
    """Return the page for tracks, and the warnings that it shows.

    Tracks that are long enough get a verdict. If none are, or if most points lie in short tracks,
    the page also has one H for all of them.
    """
    tracks = as_tracks(table)
    try:
        verdict = classify(tracks, rng=0, **options)
    except TooLittleData as shortage:
        window = MIN_WINDOW * options["stride"]
        more = str(shortage) if options["window"] else WHAT_MORE.format(3 * window, 8 * window)
        return _overview(tracks, options, more), ()
    page = verdict._repr_html_() + _picture(_draw_evidence, verdict=verdict)
    if verdict.label != UNDETERMINED:
        page += _along_tracks(tracks, verdict)
    if tracks.lengths[tracks.lengths < SHORT].sum() > tracks.lengths.sum() / 2:
        closing = "The verdict above rests on the longest tracks, which tend to be the slowest."
        page += _overview(tracks, options, closing)
    return page, verdict.warnings


def _along_tracks(tracks: Tracks, verdict: Verdict) -> str:
    """Reconstruct H along the tracks that fill a window, and offer the results."""
    long = tracks.lengths >= verdict.window * verdict.stride
    found = reconstruct(
        _only(tracks, long),
        noise=verdict.noise[long],
        exposure=verdict.exposure,
        drift=True,
        stride=verdict.stride,
    )
    longest = np.argsort(-tracks.lengths[long], kind="stable")[:MOST_DRAWN].tolist()
    text = f"It is followed along {long.sum():,} of {len(long):,} tracks: those that fill a window."
    if long.sum() > MOST_DRAWN:
        text += f" The figure shows the longest {MOST_DRAWN}."
    return (
        summary_html("The exponent at every point", [text])
        + _picture(_draw_coloured, found=found, paths=longest)
        + _link("exponents.csv", "Download H at every point (CSV)", found.to_frame())
        + _estimates_link(verdict)
    )


def _overview(tracks: Tracks, options: dict[str, Any], closing: str) -> str:
    """Show the tracks, their lengths and their MSD, and fit one H to them all."""
    figure = _picture(_draw_overview, tracks=tracks)
    kept = tracks.thinned(options["stride"])
    usable = np.count_nonzero(kept.lengths >= SHORTEST_PIECE)
    least = (SHORTEST_PIECE - 1) * options["stride"] + 1
    lengths = (
        f"The median track has {np.median(tracks.lengths):g} points and the longest "
        f"{tracks.lengths.max():,}. The {usable:,} with {least} or more can be used."
    )
    if not usable:
        return summary_html("The tracks are too short to measure H.", [lengths, closing]) + figure
    camera = as_camera(options["noise"], options["exposure"], kept.labels, options["stride"])
    found = observe_constant(kept, camera, drift=False, one_floor=True)
    if found.swamped:
        headline = "Noise swamps the motion in these short tracks, so H cannot be measured."
        return summary_html(headline, [lengths, closing], warnings=[SWAMPED]) + figure

    low, high = np.clip([found.hurst - 1.96 * found.error, found.hurst + 1.96 * found.error], 0, 1)
    row = {"tracks": usable, "h": found.hurst, "low": low, "high": high, "noise": found.noise[0]}
    row["exposure"] = found.exposure / camera.full_frame
    assumed = (
        f"This allows for a noise of {row['noise']:.2g} and an exposure of {row['exposure']:.2f}, "
        "and each track has its own speed. It takes H and the noise to be the same in all tracks. "
        "A drift or a flow would raise it."
    )
    headline = f"One H for all tracks: {found.hurst:.2f} (95% interval {low:.2f} to {high:.2f})."
    link = _link("ensemble.csv", "Download this result (CSV)", pd.DataFrame([row]))
    return summary_html(headline, [lengths, assumed, closing]) + figure + link


def _only(tracks: Tracks, keep: np.ndarray) -> Tracks:
    return replace(
        tracks,
        x=tracks.x[np.repeat(keep, tracks.lengths)],
        lengths=tracks.lengths[keep],
        labels=tracks.labels[keep],
        first_frames=tracks.first_frames[keep],
    )


def _draw_acvf(verdict: Verdict) -> Figure:
    """The autocovariance of the local exponents, over the band for a constant exponent."""
    figure = Figure(layout="constrained")
    verdict.plot(figure.subplots())
    return figure


def _draw_evidence(verdict: Verdict) -> Figure:
    """The autocovariance of the local exponents, over the band for a constant exponent, and the
    spectrum of the steps with its floor of noise."""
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
    axes = figure.subplot_mosaic([["field", "close"], ["lengths", "msd"]], height_ratios=[3, 2])
    longest = np.argsort(-tracks.lengths, kind="stable")[:MOST_DRAWN]
    for rank, path in enumerate(longest):
        x = tracks.x[tracks.starts[path] :][: tracks.lengths[path]]
        if x.shape[1] == 1:
            x = np.column_stack([tracks.first_frames[path] + np.arange(len(x)), x])
        axes["field"].plot(x[:, 0], x[:, 1], linewidth=0.8)
        if rank < CLOSE_UPS:
            centred = x - np.nanmean(x, axis=0)
            axes["close"].plot(centred[:, 0], centred[:, 1], linewidth=0.8)
    axes["field"].set_title(f"The longest {len(longest)}")
    axes["close"].set_title(f"The longest {len(longest[:CLOSE_UPS])}, centred")
    for ax in axes["field"], axes["close"]:
        if tracks.x.shape[1] == 1:
            ax.set(xlabel="frame", ylabel="$x$")
        else:
            ax.set(xlabel="$x$", ylabel="$y$")
            ax.set_aspect("equal", adjustable="datalim")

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
