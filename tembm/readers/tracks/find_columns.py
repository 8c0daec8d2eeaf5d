"""Which column of a table is the track, which the frame or time, and which the position."""

import numpy as np
import pandas as pd

from tembm.readers.frame_table import FrameTable
from tembm.readers.notes import note
from tembm.readers.table import Table, listed
from tembm.readers.tracks.find_counters import repeats
from tembm.readers.tracks.trackers import ADVICE, HEADERS, TRACK_HEADERS, Choices, Tracker

# A step of so many times the ninth decile is a jump from one track to another. It was set on the
# simulated walks of tests/readers.
_BETWEEN_TRACKS = 2


def find_roles(table: Table, tracker: Tracker, choices: Choices) -> dict[str, int]:
    """Return the column for each role, from the user's choices and then from the header.

    Without "particle" the table is one track, and without "frame" or "time" its rows are counted.
    """
    in_memory = isinstance(table, FrameTable)
    roles = {role: table.locate(name) for role, name in choices.items() if name is not None}
    for role, patterns in (HEADERS | tracker.headers).items():
        if role in choices or (role == "frame" and "time" in roles):
            continue
        found = [i for i in table.find(*patterns) if i not in roles.values()]
        if in_memory:  # the documented name beats any other
            found = [i for i in found if table.names[i] == role] or found
        if len(found) > 1 and not _are_copies(table, found):
            if role == "time" and "frame" in roles:
                continue  # the frames will do
            raise ValueError(
                f"The columns {listed([table.names[i] for i in found])}, at the positions "
                f"{listed(found)}, could each be the {role}. To choose one, pass columns= to "
                "read_tracks."
            )
        if found:
            roles[role] = found[0]

    optional = set(choices) - {"x"}  # the roles that may go without a column
    if "time" in roles:
        optional.add("frame")
    may_be_one = "x" in roles and "particle" not in choices | tracker.headers
    if may_be_one and _is_one_track(table, roles):
        roles.pop("particle", None)
        # A DataFrame of one track may leave out its frames, as an array does.
        optional |= {"particle", "frame"} if in_memory else {"particle"}
    if lacking := [role for role in ADVICE if role not in {*roles, *optional}]:
        by_role = ADVICE | tracker.advice
        advice = _numbered_advice(table, roles) or " ".join(by_role[role] for role in lacking)
        raise ValueError(
            f"Tracks need the columns particle, frame and x, and none looks like the "
            f"{' or '.join(lacking)}. {table.contents()} {advice} "
            "If the columns are there under other names, pass columns= to read_tracks, giving a "
            "name or a position from 0 for each of particle, frame or time, x, y and z."
        )
    return roles


def _numbered_advice(table: Table, roles: dict[str, int]) -> str | None:
    """Offer the call for the first of several tracks in the columns x1, y1, x2, y2 and so on."""
    first = {axis: i for axis in "xyz" for i in table.find(axis + "1")}
    if len(first) < 2 or roles.keys() - {"frame", "time"}:
        return None
    call = {role: table.names[i] for role, i in (roles | first).items()}
    return (
        "If each numbered set of coordinates is a track, read them one at a time: for the first, "
        f"pass columns={call | {'particle': None}}."
    )


def _are_copies(table: Table, columns: list[int]) -> bool:
    """trackpy saves its frame column twice, once as the index."""
    return len({(table.names[i], *(row[i] for row in table.sample)) for i in columns}) == 1


def _is_one_track(table: Table, roles: dict[str, int]) -> bool:
    """Tell whether no column can name tracks. Of a file, only the header is at hand."""
    named = roles.get("particle")
    if not isinstance(table, FrameTable):
        known = {*roles.values(), *(i for role in HEADERS.values() for i in table.find(*role))}
        return named is None and len(known) == len(table.names)
    clock = roles.get("frame", roles.get("time"))
    times_recur = clock is not None and not table.frame[clock].dropna().is_unique
    if times_recur or named in table.find(*TRACK_HEADERS):
        return False
    x = table.numbers(table.read([roles["x"]])[roles["x"]])
    known = {*roles.values(), *table.find("year|month|day")}
    for i, column in table.frame.items():
        if i == named:
            may_name_tracks = 2 <= column.nunique() < len(column)
        else:
            may_name_tracks = i not in known and repeats(column)
        if not may_name_tracks:
            continue
        codes = pd.factorize(column)[0]
        changes = np.diff(codes, prepend=codes[0]) != 0
        usual_step = x.groupby(codes).diff().abs().quantile(0.9)
        if x.diff().abs()[changes].median() > _BETWEEN_TRACKS * usual_step:
            return False
        in_blocks = changes.sum() + 1 == len(set(codes))
        if i == named or (clock is None and in_blocks):
            note(
                f"The table was taken for one track. If {table.names[i]!r} names tracks, rename "
                "it 'particle'."
            )
    return True
