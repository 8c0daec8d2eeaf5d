"""Signs that data in memory do not have the shape that an analysis would take them for."""

import numpy as np
import pandas as pd

from tembm.readers.frame_table import FrameTable, check_index, skips_weekends
from tembm.readers.notes import note
from tembm.readers.tracks.find_counters import repeats
from tembm.readers.tracks.trackers import HEADERS, TRACK_HEADERS, find_tracker

_MAX_FIELDS = 6  # the columns of a matrix that may be particle, frame, time, x, y and z
# Both are round numbers, not tuned; benchmarks/reading.py measures the rates of error they give.
_MIN_FRAMES = 6  # with fewer, the first axis may look continuous by chance
_SMOOTHER = 3  # times: how much smoother the first axis must be than the second, to be the time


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


def without_time_column(wide: pd.DataFrame) -> pd.DataFrame:
    """Move a rising column that is named as a time to the index, and check the index."""
    headers = "|".join([*HEADERS["frame"], *HEADERS["time"], "year|index|unnamed0"])
    for times in [pd.Index(wide.iloc[:, i]) for i in FrameTable(wide).find(headers)]:
        rises = times.dtype.kind in "iufmM" and times.is_monotonic_increasing and times.is_unique
        if rises and wide.shape[1] > 1:
            note(f"The column {times.name!r} was taken for the time, and not for a path.")
            wide = wide.drop(columns=times.name).set_axis(times)
    check_index(wide.index)
    has_weekends = wide.index.dtype.kind == "M" and not skips_weekends(wide.index)
    if has_weekends and skips_weekends(wide.dropna(how="all").index):
        note(
            "Every weekend is a gap. If these are trading days, that biases H low, since a market "
            "stands still while it is shut: count rows, with x.dropna().reset_index(drop=True)."
        )
    return wide


def check_rows_are_paths(x: np.ndarray) -> None:
    """Refuse a tall, narrow matrix whose rows follow on from each other, as points do.

    The rows of a true ensemble are independent, so their correlation has a standard error of
    1 / sqrt(size). The limit is four of those, kept between 0.3 and 0.8.
    """
    size, n = x.shape
    if not 2 <= n <= _MAX_FIELDS or size <= 4 * n:
        return
    rows = pd.DataFrame(x[np.isfinite(x).all(axis=1)])
    centred = rows - rows.mean()
    correlation = (centred * centred.shift()).sum() / (centred**2).sum()
    if len(rows) and correlation.max() > np.clip(4 / len(rows) ** 0.5, 0.3, 0.8):
        raise ValueError(
            f"x has shape {x.shape}, which means {size:,} paths of {n} points, but it seems to "
            "hold a point in each row. Pass one track as [xy], paths in columns as x.T, and a "
            "matrix with a column of tracks as tembm.read_tracks(x)."
        )


@np.errstate(invalid="ignore")  # between infinite positions
def check_axes(x: np.ndarray) -> None:
    """Refuse an array (tracks, frames, coordinates) whose first two axes are swapped.

    Positions are continuous in time, and not from one track to the next. Second differences
    measure that without being misled by a drift or a column of times.
    """
    if len(x) < _MIN_FRAMES:
        return
    order = min(2, x.shape[1] - 1)
    across, along = (np.ma.masked_invalid(np.diff(x, order, axis)) for axis in (0, 1))
    if order and 0 < _SMOOTHER * abs(across).mean() < abs(along).mean():
        raise ValueError(
            f"The array has the shape {x.shape}, which is read as (tracks, frames, coordinates), "
            "but its positions are continuous along the first axis. If that axis is the time, swap "
            "the first two with numpy.swapaxes(x, 0, 1). If it is not, pass a DataFrame with the "
            "columns particle, frame, x and y."
        )
