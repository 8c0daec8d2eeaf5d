"""Tracks in arrays, whose columns have no names and are told apart by their content."""

import numpy as np
import pandas as pd

from tembm.readers.frame_table import FrameTable
from tembm.readers.tracks.find_columns import Choices
from tembm.readers.tracks.trackers import HEADERS

MAX_COLUMNS = 20  # a wider matrix has time along its rows
_EVEN = 1e-4  # of a step: the most by which the steps of a clock usually differ
_RISING = 0.9  # of the steps: a column that rises so often may be a rounded time
_CLOSER = 2  # the points of one track lie this many times closer than those of one frame
_TOGETHER = 0.7  # of the distance between far rows: the most for steps within one track


def table_of_array(array: np.ndarray, choices: Choices) -> tuple[FrameTable, Choices]:
    """Return the points of a matrix or a stack of tracks, and the column for every role."""
    if array.dtype.names:
        return FrameTable.of_matrix(array), choices
    notes: list[str] = []
    matrix, block = _as_matrix(array, notes)
    given = {role: i for role, i in choices.items() if i is not None}
    if any(i not in matrix for i in given.values()):
        raise ValueError(f"The columns have no names; pass positions 0 to {matrix.shape[1] - 1}.")
    roles = given | _guess(matrix, block, choices)
    if "z" in roles and "z" not in choices:
        notes.append(
            f"Column {roles['z']} was taken for z; if it is not, pass columns={{'z': None}}."
        )
    points = pd.DataFrame({role: matrix[i] for role, i in roles.items()})
    if "particle" not in points and block is not None:
        points["particle"] = block
    if "time" in points and (points["time"].dropna() % 1 == 0).all() and "time" not in choices:
        points = points.rename(columns={"time": "time (frame)"})  # a counter states no interval
    table = FrameTable(points, rows=points.index + 1)
    table.notes += notes
    columns = {name.split()[0]: name for name in table.names}
    return table, dict.fromkeys(HEADERS) | columns


def _as_matrix(array: np.ndarray, notes: list[str]) -> tuple[pd.DataFrame, pd.Series | None]:
    """Return a row a point, and the block that each came from if there are several."""
    if array.dtype == object:  # a cell array
        blocks = [np.asarray(block) for block in array.ravel(order="F")]
    elif array.ndim == 3:
        blocks = list(array)
    else:
        blocks = [array[:, None] if array.ndim == 1 else array]
    tracks = {i: block for i, block in enumerate(blocks) if block.size}
    same_columns = len({block.shape[1:] for block in tracks.values()}) == 1
    if not same_columns or any(b.ndim != 2 or b.dtype.kind not in "fiu" for b in tracks.values()):
        raise ValueError("Save the tracks as real matrices with the same columns, a row a point.")
    if len(tracks) < len(blocks):
        notes.append(f"Left out {len(blocks) - len(tracks)} empty track(s).")
    matrix = pd.DataFrame(np.concatenate(list(tracks.values()), dtype=float))
    if array.dtype != object and array.ndim < 3:
        return matrix, None
    return matrix, pd.Series(np.repeat(list(tracks), [len(block) for block in tracks.values()]))


def _guess(matrix: pd.DataFrame, block: pd.Series | None, choices: Choices) -> dict[str, int]:
    """Fill the open roles: counters are whole or evenly spaced, and positions are neither."""
    need_particle = block is None and "particle" not in choices
    need_time = "frame" not in choices and "time" not in choices
    if "x" in choices and not need_particle and not need_time:
        return {}
    if matrix.shape[1] > MAX_COLUMNS:
        raise _unclear(matrix)
    matrix = matrix.where(np.isfinite(matrix))
    steps = matrix.diff() if block is None else matrix.groupby(block).diff()
    free = [i for i in matrix if i not in choices.values() and steps[i].abs().max() > 0]
    even = steps.diff().abs().median() <= _EVEN * steps.abs().median()
    counters = [i for i in free if even[i] or (matrix[i].dropna() % 1 == 0).all()]

    roles: dict[str, int] = {}
    if "x" in choices:
        axes = [i for i in matrix if i == choices["x"]]
    else:
        axes = [i for i in free if i not in counters]
        rising = (steps[axes] > 0).sum() > _RISING * steps[axes].count()
        if not 1 <= len(axes) <= 3 or rising.any():
            raise _unclear(matrix)
        roles = dict(zip("xyz", axes, strict=False))
    track = choices.get("particle")
    if need_particle and (track := _track_column(matrix, matrix[axes], counters)) is not None:
        roles["particle"] = track
        counters.remove(track)
    if need_time and counters:
        ticks = steps if track is None else matrix.groupby(matrix[track]).diff()
        if len(counters) > 1 or (ticks[counters[0]] < 0).any():
            raise _unclear(matrix)
        roles["time"] = counters[0]
    return {role: i for role, i in roles.items() if role not in choices}


def _track_column(matrix: pd.DataFrame, x: pd.DataFrame, counters: list[int]) -> int | None:
    """Return the counter whose points lie close together, or None for a single track."""

    def step_within(counter: int) -> float:
        return x.groupby(matrix[counter]).diff().abs().median().sum()

    if len(counters) == 2:
        track, frame = sorted(counters, key=step_within)
        if step_within(frame) > _CLOSER * step_within(track):
            return track
    elif not counters or matrix[counters[-1]].dropna().is_unique:
        return None
    elif len(counters) == 1:
        far_apart = (x - x.shift(len(x) // 2)).abs().median().sum()
        if step_within(counters[0]) < _TOGETHER * far_apart:
            return counters[0]
    raise _unclear(matrix)


def _unclear(matrix: pd.DataFrame) -> ValueError:
    first_row = [float(f"{value:.4g}") for value in matrix.iloc[0, :8]]
    return ValueError(
        f"It is not clear what the {matrix.shape[1]} columns hold (the first row starts "
        f"{first_row}); pass their positions, as in "
        "read_tracks(file, columns={'particle': 0, 'frame': 1, 'x': 2, 'y': 3})."
    )
