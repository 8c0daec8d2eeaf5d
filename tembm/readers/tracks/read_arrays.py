"""Tracks in arrays, whose columns have no names and are told apart by their values."""

import numpy as np
import pandas as pd

from tembm.readers.frame_table import FrameTable, table_of_matrix
from tembm.readers.notes import note
from tembm.readers.tracks.check_shapes import check_axes
from tembm.readers.tracks.find_counters import MAX_COLUMNS, track_column
from tembm.readers.tracks.trackers import ADVICE, HEADERS, Choices

# Both were set on the simulated walks of tests/readers.
_EVEN = 1e-4  # of a step: what the rounding of floats does to the steps of an exact clock
_MOSTLY_RISING = 0.9  # of the steps: a column that rises so often may be a rounded time
_ACCEPTED = (
    "Tracks are read from real numbers in the shape (points, columns), from a cell array of such "
    "matrices with equal numbers of columns, and from NumPy's (tracks, frames, coordinates). For "
    "any other layout, pass read_tracks a DataFrame with the columns particle, frame, x and y."
)


def table_of_numpy(array: np.ndarray, choices: Choices) -> tuple[FrameTable, Choices]:
    """Return the points of a NumPy array as a table, and the column for every role."""
    if array.dtype.names:
        return table_of_matrix(array), choices
    if np.ma.isMaskedArray(array):
        array = np.ma.filled(array.astype(float), np.nan)
    if array.ndim == 2 and array.shape[1] > MAX_COLUMNS and not choices:  # as the analyses do
        note(f"The array was taken for {len(array):,} paths, one in each row.")
        return _stacked(list(array[..., None]), {"x": 0, "frame": None})
    if array.ndim == 3 and array.dtype.kind in "fiu":
        check_axes(array.astype(float))
        return _stacked(list(array), choices)
    if array.ndim == 1:
        array = array[:, None]
    return table_of_matlab(array, choices)


def table_of_matlab(array: np.ndarray, choices: Choices) -> tuple[FrameTable, Choices]:
    """Return the points of a matrix or a cell array as a table, and the column for every role."""
    if array.dtype == object:
        return _stacked([np.asarray(cell) for cell in array.ravel(order="F")], choices)
    return _with_roles(_as_matrix([array]), choices)


def _as_matrix(blocks: list[np.ndarray]) -> pd.DataFrame:
    """Put matrices below one another. Rows are numbered from 1, as in MATLAB."""
    same_columns = len({block.shape[1:] for block in blocks}) == 1
    if not same_columns or any(b.ndim != 2 or b.dtype.kind not in "fiu" for b in blocks):
        found = sorted({f"{block.dtype.name} {block.shape}" for block in blocks})
        raise ValueError(f"The arrays found are {found[:4]}. {_ACCEPTED}")
    values = np.concatenate(blocks, dtype=float)
    if not values.size:
        raise ValueError(f"The array is empty. {_ACCEPTED}")
    return pd.DataFrame(values, range(1, len(values) + 1))


def _stacked(blocks: list[np.ndarray], choices: Choices) -> tuple[FrameTable, Choices]:
    """Take each matrix for a track."""
    tracks = {i: block for i, block in enumerate(blocks) if block.size}
    if empty := len(blocks) - len(tracks):
        note(f"Left out {empty} empty track(s).")
    matrix = _as_matrix(list(tracks.values()))
    return _with_roles(matrix, choices, np.repeat(list(tracks), list(map(len, tracks.values()))))


def _with_roles(
    matrix: pd.DataFrame, choices: Choices, block: np.ndarray | None = None
) -> tuple[FrameTable, Choices]:
    """Find the column for each role. `block` numbers the matrices that the rows came from."""
    if any(i is not None and i not in matrix for i in choices.values()):
        raise ValueError(f"The columns have no names; pass positions 0 to {matrix.shape[1] - 1}.")
    roles = dict.fromkeys(HEADERS) | _guess(matrix, block, choices) | choices
    if "z" not in choices and roles["z"] is not None:
        note(f"Column {roles['z']} was taken for z; if it is not, pass columns={{'z': None}}.")
    if "time" not in choices and roles["time"] is not None and _is_whole(matrix[roles["time"]]):
        matrix.attrs["time_unit"] = "frame"  # a counter states no interval
    if block is not None and roles["particle"] is None:
        matrix["particle"], roles["particle"] = block, "particle"
    return FrameTable(matrix), roles


def _is_whole(column: pd.Series) -> bool:
    return not (column % 1).any()


def _guess(matrix: pd.DataFrame, block: np.ndarray | None, choices: Choices) -> Choices:
    """Fill the open roles: counters are whole or evenly spaced, and positions are neither."""
    matrix = matrix.where(np.isfinite(matrix))
    steps = matrix.diff() if block is None else matrix.groupby(block).diff()
    free = [i for i in matrix if i not in choices.values() and steps[i].abs().max() > 0]
    even = steps.diff().abs().median() <= _EVEN * steps.abs().median()
    counters = [i for i in free if even[i] or _is_whole(matrix[i])]
    too_wide = matrix.shape[1] > MAX_COLUMNS

    roles: Choices = {}
    if "x" in choices:
        axes = [i for i in matrix if i == choices["x"]]
    else:
        axes = [i for i in free if i not in counters]
        rising = (steps[axes] > 0).sum() > _MOSTLY_RISING * steps[axes].count()
        if too_wide or not 1 <= len(axes) <= 3 or rising.any():
            raise _unclear(matrix, "x")
        roles.update(zip("xyz", axes, strict=False))
    if block is None and "particle" not in choices:
        if too_wide:
            raise _unclear(matrix, "particle")
        if len(counters) == 2 or (counters and not matrix[counters[-1]].dropna().is_unique):
            track = roles["particle"] = track_column(matrix, matrix[axes], counters)
            if track is None:
                raise _unclear(matrix, "particle")
            counters.remove(track)
    if "frame" not in choices and "time" not in choices and (counters or too_wide):
        numbering = (roles | choices).get("particle")
        ticks = steps if numbering is None else matrix.groupby(numbering).diff()
        if too_wide or len(counters) > 1 or (ticks[counters[0]] < 0).any():
            raise _unclear(matrix, "frame")
        roles["time"] = counters[0]
    return roles


def _unclear(matrix: pd.DataFrame, role: str) -> ValueError:
    first_row = [float(f"{value:.4g}") for value in matrix.iloc[0, :8]]
    return ValueError(
        f"It is not clear which column is the {role}, in a matrix of shape {matrix.shape} whose "
        f"first row starts {first_row}. If each row is a point, pass columns= to read_tracks, "
        f"giving a position from 0 for each of particle, frame or time, x, y and z. {ADVICE[role]}"
    )
