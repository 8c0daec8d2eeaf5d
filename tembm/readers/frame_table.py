"""A DataFrame or an array as a table, so that it is checked as a file is."""

from functools import cached_property

import numpy as np
import pandas as pd

from tembm.readers.notes import note
from tembm.readers.table import SAMPLE_LINES, Rows, Table, as_text, key
from tembm.readers.tracks.trackers import HEADERS

_UNEVEN = 1.5  # an interval so many times the usual one is nearer to two rows than to one
_FORTNIGHT = pd.Timedelta(days=14)


class FrameTable(Table):
    """Columns that are in memory already. Errors name a row by its index."""

    original_index = pd.RangeIndex(0)  # of a user's DataFrame

    def __init__(self, frame: pd.DataFrame) -> None:
        tuples = [name if isinstance(name, tuple) else (name,) for name in frame.columns]
        super().__init__([[str(label) for label in name if label != ""] for name in tuples])
        self.dt, self.time_unit = frame.attrs.get("dt"), frame.attrs.get("time_unit")
        self.frame = frame.set_axis(range(frame.shape[1]), axis=1)

    @cached_property
    def sample(self) -> Rows:  # type: ignore[override]
        return self.frame.head(SAMPLE_LINES).apply(as_text).to_numpy().tolist()

    def load(self, numbers: set[int], texts: set[int], names: set[int]) -> pd.DataFrame:
        return self.frame.filter(numbers | texts | names)

    def check_counted_rows(self) -> None:
        check_index(self.original_index)


def table_of_frame(frame: pd.DataFrame) -> FrameTable:
    """Take a user's DataFrame, whose index may hold the tracks and the frames."""
    index = frame.index
    frame = frame.reset_index(drop=True)
    if frame.columns.nlevels > 1:  # as in a file, the levels' names head the index
        frame.insert(0, tuple(map(str, frame.columns.names)), index.to_flat_index())
    else:
        names = list(index.names)
        # pandas.concat({name: track}) leaves its levels unnamed.
        if len(names) == 2 and FrameTable(frame).find(*HEADERS["x"]):
            names[0] = names[0] or "particle"
            if index.levels[1].dtype.kind in "iu":
                names[1] = names[1] or "step"
        taken = {key(str(name)) for name in frame.columns}
        for level, name in enumerate(names):
            if name is not None and key(str(name)) not in taken:
                frame[str(name)] = index.get_level_values(level)
    table = FrameTable(frame)
    table.original_index = index
    return table


def table_of_matrix(matrix: np.ndarray) -> FrameTable:
    """Take the columns of an array, which have names only if it is a record array."""
    if matrix.dtype.names:
        return FrameTable(pd.DataFrame(matrix.ravel()))
    if matrix.ndim not in (1, 2):
        raise ValueError(f"The array has the shape {matrix.shape}; save (n,) or (n, columns).")
    return FrameTable(pd.DataFrame(matrix).rename(columns=lambda _: ""))


def skips_weekends(times: pd.DatetimeIndex) -> bool:
    """Tell whether times that are at most a day apart leave out some day of every week."""
    times = times.dropna().unique().sort_values()
    if len(times) < 3 or times[-1] - times[0] < _FORTNIGHT:
        return False
    return times.diff().median() <= pd.Timedelta(days=1) and times.day_of_week.nunique() < 7


def check_index(index: pd.Index) -> None:
    """Note any sign in an index that its rows are not evenly spaced in time."""
    if index.nlevels > 1 and key(str(index.names[0])) not in ("year", "month", "date", "day"):
        note(
            "The index of x has several levels, but its rows are taken as one evenly spaced run. "
            "If the levels are tracks and frames, pass x.rename_axis(['particle', 'frame'])."
        )
    if isinstance(index, pd.PeriodIndex):
        index = index.to_timestamp()
    if index.dtype.kind not in "mMiuf" or len(index) < 3:
        return
    ordered = index.is_monotonic_increasing and index.is_unique
    dated = index.dtype.kind == "M"
    if dated and not ordered:
        raise ValueError("The times of x are repeated or out of order; sort it by time first.")
    intervals = pd.Series(index).diff()
    if dated and skips_weekends(index):
        note(
            "The times skip weekends, and the rows are taken as evenly spaced. That is right for "
            "trading days, since a market stands still while it is shut: gaps for those days would "
            "bias H low. To count rows without this warning, pass x.reset_index(drop=True)."
        )
    elif not ordered or intervals.max() > _UNEVEN * intervals.median():
        note(
            "The index of x is uneven, but its rows are taken as evenly spaced. If values were "
            "lost, mark them as gaps with x.asfreq or x.reindex. If time stood still, as in a shut "
            "market, count rows with x.reset_index(drop=True). Several tracks need a column "
            "'particle'."
        )
