"""Tracks that are nested rather than listed: XML, and MTrackJ's data files."""

import io
import re
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from defusedxml import DefusedXmlException, ElementTree

from tembm.readers.frame_table import FrameTable
from tembm.readers.tracks.find_columns import Choices
from tembm.readers.tracks.trackers import XML_TRACKERS, XmlTracker

_TOP = 2000  # characters in which a tag tells the tracker
_MDF_POINT = ["x", "y", "z", "frame"]  # after the word Point and its number


@dataclass
class _Found:
    """What one pass through the XML collects."""

    points: list[list[str | None]] = field(default_factory=list)
    point_names: list[str | None] = field(default_factory=list)
    guessed: list[int] = field(default_factory=list)  # rows of `points`
    track_names: list[str | None] = field(default_factory=list)
    track_of: dict[str | None, int] = field(default_factory=dict)  # by a linked point's name
    tracks: list[float] = field(default_factory=list)  # each point's, numbered from 0
    accepted: set[str | None] = field(default_factory=set)
    stated: dict[str, str | None] = field(default_factory=dict)  # the interval and its unit


def is_xml(content: bytes) -> bool:
    """Tell whether a file begins with a tag, in any encoding."""
    return bool(re.match(rb"[\0\s\xef\xbb\xbf\xfe\xff]*<", content))


def is_mdf(content: bytes) -> bool:
    """Tell whether a file begins as MTrackJ's data files do, in any encoding."""
    return bool(re.search(rb"MTrackJ \S+ Data File", content[:100].replace(b"\0", b"")))


def read_xml(text: str, choices: Choices) -> FrameTable:
    """Return the points, with a column named for each role."""
    tags = [tag for tag in XML_TRACKERS if re.search(rf"<{tag}\b", text[:_TOP])]
    tracker = XML_TRACKERS[tags[0] if tags else "Tracks"]
    chosen = tracker.attributes | dict(choices)
    if choices.get("time") is not None and "frame" not in choices:
        del chosen["frame"]
    attributes = {role: str(name) for role, name in chosen.items() if name is not None}
    try:
        found = _collect(text, tracker, list(attributes.values()))
        points = pd.DataFrame(found.points, columns=list(attributes), dtype=object).astype(float)
        interval = float(found.stated.get("interval") or "nan")
    except DefusedXmlException as error:
        raise ValueError("The XML declares entities, which are not read; remove them.") from error
    except (ElementTree.ParseError, ValueError) as error:
        raise ValueError(f"The XML is damaged or cut off ({error}); export it again.") from error
    if points.empty or not found.track_names:
        raise ValueError(
            "The XML holds no tracks as TrackMate or Icy save them. Link the spots and save again, "
            "or choose 'Export tracks to XML file' in TrackMate."
        )

    notes = []
    if found.guessed:
        notes.append(f"{len(found.guessed):,} point(s) that {tracker.name} made up were made gaps.")
        points.loc[found.guessed, [axis for axis in "xyz" if axis in points]] = np.nan
    track = pd.Series(found.tracks, dtype=float)
    if empty := len(found.track_names) - track.nunique():
        notes.append(f"Left out {empty} empty track(s).")
    if "particle" not in points:
        points["particle"] = _track_names(found, track)
    points.index += 1
    if found.accepted:
        hidden = [i for i, name in enumerate(found.track_names) if name not in found.accepted]
        if hidden:
            notes.append(f"Left out {len(hidden):,} track(s) that TrackMate's filters hide.")
            points = points[~track.isin(hidden).to_numpy()]
    table = FrameTable(points, rows=points.index)
    table.notes += notes
    table.dt = interval if interval > 0 else None
    table.time_unit = found.stated.get("time_unit")
    return table


def _collect(text: str, tracker: XmlTracker, attributes: list[str]) -> _Found:
    """Go through the elements. Each comes up as it closes, so a track follows its points."""
    found = _Found()
    point_name, link, *link_ends = tracker.links or ("", "")
    stated = {"interval": tracker.interval, "time_unit": tracker.time_unit}
    for _, element in ElementTree.iterparse(io.StringIO(text.lstrip())):
        if element.tag == tracker.point:
            if tracker.guessed and element.get(tracker.guessed[0]) == tracker.guessed[1]:
                found.guessed.append(len(found.points))
            found.points.append([element.get(name) for name in attributes])
            found.point_names.append(element.get(point_name))
            found.tracks.append(len(found.track_names))
        elif element.tag == link:
            for end in link_ends:
                found.track_of[element.get(end)] = len(found.track_names)
        elif element.tag == tracker.track:
            found.track_names.append(element.get(tracker.track_name or ""))
        elif element.tag == tracker.accepted:
            found.accepted.add(element.get(tracker.track_name or ""))
        else:
            for what, place in stated.items():
                if place and element.tag == place[0]:
                    found.stated[what] = element.get(place[1])
        element.clear()
    if tracker.links:
        found.tracks = [found.track_of.get(name, np.nan) for name in found.point_names]
    return found


def _track_names(found: _Found, track: pd.Series) -> pd.Series:
    """Use the file's own track numbers if each track has one to itself."""
    numbers = pd.to_numeric(pd.Series(found.track_names, dtype=object), errors="coerce")
    return track.map(numbers) if numbers.is_unique and not numbers.hasnans else track


def read_mdf(text: str) -> FrameTable:
    """Return the points of an MTrackJ data file, in pixels and in frames from 1."""
    if "End of MTrackJ Data File" not in text:
        raise ValueError("The MTrackJ file is cut off; save it again.")
    current = {"Cluster": "1", "Track": "1"}
    points = {}
    for line, content in enumerate(text.split("\n"), start=1):
        word, *fields = content.split() or [""]
        if word in current and fields:
            current[word] = fields[0]
        elif word == "Point":
            if len(fields) <= len(_MDF_POINT):
                raise ValueError(f"Line {line} is not 'Point number x y z t'; mend or delete it.")
            points[line] = [*current.values(), *fields[: 1 + len(_MDF_POINT)]]
    if not points:
        raise ValueError("The MTrackJ file holds no points; add tracks and save it again.")
    # Named as in MTrackJ's own table, so that one description serves for both.
    frame = pd.DataFrame(points.values(), list(points), ["CID", "TID", "PID", *_MDF_POINT])
    frame[["CID", "TID"]] = frame[["CID", "TID"]].apply(pd.to_numeric)
    table = FrameTable(frame, rows=frame.index)
    table.decimal = "."
    return table
