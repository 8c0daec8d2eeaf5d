"""The result of `reconstruct`, as arrays, tables and pictures."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from tembm._checks import check_path
from tembm._summary import Summary, SummaryDisplay
from tembm.estimation.tracks import Tracks
from tembm.inference.observations import Observations
from tembm.inference.reconstruct.smoothing import Estimates

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MAX_CELLS = 50_000_000  # paths times the longest path's points: 400 MB for each array
AT_REST = 0.005  # a lower H is mostly the state at rest


@dataclass(frozen=True, eq=False, repr=False)
class Reconstruction(SummaryDisplay):
    """The exponent and the scale at every point, as `reconstruct` returns them.

    A point carries the values of the step that ends at it. Gaps within a path are bridged, with
    wider bands. Arrays are NaN after a path's end, and for a path without a single step. They
    are made on first use, and hold 50 million values at most; the tables have no such limit.

    Attributes
    ----------
    h, low, high : ndarray, shape (size, n)
        The posterior median of H, and its 95% band. A particle at rest has H = 0.
    scale : ndarray, shape (size, n)
        The standard deviation of a true step along one axis, over `stride` frames and in the unit
        of x. For Brownian motion it is ``sqrt(2 D stride dt)``.
    outliers : ndarray of bool, shape (size, n)
        The steps that were taken for outliers, and so had little or no say.
    labels : pandas.Index
        The name of each path: its particle, its column or its row number.
    noise : ndarray, shape (size,)
        The localisation error of each path, as given or fitted.
    exposure : float
        The share of a frame for which the shutter was open, as given or fitted.
    stride : int
        As passed to `reconstruct`.
    warnings : tuple of str
        The text of each `DataWarning` about the input or the assumptions.
    """

    labels: pd.Index
    noise: np.ndarray
    exposure: float
    stride: int
    warnings: tuple[str, ...]
    _data: Observations
    _estimates: Estimates
    _rows: np.ndarray  # for each estimate, its row in the tracks after the stride
    _changes: dict[int, np.ndarray]  # for each path with a step, the estimates that follow a change
    _spikes: np.ndarray  # the recorded rows whose steps were rejected before the model saw them

    @cached_property
    def h(self) -> np.ndarray:
        """The posterior median of H."""
        return self._as_array(self._estimates.h)

    @cached_property
    def low(self) -> np.ndarray:
        """The lower edge of the band."""
        return self._as_array(self._estimates.low)

    @cached_property
    def high(self) -> np.ndarray:
        """The upper edge of the band."""
        return self._as_array(self._estimates.high)

    @cached_property
    def scale(self) -> np.ndarray:
        """The standard deviation of a true step."""
        return self._as_array(self._estimates.scale)

    @cached_property
    def outliers(self) -> np.ndarray:
        """Whether each step was taken for an outlier."""
        found = self._as_array(self._estimates.outlier) > 0.5
        found[self._tracks.locate(self._spikes)] = True
        return found

    def to_frame(self) -> pd.DataFrame:
        """Return a row for each point given: particle, frame, h, low, high and scale.

        Frames are numbered as in the input, and lost frames have no row, so the table merges with
        the input on particle and frame.
        """
        path, point = self._tracks.locate(np.flatnonzero(~np.isnan(self._tracks.x).all(axis=1)))
        table = {"particle": self._names(path), "frame": self._tracks.first_frames[path] + point}
        for name in ("h", "low", "high", "scale"):
            table[name] = self._at(getattr(self._estimates, name), path, point)
        return pd.DataFrame(table)

    def segments(self) -> pd.DataFrame:
        """Return the stretches between sudden changes of H or of the scale.

        The columns are particle, start, stop, h and scale. A stretch holds the frames with
        ``start <= frame < stop``, numbered as in the input, and h and scale are its medians. A
        gradual change does not end a stretch, and nor does an excursion of one or two steps.
        """
        rows = []
        starts, lengths = self._data.tracks.starts, self._data.tracks.lengths
        for path, changes in self._changes.items():
            first, last = np.searchsorted(self._rows, [starts[path], starts[path] + lengths[path]])
            points = (self._rows[changes] - starts[path] - 1) * self.stride + 1
            frames = self._tracks.first_frames[path] + [0, *points, self._tracks.lengths[path]]
            for edges, span in zip(
                pairwise([first, *changes, last]), pairwise(frames), strict=True
            ):
                h = np.median(self._estimates.h[slice(*edges)])
                scale = np.median(self._estimates.scale[slice(*edges)])
                rows.append((path, *span, h, scale))
        table = pd.DataFrame(rows, columns=["particle", "start", "stop", "h", "scale"])
        return table.assign(particle=self._names(table["particle"].to_numpy()))

    def plot(self, ax: "Axes | None" = None, *, path: int = 0, **style: Any) -> "Axes":
        """Draw H(t) of row `path` in its band. `style`, such as color= or label=, sets the line."""
        from tembm.display.figures import plot_curve

        points = self._points(path)
        frames = self._tracks.first_frames[path] + points
        h, low, high = (self._at(values, path, points) for values in self._estimates[:3])
        axes = {"xlabel": "frame", "ylabel": "exponent $H$", "ylim": (-0.02, 1.02)}
        return plot_curve(ax, (frames, h, low, high), style, **axes)

    def plot_track(self, ax: "Axes | None" = None, *, path: int = 0, **style: Any) -> "Axes":
        """Draw row `path` coloured by H: y against x, or for one coordinate x against the frame.

        `style`, such as cmap=, clim= or linewidth=, sets the line; colorbar=False omits the key.
        """
        from tembm.display.figures import plot_coloured

        points = self._points(path)
        frames = self._tracks.first_frames[path] + points
        x = self._tracks.x[self._tracks.starts[path] + points]
        return plot_coloured(ax, frames, x, self._at(self._estimates.h, path, points), style)

    def _summary(self) -> Summary:
        table = self.to_frame().dropna()
        least, median, most = table["h"].quantile([0.05, 0.5, 0.95])
        width = np.median(table["high"] - table["low"])
        headline = f"H(t) along {_count(len(self.labels), 'path')}: the median is {median:.2f}."
        spread = (
            f"Of {_count(len(table), 'point')}, 90% have {least:.2f} to {most:.2f}. "
            f"The 95% band is typically {width:.2f} wide."
        )
        if (resting := np.mean(table["h"] < AT_REST)) >= 0.01:
            spread += f" At {resting:.0%} of points nothing moves, and H is given as 0."
        changes = _count(sum(map(len, self._changes.values())), "sudden change")
        outliers = _count(
            len(self._spikes) + int(np.sum(self._estimates.outlier > 0.5)), "outlying step"
        )
        details = [f"Found {changes} and {outliers}.", *self._data.describe_camera()]
        if empty := len(self.labels) - len(self._changes):
            details.append(
                f"No estimate for {_count(empty, 'path')} without two successive points."
            )
        return Summary(headline, [spread], warnings=self.warnings, details=details)

    @property
    def _tracks(self) -> Tracks:
        return self._data.recorded

    def _at(self, values: np.ndarray, path: np.ndarray | int, point: np.ndarray) -> np.ndarray:
        """Look up one field of the estimates at recorded points, counted from each path's first."""
        thinned = self._data.tracks
        step = np.minimum(-(-point // self.stride), thinned.lengths[path] - 1)  # rounded up
        found = values[np.searchsorted(self._rows, thinned.starts[path] + step)]
        has_steps = np.isin(np.arange(len(self.labels)), list(self._changes))
        return np.where(has_steps[path], found, np.nan)

    def _as_array(self, values: np.ndarray) -> np.ndarray:
        size, n = len(self.labels), self._tracks.lengths.max()
        if size * n > MAX_CELLS:
            raise ValueError(
                f"An array of {size:,} paths x {n:,} points is over the limit of {MAX_CELLS:,}; "
                "use to_frame(), which has a row for each point."
            )
        table = np.full((size, n), np.nan)
        path, point = self._tracks.locate(np.arange(len(self._tracks.x)))
        table[path, point] = self._at(values, path, point)
        return table

    def _names(self, paths: np.ndarray) -> pd.Index:
        return self.labels.to_flat_index()[paths]

    def _points(self, path: int) -> np.ndarray:
        check_path(path, len(self.labels))
        return np.arange(self._tracks.lengths[path])


def _count(number: int, noun: str) -> str:
    return f"{number:,} {noun}" if number == 1 else f"{number:,} {noun}s"
