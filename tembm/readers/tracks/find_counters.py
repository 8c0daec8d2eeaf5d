"""Tell clocks and track numbers from positions by their values, where no header does.

Two signs serve throughout. A clock rises by whole multiples of one step. A column of track
numbers repeats a few values, and the points that share a value lie close together.

The thresholds are round numbers, set on the simulated walks of tests/readers and fitted to no
measured data.
"""

from itertools import islice, pairwise

import numpy as np
import pandas as pd

from tembm.estimation.tracks import Tracks, count_within
from tembm.readers.notes import note

MAX_COLUMNS = 20  # a wider matrix has time along its rows
_MIN_STEPS = 8  # fewer may rise evenly by chance
_ROUNDING = 0.05  # of a step: how far a rounded time may lie from a whole number of steps
_JITTER = 0.25  # the same, for nine in ten steps of a clock that is merely suspected
_RISING_SHARE = 0.6  # of the steps: a clock that restarts with each track rises at least so often
_POINTS_A_TRACK = 3  # on average, at the least
_CLOSER = 2  # the points of one track lie this many times closer than those of one frame
_ONE_TRACK = 0.7  # of the distance between far rows: the most for the steps within a track

# The test for numbers that start again in each frame.
_FRAMES_COMPARED = 100
_SPARSE = 0.2  # objects move less than this share of the distance between them
_OUTLIER = 10  # times the median step
_OUTLIER_SHARE = 0.002  # of the steps


def repeats(column: pd.Series) -> bool:
    """Tell whether a column could name tracks: a few words or whole numbers, each many times."""
    if column.dtype.kind in "bcmM" or (column.dtype.kind == "f" and (column % 1 > 0).any()):
        return False
    try:
        return 2 <= column.nunique() <= len(column) / _POINTS_A_TRACK
    except TypeError:  # cells that hold lists or arrays
        return False


def _clock_error(steps: np.ndarray, quantile: float = 1) -> float:
    """Return how far the steps lie from whole multiples of their median, in units of it."""
    steps = steps[np.isfinite(steps)]
    if len(steps) < _MIN_STEPS or steps.min() <= 0:
        return np.inf
    multiples = steps / np.median(steps)
    return np.quantile(abs(multiples - np.maximum(1, multiples.round())), quantile)


def _wanders(steps: np.ndarray, axis: int) -> bool:
    """Tell whether anything goes both up and down. If nothing does, a rise marks no clock."""
    return bool(np.any((steps > 0).any(axis) & (steps < 0).any(axis)))


@np.errstate(invalid="ignore")  # between infinite positions
def find_clock(tracks: Tracks) -> int | None:
    """Return the coordinate that is a time, and note one that may be."""
    steps = np.diff(tracks.x, axis=0)[count_within(tracks.lengths)[1:] > 0]
    if not _wanders(steps, axis=0):
        return None
    for axis, column in enumerate(steps.T):
        if _clock_error(column) <= _ROUNDING:
            note(
                f"Coordinate {axis} rises evenly, so it was taken for a clock and not for a "
                "position. Pass the positions alone, or a table with the columns time, x and y."
            )
            return axis
        if len(column) > 5 * _MIN_STEPS and _clock_error(column, 0.9) <= _JITTER:
            note(
                f"Coordinate {axis} only ever rises, and nearly evenly. If it is a clock, leave it "
                "out: it is taken for a position, and pushes H towards 1."
            )
    return None


@np.errstate(invalid="ignore")
def check_for_counters(paths: np.ndarray, names: pd.Index) -> None:
    """Look among a few paths (size, n) for the track numbers and the clock of a table."""
    if len(paths) < 2 or paths.shape[1] <= _MIN_STEPS:
        return
    if len(paths) > MAX_COLUMNS:  # of many paths, only the first is likely to be a time
        paths = paths[:2]
    steps = np.diff(paths)
    numberings, clocks = [], []
    for name, path, step in zip(names, paths, steps, strict=False):
        rises = step > 0
        restarts = step.min() < -2 * np.median(step)  # as a biased walk on a lattice does not
        ticks = rises.mean() > _RISING_SHARE if restarts else rises.all() and _wanders(steps, 1)
        if (step >= 0).all() and repeats(pd.Series(path)):
            numberings.append(name)
        elif ticks and _clock_error(step[rises]) <= _ROUNDING:
            clocks.append(name)
    if numberings and clocks:
        raise ValueError(
            f"The paths {numberings[0]!r} and {clocks[0]!r} look like counters of tracks and "
            "frames. Pass a table with the columns particle, frame and x; or, if each of the "
            "others is a path, drop these two."
        )
    if clocks or len(numberings) == 1:
        note(
            f"The path {(clocks or numberings)[0]!r} looks like a clock or a counter. If it is "
            "one, leave it out, or pass a table with the columns particle, frame and x."
        )


def track_column(matrix: pd.DataFrame, x: pd.DataFrame, counters: list[int]) -> int | None:
    """Return the one of one or two counters that groups the positions `x` closely, if any does."""

    def step_within(counter: int) -> float:
        return x.groupby(matrix[counter]).diff().abs().median().sum()

    track, *others = sorted(counters, key=step_within)
    if others:
        limit = step_within(others[0]) / _CLOSER
    else:
        limit = _ONE_TRACK * x.diff(len(x) // 2).abs().median().sum()
    return track if len(others) < 2 and step_within(track) < limit else None


def check_numbers_follow_objects(tracks: pd.DataFrame, header: str) -> None:
    """Refuse track numbers that count the objects of each frame afresh.

    Such numbers have no holes in any frame, and now and then one passes to a distant object,
    while that object itself has hardly moved.
    """
    if tracks["particle"].dtype.kind not in "iu":
        return
    numbers = tracks.groupby("frame")["particle"]
    if (numbers.max() - tracks["particle"].min() >= numbers.size()).any():
        return
    from scipy.spatial import KDTree  # slow to import

    by_frame = tracks.dropna().set_index(["frame", "particle"]).groupby("frame")
    frames = [rows.droplevel(0) for _, rows in islice(by_frame, _FRAMES_COMPARED)]
    by_number, to_nearest, spacing = [], [], []
    for before, after in pairwise(frames):
        tree = KDTree(before)
        by_number.extend(np.linalg.norm(after - before.reindex(after.index), axis=1))
        to_nearest.extend(tree.query(after)[0])
        spacing.extend(tree.query(before, k=2)[0][:, 1])
    if not by_number or not 0 < (step := np.median(to_nearest)) < _SPARSE * np.median(spacing):
        return
    swapped = (by_number > _OUTLIER * step) & (to_nearest < _OUTLIER * step / 3)
    if swapped.sum() > max(1, _OUTLIER_SHARE * len(swapped)):
        raise ValueError(
            f"{header!r} seems to number the objects of each frame afresh, and not to follow them. "
            "Link the spots first, or name the column of tracks. If it is this one, pass "
            f"columns={{'particle': {header!r}}} to read_tracks."
        )
