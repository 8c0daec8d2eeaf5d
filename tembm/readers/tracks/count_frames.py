"""From the times of tracks to their frames, and the interval between frames."""

import re

import numpy as np
import pandas as pd

from tembm.readers.frame_table import skips_weekends
from tembm.readers.notes import note
from tembm.readers.series.localise import localise
from tembm.readers.series.parse_dates import clock_seconds, parse_stamps
from tembm.readers.table import Table
from tembm.readers.text.parse_cells import MISSING

_TOLERANCE = 0.25  # of a frame, by which a step may miss a whole number: halfway to a tie
_STEADY = (0.4, 1.6)  # times the mean: wide enough for rounded times, but not for a dropped frame
_UNIT = re.compile(r"[(\[_ ](frame|[mµμun]?s|sec|second|min|minute|h|hour)s?($|[)\]])", re.I)


def track_times(
    table: Table, cells: pd.Series, dayfirst: bool | None
) -> tuple[pd.Series, str | None]:
    """Return a column of times as numbers, and their unit if it is known."""
    column = cells.name
    if cells.dtype.kind == "m":
        return cells.dt.total_seconds(), "s"
    if cells.dtype.kind == "M":
        return _from_dates(cells)
    if cells.dtype == object and table.kinds[column] in ("clock", "date"):
        given = cells[~cells.isin(MISSING)]
        if table.kinds[column] == "clock":
            return clock_seconds(given, table.names[column]).reindex(cells.index), "s"
        dates = localise(*parse_stamps(given, dayfirst), None)
        return _from_dates(dates.reindex(cells.index))
    stated = _UNIT.search(" ".join(table.labels[column]))
    return table.numbers(cells, fractional=True), stated[1].lower() if stated else None


def _from_dates(dates: pd.Series) -> tuple[pd.Series, str]:
    days = dates.dt.normalize()
    if days.nunique() == dates.nunique() and skips_weekends(pd.DatetimeIndex(days)):
        note("The dates skip weekends, so they were counted as consecutive trading days.")
        return days.rank(method="dense") - 1, "frame"
    return (dates - dates.min()).dt.total_seconds(), "s"


def frames_from_times(times: pd.Series, track: np.ndarray) -> tuple[pd.Series, float]:
    """Turn sorted times into frames, step by step, so that rounding does not build up."""
    steps = times.groupby(track).diff()
    shortest = steps.quantile(0.1, interpolation="lower")
    dt = float(steps[steps < 1.5 * shortest].mean())  # over the steps that skip no frame
    counts = (steps / dt).round()
    uneven = (counts == 0) | ((steps / dt - counts).abs() > _TOLERANCE)
    if uneven.any():
        raise ValueError(
            f"Row {uneven.idxmax()} comes {steps[uneven].iloc[0]:g} after the last point of its "
            f"track, which is no multiple of the usual step, {dt:g}. The analysis needs even "
            "spacing: read films of different rates separately; or, to count rows, pass "
            "columns={'frame': None, 'time': None} to read_tracks."
        )
    are_frame_numbers = dt == 1 and (times % 1 == 0).all() and times.min() > 0
    origin = 0 if are_frame_numbers else times.min()
    first_frames = ((times - origin) / dt).round()
    return counts.fillna(first_frames).groupby(track).cumsum(), _rounded(dt)


def recorded_interval(times: np.ndarray, frames: np.ndarray, track: np.ndarray) -> float | None:
    """Return the time a frame of sorted tracks that record both, if it is steady."""
    elapsed, counted = np.diff(times), np.diff(frames)
    usable = (track[1:] == track[:-1]) & np.isfinite(elapsed)
    elapsed, counted = elapsed[usable], counted[usable]
    if not elapsed.size or elapsed.min() <= 0:  # too coarse a clock, or no clock at all
        return None
    dt = float(elapsed.sum() / counted.sum())
    intervals = elapsed / counted
    if _STEADY[0] * dt < intervals.min() and intervals.max() < _STEADY[1] * dt:
        return _rounded(dt)
    note(
        f"The recorded time between frames varies from {intervals.min():g} to "
        f"{intervals.max():g}, but the frames are taken as evenly spaced. If frames were dropped, "
        "count by the times: pass columns={'frame': None} to read_tracks."
    )
    return None


def _rounded(mean: float) -> float:
    """Drop the rounding error of a mean, so that steps of 0.2 give 0.2."""
    return float(f"{mean:.12g}")
