"""A DataFrame as a table, so that it gets the care that a file gets."""

from collections.abc import Iterable
from functools import cached_property

import numpy as np
import pandas as pd

from tembm.readers.table import Rows, Table, key
from tembm.readers.text.find_table import SAMPLE_LINES
from tembm.readers.tracks.trackers import HEADERS

_UNEVEN = 1.5  # an interval so many times the usual one has a row missing
_FORTNIGHT = pd.Timedelta(days=14)
TRADING_DAYS = (
    "The times skip weekends, and the rows are taken as evenly spaced. That is right for trading "
    "days, since a market stands still while it is shut: gaps for those days would bias H low. "
    "To count rows without this warning, pass x.reset_index(drop=True)."
)


class FrameTable(Table):
    """Columns that are in memory already. Rows are numbered from 0, unless `rows` numbers them."""

    def __init__(self, frame: pd.DataFrame, rows: pd.Index | None = None) -> None:
        tuples = [name if isinstance(name, tuple) else (name,) for name in frame.columns]
        super().__init__([[str(label) for label in name if label != ""] for name in tuples])
        self.index = frame.index
        self.dt, self.time_unit = frame.attrs.get("dt"), frame.attrs.get("time_unit")
        self.frame = frame.set_axis(range(frame.shape[1]), axis=1)
        self.frame.index = pd.RangeIndex(len(frame)) if rows is None else rows

    @classmethod
    def of_frame(cls, frame: pd.DataFrame) -> "FrameTable":
        """Take a user's DataFrame, whose index may hold the tracks and the frames."""
        if frame.columns.nlevels > 1:  # as in a file, the levels' names head the index
            frame = frame.copy()
            frame.insert(0, tuple(map(str, frame.columns.names)), frame.index.to_flat_index())
            return cls(frame)
        names = list(frame.index.names)
        has_x = cls(frame.iloc[:0]).find(*HEADERS["x"])
        if len(names) == 2 and has_x:  # pandas.concat({name: track}) leaves its levels unnamed
            names[0] = names[0] or "particle"
            if frame.index.levels[1].dtype.kind in "iu":
                names[1] = names[1] or "step"
        taken = {key(str(name)) for name in frame.columns}
        levels = {
            str(name): frame.index.get_level_values(level)
            for level, name in enumerate(names)
            if name is not None and key(str(name)) not in taken
        }
        return cls(frame.assign(**levels) if levels else frame)

    @classmethod
    def of_matrix(cls, matrix: np.ndarray) -> "FrameTable":
        """Take the columns of an array, which have names only if it is a record array."""
        if matrix.dtype.names:
            return cls(pd.DataFrame(matrix.ravel()))
        if matrix.ndim not in (1, 2):
            raise ValueError(f"The array has the shape {matrix.shape}; save (n,) or (n, columns).")
        frame = pd.DataFrame(matrix)
        return cls(frame.set_axis([""] * frame.shape[1], axis=1))

    @cached_property
    def sample(self) -> Rows:
        head = self.frame.head(SAMPLE_LINES)
        return [list(row) for row in zip(*(_as_text(head[i]) for i in head), strict=True)]

    def read(
        self, *, numbers: Iterable[int] = (), texts: Iterable[int] = (), names: Iterable[int] = ()
    ) -> pd.DataFrame:
        cells = {i: self.frame[i] for i in names} | {i: _as_text(self.frame[i]) for i in texts}
        for i in numbers:
            column = self.frame[i]
            if column.dtype.kind in "biuf":
                cells[i] = pd.Series(column.to_numpy(float, na_value=np.nan), index=column.index)
            elif column.dtype.kind in "mM":  # for the caller to turn into seconds
                cells[i] = column
            else:
                cells[i] = _as_text(column)
        return pd.DataFrame(cells, copy=False)

    def numbers(self, cells: pd.Series, *, fractional: bool = False) -> pd.Series:
        if cells.dtype.kind in "mM":
            raise ValueError(f"The column {self.names[cells.name]!r} must hold real numbers.")
        return super().numbers(cells, fractional=fractional)

    def check_counted_rows(self) -> None:
        self.notes += index_notes(self.index)


def _as_text(column: pd.Series) -> pd.Series:
    text = [str(value).strip() for value in column.tolist()]
    return pd.Series(text, index=column.index, dtype=object, name=column.name)


def skips_weekends(times: pd.DatetimeIndex) -> bool:
    """Tell whether times that are at most a day apart leave out some day of every week."""
    times = times.dropna().unique().sort_values()
    if len(times) < 3 or times[-1] - times[0] < _FORTNIGHT:
        return False
    return times.diff().median() <= pd.Timedelta(days=1) and times.day_of_week.nunique() < 7


def index_notes(index: pd.Index) -> list[str]:
    """Say where an index belies that its rows are evenly spaced in time."""
    if isinstance(index, pd.MultiIndex):
        if key(str(index.names[0])) in ("year", "month", "date", "day"):
            return []
        return [
            "The index of x has several levels, but its rows are taken as one evenly spaced run. "
            "If the levels are tracks and frames, pass x.rename_axis(['particle', 'frame'])."
        ]
    if isinstance(index, pd.PeriodIndex):
        index = index.to_timestamp()
    if index.dtype.kind not in "mMiuf" or len(index) < 3:
        return []
    ordered = index.is_monotonic_increasing and index.is_unique
    if isinstance(index, pd.DatetimeIndex):
        if not ordered:
            raise ValueError("The times of x are repeated or out of order; sort it by time first.")
        if skips_weekends(index):
            return [TRADING_DAYS]
    intervals = pd.Series(index).diff()[1:]
    if ordered and intervals.max() <= _UNEVEN * intervals.median():
        return []
    return [
        "The index of x is uneven, but its rows are taken as evenly spaced. If values were lost, "
        "mark them as gaps with x.asfreq or x.reindex. If time stood still, as in a shut market, "
        "count rows with x.reset_index(drop=True). Several tracks need a column 'particle'."
    ]
