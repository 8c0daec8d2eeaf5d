"""Signs that data in memory do not have the shape that an analysis would take them for."""

import numpy as np
import pandas as pd

from tembm.readers.frame_table import FrameTable, index_notes, skips_weekends
from tembm.readers.table import key
from tembm.readers.tracks.find_columns import find_tracker, repeats
from tembm.readers.tracks.read_arrays import MAX_COLUMNS
from tembm.readers.tracks.trackers import HEADERS, TRACK_HEADERS

_MIN_STEPS = 8  # fewer may rise evenly by chance
_FIRST_POINTS = 200  # looked at before all the others are
_CLOCK_ERROR = 0.05  # of a step: how far a rounded time may lie from a whole number of steps
_JITTER = 0.25  # the same, for most steps of a clock that is merely suspected
_TICKING_SHARE = 0.6  # of the steps: a counter that starts again rises at least so often
_MAX_FIELDS = 6  # the columns of a matrix that may be particle, frame, time, x, y and z


def holds_tracks(table: FrameTable) -> bool:
    """Tell a table with a row a point from a DataFrame with a path in each column."""
    if find_tracker(table).marks:
        return True
    if any(len(labels) > 1 for labels in table.labels):
        return False
    x = table.find(*HEADERS["x"])
    if len(x) == 1 or "x" in table.names or (x and table.find(*HEADERS["y"])):
        return True
    if len(table.find(*TRACK_HEADERS)) == 1:
        return True
    names = table.find(*HEADERS["particle"])
    if len(names) == 1 and repeats(table.frame[names[0]]):
        return True
    # Times that recur belong to several tracks.
    clocks = table.find(*HEADERS["frame"], "time")
    return any(table.frame[i].dtype.kind in "iu" and repeats(table.frame[i]) for i in clocks)


def without_time_column(wide: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    """Move a rising column that is named as a time to the index, and check the index."""
    headers = "|".join([*HEADERS["frame"], *HEADERS["time"], "year|index|unnamed0"])
    for times in [pd.Index(wide.iloc[:, i]) for i in FrameTable(wide).find(headers)]:
        rises = times.dtype.kind in "iufmM" and times.is_monotonic_increasing and times.is_unique
        if rises and wide.shape[1] > 1:
            notes.append(f"The column {times.name!r} was taken for the time, and not for a path.")
            wide = wide.drop(columns=times.name).set_axis(times)
    notes += index_notes(wide.index)
    if not isinstance(wide.index, pd.DatetimeIndex) or skips_weekends(wide.index):
        return wide
    if skips_weekends(wide.index[wide.notna().any(axis=1)]):
        notes.append(
            "Every weekend is a gap. If these are trading days, that biases H low, since a market "
            "stands still while it is shut: count rows, with x.dropna().reset_index(drop=True)."
        )
    return wide


def check_columns_are_paths(paths: np.ndarray, names: pd.Index, notes: list[str]) -> None:
    """Look among a few columns (size, n) for the counters of a table with a row a point.

    One such counter rises in blocks of equal whole numbers. The other ticks evenly, and starts
    again with each block.
    """
    if not 2 <= len(paths) <= MAX_COLUMNS or paths.shape[1] <= _MIN_STEPS:
        return
    in_blocks, ticking = [], []
    for name, path in zip(names, paths, strict=True):
        if not np.isfinite(path).all():
            continue
        steps = np.diff(path)
        if (steps >= 0).all() and repeats(pd.Series(path)):
            in_blocks.append(name)
        elif (steps < 0).any() and (steps > 0).mean() > _TICKING_SHARE:
            even = _misses(steps[steps > 0]).max() <= _CLOCK_ERROR
            if even and steps.min() < -2 * np.median(steps):  # not a biased walk on a lattice
                ticking.append(name)
    if in_blocks and ticking:
        raise ValueError(
            f"The columns {in_blocks[0]!r} and {ticking[0]!r} look like counters and not like "
            "paths. Name the columns particle, frame and x; or, if each of the others is a path, "
            "drop these two."
        )
    if len(in_blocks + ticking) == 1:
        notes.append(
            f"The column {(in_blocks + ticking)[0]!r} looks like a counter, but is taken for a "
            "path. If it numbers tracks or frames, name the columns particle, frame and x."
        )


def series_as_frame(series: pd.Series) -> pd.DataFrame:
    """Return a Series as the x of a table if its index names tracks, or else as one path."""
    levels = FrameTable(pd.DataFrame(columns=[key(str(name)) for name in series.index.names]))
    if series.index.nlevels > 1 and levels.find(*HEADERS["particle"]):
        return series.to_frame("x")
    return pd.DataFrame(series)


def check_rows_are_paths(x: np.ndarray) -> None:
    """Refuse a tall, narrow matrix whose rows follow on from each other, as points do.

    The rows of a true ensemble are independent, so their correlation lies within about
    1 / sqrt(size) of 0.
    """
    size, n = x.shape
    if not 2 <= n <= _MAX_FIELDS or size <= 4 * n:
        return
    rows = pd.DataFrame(x[np.isfinite(x).all(axis=1)])
    centred = rows - rows.mean()
    correlation = (centred * centred.shift()).sum() / (centred**2).sum()
    if len(rows) and correlation.max() > min(0.8, max(0.3, 4 / np.sqrt(len(rows)))):
        raise ValueError(
            f"x has shape {x.shape}, which means {size:,} paths of {n} points, but it seems to "
            "hold a point in each row. Pass one track as [xy], paths in columns as x.T, and a "
            "matrix with a column of tracks as tembm.read_tracks(x)."
        )


def find_clock(x: np.ndarray, lengths: np.ndarray, notes: list[str]) -> int | None:
    """Return the coordinate of `x` (points, dims) that is a time, and note a doubtful one.

    A clock rises by whole numbers of one step in every path, while some other coordinate goes
    both up and down.
    """
    if x.shape[1] < 2:
        return None
    starts = np.cumsum(lengths)[:-1]
    for stop in _FIRST_POINTS, len(x):  # ordinary paths fail on their first points
        first_steps = starts[(starts > 0) & (starts < min(stop, len(x)))] - 1
        with np.errstate(invalid="ignore"):
            steps = np.delete(np.diff(x[:stop], axis=0), first_steps, axis=0)
        rising = (steps > 0).any(axis=0) & ~(steps <= 0).any(axis=0)
        if not rising.any():
            return None
    if not ((steps > 0).any(axis=0) & (steps < 0).any(axis=0)).any():
        return None
    for axis in np.flatnonzero(rising):
        misses = _misses(steps[:, axis])
        if misses.max() <= _CLOCK_ERROR:
            notes.append(
                f"Coordinate {axis} rises evenly, so it was taken for a clock and not for a "
                "position. Pass the positions alone, or a table with the columns time, x and y."
            )
            return int(axis)
        if np.quantile(misses, 0.9) <= _JITTER and len(misses) > 5 * _MIN_STEPS:
            notes.append(
                f"Coordinate {axis} only ever rises, and nearly evenly. If it is a clock, leave it "
                "out: it is taken for a position, and pushes H towards 1."
            )
    return None


def clock_path_notes(paths: np.ndarray) -> list[str]:
    """Warn if the first of several paths (size, n) is a time and the second is not."""
    if len(paths) < 2:
        return []
    with np.errstate(invalid="ignore"):
        first, second = np.diff(paths[:2])
    if not (first > 0).all() or not ((second > 0).any() and (second < 0).any()):
        return []
    if _misses(first).max() > _CLOCK_ERROR:
        return []
    return ["The first path rises evenly. If it is a clock, leave it out: it is taken for a path."]


def _misses(steps: np.ndarray) -> np.ndarray:
    """Return how far each step lies from a whole number of usual steps, in usual steps."""
    steps = steps[np.isfinite(steps)]
    if len(steps) < _MIN_STEPS:
        return np.array([np.inf])
    counts = steps / np.median(steps)
    return np.abs(counts - np.maximum(1, counts.round()))
