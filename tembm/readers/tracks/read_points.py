"""From the columns of a table to points: a track, a frame or time, and a position in each row."""

from collections import defaultdict

import numpy as np
import pandas as pd

from tembm.readers.notes import note
from tembm.readers.table import Table, key
from tembm.readers.tracks.count_frames import track_times
from tembm.readers.tracks.trackers import Choices, Tracker


def read_points(
    table: Table, tracker: Tracker, roles: dict[str, int], dayfirst: bool | None
) -> pd.DataFrame:
    """Return a column for each role, indexed by the row in the source."""
    names = [*table.find(*tracker.films), roles["particle"]] if "particle" in roles else []
    cells = table.read([i for role, i in roles.items() if role != "particle"], names=names)
    points = pd.DataFrame({"particle": _name_tracks(cells[names]) if names else 0}, cells.index)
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
        if not names or points["particle"].hasnans:
            table.check_counted_rows()
        points = _count_rows(points)
    return points


def _name_tracks(cells: pd.DataFrame) -> pd.Series:
    """Name tracks by the last column. If a name recurs in several films, the film's comes first."""
    *films, track = (column for _, column in cells.items())
    films = [film for film in films if film.nunique() > 1]
    if not films or cells.groupby([*films, track]).ngroups == track.nunique():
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


def read_body_parts(table: Table, choices: Choices, min_likelihood: float) -> pd.DataFrame:
    """Make a track of each of DeepLabCut's body parts.

    The rows of the header name the scorer, perhaps the animal, the part and the quantity.
    """
    frame = table.find("coords")[0]  # the names of the header's rows stand above the frames
    levels = list(map(key, table.labels[frame]))
    parts: dict[str, dict[str, int]] = defaultdict(dict)
    for column, labels in enumerate(table.labels):
        header = dict(zip(levels, labels, strict=False))
        quantity = key(header.pop("coords", ""))
        if quantity in {"x", "y", "z", "likelihood"} - choices.keys():
            header.pop("scorer", None)
            name = " ".join(header.values())
            if parts[name].setdefault(quantity, column) != column:
                raise ValueError(f"Several columns hold the {quantity} of {name!r}; keep one.")
    if not parts or any("x" not in columns for columns in parts.values()):
        raise ValueError("A body part has no x; export DeepLabCut's predictions as CSV again.")
    cells = table.read([frame, *(i for part in parts.values() for i in part.values())])
    frames = table.numbers(cells[frame])
    tracks = []
    for name, columns in parts.items():
        track = {role: table.numbers(cells[i], fractional=True) for role, i in columns.items()}
        tracks.append(pd.DataFrame(track).assign(particle=name, frame=frames))
    points = pd.concat(tracks)
    if "likelihood" in points and (doubtful := points["likelihood"] < min_likelihood).any():
        note(
            f"{doubtful.sum():,} of {len(points):,} points have a likelihood under "
            f"{min_likelihood:g}, and were replaced by gaps. To keep more, pass a lower "
            "min_likelihood=."
        )
        points.loc[doubtful, points.columns.isin(["x", "y", "z"])] = np.nan
    return points
