"""Which column of a table is the track, which the frame or time, and which the position."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from tembm.readers.frame_table import FrameTable
from tembm.readers.table import Table
from tembm.readers.tracks.trackers import HEADERS, TRACK_HEADERS, TRACKERS, Tracker

Choices = Mapping[str, str | int | None]  # the user's columns=

_POINTS_A_TRACK = 3  # on average, at the least, for a column to be taken for track names
_JUMP = 2  # times the ninth decile of the steps: a leap from one track to another


def find_tracker(table: Table) -> Tracker:
    """Return the description that fits the header, or an empty one."""
    for tracker in TRACKERS:
        if all(table.find(mark) for mark in tracker.marks):
            return tracker
    return Tracker("unknown")


def find_roles(table: Table, tracker: Tracker, choices: Choices) -> dict[str, int]:
    """Return the column for each role, from the user's choices and then from the header.

    Without "particle" the table is one track, and without "frame" or "time" its rows are counted.
    """
    roles = {role: table.locate(name) for role, name in choices.items() if name is not None}
    for role, patterns in (HEADERS | tracker.headers).items():
        if role in choices or (role == "frame" and "time" in roles):
            continue
        found = [i for i in table.find(*patterns) if i not in roles.values()]
        if isinstance(table, FrameTable):  # the documented name beats any other
            found = [i for i in found if table.names[i] == role] or found
        if len(found) > 1 and not _are_copies(table, found):
            if role == "time" and "frame" in roles:
                continue  # the frames will do
            raise ValueError(
                f"The columns {[table.names[i] for i in found[:4]]} could each be the {role}; "
                f"choose one, as in read_tracks({_source(table)}, "
                f"columns={dict(choices) | {role: found[0]}})."
            )
        if found:
            roles[role] = found[0]

    lacking = []
    one_track = False
    if "particle" not in choices and "particle" not in tracker.headers and "x" in roles:
        one_track = _is_one_track(table, roles)
    if one_track:
        roles.pop("particle", None)
    elif "particle" not in roles and "particle" not in choices:
        lacking.append("particle")
    # A DataFrame of one track may leave out its frames, as an array does.
    counted = "frame" in choices or (one_track and isinstance(table, FrameTable))
    if "frame" not in roles and "time" not in roles and not counted:
        lacking.append("frame")
    if "x" not in roles:
        lacking.append("x")
    if lacking:
        raise ValueError(_ask_for(lacking, table, roles, choices))
    return roles


def names_objects(table: Table, column: int) -> bool:
    """Tell whether a header is one like "id" or "label", which need not mean a track."""
    return column not in table.find(*TRACK_HEADERS)


def repeats(column: pd.Series) -> bool:
    """Tell whether a column could name tracks: a few words or whole numbers, each many times."""
    if column.dtype.kind in "bcmM" or (column.dtype.kind == "f" and (column % 1 > 0).any()):
        return False
    try:
        return 2 <= column.nunique() <= len(column) / _POINTS_A_TRACK
    except TypeError:  # cells that hold lists or arrays
        return False


def _source(table: Table) -> str:
    return "table" if isinstance(table, FrameTable) else "file"


def _are_copies(table: Table, columns: list[int]) -> bool:
    """trackpy saves its frame column twice, once as the index."""
    return len({(table.names[i], *(row[i] for row in table.sample)) for i in columns}) == 1


def _is_one_track(table: Table, roles: dict[str, int]) -> bool:
    """Tell whether no column can name tracks. Of a file, only the header is at hand."""
    if not isinstance(table, FrameTable):
        known = {*roles.values(), *(i for role in HEADERS.values() for i in table.find(*role))}
        may_be_tracks = "particle" in roles or len(known) < len(table.names)
        return not may_be_tracks
    guess = roles.get("particle")
    if guess is not None and not names_objects(table, guess):
        return False
    clock = roles.get("frame", roles.get("time"))
    if clock is not None and not table.frame[clock].dropna().is_unique:
        return False
    x = table.numbers(table.read(numbers=[roles["x"]])[roles["x"]])
    known = {*roles.values(), *table.find("year|month|day")}
    doubtful = []
    for i, column in table.frame.items():
        if i == guess:
            suspect = 2 <= column.nunique() < len(column)
        else:
            suspect = i not in known and repeats(column)
        if not suspect:
            continue
        codes = pd.Series(pd.factorize(column)[0], index=x.index)
        changes = codes.diff().fillna(0) != 0
        usual_step = x.groupby(codes).diff().abs().quantile(0.9)
        if x.diff().abs()[changes].median() > _JUMP * usual_step:
            return False
        in_blocks = changes.sum() + 1 == codes.nunique()
        if i == guess or (clock is None and in_blocks):
            doubtful.append(table.names[i])
    if doubtful:
        table.notes.append(
            f"The table was taken for one track. If {doubtful[0]!r} names tracks, rename it "
            "'particle'."
        )
    return True


def _ask_for(lacking: list[str], table: Table, roles: dict[str, int], choices: Choices) -> str:
    """Write the error for roles that no header fills, with the call that the cells suggest."""
    guesses = _guess_from_cells(table, roles)
    if "x" in lacking and "y" not in roles and "y" in guesses:
        lacking = [*lacking, "y"]
    call = dict(choices)
    for role in lacking:
        column = guesses.get(role)
        named = column is not None and table.labels[column]
        call[role] = table.names[column] if named and column is not None else column
    return (
        f"Tracks need the columns particle, frame and x, and none looks like the "
        f"{' or '.join(role for role in lacking if role != 'y')}. {table.contents()} Give a name "
        f"or a position from 0, or pass None if there is none. Perhaps: "
        f"read_tracks({_source(table)}, columns={call})."
    )


def _guess_from_cells(table: Table, roles: dict[str, int]) -> dict[str, int]:
    """Suggest roles for the free columns. A suggestion is shown, and never acted on."""
    sample = pd.DataFrame(table.sample).replace(",", ".", regex=True)
    # Object numbers that start again in each frame are no tracks.
    used = [*roles.values(), *table.find(".*objectnumber")]
    free = [i for i in sample if i not in used]
    values = sample[free].apply(pd.to_numeric, errors="coerce")
    fractional = [i for i in free if (values[i] % 1 > 0).any()]
    counters = [i for i in free if i not in fractional]
    counters.sort(key=lambda i: sample[i].nunique())  # there are fewer tracks than frames
    guesses = dict(zip("xy", fractional, strict=False))
    if "particle" not in roles and counters and not sample[counters[0]].is_unique:
        guesses["particle"] = counters.pop(0)
    rising = [i for i in counters if np.nanmedian([0, *values[i].diff()]) > 0]
    if rising:
        guesses["frame"] = rising[0]
    return guesses
