"""Tracks that are nested rather than listed: XML, and MTrackJ's data files."""

import re
from collections.abc import Iterable
from contextlib import suppress
from itertools import chain
from xml.etree.ElementTree import Element

import numpy as np
import pandas as pd
from defusedxml import DefusedXmlException, ElementTree

from tembm.readers.frame_table import FrameTable
from tembm.readers.notes import note

_MDF_POINT = ["PID", "x", "y", "z", "frame"]  # after the word Point
_INTERPOLATED = 2  # the type of Icy's "virtual" detections


def is_xml(content: bytes) -> bool:
    """Tell whether a file begins with a tag, in any encoding."""
    return bool(re.match(rb"[\0\s\xef\xbb\xbf\xfe\xff]*<", content))


def is_mdf(content: bytes) -> bool:
    """Tell whether a file begins as MTrackJ's data files do, in any encoding."""
    return bool(re.search(rb"MTrackJ \S+ Data File", content[:100].replace(b"\0", b"")))


def read_xml(text: str) -> FrameTable:
    """Return the points, with a column for each of their attributes and one for the particle."""
    try:
        root = ElementTree.fromstring(text.lstrip())
        if root.tag == "TrackMate":
            return _trackmate_project(root)
        return _icy(root) if root.findall(".//trackgroup") else _trackmate_tracks(root)
    except DefusedXmlException as error:
        raise ValueError("The XML declares entities, which are not read; remove them.") from error
    except ElementTree.ParseError as error:
        raise ValueError(f"The XML is damaged or cut off ({error}); export it again.") from error
    except KeyError as error:
        raise ValueError(f"The XML lacks the attribute {error}; export it again.") from error


def _trackmate_project(root: Element) -> FrameTable:
    """A project lists its spots apart from its tracks, which are lists of links between spots."""
    edges = _members(root, "Track", "Edge", "TRACK_ID")
    ends = ["SPOT_SOURCE_ID", "SPOT_TARGET_ID"]
    spots = _attributes(root.iter("Spot"))
    spots["particle"] = spots["ID"].map(
        edges.melt("particle", ends).groupby("value").particle.last()
    )
    if root.findall(".//FilteredTracks"):
        shown = [float(track.attrib["TRACK_ID"]) for track in root.iter("TrackID")]
        hidden = ~spots["particle"].isin([*shown, np.nan])
        spots = _without_hidden(spots, hidden, ["particle"], "TrackMate's track filters")
    for image in root.iter("ImageData"):
        spots.attrs["dt"] = _interval(image, "timeinterval")
    for model in root.iter("Model"):
        spots.attrs["time_unit"] = model.get("timeunits")
    table = FrameTable(spots.set_index("ID", drop=False))
    table.links = edges[ends].to_numpy().tolist()
    return table


def _trackmate_tracks(root: Element) -> FrameTable:
    """This export lists each track's points, and not the links between them."""
    points = _members(root, "particle", "detection")
    table = FrameTable(points.assign(frame=points["t"]))
    table.dt, table.links = _interval(root, "frameInterval"), []
    if table.dt:
        table.time_unit = root.get("timeUnits")
    return table


def _icy(root: Element) -> FrameTable:
    """Icy saves each branch as a track, in one or more groups, and then the links between them."""
    points = _members(root, "track", "detection", "id")
    if "type" in points and (interpolated := points["type"] == _INTERPOLATED).any():
        note(f"{interpolated.sum():,} point(s) that Icy interpolated were replaced by gaps.")
        points.loc[interpolated, points.columns.isin(["x", "y", "z"])] = np.nan
    if len(groups := root.findall(".//trackgroup[track]")) > 1:
        note(
            f"The file's {len(groups)} track groups were pooled. If they follow the same "
            "particles, or different conditions, save each group as a file of its own."
        )
    if links := root.findall(".//linklist/*"):
        note(f"Icy records {len(links):,} link(s) between tracks; those tracks were kept apart.")
    return FrameTable(points.assign(frame=points["t"]))


def _attributes(elements: Iterable[Element]) -> pd.DataFrame:
    """Return a row for each element, with numbers in the columns that hold nothing else."""
    table = pd.DataFrame([element.attrib for element in elements], dtype=object)
    if table.empty:
        raise ValueError(
            "The XML holds no tracks as TrackMate or Icy save them. In those programs, link the "
            "spots and save again. From any other, export a table of the points as CSV."
        )
    for name in table:
        with suppress(ValueError):
            table[name] = table[name].astype(float)
    table.index += 1
    return table


def _members(root: Element, track_tag: str, member_tag: str, number: str = "") -> pd.DataFrame:
    """Return the attributes of what the tracks hold, with the number of its track as "particle".

    That is the track's attribute `number` if each has one to itself, and otherwise its position.
    """
    tracks = list(root.iter(track_tag))
    members = [track.findall(member_tag) for track in tracks]
    if empty := members.count([]):
        note(f"Left out {empty} empty track(s).")
    numbers = pd.to_numeric(pd.Series([track.get(number) for track in tracks]), errors="coerce")
    if numbers.nunique() < len(tracks):
        numbers = numbers.index
    table = _attributes(chain.from_iterable(members))
    return table.assign(particle=np.repeat(numbers.to_numpy(), list(map(len, members))))


def _interval(element: Element, attribute: str) -> float | None:
    interval = pd.to_numeric(element.get(attribute, ""), errors="coerce")
    return float(element.attrib[attribute]) if interval > 0 else None


def _without_hidden(
    points: pd.DataFrame, hidden: pd.Series, track: list[str], cause: str
) -> pd.DataFrame:
    """Leave out the tracks that the tracker does not show. The columns `track` identify one."""
    if count := len(points[hidden].drop_duplicates(track)):
        if points[~hidden].dropna(subset=track).empty:
            raise ValueError(f"{cause} hide every track; change them, and save the file again.")
        note(f"Left out {count:,} track(s) that {cause} hide.")
    return points[~hidden]


def read_mdf(text: str) -> FrameTable:
    """Return the points of an MTrackJ data file, in pixels and in frames from 1."""
    if "End of MTrackJ Data File" not in text:
        raise ValueError("The MTrackJ file is cut off; save it again.")
    cluster, track, hidden = 1, 1, False
    rows = {}
    for line, content in enumerate(text.split("\n"), start=1):
        match content.split():
            case ["Cluster", number, *_]:
                cluster = int(number)
            case ["Track", number, *appearance]:  # a colour, and whether the track is shown
                track, hidden = int(number), "false" in appearance
            case ["Point", *fields]:
                if len(fields) < len(_MDF_POINT):
                    raise ValueError(
                        f"Line {line} is not 'Point number x y z t'; mend or delete it."
                    )
                rows[line] = [hidden, cluster, track, *fields[: len(_MDF_POINT)]]
    if not rows:
        raise ValueError("The MTrackJ file holds no points; add tracks and save it again.")
    # Named as in MTrackJ's own table, so that one description serves for both.
    points = pd.DataFrame(rows.values(), rows, ["hidden", "CID", "TID", *_MDF_POINT])
    shown = _without_hidden(points, points.pop("hidden"), ["CID", "TID"], "MTrackJ's settings")
    table = FrameTable(shown)
    table.decimal = "."
    return table
