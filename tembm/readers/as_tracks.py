"""Every accepted shape of data in memory, brought to one form."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from tembm.estimation.tracks import Tracks
from tembm.readers.frame_table import FrameTable, check_index, table_of_frame
from tembm.readers.notes import warn_of_notes
from tembm.readers.tracks.check_shapes import (
    check_axes,
    check_rows_are_paths,
    holds_tracks,
    without_time_column,
)
from tembm.readers.tracks.find_counters import check_for_counters, find_clock
from tembm.readers.tracks.mark_gaps import infinite_to_gaps, note_placeholders
from tembm.readers.tracks.tidy import tidy_tracks
from tembm.readers.tracks.trackers import HEADERS

MAX_FILLED = 20_000_000  # missing frames that a table may imply: 160 MB a coordinate
_MAX_DIMS = 3
_NO_POINTS = "x holds no points; pass at least one path."
_SHAPES = "pass (n,), (size, n) or (size, n, dims <= 3)."


def as_tracks(x: Any) -> Tracks:
    """Interpret `x` by the rules that `tembm.tamsd` documents, and warn of what was assumed."""
    if isinstance(x, Tracks):
        return x
    if isinstance(x, np.ndarray) and x.size:
        if x.dtype.names:
            x = pd.DataFrame(x.ravel())
        elif np.ndim(x.flat[0]):  # an array of arrays, as SciPy returns a MATLAB cell array
            x = list(x.ravel(order="F"))
    with warn_of_notes(stacklevel=5) as notes:
        if isinstance(x, pd.DataFrame | pd.Series):
            tracks = _from_pandas(x)
        elif hasattr(x, "x") and not hasattr(x, "__array__"):  # simulate() keeps positions in .x
            tracks = _end_to_end(_floats(x.x))
        elif isinstance(x, list | tuple) and x and np.ndim(x[0]):
            tracks = _from_list([_list_item(item) for item in x])
        else:
            tracks = _from_array(_floats(x))
    return replace(tracks, notes=tuple(notes))


def _floats(values: Any) -> np.ndarray:
    try:
        from_pandas = isinstance(values, pd.DataFrame | pd.Series)
        dtypes = pd.DataFrame(values).dtypes if from_pandas else [np.asarray(values).dtype]
        if any(dtype.kind in "cmM" for dtype in dtypes):
            raise TypeError("found dates or complex numbers")
        if from_pandas:
            return values.to_numpy(dtype=float, na_value=np.nan)
        return np.ma.filled(np.ma.asarray(values, dtype=float), np.nan)
    except (TypeError, ValueError) as error:
        raise ValueError(
            f"x must hold real numbers only ({error}); pass the positions alone, or a table "
            "with the columns particle, frame and x."
        ) from None


def _from_pandas(x: pd.DataFrame | pd.Series) -> Tracks:
    if x.empty:
        raise ValueError(_NO_POINTS)
    if isinstance(x, pd.DataFrame):
        if holds_tracks(table := table_of_frame(x)):
            return _from_table(table)
    elif x.index.nlevels > 1 and FrameTable(x.index.to_frame()).find(*HEADERS["particle"]):
        return _from_table(table_of_frame(x.to_frame("x")))
    wide = without_time_column(pd.DataFrame(x))
    paths = _floats(wide).T
    check_for_counters(paths, wide.columns)
    return _checked(replace(_end_to_end(paths), labels=wide.columns))


def _from_array(x: np.ndarray) -> Tracks:
    if x.shape[1:] == (1,):  # a column
        x = x.T
    tracks = _end_to_end(x)
    if x.ndim == 2:
        check_rows_are_paths(x)
        if len(x) <= 1 + _MAX_DIMS:  # the rows may be t, x, y and z
            check_for_counters(x, tracks.labels)
    if x.ndim == 3:
        check_axes(x)
    return _checked(tracks)


def _end_to_end(x: np.ndarray) -> Tracks:
    if not 1 <= x.ndim <= 3:
        raise ValueError(f"x has shape {x.shape}; {_SHAPES}")
    size, n, dims = np.atleast_3d(x).shape
    return Tracks(
        x.reshape(size * n, dims), np.full(size, n), pd.RangeIndex(size), np.zeros(size, int)
    )


def _from_list(paths: list[np.ndarray]) -> Tracks:
    shapes = {path.shape for path in paths}
    if len(shapes) == 1:
        return _from_array(np.array(paths))
    paths = [path[:, None] if path.ndim == 1 else path for path in paths]
    if any(path.ndim != 2 or path.shape[1:] != paths[0].shape[1:] for path in paths):
        raise ValueError(
            f"The list holds shapes such as {sorted(shapes)[:4]}; give each path the shape (n,), "
            "or each the shape (n, dims <= 3)."
        )
    lengths = np.array([len(path) for path in paths])
    return _checked(
        Tracks(np.concatenate(paths), lengths, pd.RangeIndex(len(paths)), np.zeros_like(lengths))
    )


def _list_item(item: Any) -> np.ndarray:
    """Return the positions of one path in a list, which may be a table of its own."""
    if isinstance(item, pd.DataFrame) and len(item) and holds_tracks(table := table_of_frame(item)):
        track = _from_table(table)
        if len(track.lengths) > 1:
            raise ValueError(
                "A table in the list holds several tracks. Join the tables with "
                "pandas.concat, after giving the particles of each their own names."
            )
        return track.x
    if isinstance(item, pd.Series | pd.DataFrame):
        check_index(item.index)
    return _floats(item)


def _checked(tracks: Tracks) -> Tracks:
    """Check paths from arrays as `tidy_tracks` checks a table."""
    if not tracks.x.size:
        raise ValueError(_NO_POINTS)
    dims = tracks.x.shape[1]
    if 1 < dims <= _MAX_DIMS + 1 and (clock := find_clock(tracks)) is not None:
        return _from_table(_timed_table(tracks, clock))
    if dims > _MAX_DIMS:
        raise ValueError(
            f"x has shape ({len(tracks.lengths)}, {tracks.lengths.max()}, {dims}); {_SHAPES}"
        )
    x = infinite_to_gaps(tracks.x)
    note_placeholders(x, tracks.starts)
    return replace(tracks, x=x)


def _timed_table(tracks: Tracks, clock: int) -> FrameTable:
    """Name the columns of paths that carry their times, so that skipped times become gaps."""
    particle = np.repeat(tracks.labels, tracks.lengths)
    others = pd.DataFrame(tracks.x).drop(columns=clock)
    moving = others.loc[:, others.groupby(particle).nunique().max() > 1]  # not a track's number
    table = moving.set_axis(list("xyz")[: moving.shape[1]], axis=1)
    return FrameTable(table.assign(particle=particle, time=tracks.x[:, clock]))


def _from_table(table: FrameTable) -> Tracks:
    """Lay the checked tracks of a table end to end, with NaN for each missing frame."""
    points = tidy_tracks(table, {})
    path, labels = pd.factorize(points.pop("particle"))
    frames = points.pop("frame")
    first = frames.groupby(path).min().to_numpy()
    lengths = frames.groupby(path).max().to_numpy() - first + 1
    if lengths.sum(dtype=float) - len(points) > MAX_FILLED:
        raise ValueError(
            f"The frames of particle {labels[lengths.argmax()]} span {lengths.max():,} samples, "
            f"and the table implies over {MAX_FILLED:,} missing ones. Number the frames 0, 1, "
            "2, ..., and give the parts of a track on each side of a long break different names."
        )
    x = np.full((lengths.sum(), points.shape[1]), np.nan)
    tracks = Tracks(x, lengths, pd.Index(labels), first, points.attrs.get("dt"))
    x[tracks.starts[path] + frames - first[path]] = points
    return tracks
