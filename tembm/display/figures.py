"""The pictures behind the `plot` methods of all results. They take arrays."""

from collections.abc import Iterable
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from tembm.display.style import COLORS
from tembm.model.telegraph import SmoothedTelegraph

BAND_LABEL = "95% band for constant $H$"
MOST_MARKERS = 40
MOST_FILLED = 20_000  # points of a band; a filled shape of many more is slow to draw
FREQUENCY_TICKS = 0.01, 0.02, 0.05, 0.1, 0.2, 0.5


def plot_acvf(ax: Axes | None, curve: Iterable[np.ndarray], style: dict, xlabel: str) -> Axes:
    """Draw an ACVF in its band, over the line of zero."""
    ax = plot_curve(ax, curve, style, xlabel=xlabel, ylabel=r"ACVF of $\hat H$")
    ax.axhline(0, color=COLORS["guide"], linewidth=0.8, zorder=0)
    return ax


def plot_verdict(
    ax: Axes | None, label: str, curve: np.ndarray, band: np.ndarray, window: int, style: dict
) -> Axes:
    """Draw an ACVF (rows of lag, value, low and high) over the `band` for constant H."""
    defaults = {"color": COLORS.get(label, COLORS["data"]), "label": f"data: {label}"}
    ax = plot_acvf(ax, curve, defaults | style, f"lag (windows of {window} points)")
    in_legend = BAND_LABEL in ax.get_legend_handles_labels()[1]
    name = "_hidden" if in_legend else BAND_LABEL
    ax.fill_between(curve[0], *band, color=COLORS["guide"], alpha=0.3, lw=0, zorder=0, label=name)
    ax.locator_params(axis="x", integer=True)
    ax.margins(y=0.3)  # room for the legend
    ax.legend()
    return ax


def plot_spectrum(ax: Axes | None, label: str, spectrum: np.ndarray, style: dict) -> Axes:
    """Draw the steps' spectrum over the fitted motion, the noise and their sum."""
    frequency, measured, motion, noise = spectrum
    ax = ax or plt.subplots()[1]
    defaults = {"color": COLORS["data"], "marker": "o", "markersize": 4, "label": "measured"}
    ax.loglog(frequency, measured, **({"linestyle": "none"} | defaults | style))
    ax.plot(frequency, motion + noise, color=COLORS["theory"], linewidth=1, label="fit")
    color = COLORS.get(label, COLORS["data"])
    ax.plot(frequency, motion, color=color, linestyle="--", label="motion")
    if np.all(noise > 0):
        ax.plot(frequency, noise, color=COLORS["guide"], linestyle=":", label="noise floor")
    ticks = [tick for tick in FREQUENCY_TICKS if tick > frequency.min() / 2]
    ax.set_xticks(ticks, labels=[f"{tick:g}" for tick in ticks])
    ax.set_xticks([], minor=True)
    ax.set_ylim(measured.min() / 30, measured.max() * 3)
    ax.set(xlabel="frequency (cycles per sample)", ylabel="power of the steps (unit of $x^2$)")
    ax.legend()
    return ax


def plot_coloured(
    ax: Axes | None, frames: np.ndarray, x: np.ndarray, h: np.ndarray, style: dict[str, Any]
) -> Axes:
    """Draw the positions `x`, (n, dims), with each step in the colour of its H.

    A gap leaves a break in the line. Three coordinates are seen from above.
    """
    ax = ax or plt.subplots()[1]
    if x.shape[1] == 1:
        places = np.column_stack([frames, x])
        ax.set(xlabel="frame", ylabel="$x$")
    else:
        places = x[:, :2]
        ax.set(xlabel="$x$", ylabel="$y$")
        ax.set_aspect("equal", adjustable="datalim")
    steps = np.stack([places[:-1], places[1:]], axis=1)
    known = ~np.isnan(steps).any(axis=(1, 2))
    style = {"cmap": "viridis", "clim": (0, 1), "capstyle": "round"} | style
    colorbar = style.pop("colorbar", True)
    line = LineCollection(list(steps[known]), array=h[1:][known], **style)
    ax.add_collection(line)
    ax.autoscale_view()
    if colorbar:
        ax.figure.colorbar(line, ax=ax, label="exponent $H$")
    return ax


def plot_fit(
    measured: pd.DataFrame,
    models: list[SmoothedTelegraph],
    unit: str,
    ax: Axes | None,
    color: str | None,
) -> Axes:
    """Draw the `measured` ACVF (lag, value, error) over those of the `models`, best first."""
    lags = np.linspace(0, measured["lag"].max(), 300)
    curves = np.array([model.acvf(lags) for model in models])
    curve = lags, curves[0], curves.min(axis=0), curves.max(axis=0)
    style = {"color": color or COLORS["TeMBM"], "label": "best fit"}
    ax = plot_acvf(ax, curve, style, f"lag ({unit})")
    ax.collections[-1].set_label("alternatives")
    lag, value, error = measured[["lag", "value", "error"]].to_numpy().T
    ax.errorbar(lag, value, 1.96 * error, fmt="o", ms=3.5, color=COLORS["data"], label="measured")
    ax.set_ylabel("autocovariance of $H$")
    ax.legend()
    return ax


def plot_curve(ax: Axes | None, curve: Iterable[np.ndarray], style: dict, **axes: Any) -> Axes:
    """Draw a line in its band. `curve` holds x, y and the band's edges; `axes` sets the axes."""
    x, y, low, high = curve
    ax = ax or plt.subplots()[1]
    # A second curve on the same axes takes the next colour of the cycle.
    defaults: dict[str, Any] = {} if ax.lines or "c" in style else {"color": COLORS["data"]}
    defaults["marker"] = "." if len(x) <= MOST_MARKERS else ""
    (line,) = ax.plot(x, y, **(defaults | style))
    groups = np.arange(0, len(x), 1 + len(x) // MOST_FILLED)
    low, high = np.minimum.reduceat(low, groups), np.maximum.reduceat(high, groups)
    ax.fill_between(x[groups], low, high, color=line.get_color(), alpha=0.2, linewidth=0)
    ax.set(**axes)
    return ax
