"""One short description a format. A table that fits none is read by the general names here.

Patterns are regular expressions. Those for a column match its header as `columns.key` reduces
it: in lower case, with letters and digits only, and without a unit in brackets.
"""

from dataclasses import dataclass, field

_COUNT = "(id|no|nr|n|num|number|index|idx|name)?"
_LENGTH = "([μunmc]?m|microns?|px|pix|pixels?)?"

TRACK_HEADERS = ("particle", "trackid", f"(track|traj|trajectory|particle){_COUNT}")
# These may name a track, but may also number the objects of each frame afresh.
OBJECT_HEADERS = (f"(cell|object|molecule|bead|spur){_COUNT}|parent|[tp]id", "id|label")
# Headers for each role, from the surest to the least sure.
HEADERS: dict[str, tuple[str, ...]] = {
    "particle": TRACK_HEADERS + OBJECT_HEADERS,
    "frame": (f"frames?{_COUNT}", f"(slice|step|timepoint|timestep|bild){_COUNT}|timeindex"),
    "time": ("(position|pos)?(t|time|zeit|timestamp)(s|ms|sec|seconds|min|h)?", "date(time)?"),
    **{
        axis: (
            f"(position|pos)?{axis}(position|pos)?{_LENGTH}",
            f"(centroid|center|centre|locationcenter){axis}{_LENGTH}|{axis}coord(inate)?",
        )
        for axis in "xyz"
    },
}


@dataclass(frozen=True)
class Tracker:
    """How a tracker's table differs from the general one."""

    name: str
    marks: tuple[str, ...] = ()  # columns that all stand in its tables
    headers: dict[str, tuple[str, ...]] = field(default_factory=dict)  # in place of HEADERS
    films: tuple[str, ...] = ()  # columns at whose every value the track numbers start again
    time_unit: str | None = None  # where the header states none
    side_by_side: bool = False  # each track has its own columns, and each row is a frame


# TrackMate's, MOSAIC's and trackpy's tables need no description.
TRACKERS = [
    Tracker("Imaris", marks=("positionx", "unit"), time_unit="frame"),
    Tracker(
        "MTrackJ",
        marks=("tid", "pid"),  # PID numbers the points of a track
        headers={"particle": ("tid",)},
        films=("cid",),
    ),
    Tracker(
        "CellProfiler",
        marks=("imagenumber", ".*objectnumber"),  # ObjectNumber starts again in each image
        headers={
            "particle": (r".*trackobjectslabel\d*", *TRACK_HEADERS),
            "frame": (*HEADERS["frame"], "imagenumber"),
            **{
                axis: (f".*locationcenter{axis}", f".*areashapecenter{axis}", *HEADERS[axis])
                for axis in "xyz"
            },
        },
        films=("(image)?(groupnumber|metadata(plate|well|site|series|position))",),
    ),
    Tracker("DeepLabCut", marks=("bodyparts", "coords"), side_by_side=True),
]


@dataclass(frozen=True)
class XmlTracker:
    """Where a tracker's XML keeps its tracks. Each field names a tag or an attribute."""

    name: str
    track: str
    point: str
    attributes: dict[str, str]  # of a point, for each role
    track_name: str | None = None  # otherwise the tracks are numbered from 0
    interval: tuple[str, str] | None = None  # the tag and the attribute
    time_unit: tuple[str, str] | None = None
    guessed: tuple[str, str] | None = None  # the attribute and value of an interpolated point
    # If the points are listed apart from the tracks: a point's name, the tag that links two,
    # and its attributes that name them.
    links: tuple[str, str, str, str] | None = None
    accepted: str | None = None  # the tag that lists each track which passed the filters


_DETECTION = {"frame": "t", "x": "x", "y": "y", "z": "z"}
# By a tag that stands near the top. A file with none of them is tried as the first.
XML_TRACKERS = {
    "Tracks": XmlTracker(
        "TrackMate's tracks",
        track="particle",
        point="detection",
        attributes=_DETECTION,
        interval=("Tracks", "frameInterval"),
        time_unit=("Tracks", "timeUnits"),
    ),
    "TrackMate": XmlTracker(
        "TrackMate's project",
        track="Track",
        point="Spot",
        attributes={"frame": "FRAME", "x": "POSITION_X", "y": "POSITION_Y", "z": "POSITION_Z"}
        | {"time": "POSITION_T"},
        track_name="TRACK_ID",
        interval=("ImageData", "timeinterval"),
        time_unit=("Model", "timeunits"),
        links=("ID", "Edge", "SPOT_SOURCE_ID", "SPOT_TARGET_ID"),
        accepted="TrackID",
    ),
    "trackgroup": XmlTracker(
        "Icy",
        track="track",
        point="detection",
        attributes=_DETECTION,
        track_name="id",
        guessed=("type", "2"),
    ),
}
