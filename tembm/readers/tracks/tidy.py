"""The one interpretation of a table of tracks, whether it comes from a file or from memory."""

import numpy as np
import pandas as pd

from tembm.readers.table import Table, key
from tembm.readers.tracks.count_frames import frames_from_times, recorded_interval, track_times
from tembm.readers.tracks.find_columns import Choices, find_roles, find_tracker, names_objects
from tembm.readers.tracks.mark_gaps import infinite_to_gaps, placeholder_notes
from tembm.readers.tracks.trackers import Tracker

MIN_LIKELIHOOD = 0.6  # DeepLabCut's own default cut-off
_LARGEST_FRAME = 2**53  # past this, floats skip whole numbers

# The test for numbers that start again in each frame.
_FRAMES_COMPARED = 100
_SPARSE = 0.2  # objects move less than this share of the distance between them
_LEAP = 10  # times the usual move
_LEAPING_SHARE = 0.002  # of the steps


def tidy_tracks(
    table: Table,
    choices: Choices,
    *,
    dayfirst: bool | None = None,
    missing: float | None = None,
    min_likelihood: float = MIN_LIKELIHOOD,
) -> pd.DataFrame:
    """Return the checked and sorted tracks of a table, as `read_tracks` describes them.

    What was assumed or left out is added to ``table.notes``.
    """
    tracker = find_tracker(table)
    if tracker.side_by_side and "x" not in choices:
        points = _stack_body_parts(table, choices, min_likelihood)
        return _tidy(points, table, missing)
    roles = find_roles(table, tracker, choices)
    tracks = _tidy(_read_points(table, tracker, roles, dayfirst), table, missing)
    track = roles.get("particle")
    vouched_for = "particle" in choices or "particle" in tracker.headers
    if track is not None and not vouched_for and names_objects(table, track):
        _check_numbers_follow_objects(tracks, table.names[track])
    return tracks


def _read_points(
    table: Table, tracker: Tracker, roles: dict[str, int], dayfirst: bool | None
) -> pd.DataFrame:
    """Return a column for each role, indexed by the row in the source."""
    names = []
    if "particle" in roles:
        names = [*table.find(*tracker.films), roles["particle"]]
    cells = table.read(numbers=[i for role, i in roles.items() if role != "particle"], names=names)
    points = pd.DataFrame({"particle": _name_tracks(cells, names)}, index=cells.index)
    for role in "frame", "x", "y", "z":
        if role in roles:
            points[role] = table.numbers(cells[roles[role]], fractional=role != "frame")
    if "time" in roles:
        try:
            points["time"], unit = track_times(table, cells[roles["time"]], dayfirst)
            table.time_unit = unit or table.time_unit or tracker.time_unit
        except ValueError:
            if "frame" not in roles:  # beside frames, the times would give only the interval
                raise
    elif "frame" not in roles:
        if "particle" not in roles or points["particle"].hasnans:
            table.check_counted_rows()
        points = _count_rows(points)
    return points


def _name_tracks(cells: pd.DataFrame, columns: list[int]) -> pd.Series | int:
    """Name each row's track. If its number recurs in several films, the film's comes first."""
    if not columns:
        return 0
    *films, track = (cells[i] for i in columns)
    films = [film for film in films if film.nunique() > 1]
    if not films or pd.concat([*films, track], axis=1).value_counts().size == track.nunique():
        return track
    parts = [part.map(lambda name: str(name).removesuffix(".0")) for part in [*films, track]]
    return parts[0].str.cat(parts[1:], sep="/").where(track.notna())


def _count_rows(points: pd.DataFrame) -> pd.DataFrame:
    """Number each track's rows. A wholly empty row is a lost point of the track round it."""
    particle = points["particle"]
    empty = points.isna().all(axis=1)
    if empty.any():
        named = particle.dropna()
        if (named != named.shift()).sum() > named.nunique():
            raise ValueError(
                f"Row {empty.idxmax()} is empty and the tracks are interleaved, so it is unclear "
                "which lost a point; delete the row, or add a column of frames."
            )
        inside = empty & (particle.ffill() == particle.bfill())
        points = points.assign(particle=particle.mask(inside, particle.ffill()))[~empty | inside]
    return points.assign(frame=points.groupby("particle", dropna=False, observed=True).cumcount())


def _stack_body_parts(table: Table, choices: Choices, min_likelihood: float) -> pd.DataFrame:
    """Make a track of each body part, from header rows of scorer, [animal,] part and quantity."""
    frame = table.find("coords")[0]  # the names of the header's rows stand above the frames
    levels = [key(label) for label in table.labels[frame]]
    parts: dict[str, dict[str, int]] = {}
    for column, labels in enumerate(table.labels):
        if len(labels) != len(levels):
            continue
        header = dict(zip(levels, labels, strict=True))
        quantity = key(header["coords"])
        if quantity in ("x", "y", "z", "likelihood") and quantity not in choices:
            name = " ".join(header[level] for level in levels if level not in ("scorer", "coords"))
            if quantity in parts.setdefault(name, {}):
                raise ValueError(f"Several columns hold the {quantity} of {name!r}; keep one.")
            parts[name][quantity] = column
    if not parts or any("x" not in columns for columns in parts.values()):
        raise ValueError("A body part has no x; export DeepLabCut's predictions as CSV again.")
    cells = table.read(numbers=[frame, *(i for part in parts.values() for i in part.values())])
    frames = table.numbers(cells[frame])
    tracks = []
    for name, columns in parts.items():
        track = {role: table.numbers(cells[i], fractional=True) for role, i in columns.items()}
        tracks.append(pd.DataFrame({"particle": name, "frame": frames} | track))
    points = pd.concat(tracks)
    if "likelihood" in points:
        doubtful = (points["likelihood"] < min_likelihood).to_numpy()
        if doubtful.any():
            table.notes.append(
                f"{doubtful.sum():,} of {len(points):,} points have a likelihood under "
                f"min_likelihood={min_likelihood:g}, and were made gaps."
            )
            points.loc[doubtful, [axis for axis in "xyz" if axis in points]] = np.nan
    return points


def _tidy(points: pd.DataFrame, table: Table, missing: float | None) -> pd.DataFrame:
    """Check and sort points that are indexed by their row in the source."""
    notes = table.notes
    clock = "frame" if "frame" in points else "time"
    points = _linked(points, clock, notes)
    points, track = _sorted(points, clock)
    starts = np.flatnonzero(np.diff(track, prepend=-1))
    if len(starts) == len(points):
        raise ValueError(
            "Every track has one point; name the column of tracks, as in "
            "read_tracks(..., columns={'particle': 'track'})."
        )

    dt, unit = table.dt, table.time_unit
    if clock == "time":
        frames, dt = frames_from_times(points["time"], track)
    else:
        frames = points["frame"]
    _check_whole(frames)
    if dt is None and "time" in points:
        dt = recorded_interval(points["time"].to_numpy(), frames.to_numpy(), track, notes)
        if dt == 1 and unit is None:  # the time only repeats the frame
            unit = "frame"

    tracks = _positions(points, missing, notes)
    notes += placeholder_notes(tracks.to_numpy(), starts)
    tracks.insert(0, "particle", points["particle"].reset_index(drop=True))
    tracks.insert(1, "frame", frames.to_numpy().astype("int64"))
    says_nothing = dt == 1 and unit in ("frame", "frames")
    if dt is not None and not says_nothing:
        tracks.attrs["dt"] = dt
        if unit:
            tracks.attrs["time_unit"] = unit
    return tracks


def _linked(points: pd.DataFrame, clock: str, notes: list[str]) -> pd.DataFrame:
    """Keep the rows that have a track and a time, and account for the others."""
    if points[clock].hasnans:
        axes = [axis for axis in "xyz" if axis in points]
        points = points.dropna(subset=[clock, *axes], how="all")  # these rows hold nothing
    if unlinked := points["particle"].isna().sum():
        notes.append(f"Left out {unlinked:,} of {len(points):,} spots that belong to no track.")
        points = points.dropna(subset="particle")
    if points["x"].isna().all():
        raise ValueError(
            "No spot has both a track and a position; link the spots, or check columns=."
        )
    timeless = ~np.isfinite(points[clock])
    if timeless.any():
        raise ValueError(f"Row {timeless.idxmax()} has no {clock}; mend or delete it.")
    particle = points["particle"]
    if particle.dtype == float and (particle == particle.round()).all():
        points = points.assign(particle=particle.astype("int64"))
    return points


def _sorted(points: pd.DataFrame, clock: str) -> tuple[pd.DataFrame, np.ndarray]:
    """Sort by track and time, refuse a repeat, and number each row's track from 0."""
    track = pd.factorize(points["particle"], sort=True)[0]
    times = points[clock].to_numpy()
    if (np.diff(track) < 0).any():
        order = np.argsort(track, kind="stable")  # enough for a file in order of frames
        points, track, times = points.iloc[order], track[order], times[order]
    same_track = track[1:] == track[:-1]
    if (same_track & (times[1:] < times[:-1])).any():
        order = np.lexsort((times, track))
        points, times = points.iloc[order], times[order]
    repeated = np.flatnonzero(same_track & (times[1:] == times[:-1]))
    if repeated.size:
        twice = points.iloc[repeated[0] : repeated[0] + 2]
        raise ValueError(
            f"Particle {twice['particle'].iloc[0]} is twice at {clock} {twice[clock].iloc[0]:.12g} "
            f"(rows {twice.index[0]} and {twice.index[1]}). Give each branch of a track that "
            "splits, and each film, its own track numbers; or correct the guess with columns=."
        )
    return points, track


def _check_whole(frames: pd.Series) -> None:
    odd = (frames != frames.round()) | (frames.abs() > _LARGEST_FRAME)
    if odd.any():
        raise ValueError(
            f"Row {odd.idxmax()} has the frame {frames[odd].iloc[0]:g}, which is no whole frame "
            "number; if that column is a time, call read_tracks(..., columns={'time': ...})."
        )


def _positions(points: pd.DataFrame, missing: float | None, notes: list[str]) -> pd.DataFrame:
    """Return the axes that are in use, with NaN for lost points."""
    axes = [axis for axis in "xyz" if axis in points and points[axis].notna().any()]
    x = infinite_to_gaps(points[axes].to_numpy(), notes)
    if missing is not None:
        x = np.where((x[:, :2] == missing).all(axis=1, keepdims=True), np.nan, x)
    positions = pd.DataFrame(x, columns=axes, copy=False)
    if "z" in positions and not positions["z"].min() < positions["z"].max():  # a flat sample
        positions = positions.drop(columns="z")
    return positions


def _check_numbers_follow_objects(tracks: pd.DataFrame, header: str) -> None:
    """Refuse numbers that count the objects of each frame afresh.

    Such numbers have no holes in any frame, and now and then one leaps to another object, while
    that object itself has hardly moved.
    """
    if tracks["particle"].dtype.kind not in "iu":
        return
    numbers = tracks.groupby("frame")["particle"].agg(["min", "max", "size"])
    has_holes = numbers["max"] - numbers["min"] + 1 != numbers["size"]
    if has_holes.any() or numbers["min"].nunique() > 1:
        return
    from scipy.spatial import KDTree  # slow to import

    chosen = tracks[tracks["frame"].isin(numbers.index[:_FRAMES_COMPARED])].dropna()
    frames = [rows.set_index("particle").iloc[:, 1:] for _, rows in chosen.groupby("frame")]
    by_number, by_nearness, apart = [], [], []
    for before, after in zip(frames, frames[1:], strict=False):
        tree = KDTree(before)
        by_number += list(np.linalg.norm(after - before.reindex(after.index), axis=1))
        by_nearness += list(tree.query(after)[0])
        apart += list(tree.query(before, k=2)[0][:, 1])
    if not by_number or not 0 < np.median(by_nearness) < _SPARSE * np.median(apart):
        return
    leap = _LEAP * np.median(by_nearness)
    leaping = (np.array(by_number) > leap) & (np.array(by_nearness) < leap / 3)
    if leaping.sum() > max(1, _LEAPING_SHARE * len(leaping)):
        raise ValueError(
            f"{header!r} seems to number the objects of each frame afresh, and not to follow them. "
            "Link the spots first, or name the column of tracks. If it is this one, call "
            f"read_tracks(..., columns={{'particle': {header!r}}})."
        )
