"""Every accepted shape of input, brought to one form."""

import warnings
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from tembm._checks import DataWarning
from tembm.estimation.tracks import Tracks
from tembm.readers.frame_table import FrameTable, index_notes
from tembm.readers.tracks import check_shapes as shapes
from tembm.readers.tracks.mark_gaps import infinite_to_gaps, placeholder_notes
from tembm.readers.tracks.tidy import tidy_tracks

MAX_FILLED = 20_000_000  # missing frames that a table may imply: 160 MB a coordinate
_MAX_DIMS = 3
_MAX_COLUMNS = _MAX_DIMS + 1  # one may turn out to be a clock
_NO_POINTS = "x holds no points; pass at least one path."
_SHAPES = "pass (n,), (size, n) or (size, n, dims <= 3)."


def as_tracks(x: Any) -> Tracks:
    """Interpret `x` by the rules that `tembm.tamsd` documents, and warn of what was assumed."""
    if isinstance(x, Tracks):
        return x
    notes: list[str] = []
    if isinstance(x, np.ndarray) and x.dtype.names:
        x = pd.DataFrame(x.ravel())
    if isinstance(x, pd.DataFrame | pd.Series):
        tracks = _from_pandas(x, notes)
    elif hasattr(x, "x") and not hasattr(x, "__array__"):  # simulate() keeps positions in .x
        tracks = _from_array(_floats(x.x))
    elif isinstance(x, list | tuple) and x and np.ndim(x[0]) > 0:
        tracks = _from_list(x, notes)
    else:
        tracks = _from_plain_array(_floats(x), notes)
    for note in dict.fromkeys(notes):
        warnings.warn(note, DataWarning, stacklevel=3)
    return replace(tracks, notes=tuple(dict.fromkeys(notes)))


def _floats(values: Any) -> np.ndarray:
    try:
        if isinstance(values, pd.DataFrame | pd.Series):
            if any(dtype.kind in "cmM" for dtype in pd.DataFrame(values).dtypes):
                raise TypeError("found dates or complex numbers")
            return values.to_numpy(dtype=float, na_value=np.nan)
        if np.asarray(values).dtype.kind in "cmM":
            raise TypeError("found dates or complex numbers")
        return np.ma.filled(np.ma.asarray(values, dtype=float), np.nan)
    except (TypeError, ValueError) as error:
        raise ValueError(
            f"x must hold real numbers only ({error}); pass the positions alone, or a table "
            "with the columns particle, frame and x."
        ) from None


def _from_pandas(x: pd.DataFrame | pd.Series, notes: list[str]) -> Tracks:
    if x.empty:
        raise ValueError(_NO_POINTS)
    frame = shapes.series_as_frame(x) if isinstance(x, pd.Series) else x
    if isinstance(x, pd.DataFrame) or frame.index.nlevels > 1:
        table = FrameTable.of_frame(frame)
        if shapes.holds_tracks(table):
            return _from_table(table, notes)
    wide = shapes.without_time_column(frame, notes)
    paths = _floats(wide).T
    shapes.check_columns_are_paths(paths, wide.columns, notes)
    notes += shapes.clock_path_notes(paths)
    return _checked(replace(_from_array(paths), labels=wide.columns), notes)


def _from_plain_array(x: np.ndarray, notes: list[str]) -> Tracks:
    if x.ndim == 2 and x.shape[1] == 1:  # a column
        x = x.T
    if x.ndim == 2:
        shapes.check_rows_are_paths(x)
        if len(x) <= 1 + _MAX_DIMS:  # the rows may be t, x, y and z
            notes += shapes.clock_path_notes(x)
    return _checked(_from_array(x), notes)


def _from_array(x: np.ndarray) -> Tracks:
    if not 1 <= x.ndim <= 3 or (x.ndim == 3 and x.shape[2] > _MAX_COLUMNS):
        raise ValueError(f"x has shape {x.shape}; {_SHAPES}")
    if not x.size:
        raise ValueError(_NO_POINTS)
    size, n, dims = np.atleast_3d(x).shape
    return Tracks(x.reshape(size * n, dims), np.full(size, n), pd.RangeIndex(size))


def _from_list(items: list[Any] | tuple[Any, ...], notes: list[str]) -> Tracks:
    paths = [_list_item(item, notes) for item in items]
    if all(path.ndim == 1 and path.shape == paths[0].shape for path in paths):
        return _from_plain_array(np.array(paths), notes)
    paths = [path[:, None] if path.ndim == 1 else path for path in paths]
    if any(path.ndim != 2 or path.shape[1:] != paths[0].shape[1:] for path in paths):
        raise ValueError("Give each path in the list the shape (n,), or each (n, dims <= 3).")
    if paths[0].shape[1] > _MAX_COLUMNS:
        raise ValueError(f"Each path in the list has {paths[0].shape[1]} columns; {_SHAPES}")
    lengths = np.array([len(path) for path in paths])
    return _checked(Tracks(np.concatenate(paths), lengths, pd.RangeIndex(len(paths))), notes)


def _list_item(item: Any, notes: list[str]) -> np.ndarray:
    """Return the positions of one path in a list, which may be a table of its own."""
    if isinstance(item, pd.DataFrame) and not item.empty:
        table = FrameTable.of_frame(item)
        if shapes.holds_tracks(table):
            track = _from_table(table, notes)
            if len(track.lengths) > 1:
                raise ValueError(
                    "A table in the list holds several tracks. Join the tables with "
                    "pandas.concat, after giving the particles of each their own names."
                )
            return track.x
    if isinstance(item, pd.Series | pd.DataFrame):
        notes += index_notes(item.index)
    return _floats(item)


def _checked(tracks: Tracks, notes: list[str]) -> Tracks:
    """Give paths from arrays the care that `tidy_tracks` gives to a table."""
    if not tracks.x.size:
        raise ValueError(_NO_POINTS)
    clock = shapes.find_clock(tracks.x, tracks.lengths, notes)
    if clock is not None:
        return _from_table(_timed_table(tracks, clock), notes)
    if tracks.x.shape[1] > _MAX_DIMS:
        raise ValueError(f"x has {tracks.x.shape[1]} coordinates; {_SHAPES}")
    x = infinite_to_gaps(tracks.x, notes)
    notes += placeholder_notes(x, tracks.starts)
    return replace(tracks, x=x)


def _timed_table(tracks: Tracks, clock: int) -> FrameTable:
    """Name the columns of paths that carry their times, so that skipped times become gaps."""
    particle = np.repeat(np.arange(len(tracks.lengths)), tracks.lengths)
    others = pd.DataFrame(np.delete(tracks.x, clock, axis=1))
    moving = others.loc[:, others.groupby(particle).nunique().max() > 1]  # not a track's number
    table = moving.set_axis(list("xyz")[: moving.shape[1]], axis=1)
    return FrameTable(table.assign(particle=particle, time=tracks.x[:, clock]))


def _from_table(table: FrameTable, notes: list[str]) -> Tracks:
    """Lay the checked tracks of a table end to end, with NaN for each missing frame."""
    points = tidy_tracks(table, {})
    notes += table.notes
    path, labels = pd.factorize(points["particle"])
    frame = points["frame"].to_numpy()
    counts = np.bincount(path)
    last = frame[np.cumsum(counts) - 1]
    first = frame[np.cumsum(counts) - counts]
    lengths = last - first + 1
    if lengths.sum(dtype=float) - len(points) > MAX_FILLED:
        raise ValueError(
            f"The frames of particle {labels[lengths.argmax()]} span {lengths.max():,} samples, "
            f"and the table implies over {MAX_FILLED:,} missing ones. Number the frames 0, 1, "
            "2, ..., and give the parts of a track on each side of a long break different names."
        )
    positions = points.drop(columns=["particle", "frame"]).to_numpy()
    starts = np.cumsum(lengths) - lengths
    x = np.full((lengths.sum(), positions.shape[1]), np.nan)
    x[starts[path] + frame - first[path]] = positions
    return Tracks(x, lengths, pd.Index(labels), first, points.attrs.get("dt"))
