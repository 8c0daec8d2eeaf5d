"""Tracks that split or merge, and tracks that a tracker hides. The values are made up."""

import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import tembm


def read(text, **options):
    return tembm.read_tracks(io.StringIO(text), **options)


def by_track(tracks):
    return tracks.groupby("particle")["x"].agg(list).to_dict()


def project(frames, tracks, shown=None):
    """Write a TrackMate project whose spots lie at x = their ID."""
    spots = "".join(
        f'<Spot ID="{i}" FRAME="{frame}" POSITION_X="{i}" POSITION_Y="0.5"/>'
        for i, frame in frames.items()
    )
    edge = '<Edge SPOT_SOURCE_ID="{}" SPOT_TARGET_ID="{}"/>'.format
    listed = "".join(
        f'<Track TRACK_ID="{number}">{"".join(edge(*link) for link in links)}</Track>'
        for number, links in enumerate(tracks)
    )
    shown = range(len(tracks)) if shown is None else shown
    kept = "".join(f'<TrackID TRACK_ID="{number}"/>' for number in shown)
    return (
        f"<TrackMate><Model><AllSpots>{spots}</AllSpots><AllTracks>{listed}</AllTracks>"
        f"<FilteredTracks>{kept}</FilteredTracks></Model></TrackMate>"
    )


FRAMES = {1: 0, 2: 1, 3: 2, 4: 2, 5: 0, 6: 1, 7: 2}
SPLIT = [[(1, 2), (2, 3), (2, 4)], [(5, 6), (6, 7)]]


def test_a_trackmate_split_is_cut_and_other_tracks_keep_their_numbers():
    with pytest.warns(tembm.DataWarning, match="1 track.* split or merge.*Every point.*from 2"):
        tracks = read(project(FRAMES, SPLIT))
    assert by_track(tracks) == {1: [5, 6, 7], 2: [1, 2], 3: [3], 4: [4]}


def test_a_split_with_a_gap_and_a_merge_with_links_written_backwards():
    frames = {1: 0, 2: 1, 3: 2, 4: 3, 5: 3, 6: 4, 7: 5, 8: 6}
    links = [(7, 8), (7, 6), (2, 1), (2, 3), (3, 4), (5, 2), (5, 6), (4, 7)]
    with pytest.warns(tembm.DataWarning, match="split or merge"):
        tracks = read(project(frames, [links]))
    assert sorted(by_track(tracks).values()) == [[1, 2], [3, 4], [5, 6], [7, 8]]


@pytest.mark.filterwarnings("ignore::tembm.DataWarning")
@given(st.lists(st.integers(0, 3), min_size=2, max_size=20), st.booleans())
def test_any_lineage_keeps_each_point_once_and_each_link_outside_its_junctions(back, merging):
    parents = {1: 0} | {i: max(1, i - 1 - steps) for i, steps in enumerate(back, start=2)}
    frames = {0: 0}
    for child, parent in parents.items():
        frames[child] = frames[parent] + 1
    if merging:
        frames = {i: 30 - frame for i, frame in frames.items()}
    found = by_track(read(project(frames, [list(parents.items())]))).values()
    assert sorted(x for track in found for x in track) == list(frames)
    steps = {frozenset(pair) for track in found for pair in zip(track, track[1:], strict=False)}
    only_children = [link for link in parents.items() if [*parents.values()].count(link[1]) == 1]
    assert steps == set(map(frozenset, only_children))


DIVISION = pd.DataFrame(
    [
        (1, 1, 1.5, 1, 0, 0),
        (1, 2, 9.5, 2, 0, 0),
        (2, 1, 9.6, 2, 1, 2),
        (2, 2, 1.6, 1, 1, 1),
        (3, 1, 1.1, 1, 2, 2),
        (3, 2, 2.1, 1, 2, 2),
        (3, 3, 9.7, 2, 2, 1),
        (4, 1, 2.2, 1, 3, 2),
        (4, 2, 1.2, 1, 3, 1),
        (5, 1, 1.3, 1, 4, 2),
        (6, 1, 1.4, 1, 5, 1),
    ],
    columns=["ImageNumber", "ObjectNumber", "Location_Center_X", "TrackObjects_Label_50"]
    + ["TrackObjects_ParentImageNumber_50", "TrackObjects_ParentObjectNumber_50"],
)


@pytest.mark.parametrize("table", [DIVISION, DIVISION[::-1]])
@pytest.mark.parametrize("load", [tembm.read_tracks, lambda table: read(table.to_csv(index=False))])
def test_a_division_in_cellprofiler_is_cut_by_its_parents(table, load):
    with pytest.warns(tembm.DataWarning, match="1 track.* split or merge.*Every point"):
        found = by_track(load(table))
    assert found.pop(2) == [9.5, 9.6, 9.7]
    assert sorted(found.values()) == [[1.1, 1.2, 1.3, 1.4], [1.5, 1.6], [2.1, 2.2]]


def test_divisions_in_two_films_stay_apart():
    films = pd.concat([DIVISION.assign(Metadata_Site=site) for site in (1, 2)])
    with pytest.warns(tembm.DataWarning, match="2 track.* split or merge"):
        found = by_track(read(films.to_csv(index=False)))
    assert found["1/2"] == found["2/2"] == [9.5, 9.6, 9.7]
    assert sorted(map(len, found.values())) == [2, 2, 2, 2, 3, 3, 4, 4]


POINTS = DIVISION.iloc[:, [3, 0, 2]].set_axis(["track", "frame", "x"], axis=1)


def tracks_xml(points):
    detection = '<detection t="{0.frame}" x="{0.x}" y="0.5"/>'.format
    tracks = ["".join(map(detection, rows.itertuples())) for _, rows in points.groupby("track")]
    return "<Tracks>" + "".join(f"<particle>{track}</particle>" for track in tracks) + "</Tracks>"


@pytest.mark.parametrize(
    "text",
    [
        DIVISION.iloc[:, :4].to_csv(index=False),
        POINTS.to_csv(index=False, header=["TRACK_ID", "FRAME", "POSITION_X"]),
        POINTS.assign(u="um").to_csv(index=False, header=["TrackID", "Time", "Position X", "Unit"]),
        tracks_xml(POINTS),
    ],
    ids=["CellProfiler", "TrackMate's table", "Imaris", "TrackMate's tracks"],
)
def test_without_links_the_unambiguous_runs_are_kept_and_the_rest_counted(text):
    with pytest.warns(tembm.DataWarning, match="not record its links, so 4 of 11 points"):
        found = by_track(read(text))
    assert list(found.values()) == [[9.5, 9.6, 9.7], [1.5, 1.6], [1.3, 1.4]]


def test_a_repeated_frame_in_any_other_table_stays_an_error():
    with pytest.raises(ValueError, match=r"Particle 1 is twice at frame 3 \(rows 6 and 7\)"):
        read(POINTS.to_csv(index=False))
    with pytest.raises(ValueError, match="is twice at frame"):
        read(DIVISION.to_csv(index=False), columns={"particle": 5})
    twice = pd.concat([POINTS] * 2).to_csv(index=False, header=["TRACK_ID", "FRAME", "POSITION_X"])
    with pytest.raises(ValueError, match="is twice at frame"):
        read(twice)


def test_trackmates_filters_may_hide_a_split_or_everything():
    with pytest.warns(tembm.DataWarning, match="1 track.* filters hide"):
        assert by_track(read(project(FRAMES, SPLIT, shown=[1]))) == {1: [5, 6, 7]}
    with pytest.raises(ValueError, match="TrackMate's track filters hide every track"):
        read(project(FRAMES | {8: 0}, SPLIT, shown=[]))
    unfiltered = project(FRAMES, SPLIT[1:], shown=[]).replace("FilteredTracks", "Other")
    with pytest.warns(tembm.DataWarning, match="4 of 7 spots"):
        assert by_track(read(unfiltered)) == {0: [5, 6, 7]}


def test_mtrackjs_hidden_tracks_follow_the_same_rule():
    text = (
        "MTrackJ 1.5.1 Data File\nAssembly 1 FF0000\nCluster 1 FF0000\n"
        "Track 1 FF0000 false\nPoint 1 1.5 2 1 1 1\nPoint 2 1.6 2 1 2 1\n"
        "Track 2 FF0000 true\nPoint 1 7.5 2 1 1 1\nPoint 2 7.6 2 1 2 1\nEnd of MTrackJ Data File\n"
    )
    with pytest.warns(tembm.DataWarning, match="Left out 1 track.* MTrackJ's settings hide"):
        assert by_track(read(text)) == {2: [7.5, 7.6]}
    with pytest.raises(ValueError, match="MTrackJ's settings hide every track"):
        read(text.replace("true", "false"))


def test_icys_groups_and_links_are_pointed_out():
    track = '<track id="{0}"><detection t="{0}" x="1.5"/><detection t="9" x="2.5"/></track>'.format
    one_group = f"<root><trackgroup>{track(1)}{track(2)}</trackgroup><linklist/></root>"
    two_groups = one_group.replace("</track><track ", "</track></trackgroup><trackgroup><track ")
    linked = one_group.replace("<linklist/>", '<linklist><link from="1" to="2"/></linklist>')
    for text, message in (two_groups, "2 track groups were pooled"), (linked, "1 link.*apart"):
        with pytest.warns(tembm.DataWarning, match=message):
            np.testing.assert_array_equal(read(text), read(one_group))
