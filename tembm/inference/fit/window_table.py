"""The first step of a fit: a table of nearly unbiased estimates of H, one for each window."""

from dataclasses import dataclass

import numpy as np

from tembm.estimation.quadratic import PATCH, quadratic_hurst
from tembm.estimation.tracks import Tracks
from tembm.estimation.windows import Windows
from tembm.inference.camera.settings import Camera
from tembm.inference.fit import through_noise

WINDOW = 20  # points; short, to resolve the correlation time of the paper's bimodal case
SHORTEST = 4 * WINDOW  # points in a path that can give a product of four windows
# These two are round limits, and were not tuned.
FEWEST = 100  # usable windows in all
WIDEST = 1024  # windows in a row of the table


@dataclass(frozen=True, eq=False)
class WindowTable:
    """Estimates in successive windows. A row is a path, or a piece of one of the longest."""

    h: np.ndarray  # (rows, width); 0 where the weight is 0, and NaN after the end of a row
    weight: np.ndarray  # (rows, width); 0 for a window that cannot be used, and NaN as in h
    path: np.ndarray  # (rows,), the number of the path that a row comes from
    lost: float  # the share of the windows that cannot be used
    swamped: float  # the share of the time for which noise hides the motion

    @property
    def width(self) -> int:
        """The number of windows in the longest row."""
        return self.h.shape[1]

    @property
    def centre(self) -> float:
        """The weighted mean of the estimates."""
        return float(np.nansum(self.weight * self.h) / np.nansum(self.weight))

    @property
    def y(self) -> np.ndarray:
        """The estimates less their mean."""
        return self.h - self.centre


def tabulate(tracks: Tracks, camera: Camera, rng: np.random.Generator) -> WindowTable:
    """Estimate H in each window of the paths that are long enough, through a known `camera`."""
    long = tracks.lengths >= SHORTEST
    if not long.any():
        raise _too_little(0)
    windows = Windows(tracks, WINDOW)
    if camera.ideal:
        h, weight = np.hstack([quadratic_hurst(segments) for segments in windows])
        swamped = 0.0
    else:
        segments = np.concatenate(list(windows))
        h, weight, swamped = through_noise.estimate(segments, windows.path, camera, rng)
    h, weight = windows.spread(h)[long], windows.spread(weight)[long]

    usable = int(np.sum(weight > 0))
    if usable < FEWEST:
        raise _too_little(usable)
    counts = tracks.lengths[long] // WINDOW
    h, weight = _cut_into_rows(h, counts), _cut_into_rows(weight, counts)
    path = np.repeat(np.flatnonzero(long), len(h) // len(counts))
    keep = (weight > 0).any(axis=1)
    return WindowTable(h[keep], weight[keep], path[keep], 1 - usable / counts.sum(), swamped)


def _cut_into_rows(values: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """Cut the few longest paths into rows, so that no product rests on a handful of them."""
    # Nine windows in ten lie in paths that are no longer than a row.
    width = min(int(np.quantile(np.repeat(counts, counts), 0.9)), WIDEST)
    padded = np.pad(np.nan_to_num(values), [(0, 0), (0, -counts.max() % width)])
    padded[np.arange(padded.shape[1]) >= counts[:, None]] = np.nan
    return padded.reshape(-1, width)


def _too_little(usable: int) -> ValueError:
    return ValueError(
        f"x has {usable} usable windows, and a fit needs {FEWEST}: {FEWEST * WINDOW:,} points in "
        f"paths of {SHORTEST} or more, counted after any stride, each window moving for "
        f"{PATCH + 1} points without a gap. Pass more or longer paths. "
        "Each row of an array is a path."
    )
