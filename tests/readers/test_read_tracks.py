"""Tracks in each tracker's layout. The values are made up; test_samples.py reads real files."""

import io

import numpy as np
import pandas as pd
import pytest
import scipy.io
from hypothesis import given
from hypothesis import strategies as st

import tembm

POINTS = [(3, 1, 1.5, 20.25), (3, 2, 1.75, 20.5), (3, 4, 1.25, 20.0), (8, 2, 9.5, 3.5)]
EXPECTED = pd.DataFrame(POINTS, columns=["particle", "frame", "x", "y"])


def read(text, **options):
    return tembm.read_tracks(io.StringIO(text), **options)


def write(header, row):
    rows = [row.format(i=i, p=p, f=f, x=x, y=y) for i, (p, f, x, y) in enumerate(POINTS)]
    return "\n".join([header, *rows[::-1]]) + "\n"


@pytest.mark.parametrize(
    ("header", "row"),
    [
        (
            "LABEL,ID,TRACK_ID,POSITION_X,POSITION_Y,POSITION_Z,POSITION_T,FRAME,COLOR\n"
            "Label,Spot ID,Track ID,X,Y,Z,T,Frame,Manual color\n"
            "Label,Spot ID,Track ID,X,Y,Z,T,Frame,Color\n,,,(µm),(µm),(µm),(sec),,",
            "ID{i},{i},{p},{x},{y},0.0,{f}0.0,{f},",
        ),
        (" ,Trajectory,Frame,x,y,z,m0,NPscore", "{i},{p},{f},{x},{y},0,2.645,0.032"),
        (
            "\nPosition\n ========== \nPosition X,Position Y,Position Z,Unit,Time,TrackID,ID,",
            "{x},{y},7.5,um,{f},{p},{i},",
        ),
        (
            "Position X,Position Y,Time [s],Time Index,Parent,ID",
            "{x},{y},{f}0.5,{f},{p},{i}",
        ),
        ("frame,y,x,mass,frame,particle", "{f},{y},{x},100.5,{f},{p}.0"),
        ("Track n°\tSlice n°\tX\tY\tDistance", "{p}\t{f}\t{x}\t{y}\t-1"),
        ("# id frame x_um y_um", "{p} {f} {x} {y}"),
        ("track id   frame no   x (nm)   y (nm)", "  {p}   {f}   {x}   {y}  "),
        ("2024,,,\nPixel size,0.1\ntrack,frame,x,y", "{p},{f},{x},{y}"),
        ("track frame x [px] y [px]", "{p} {f} {x} {y}"),
        ('"particle" "frame" "x" "y"', '"1" {p} {f} {x} {y}'),
    ],
)
def test_layouts(header, row):
    pd.testing.assert_frame_equal(read(write(header, row)), EXPECTED)


def test_unlinked_spots_are_counted():
    text = write("TRACK_ID,FRAME,POSITION_X,POSITION_Y", "{p},{f},{x},{y}")
    with pytest.warns(UserWarning, match="2 of 6 spots"):
        tracks = read(text.replace("\n", "\nNone,1,5.5,5.5\n,1,6.5,6.5\n", 1))
    pd.testing.assert_frame_equal(tracks, EXPECTED)


def test_z_is_kept_when_it_varies():
    assert read(write("track,frame,x,y,z", "{p},{f},{x},{y},{i}"))["z"].tolist() == [0, 1, 2, 3]


def test_columns_override_the_guess():
    text = write("a,b,x,c,x fitted", "{p},{f},0.5,{y},{x}")
    with pytest.raises(ValueError, match="looks like the particle.*columns="):
        read(text)
    columns = {"particle": "A", "frame": 1, "x": "x fitted", "y": "c"}
    pd.testing.assert_frame_equal(read(text, columns=columns), EXPECTED)
    with pytest.raises(ValueError, match="its keys are"):
        read(text, columns={"a": "particle"})


def test_a_table_with_no_header_needs_positions():
    text = write("", "{p} {f} {x} {y}")
    with pytest.raises(ValueError, match="position from 0"):
        read(text)
    tracks = read(text, columns={"particle": 0, "frame": 1, "x": 2, "y": 3})
    pd.testing.assert_frame_equal(tracks, EXPECTED)


@pytest.mark.parametrize("names", [("cell A", "cell B"), ("1.1", "1.10"), ("01", "1")])
def test_track_names_stay_apart(names):
    text = "track,frame,x\n" + "".join(f"{n},{f},0.5\n" for n in names for f in (0, 1))
    assert tuple(read(text)["particle"].unique()) == names


def test_rounded_times_become_frames_and_keep_their_gaps():
    frames = np.delete(np.arange(3000), [5, 100, 101])
    rows = [f"{p},{f / 29.97:.3f},1.5\n" for p in (0, 1) for f in frames[p * 2000 :]]
    tracks = read("track,time (s),x\n" + "".join(rows))
    assert tracks["frame"].tolist() == [*frames, *frames[2000:]]
    assert tracks.attrs["dt"] == pytest.approx(1 / 29.97, rel=1e-4)


@pytest.mark.parametrize("time", ["{}60", "12:0{}:00", "2020-01-01T00:0{}+01:00"])
def test_other_times_are_not_taken_for_frames(time):
    rows = "".join(f"1,{time.format(i)},1.5\n" for i in (1, 2, 4))
    assert read("track,t,x\n" + rows)["frame"].tolist() == [0, 1, 3]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("track,frame,x\n4,7,1\n4,8,1\n4,7,2", r"Particle 4 is twice at frame 7 \(rows 2 and 4\)"),
        ("track,t,x\n1,0,1\n1,1,1\n1,2,1\n1,4.5,1", "Row 5 .* even spacing"),
        ("track,frame,x\n1,0.5,1\n1,1,1", "Row 2 has the frame 0.5"),
        ("track,frame,x\n1,0,1\n1,,1", "Row 3 has no frame"),
        ("track,frame,x [px],x [um]\n1,0,1,2\n1,1,1,2", "could each be the x"),
        ("ID,frame,x\n1,0,1\n2,0,1", "Every track has one point"),
        ("track,frame,x\nNone,0,1\nNone,1,1", "link the spots"),
        ("frame,x,y,mass\n0,1,1,5\n1,1,1,5", "one track, pass columns={'particle': None}"),
    ],
)
def test_errors(text, message):
    with pytest.raises(ValueError, match=message):
        read(text)


XML = (
    '<?xml version="1.0" encoding="UTF-8"?>\n<Tracks spaceUnits="µm">'
    '<particle><detection t="1" x="1.5" y="2.5" z="0.0"/><detection t="3" x="2" y="3" z="0.0"/>'
    '</particle><particle nSpots="0"/></Tracks>'
)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_trackmate_xml(encoding):
    with pytest.warns(UserWarning, match="1 empty track"):
        tracks = tembm.read_tracks(io.BytesIO(XML.encode(encoding)))
    assert tracks.to_numpy().tolist() == [[0, 1, 1.5, 2.5], [0, 3, 2, 3]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (XML[:-30], "cut off"),
        ("<TrackMate><Model/></TrackMate>", "holds no tracks"),
        ('<!DOCTYPE a [<!ENTITY b "1">]><a>&b;</a>', "declares entities"),
    ],
)
def test_bad_xml(text, message):
    with pytest.raises(ValueError, match=message):
        read(text)


@pytest.fixture
def walks():
    rng = np.random.default_rng(0)
    xy = (rng.normal(size=(4, 30, 2)).cumsum(1) + rng.uniform(0, 500, (4, 1, 2))).reshape(-1, 2)
    particle, frame = np.divmod(np.arange(120), 30)
    return pd.DataFrame({"particle": particle, "frame": frame, "x": xy[:, 0], "y": xy[:, 1]})


def mat(**variables):
    file = io.BytesIO()
    scipy.io.savemat(file, variables, do_compression=True)
    return io.BytesIO(file.getvalue())


def cells(blocks):
    array = np.empty((len(blocks), 1), dtype=object)
    for i, block in enumerate(blocks):
        array[i, 0] = block
    return array


@pytest.mark.parametrize(
    "layout", ["x y particle", "particle frame x y", "frame particle x y", "x y seconds particle"]
)
def test_matlab_matrix(walks, layout):
    matrix = walks.assign(seconds=walks["frame"] * 0.03)[layout.split()].to_numpy()
    pd.testing.assert_frame_equal(tembm.read_tracks(mat(tr=matrix, dt=0.03)), walks)


@pytest.mark.parametrize("layout", ["frame x y", "seconds x y", "x y", "x y frame particle"])
def test_matlab_cells(walks, layout):
    table = walks.assign(seconds=walks["frame"] * 0.03)
    blocks = [track[layout.split()].to_numpy() for _, track in table.groupby("particle")]
    with pytest.warns(UserWarning, match="1 empty track"):
        tracks = tembm.read_tracks(mat(tracks=cells([*blocks, np.empty((0, 0))])))
    pd.testing.assert_frame_equal(tracks, walks)


def test_matlab_partial_columns_still_find_the_tracks(walks):
    file = mat(tr=walks[["y", "x", "particle"]].to_numpy())
    pd.testing.assert_frame_equal(tembm.read_tracks(file, columns={"x": 1, "y": 0}), walks)


def test_matlab_says_when_it_takes_a_column_for_z(walks):
    matrix = walks.assign(mass=walks["x"] / 7)[["x", "y", "mass", "particle"]].to_numpy()
    with pytest.warns(UserWarning, match="Column 2 was taken for z"):
        tembm.read_tracks(mat(tr=matrix))
    pd.testing.assert_frame_equal(tembm.read_tracks(mat(tr=matrix), columns={"z": None}), walks)


def test_matlab_asks_when_unclear(walks):
    unlinked = walks.sample(frac=1, random_state=0).sort_values("frame")[["x", "y", "frame"]]
    for matrix in unlinked.to_numpy(), walks.round().to_numpy(), walks.to_numpy().T:
        with pytest.raises(ValueError, match="not clear.*columns="):
            tembm.read_tracks(mat(tr=matrix))
    both = {"a": walks.to_numpy(), "b": np.eye(2)}
    with pytest.raises(ValueError, match=r"variable= one of \['a', 'b'\]"):
        tembm.read_tracks(mat(**both))
    pd.testing.assert_frame_equal(tembm.read_tracks(mat(**both), variable="a"), walks)


def test_bad_matlab_files(walks):
    with pytest.raises(ValueError, match="cannot be read"):
        tembm.read_tracks(io.BytesIO(mat(tr=walks.to_numpy()).read()[:-50]))
    with pytest.raises(ValueError, match="tr is a struct"):
        tembm.read_tracks(mat(tr={"x": [1, 2]}))
    with pytest.raises(ValueError, match="'-v7'"):
        tembm.read_tracks(io.BytesIO(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM"))


def test_a_small_matlab_file_that_unpacks_past_the_limit(monkeypatch):
    monkeypatch.setattr("tembm.readers.text.decode.MAX_BYTES", 100_000)
    monkeypatch.delattr("scipy.io.loadmat")
    with pytest.raises(ValueError, match="^Its unpacked content is larger"):
        tembm.read_tracks(mat(tracks=cells([np.zeros((100_000, 3))])))


@given(
    points=st.dictionaries(
        st.tuples(st.integers(0, 5), st.integers(2, 2000)), st.floats(-1e9, 1e9), max_size=30
    ),
    marks=st.sampled_from([",.", ",,", ";,", ";.", "\t,", "\t.", " .", " ,", "|."]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252", "cp850"]),
    newline=st.sampled_from(["\n", "\r\n", "\r", "\n\n"]),
    title=st.sampled_from(["", "Beads, day 2\n", "Export;;\n\n"]),
    order=st.permutations(["particle", "frame", "x"]),
)
def test_round_trip(points, marks, encoding, newline, title, order):
    points |= {(0, 0): 0.5, (0, 1): 1.25}
    table = pd.DataFrame([(*k, x) for k, x in points.items()], columns=["particle", "frame", "x"])
    saved = table[order].rename(columns={"x": "X[µm]", "particle": "Track_ID"})
    text = title + saved.to_csv(index=False, sep=marks[0], decimal=marks[1], lineterminator=newline)
    expected = table.sort_values(["particle", "frame"], ignore_index=True)
    tracks = tembm.read_tracks(io.BytesIO(text.encode(encoding)))
    pd.testing.assert_frame_equal(tracks, expected, check_exact=True)
