"""The headers that name each role in a table of tracks, in general and for each known tracker.

Patterns are regular expressions. They match a header as `table.key` reduces it: in lower case,
with letters and digits only, and without a unit in brackets.
"""

from typing import NamedTuple

from tembm.readers.table import Table

Choices = dict[str, str | int | None]  # the user's columns=, from a role to a name or a position

_COUNT = "(id|no|nr|n|num|number|index|idx|name)?"
_LENGTH = "([μunmc]?m|microns?|px|pix|pixels?)?"

TRACK_HEADERS = ("particle", "trackid", f"(track|traj|trajectory|particle){_COUNT}")
# These may name a track, but may also number the objects of each frame afresh.
OBJECT_HEADERS = (f"(cell|object|molecule|bead|spur){_COUNT}|parent|[tp]id", "id|label")
# Headers for each role, from the surest to the least sure.
HEADERS: dict[str, tuple[str, ...]] = {
    "particle": TRACK_HEADERS + OBJECT_HEADERS,
    "frame": (f"frames?{_COUNT}", f"(slice|step|timepoint|timestep|bild){_COUNT}|timeindex"),
    "time": (
        "(position|pos)?(t|time|zeit|timestamp)(s|ms|sec|seconds|min|h)?",
        "date(time)?|seconds",
    ),
    **{
        axis: (
            f"(position|pos)?{axis}(position|pos)?{_LENGTH}",
            f"(centroid|center|centre|locationcenter){axis}{_LENGTH}|{axis}coord(inate)?",
        )
        for axis in "xyz"
    },
}


# What a user can do when no column has been found for a role.
ADVICE = {
    "particle": "If the spots are not linked into tracks, link them first. If they are all one "
    "track, pass columns={'particle': None}.",
    "frame": "If the rows of each track are consecutive frames, pass "
    "columns={'frame': None, 'time': None}.",
    "x": "x, y and z must be positions, and not steps.",
}


class Tracker(NamedTuple):
    """How a tracker's table differs from the general one."""

    marks: tuple[str, ...] = ()  # columns that all stand in its tables
    headers: dict[str, tuple[str, ...]] = {}  # in place of HEADERS
    advice: dict[str, str] = {}  # in place of ADVICE
    films: tuple[str, ...] = ()  # columns at whose every value the track numbers start again
    time_unit: str | None = None  # where the header states none
    branches: bool = False  # the branches of a track that splits or merges share its number


# MOSAIC's and trackpy's tables need no description.
IMARIS = Tracker(marks=("positionx", "unit"), time_unit="frame", branches=True)
TRACKMATE = Tracker(marks=("trackid", "positionx", "frame"), branches=True)
MTRACKJ = Tracker(
    marks=("tid", "pid"),  # PID numbers the points of a track
    headers={"particle": ("tid",)},
    films=("cid",),
)
CELLPROFILER = Tracker(
    marks=("imagenumber", ".*objectnumber"),  # ObjectNumber starts again in each image
    headers={
        "particle": (r".*trackobjectslabel\d*", *TRACK_HEADERS),
        "frame": (*HEADERS["frame"], "imagenumber"),
        **{
            axis: (f".*locationcenter{axis}", f".*areashapecenter{axis}", *HEADERS[axis])
            for axis in "xyz"
        },
    },
    advice={
        "particle": "There is no TrackObjects_Label, so the objects were not tracked; add "
        "TrackObjects to the pipeline.",
        "x": "Export Location_Center_X and Location_Center_Y as well: TrackObjects_TrajectoryX is "
        "a step, and not a position.",
    },
    films=("(image)?(groupnumber|metadata(plate|well|site|series|position))",),
    branches=True,
)
DEEPLABCUT = Tracker(marks=("bodyparts", "coords"))


def find_tracker(table: Table) -> Tracker:
    """Return the description that fits the header, or an empty one."""
    for tracker in IMARIS, TRACKMATE, MTRACKJ, CELLPROFILER, DEEPLABCUT:
        if all(map(table.find, tracker.marks)):
            return tracker
    return Tracker()
