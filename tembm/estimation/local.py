"""Estimates of the exponent in windows that slide along each path."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from tembm._checks import check_path
from tembm.estimation.intervals import simulated_interval
from tembm.estimation.likelihood import MAX_WINDOW, MIN_WINDOW, log_likelihood, maximise
from tembm.estimation.quadratic import PATCH, quadratic_hurst
from tembm.estimation.tamsd import check_lags, tamsd_hurst
from tembm.estimation.windows import Windows

if TYPE_CHECKING:
    from matplotlib.axes import Axes

BIAS = 1.25  # the likelihood's maximum reads low by this times H / steps, as simulation shows


@dataclass(frozen=True, eq=False, repr=False)
class LocalHurst:
    """Local estimates of the exponent, as `local_hurst` returns them.

    Attributes
    ----------
    h, low, high : ndarray, shape (size, windows)
        The estimates and their 95% intervals. NaN where a path has ended, does not move, or
        lacks more than half of a window's points, and where noise hides the motion.
    center : ndarray, shape (windows,)
        The middle of each window, in samples from the start of the path, after any `stride`.
    labels : pandas.Index
        The name of each path: its particle, its column or its row number.
    window, overlap, method
        As passed to `local_hurst`.
    """

    h: np.ndarray
    center: np.ndarray
    labels: pd.Index
    window: int
    overlap: int
    method: str
    _find_interval: Callable[[], np.ndarray]

    @cached_property
    def _interval(self) -> np.ndarray:
        return self._find_interval()  # on first use, since the TAMSD's takes a simulation

    @property
    def low(self) -> np.ndarray:
        """The lower ends of the 95% intervals."""
        return self._interval[0]

    @property
    def high(self) -> np.ndarray:
        """The upper ends of the 95% intervals."""
        return self._interval[1]

    def to_frame(self) -> pd.DataFrame:
        """Return a row for each estimate that is not NaN: path, center, h, low and high."""
        path, column = found = np.nonzero(~np.isnan(self.h))
        place = {"path": self.labels.to_flat_index()[path], "center": self.center[column]}
        return pd.DataFrame(
            place | {key: getattr(self, key)[found] for key in ("h", "low", "high")}
        )

    def plot(self, ax: "Axes | None" = None, *, path: int = 0, **style: Any) -> "Axes":
        """Draw row `path` with its intervals. `style`, such as color= or label=, sets the line."""
        from tembm.display.figures import plot_curve

        check_path(path, len(self.h))
        curve = self.center, self.h[path], self.low[path], self.high[path]
        return plot_curve(
            ax, curve, style, xlabel="time (samples)", ylabel=r"local exponent $\hat H$"
        )

    def __repr__(self) -> str:
        found = self.h[~np.isnan(self.h)]
        spread = (
            f"mean {found.mean():.3f}, standard deviation {found.std():.3f}" if found.size else ""
        )
        return (
            f"Local Hurst exponents ({self.method}, window {self.window}, overlap {self.overlap})\n"
            f"  paths x windows: {len(self.h)} x {len(self.center)}, {found.size} estimated\n"
            f"  {spread}"
        ).rstrip()


def by_tamsd(windows: Windows, lags: ArrayLike) -> LocalHurst:
    """Read H in each window from the slope of its TAMSD at `lags`, as the paper does."""
    lags = check_lags(lags)
    if len(set(lags)) < 2 or max(lags) >= windows.window:
        raise ValueError(
            f"lags is {lags}; pass two or more different lags below window={windows.window}."
        )
    h = windows.spread(np.concatenate([tamsd_hurst(batch, lags) for batch in windows]))
    # A share of the points leaves about its square of the pairs, and so widens the interval.
    widening = windows.spread(windows.window / windows.seen)
    interval = partial(simulated_interval, h, widening, windows.window, windows.tracks.dims, lags)
    return _as_result(windows, h, "tamsd", interval)


def by_quadratic(windows: Windows) -> LocalHurst:
    """Estimate H in each window by the nearly unbiased quadratic form of `quadratic.py`."""
    if windows.window <= PATCH:
        raise ValueError(f"window is {windows.window}; pass at least {PATCH + 1} for 'quadratic'.")
    h, weight = (windows.spread(row) for row in np.hstack([quadratic_hurst(b) for b in windows]))
    dims = windows.tracks.dims
    full_weight = np.sqrt((windows.window - PATCH) * dims)
    widening = full_weight / np.where(weight > 0, weight, np.nan)
    interval = partial(simulated_interval, h, widening, windows.window, dims, None)
    return _as_result(windows, h, "quadratic", interval)


def by_likelihood(windows: Windows, drift: bool) -> LocalHurst:
    """Maximise the exact likelihood of FBM in each window, with `drift` for any velocity."""
    check_window(windows.window)
    maxima = np.hstack([maximise(log_likelihood(batch, drift)) for batch in windows])
    return from_maxima(windows, maxima, drift)


def check_window(window: int) -> None:
    """Refuse a window that is too short or too long for a likelihood."""
    if not MIN_WINDOW <= window <= MAX_WINDOW:
        raise ValueError(f"window is {window}; the likelihood needs {MIN_WINDOW} to {MAX_WINDOW}.")


def from_maxima(windows: Windows, maxima: np.ndarray, drift: bool) -> LocalHurst:
    """Correct the bias of `maxima`, the rows that `maximise` returns, and lay them out by path."""
    h, low, high = maxima
    if not drift:
        steps = (windows.seen - 1) * windows.tracks.dims
        h = h + np.minimum(BIAS * h / steps, (1 - h) / 2)  # at most half the way to 1
    interval = partial(np.stack, (windows.spread(low), windows.spread(high)))
    return _as_result(windows, windows.spread(h), "likelihood", interval)


def _as_result(
    windows: Windows, h: np.ndarray, method: str, interval: Callable[[], np.ndarray]
) -> LocalHurst:
    """Return the table of estimates `h` as a result."""
    window, overlap = windows.window, windows.overlap
    center = np.arange(h.shape[1]) * (window - overlap) + (window - 1) / 2
    return LocalHurst(h, center, windows.tracks.labels, window, overlap, method, interval)
