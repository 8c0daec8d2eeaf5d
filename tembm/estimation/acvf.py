"""The autocovariance of local exponents: the paper's way to tell the models apart."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import fft, stats

from tembm._grouping import sums_by
from tembm.estimation.local import LocalHurst

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False)
class HurstACVF:
    """The autocovariance of local exponents, as `hurst_acvf` returns it.

    Attributes
    ----------
    lag : ndarray
        The distance between two windows, in samples.
    value, low, high : ndarray
        The autocovariance and its 95% band, lag by lag. At lags below `window`, the windows
        overlap and the value includes the noise of the estimator.
    window : int
        The points in a window.
    """

    lag: np.ndarray
    value: np.ndarray
    low: np.ndarray
    high: np.ndarray
    window: int

    def plot(self, ax: "Axes | None" = None, **style: Any) -> "Axes":
        """Draw it against lag / window. `style`, such as color= or label=, sets the line."""
        from tembm.display.figures import plot_acvf
        from tembm.display.style import COLORS

        curve = self.lag / self.window, self.value, self.low, self.high
        ax = plot_acvf(ax, curve, style, "lag / window")
        # From this lag on, the windows no longer overlap.
        ax.axvline(1, color=COLORS["guide"], linewidth=0.8, linestyle="--", zorder=0)
        return ax

    def __repr__(self) -> str:
        shown = np.unique(np.geomspace(1, len(self.lag), 8).round().astype(int)) - 1
        table = np.transpose([self.lag, self.value, self.low, self.high])[shown]
        rows = ("{:8.0f} {:9.5f}   {:.5f} to {:.5f}".format(*row) for row in table)
        title = f"ACVF of local exponents (window {self.window}, {len(self.lag)} lags)"
        return "\n".join([title, "     lag     value   95% band", *rows])


def ensemble_acvf(local: LocalHurst, groups: np.ndarray, start: int | None = None) -> HurstACVF:
    """Average the lagged products over the paths, with a band from the scatter between `groups`.

    `groups` numbers each path's group, and `start` is as for `tembm.hurst_acvf`.
    """
    used = ~np.isnan(local.h).all(axis=1)
    if not used.any():
        raise ValueError("Every local estimate is NaN; pass paths that move.")
    sums, pairs = (sums_by(groups[used], table) for table in lagged_products(local.h[used], start))
    count = (pairs > 0).sum(axis=0)
    with np.errstate(divide="ignore", invalid="ignore"):
        value = sums.sum(axis=0) / pairs.sum(axis=0)
        scatter = ((sums - value * pairs) ** 2).sum(axis=0) * count / (count - 1)
        margin = stats.t.ppf(0.975, count - 1) * np.sqrt(scatter) / pairs.sum(axis=0)
    lag = np.arange(len(value)) * (local.window - local.overlap)
    return HurstACVF(lag, value, value - margin, value + margin, local.window)


def lagged_products(h: np.ndarray, start: int | None = None) -> np.ndarray:
    """Return each path's sums of centred products, and their numbers, shape (2, size, lags).

    The sums over all pairs at every lag are an autocorrelation, which the FFT gives at once.
    """
    axis = 0 if len(h) > 1 else 1
    seen = ~np.isnan(h)
    count = seen.sum(axis=axis, keepdims=True)
    seen &= count > 1  # a lone value minus its own mean says nothing
    mean = np.nansum(h, axis=axis, keepdims=True) / np.maximum(count, 1)
    both = np.stack([np.where(seen, h - mean, 0), seen])
    if start is not None:
        return both[..., start, None] * both[..., start:]
    length = fft.next_fast_len(2 * h.shape[1], real=True)
    products = fft.irfft(np.abs(fft.rfft(both, length)) ** 2, length)[..., : h.shape[1]]
    products[1] = products[1].round()
    return np.where(products[1] > 0, products, 0)
