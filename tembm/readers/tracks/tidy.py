"""The one interpretation of a table of tracks, whether it comes from a file or from memory."""

import numpy as np
import pandas as pd

from tembm.readers.notes import note
from tembm.readers.table import Table
from tembm.readers.tracks.count_frames import frames_from_times, recorded_interval
from tembm.readers.tracks.cut_branches import cut_branches
from tembm.readers.tracks.find_columns import find_roles
from tembm.readers.tracks.find_counters import check_numbers_follow_objects
from tembm.readers.tracks.mark_gaps import infinite_to_gaps, note_placeholders
from tembm.readers.tracks.read_points import read_body_parts, read_points
from tembm.readers.tracks.trackers import DEEPLABCUT, TRACK_HEADERS, Choices, find_tracker

MIN_LIKELIHOOD = 0.6  # DeepLabCut's own default cut-off
_LARGEST_FRAME = 2**53  # past this, floats skip whole numbers


def tidy_tracks(
    table: Table,
    choices: Choices,
    dayfirst: bool | None = None,
    missing: float | None = None,
    min_likelihood: float = MIN_LIKELIHOOD,
) -> pd.DataFrame:
    """Return the checked and sorted tracks of a table, as `read_tracks` describes them."""
    tracker = find_tracker(table)
    roles = {}
    if tracker is DEEPLABCUT and "x" not in choices:
        points = read_body_parts(table, choices, min_likelihood)
    else:
        roles = find_roles(table, tracker, choices)
        points = read_points(table, tracker, roles, dayfirst)
    clock = "frame" if "frame" in points else "time"
    points, track, has_repeats = _sorted(_linked(points, clock), clock)

    # Only a tracker's own track numbers can be trusted to mean a branch where they repeat a time.
    may_branch = (tracker.branches or table.links is not None) and "particle" not in choices
    if has_repeats:
        repeated = points.duplicated(["particle", clock], keep=False)
        if not may_branch or repeated.all():
            raise _repeated_time(points[repeated], clock)
        points, track, _ = _sorted(cut_branches(points, clock, table), clock)
    tracks = _in_frames(points, track, clock, table, missing)

    # A header such as "id" or "label" need not mean a track.
    guessed = "particle" in roles and "particle" not in choices | tracker.headers
    if guessed and roles["particle"] not in table.find(*TRACK_HEADERS):
        check_numbers_follow_objects(tracks, table.names[roles["particle"]])
    return tracks


def _linked(points: pd.DataFrame, clock: str) -> pd.DataFrame:
    """Keep the rows that have a track and a time, and account for the others."""
    if points[clock].hasnans:  # a row with no position either holds nothing
        points = points[points.filter([clock, "x", "y", "z"]).notna().any(axis=1)]
    if unlinked := points["particle"].isna().sum():
        note(f"Left out {unlinked:,} of {len(points):,} spots that belong to no track.")
        points = points.dropna(subset="particle")
    if points["x"].isna().all():
        raise ValueError(
            "No spot has both a track and a position; link the spots, or pass other columns=."
        )
    timeless = ~np.isfinite(points[clock])
    if timeless.any():
        raise ValueError(f"Row {timeless.idxmax()} has no {clock}; mend or delete it.")
    particle = points["particle"]
    if particle.dtype == float and (particle == particle.round()).all():
        points = points.assign(particle=particle.astype("int64"))
    return points


def _sorted(points: pd.DataFrame, clock: str) -> tuple[pd.DataFrame, np.ndarray, bool]:
    """Sort by track and time. Also number each row's track from 0, and tell if a time repeats."""
    track = pd.factorize(points["particle"], sort=True)[0]
    if (np.diff(track) >= 0).all() and (np.diff(points[clock])[np.diff(track) == 0] > 0).all():
        return points, track, False  # as most files are
    order = np.lexsort((points[clock], track))
    points, track = points.iloc[order], track[order]
    return points, track, not np.diff(points[clock])[np.diff(track) == 0].all()


def _repeated_time(repeats: pd.DataFrame, clock: str) -> ValueError:
    particle, time, rows = repeats["particle"].iloc[0], repeats[clock].iloc[0], repeats.index
    return ValueError(
        f"Particle {particle} is twice at {clock} {time:.12g} (rows {rows[0]:.12g} and "
        f"{rows[1]:.12g}). If the spots are not linked into tracks, link them first. Give each "
        "branch of a track that splits, and each film, its own track numbers. If other columns "
        "hold the tracks and the frames, pass columns= to read_tracks."
    )


def _in_frames(
    points: pd.DataFrame, track: np.ndarray, clock: str, table: Table, missing: float | None
) -> pd.DataFrame:
    """Number the frames of sorted points, and record the time between frames."""
    starts = np.flatnonzero(np.diff(track, prepend=-1))
    if len(starts) == len(points):
        raise ValueError(
            "Every track has one point, so these spots are not linked; link them first. If "
            "another column names the tracks, pass columns= to read_tracks."
        )

    dt, unit = table.dt, table.time_unit
    frames = points[clock]
    if clock == "time":
        frames, dt = frames_from_times(points["time"], track)
    odd = (frames != frames.round()) | (frames.abs() > _LARGEST_FRAME)
    if odd.any():
        raise ValueError(
            f"Row {odd.idxmax()} has the frame {frames[odd].iloc[0]:g}, which is no whole frame "
            "number. If that column is a time, pass columns= to read_tracks, naming it as the time."
        )
    if dt is None and "time" in points:
        dt = recorded_interval(points["time"].to_numpy(), frames.to_numpy(), track)
        if dt == 1 and unit is None:  # the time only repeats the frame
            unit = "frame"

    tracks = _positions(points, missing)
    note_placeholders(tracks.to_numpy(), starts)
    tracks.insert(0, "particle", points["particle"].reset_index(drop=True))
    tracks.insert(1, "frame", frames.to_numpy("int64"))
    says_nothing = dt == 1 and unit in ("frame", "frames")
    if dt is not None and not says_nothing:
        tracks.attrs["dt"] = dt
        if unit:
            tracks.attrs["time_unit"] = unit
    return tracks


def _positions(points: pd.DataFrame, missing: float | None) -> pd.DataFrame:
    """Return the axes that are in use, with NaN for lost points."""
    axes = [axis for axis in "xyz" if axis in points and points[axis].notna().any()]
    x = infinite_to_gaps(points[axes].to_numpy())
    if missing is not None:
        x = np.where((x[:, :2] == missing).all(axis=1, keepdims=True), np.nan, x)
    positions = pd.DataFrame(x, columns=axes, copy=False)
    if "z" in positions and positions["z"].nunique() < 2:  # a flat sample
        del positions["z"]
    return positions
