"""An ensemble of paths of unequal lengths, held in one array."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import ndimage

SHORT_PATH = 48  # a path of fewer points is too short to show a change in time
LONG_GAP = 300  # frames; no piece, lag or prediction of the analyses reaches across so many


@dataclass(frozen=True, eq=False)
class Tracks:
    """Paths laid end to end, so that unequal lengths need no padding."""

    x: np.ndarray  # (points, dims), NaN at gaps
    lengths: np.ndarray  # (size,)
    labels: pd.Index  # (size,)
    first_frames: np.ndarray  # (size,), each path's first frame number in the input
    dt: float | None = None  # the time between frames, if the input records it
    notes: tuple[str, ...] = ()  # the warnings that `as_tracks` has issued about the input

    @property
    def starts(self) -> np.ndarray:
        """The row of `x` at which each path begins."""
        return np.cumsum(self.lengths) - self.lengths

    @property
    def present(self) -> np.ndarray:
        """The rows of `x` that are no gaps. A point that lacks one coordinate lacks all."""
        return np.flatnonzero(~np.isnan(self.x).any(axis=1))

    @property
    def points(self) -> np.ndarray:
        """The number of points present in each path."""
        return self.points_in(self.starts, self.lengths)

    @property
    def typical_length(self) -> int:
        """The length of the path that holds the median point, among those that are not short."""
        ordered = np.sort(self.lengths[self.lengths >= min(SHORT_PATH, self.lengths.max())])
        return int(ordered[np.searchsorted(np.cumsum(ordered), ordered.sum() / 2)])

    @property
    def dims(self) -> int:
        """The number of coordinates that move: trackers write z = 0 for a flat sample."""
        return max(1, int(np.sum(np.fmax.reduce(self.x) > np.fmin.reduce(self.x))))

    def points_in(self, first: np.ndarray, length: np.ndarray | int) -> np.ndarray:
        """Count the points present in stretches of `x` that begin at the rows `first`."""
        before, through = np.searchsorted(self.present, [first, first + length])
        return through - before

    def locate(self, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the path of each of these `rows` of `x`, and its place along that path."""
        path = np.searchsorted(self.starts, rows, side="right") - 1
        return path, rows - self.starts[path]

    def thinned(self, stride: int) -> "Tracks":
        """Keep every `stride`-th point of each path, from its first. This forgets `dt`."""
        if stride == 1:  # saves a copy
            return self
        keep = count_within(self.lengths) % stride == 0
        lengths = -(-self.lengths // stride)  # rounded up
        return replace(self, x=self.x[keep], lengths=lengths, dt=None)

    def head(self, rows: int) -> "Tracks":
        """Keep the first `rows` of `x`. The paths beyond them are left empty."""
        ends = np.minimum(self.lengths.cumsum(), rows)
        return replace(self, x=self.x[:rows], lengths=np.diff(ends, prepend=0))

    def without_long_gaps(self) -> tuple["Tracks", np.ndarray]:
        """Cut the middle out of each very long gap. Return the new tracks, and the rows kept."""
        lost = np.isnan(self.x).all(axis=1)
        lost[self.starts[self.lengths > 0]] = False  # a gap ends where its path does
        deep_in_a_gap = ndimage.minimum_filter1d(lost, LONG_GAP + 1, mode="constant")
        rows = np.flatnonzero(~deep_in_a_gap)
        lengths = np.diff(np.searchsorted(rows, self.starts), append=len(rows))
        return replace(self, x=self.x[rows], lengths=lengths), rows


def count_within(lengths: np.ndarray) -> np.ndarray:
    """Count from 0 within each run: lengths (2, 3) give 0, 1, 0, 1, 2."""
    return np.arange(lengths.sum()) - np.repeat(np.cumsum(lengths) - lengths, lengths)
