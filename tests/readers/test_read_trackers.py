"""Each described tracker's own file. The layouts are the trackers'; the values are made up."""

import io

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import tembm

NAN = np.nan


def read(text, **options):
    return tembm.read_tracks(io.StringIO(text), **options)


def project(unit="sec", interval=0.5, accepted=(0, 7)):
    spots = [(10, 0, 1.5), (11, 1, 1.75), (12, 3, 1.25), (20, 0, 8.5), (21, 1, 8.25), (30, 1, 4.5)]
    listed = "".join(
        f'<SpotsInFrame frame="{f}"><Spot ID="{i}" name="ID{i}" FRAME="{f}" POSITION_X="{x}" '
        f'POSITION_Y="{2 * x}" POSITION_Z="0.0" POSITION_T="{f * interval}">1 2 3 4</Spot>'
        "</SpotsInFrame>"
        for i, f, x in spots
    )
    edge = '<Edge SPOT_SOURCE_ID="{}" SPOT_TARGET_ID="{}"/>'.format
    kept = "".join(f'<TrackID TRACK_ID="{i}"/>' for i in accepted)
    return (
        f'<?xml version="1.0"?><TrackMate version="7.11.1"><Log>Started</Log>'
        f'<Model spatialunits="micron" timeunits="{unit}"><AllSpots>{listed}</AllSpots><AllTracks>'
        f'<Track name="Track_7" TRACK_ID="7">{edge(12, 11)}{edge(10, 11)}</Track>'
        f'<Track name="Track_0" TRACK_ID="0">{edge(20, 21)}</Track></AllTracks>'
        f"<FilteredTracks>{kept}</FilteredTracks></Model>"
        f'<Settings><ImageData timeinterval="{interval}"/></Settings></TrackMate>'
    )


def test_trackmate_project():
    with pytest.warns(UserWarning, match="1 of 6 spots"):
        tracks = read(project())
    assert tracks[["particle", "frame", "x"]].to_numpy().tolist() == [
        [0, 0, 8.5],
        [0, 1, 8.25],
        [7, 0, 1.5],
        [7, 1, 1.75],
        [7, 3, 1.25],
    ]
    assert_array_equal(tracks["y"], 2 * tracks["x"])
    assert tracks.attrs == {"dt": 0.5, "time_unit": "sec"}


def test_trackmate_project_offers_every_attribute_as_a_column():
    with pytest.warns(UserWarning, match="1 of 6 spots"):
        tracks = read(project(), columns={"x": "POSITION_Y", "y": None, "frame": None})
    assert tracks.to_numpy()[2:].tolist() == [[7, 0, 3], [7, 1, 3.5], [7, 3, 2.5]]
    with pytest.raises(ValueError, match="no column 'QUALITY'.*POSITION_Z"):
        read(project(), columns={"z": "QUALITY"})


def test_trackmate_project_keeps_its_filters_and_invents_no_interval():
    with pytest.warns(UserWarning, match="no track|1 track.* filters hide") as caught:
        tracks = read(project("frame", 1.0, accepted=[7]))
    assert len(caught) == 2
    assert (set(tracks["particle"]), tracks.attrs) == ({7}, {})


TRACKS_XML = (
    '<Tracks frameInterval="{}" timeUnits="{}"><particle>'
    '<detection t="0" x="1.5" y="2"/><detection t="1" x="2" y="3"/></particle></Tracks>'
)
IMARIS = "Position X,Position Y,Unit,Time,TrackID\n1.5,2,um,1,9\n1.7,2,um,2,9\n"


@pytest.mark.parametrize(
    ("text", "attrs"),
    [
        (TRACKS_XML.format(60.0, "ms"), {"dt": 60, "time_unit": "ms"}),
        (TRACKS_XML.format(1.0, "sec"), {"dt": 1, "time_unit": "sec"}),
        (TRACKS_XML.format(1.0, "frame"), {}),
        ("TRACK_ID,POSITION_X,POSITION_T,FRAME\n1,1.5,0.2,2\n1,1.7,0.5,5\n", {"dt": 0.1}),
        ("TRACK_ID,POSITION_X,POSITION_T,FRAME\n1,1.5,2,2\n1,1.7,5,5\n", {}),
        ("track,x,time,frame\n1,1.5,early,2\n1,1.7,late,5\n", {}),
        ("track,frame,x\n1,0,1.5\n1,1,1.7\n", {}),
        (IMARIS, {}),
    ],
)
def test_the_interval_is_kept_and_never_invented(text, attrs):
    assert read(text).attrs == attrs


def test_a_dropped_frame_that_only_the_times_show():
    text = "frame,t,x\n" + "".join(f"{f},{t},{f}.5\n" for f, t in enumerate([0, 1, 2, 3, 5, 6]))
    with pytest.warns(UserWarning, match="varies from 1 to 2"):
        assert read(text).attrs == {}
    assert read(text, columns={"frame": None})["frame"].tolist() == [0, 1, 2, 3, 5, 6]


ICY = """<?xml version="1.0"?>
<root><trackfile version="1"/><trackgroup>
<track id="5"><detection t="0" x="1.5" y="2.5" z="0"/><detection t="1" x="1.7" y="2.4" z="0"/>
</track>
<track id="9"><detection t="0" x="7.5" y="2.1" z="0"/><detection t="1" x="7.3" y="2.2" z="0"/>
</track></trackgroup></root>"""


def test_icy():
    assert read(ICY).to_dict("list") == {
        "particle": [5, 5, 9, 9],
        "frame": [0, 1, 0, 1],
        "x": [1.5, 1.7, 7.5, 7.3],
        "y": [2.5, 2.4, 2.1, 2.2],
    }
    assert read(ICY.replace('id="9"', 'id="5"'))["particle"].tolist() == [0, 0, 1, 1]
    with pytest.warns(UserWarning, match="1 point.* Icy interpolated"):
        tracks = read(ICY.replace('x="1.7"', 'type="2" x="1.7"'))
    assert_array_equal(tracks["x"], [1.5, NAN, 7.5, 7.3])


def test_mtrackj_table():
    tracks = read(
        "Nr\tTID\tPID\tx [pixel]\ty [pixel]\tt [sec]\n1\t1\t1\t10.5\t20.1\t0\n"
        "2\t1\t2\t11.5\t21.1\t2\n3\t2\t1\t30.5\t20.1\t0\n4\t2\t2\t31.5\t22.1\t2\n"
    )
    assert tracks["particle"].tolist() == [1, 1, 2, 2]
    assert (tracks["x"].mean(), tracks.attrs["dt"]) == (21, 2)


MDF = """MTrackJ 1.5.1 Data File
Displaying true true true 1 2 0 4 100 10 0 0 0 2 1 12 0 true true true false
Assembly 1 FF0000
Cluster 1 FF0000
Track 1 FF0000 true
Point 1 10.125 20.5 1.0 1.0 1.0
Point 2 11.125 21.5 1.0 3.0 1.0
{}
Point 1 30.125 40.5 1.0 4.0 1.0
Point 2 31.125 41.5 1.0 5.0 1.0
End of MTrackJ Data File
"""


@pytest.mark.parametrize(
    ("line", "names"), [("Track 2 00FF00 true", [1, 2]), ("Cluster 2\nTrack 1", ["1/1", "2/1"])]
)
def test_mtrackj_data_file(line, names):
    assert read(MDF.format(line)).to_dict("list") == {
        "particle": [names[0]] * 2 + [names[1]] * 2,
        "frame": [1, 3, 4, 5],
        "x": [10.125, 11.125, 30.125, 31.125],
        "y": [20.5, 21.5, 40.5, 41.5],
    }
    with pytest.raises(ValueError, match="cut off"):
        read(MDF.format(line)[:-30])


POSE = """scorer,netA,netA,netA,netA,netA,netA
{}bodyparts,nose,nose,nose,tail,tail,tail
coords,x,y,likelihood,x,y,likelihood
0,10.1,20.2,0.99,30.1,40.2,0.98
1,10.4,20.1,0.97,30.6,40.0,0.99
2,10.9,20.6,0.99,30.2,40.7,0.96
"""


@pytest.mark.parametrize("animals", ["", "individuals,m1,m1,m1,m2,m2,m2\n"])
def test_deeplabcut(animals):
    text = POSE.format(animals)
    tracks = read(text)
    names = ["m1 nose", "m2 tail"] if animals else ["nose", "tail"]
    assert tracks["particle"].tolist() == np.repeat(names, 3).tolist()
    assert tracks["x"].tolist() == [10.1, 10.4, 10.9, 30.1, 30.6, 30.2]
    loaded = pd.read_csv(io.StringIO(text), header=list(range(3 + bool(animals))), index_col=0)
    pd.testing.assert_frame_equal(tembm.read_tracks(loaded), tracks)
    pd.testing.assert_frame_equal(read(text.replace("\n", "\r\r\n")), tracks)
    loaded.attrs["dt"] = 0.04
    assert tembm.read_tracks(loaded).attrs == {"dt": 0.04}
    assert tembm.tamsd(loaded, [1]).shape == (2, 1)


@pytest.mark.parametrize("name", ["nose", "600"])
def test_deeplabcut_with_a_column_added_and_the_others_moved(name):
    text = POSE.format("").replace("nose", name).replace("scorer", "Scorer")
    rows = [line.split(",")[::-1] + ["note"] for line in text.splitlines()]
    moved = read("\n".join(map(",".join, rows)))
    pd.testing.assert_frame_equal(moved, read(text))


@pytest.mark.parametrize("animals", ["", "individuals,7,7,7,8,8,8\n"])
@pytest.mark.parametrize("blank_after", [None, "netA\n", "601\n", "likelihood\n"])
def test_deeplabcut_with_numbers_for_names_and_a_blank_line_in_its_header(animals, blank_after):
    text = POSE.format(animals).replace("nose", "600").replace("tail", "601")
    tracks = read(text.replace(blank_after, blank_after + "\n") if blank_after else text)
    names = ["7 600", "8 601"] if animals else ["600", "601"]
    assert tracks["particle"].tolist() == np.repeat(names, 3).tolist()
    assert tracks["x"].tolist() == [10.1, 10.4, 10.9, 30.1, 30.6, 30.2]


def test_deeplabcut_threshold():
    text = POSE.format("").replace("0.97", "0.2")
    with pytest.warns(UserWarning, match="1 of 6 points.*under 0.6.*min_likelihood="):
        assert_array_equal(read(text)["y"][:3], [20.2, NAN, 20.6])
    assert read(text, min_likelihood=0)["y"].notna().all()
    with pytest.raises(ValueError, match="from 0 to 1"):
        read(text, min_likelihood=60)


PROFILER = """ImageNumber,ObjectNumber,Location_Center_X,Location_Center_Y,TrackObjects_Label_20
1,1,10.1,5.2,1
1,2,80.4,6.1,2
2,1,80.9,5.4,2
2,2,10.6,5.9,1
3,1,11.0,5.1,1
3,2,81.3,6.3,2
"""


@pytest.mark.parametrize("columns", [None, {"frame": "ImageNumber"}])
def test_cellprofiler(columns):
    assert read(PROFILER, columns=columns)["x"].tolist() == [10.1, 10.6, 11.0, 80.4, 80.9, 81.3]


def test_cellprofiler_without_tracking_asks():
    untracked = pd.read_csv(io.StringIO(PROFILER)).iloc[:, :4]
    with pytest.raises(ValueError, match="none looks like the particle"):
        read(untracked.to_csv(index=False))


def test_cellprofiler_labels_start_again_in_each_film():
    first = pd.read_csv(io.StringIO(PROFILER)).assign(Metadata_Site=1)
    second = first.assign(Metadata_Site=2, ImageNumber=first["ImageNumber"] + 3)
    tracks = read(pd.concat([first, second]).to_csv(index=False))
    assert tracks["particle"].unique().tolist() == ["1/1", "1/2", "2/1", "2/2"]


def test_numbers_that_start_again_in_each_frame_are_no_tracks():
    rng = np.random.default_rng(0)
    xy = rng.normal(size=(12, 40, 2)).cumsum(1) + rng.uniform(0, 500, (12, 1, 2))
    true, frame = np.divmod(np.arange(480), 40)
    table = pd.DataFrame(
        {"label": true, "frame": frame, "x": xy[..., 0].flat, "y": xy[..., 1].flat}
    )
    assert_array_equal(read(table.to_csv(index=False))["x"], table["x"])
    scanned = table.assign(label=table.groupby("frame")["y"].rank().astype(int))
    with pytest.raises(ValueError, match="'label' seems to number the objects of each frame"):
        read(scanned.to_csv(index=False))
    assert len(read(scanned.to_csv(index=False), columns={"particle": "label"})) == 480


WALKS = np.random.default_rng(1).normal(size=(3, 30, 2)).cumsum(1) + [[[0]], [[90]], [[200]]]
MATRIX = np.c_[np.transpose(np.divmod(np.arange(90), 30)), WALKS.reshape(-1, 2)]


def npy(array):
    file = io.BytesIO()
    np.save(file, array)
    return io.BytesIO(file.getvalue())


@pytest.mark.parametrize(
    ("array", "expected"),
    [
        (WALKS, MATRIX),
        (MATRIX[:, [1, 2, 3, 0]], MATRIX),
        (WALKS[0], MATRIX[:30]),
        (WALKS[0, :, 0], MATRIX[:30, :3]),
        (np.rec.fromarrays(MATRIX.T, names="track_id,frame,x,y"), MATRIX),
    ],
)
def test_npy(array, expected):
    for source in npy(array), array:
        tracks = tembm.read_tracks(source)
        assert_array_equal(tracks, expected)
        assert tracks.attrs == {}


def test_npy_with_a_path_in_each_row():
    with pytest.warns(UserWarning, match="3 paths, one in each row"):
        assert_array_equal(tembm.read_tracks(npy(WALKS[..., 0])), MATRIX[:, :3])
    assert tembm.read_series(npy(np.array([1.5, 2.5]))).to_dict() == {0: 1.5, 1: 2.5}


@pytest.mark.parametrize(
    ("content", "name"),
    [
        (b"\x89HDF\r\n\x1a\n\0\0", "HDF5"),
        (b"PAR1\x15\x04", "Parquet"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", "old .xls"),
        (b"II*\0\x08\0", "an image"),
        (b'{"x": [1, 2],\n"y": [3, 4]}', "JSON"),
        (b"<!DOCTYPE html><html></html>", "web page"),
        (npy(np.array([{}, {}])).read(), "Python objects"),
        (npy(WALKS).read()[:-9], "cannot be read"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_unsupported_kinds_are_named(content, name):
    for reader in tembm.read_tracks, tembm.read_series:
        with pytest.raises(ValueError, match=name):
            reader(io.BytesIO(content))
