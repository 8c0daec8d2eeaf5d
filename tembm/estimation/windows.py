"""Two ways to cut paths into stretches: whole windows on a grid, and pieces that cover them."""

from collections.abc import Iterator

import numpy as np

from tembm._checks import whole_number
from tembm._progress import progress
from tembm.estimation.tracks import Tracks, count_within

MAX_ESTIMATES = 50_000_000
BATCH_POINTS = 2**16  # so many fit in the processor's cache
MAX_BATCH_POINTS = 2**22
SHORTEST_PIECE = 4  # points; fewer cannot tell H from the scale and a velocity


class Windows:
    """The windows that hold at least half their points; iterating gives batches of them.

    Attributes
    ----------
    path, column : ndarray, shape (count,)
        The path of each window, and its place along that path.
    first, seen : ndarray, shape (count,)
        The row of ``tracks.x`` at which it begins, and how many of its points are present.
    shape : tuple
        (paths, windows of the longest path).
    """

    def __init__(self, tracks: Tracks, window: int, overlap: int = 0) -> None:
        self.tracks = tracks
        self.window = window = whole_number("window", window, 3)
        self.overlap = overlap = whole_number("overlap", overlap, 0)
        if overlap >= window:
            raise ValueError(f"overlap is {overlap}; pass less than the window, {window}.")
        if window > tracks.lengths.max():
            raise ValueError(
                f"window is {window}, but the longest path has {tracks.lengths.max()} points; pass "
                "a shorter window. Each row of an array is a path: pass one 2-D track as [xy]."
            )
        advance = window - overlap
        counts = np.maximum(0, (tracks.lengths - window) // advance + 1)
        self.shape = (len(counts), int(counts.max()))
        if self.shape[0] * self.shape[1] > MAX_ESTIMATES:
            raise ValueError(
                f"{self.shape[0]:,} paths x {self.shape[1]:,} windows is over the limit of "
                f"{MAX_ESTIMATES:,}; lower the overlap, or leave out paths shorter than a window."
            )
        path = np.repeat(np.arange(len(counts)), counts)
        column = count_within(counts)
        first = tracks.starts[path] + column * advance
        seen = tracks.points_in(first, window)
        keep = 2 * seen >= window
        if not keep.any():
            raise ValueError(
                f"No window of {window} points is at least half filled; pass a shorter window, "
                "and check that frames are numbered 0, 1, 2, ... without a stride."
            )
        self.path, self.column = path[keep], column[keep]
        self.first, self.seen = first[keep], seen[keep]

    def __iter__(self) -> Iterator[np.ndarray]:
        """Yield arrays (batch, window, dims). A point that lacks one coordinate lacks all."""
        for rows in _batches(len(self.first), self.window):
            yield _segments(self.tracks, self.first[rows], self.window)

    def spread(self, values: np.ndarray) -> np.ndarray:
        """Lay one value for each window out as (paths, windows), with NaN elsewhere."""
        table = np.full(self.shape, np.nan)
        table[self.path, self.column] = values
        return table


class Pieces:
    """Each path, cut into equal pieces of at most `longest` points, so that no tail is lost.

    Iterating gives batches (batch, longest, dims), in which NaN fills up the shorter pieces.
    """

    def __init__(self, tracks: Tracks, longest: int) -> None:
        self.tracks = tracks
        self.longest = min(longest, int(tracks.lengths.max()))
        counts = -(-tracks.lengths // longest)
        path = np.repeat(np.arange(len(counts)), counts)
        number = count_within(counts)
        start = number * tracks.lengths[path] // counts[path]
        stop = (number + 1) * tracks.lengths[path] // counts[path]
        first, length = tracks.starts[path] + start, stop - start
        keep = tracks.points_in(first, length) >= SHORTEST_PIECE
        if not keep.any():
            raise ValueError(
                f"No path has {SHORTEST_PIECE} points close together, the least that can give H. "
                "Pass longer paths, or paths with fewer gaps."
            )
        self.path, self.first, self.length = path[keep], first[keep], length[keep]

    def __iter__(self) -> Iterator[np.ndarray]:
        for rows in _batches(len(self.first), self.longest):
            segments = _segments(self.tracks, self.first[rows], self.longest)
            segments[np.arange(self.longest) >= self.length[rows, None]] = np.nan
            yield segments


def by_length(
    tracks: Tracks, first: np.ndarray, length: np.ndarray
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Yield the numbers of segments that are equally long, and those segments, in batches."""
    for points in np.unique(length):
        alike = np.flatnonzero(length == points)
        for rows in _batches(len(alike), points):
            yield alike[rows], _segments(tracks, first[alike[rows]], points)


def _segments(tracks: Tracks, first: np.ndarray, points: int) -> np.ndarray:
    """Return so many `points` from each row in `first` on, (count, points, dims)."""
    segments = tracks.x.take(first[:, None] + np.arange(points), axis=0, mode="clip")
    segments[np.isnan(segments).any(axis=2)] = np.nan
    return segments


def _batches(count: int, window: int) -> Iterator[slice]:
    """Split `count` windows into batches, and show the progress."""
    # Long windows come in large batches, since each batch pays for factorising their covariance.
    size = max(BATCH_POINTS // window, min(window, MAX_BATCH_POINTS // window), 1)
    for start in progress(range(0, count, size), "Estimating H"):
        yield slice(start, start + size)
