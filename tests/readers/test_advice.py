"""An error says what the file holds, and its advice leads to the right table. Data are made up."""

import ast
import io
import re
import struct

import numpy as np
import pandas as pd
import pytest
import scipy.io
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

import tembm
from tembm.readers.as_tracks import as_tracks


def opened(content):
    return io.BytesIO(content.encode() if isinstance(content, str) else content)


def refusal(content, reader=tembm.read_tracks, **options):
    with pytest.raises(ValueError, match=r"\w") as error:
        reader(opened(content), **options)
    return str(error.value)


def offered(message):
    """Return every columns= that a message spells out."""
    return [ast.literal_eval(call) for call in re.findall(r"columns=(\{.*?\})", message)]


def npy(array):
    file = io.BytesIO()
    np.save(file, array)
    return file.getvalue()


def mat(**variables):
    file = io.BytesIO()
    scipy.io.savemat(file, variables)
    return file.getvalue()


def cells(*blocks):
    array = np.empty(len(blocks), dtype=object)
    for i, block in enumerate(blocks):
        array[i] = np.array(block)
    return array


def test_numbered_coordinates_get_a_call_that_their_headers_support():
    text = (
        "seconds,x1,y1,x2,y2\n0.00,11.2,40.5,70.1,21.3\n0.04,11.9,40.1,70.8,21.9\n"
        "0.08,11.4,39.2,71.5,21.2\n0.12,12.3,39.8,71.1,20.4\n"
    )
    (columns,) = offered(refusal(text))
    assert columns == {"particle": None, "time": "seconds", "x": "x1", "y": "y1"}
    track = tembm.read_tracks(opened(text), columns=columns)
    assert (track["x"].tolist(), track.attrs["dt"]) == ([11.2, 11.9, 11.4, 12.3], 0.04)


def test_cellprofilers_steps_are_not_offered_as_positions():
    message = refusal(
        "ImageNumber,ObjectNumber,TrackObjects_Label_20,TrackObjects_TrajectoryX_20,"
        "TrackObjects_TrajectoryY_20\n1,1,1,0,0\n1,2,2,0,0\n2,1,1,1.5,-0.5\n2,2,2,-0.7,0.2\n"
    )
    assert re.search("Export Location_Center_X.*TrajectoryX is a step", message)
    assert offered(message) == []


def test_cellprofilers_objects_that_were_not_tracked():
    message = refusal(
        "ImageNumber,ObjectNumber,AreaShape_EulerNumber,Location_Center_X,Location_Center_Y\n"
        "1,1,1,10.2,20.4\n1,2,1,50.7,61.3\n2,1,1,10.9,20.1\n2,2,1,51.2,60.8\n"
    )
    assert "no TrackObjects_Label, so the objects were not tracked" in message
    assert offered(message) == []


@pytest.mark.parametrize("dropped", [[], ["id"]])
def test_spots_that_are_not_linked(dropped):
    spots = pd.DataFrame({"id": [1, 2, 3, 4], "frame": [1, 1, 2, 2], "x [nm]": [4.5, 15, 4.9, 16]})
    message = refusal(spots.drop(columns=dropped).to_csv(index=False))
    assert re.search("not linked.* link them first", message)


def test_a_file_of_sections_is_told_so():
    text = (
        "[Params]\nVersion=106\nInterval=238\n\n[Note]\n\n[HRZones]\n180\n160\n140\n\n"
        "[HRData]\n812\n798\n805\n821\n"
    )
    assert re.search("Line 12.*section.*HRData.*HRZones", refusal(text, tembm.read_series))
    section = text[text.index("[HRData]") :]
    assert tembm.read_series(opened(section)).tolist() == [812, 798, 805, 821]


def test_the_number_of_a_site_is_no_value():
    text = "# invented gauge\nagency_cd\tsite_no\tdatetime\t01_00060\t01_00060_cd\n"
    text += "5s\t15s\t20d\t14n\t10s\n"
    text += "".join(f"USGS\t01234500\t2020-03-0{d}\t{v}\tA\n" for d, v in enumerate([51, 57], 1))
    days = pd.date_range("2020-03-01", periods=2)
    assert tembm.read_series(opened(text)).to_dict() == {days[0]: 51, days[1]: 57}


def test_matlab_variables_that_are_not_read_are_described():
    struct_array = np.empty((1, 2), dtype=[("xy", object), ("Frame", object)])
    struct_array[0, 0] = struct_array[0, 1] = (np.ones((3, 2)), np.arange(3))
    message = refusal(mat(trackedPar=struct_array, track=np.arange(40.0)))
    assert "trackedPar is a struct of shape (1, 2)" in message
    assert "track is a matrix of shape (1, 40)" in message
    assert re.search(r"matrix \(points, columns\).*DataFrame", message)


def matlab_string(name):
    """Return a variable of MATLAB's class string, which SciPy can load but not list or write."""

    def element(kind, data):
        return struct.pack("<II", kind, len(data)) + data + b"\0" * (-len(data) % 8)

    opaque_class = element(6, struct.pack("<II", 17, 0))
    names = b"".join(element(1, text) for text in (name, b"MCOS", b"string"))
    reference = mat(a=np.ones((6, 1), dtype="uint32"))[128:]
    return element(14, opaque_class + names + reference)


def test_a_matlab_object_beside_the_tracks_is_no_damage():
    rows = [[1, 0, 1.1, 2.1], [1, 1, 1.3, 2], [1, 2, 1.2, 2.4]]
    rows += [[2, 0, 5.5, 6.1], [2, 1, 5.2, 6.3], [2, 2, 5.9, 6.6]]
    content = mat(tracks=np.array(rows)) + matlab_string(b"note") + matlab_string(b"unit")
    assert_array_equal(tembm.read_tracks(opened(content)), rows)
    assert "no plain array" in refusal(mat() + matlab_string(b"note"))


def test_a_column_of_states_is_not_taken_for_frames_and_the_advice_ends():
    first = [[1.1, 2.3, 0.4, 1], [1.5, 2.1, 0.7, 1], [1.2, 2.8, 0.5, 2]]
    second = [[7.1, 4.3, 0.9, 2], [7.6, 4.1, 0.2, 1], [7.3, 4.9, 0.6, 1]]
    content, axes = mat(traj=cells(first, second)), {"x": 0, "y": 1, "z": 2}
    (more,) = offered(refusal(content, columns=axes))
    assert more == {"frame": None, "time": None}
    tracks = tembm.read_tracks(opened(content), columns=axes | more)
    assert tracks["particle"].tolist() == [0, 0, 0, 1, 1, 1]
    assert_array_equal(tracks[["x", "y", "z"]], np.array(first + second)[:, :3])


@pytest.mark.parametrize(
    ("content", "shapes"),
    [
        (npy(np.ones((6, 1, 3, 2))), ["(6, 1, 3, 2)"]),
        (mat(a=np.ones((6, 3, 2))), ["(6, 3, 2)"]),
        (mat(a=cells(np.ones((4, 2)), np.ones((5, 3)))), ["(4, 2)", "(5, 3)"]),
    ],
    ids=["NumPy", "MATLAB", "cells"],
)
def test_an_array_that_is_not_read_is_refused_with_its_shape_and_those_accepted(content, shapes):
    message = refusal(content)
    for shape in *shapes, "(points, columns)", "(tracks, frames, coordinates)":
        assert shape in message


def test_an_array_of_tracks_is_taken_as_their_list():
    rng = np.random.default_rng(0)
    tracks = cells(*(rng.normal(size=(n, 2)).cumsum(axis=0) for n in (90, 150)))
    for array in tracks, tracks[None], tracks[:, None]:
        found = as_tracks(array)
        assert found.lengths.tolist() == [90, 150]
        assert_array_equal(found.x, np.concatenate(list(tracks)))
    assert "allow_pickle=True" in refusal(npy(tracks))
    assert len(tembm.read_tracks(np.load(opened(npy(tracks)), allow_pickle=True))) == 240


@pytest.mark.parametrize("animals", [2, 4, 100])
@pytest.mark.parametrize("give", [np.array, list, npy])
def test_frames_by_animals_is_not_read_as_a_track_a_frame(animals, give):
    rng = np.random.default_rng(animals)
    x = rng.normal(size=(60, animals, 2)).cumsum(axis=0) + rng.uniform(0, 500, (animals, 2))
    x[5:9, 0] = np.nan

    def lengths(x):
        if give is npy:
            return tembm.read_tracks(opened(npy(x))).groupby("particle").size().tolist()
        return as_tracks(give(x)).lengths.tolist()

    with pytest.raises(ValueError, match=rf"\(60, {animals}, 2\).*swapaxes\(x, 0, 1\)"):
        lengths(x)
    assert lengths(np.swapaxes(x, 0, 1)) == [60] * animals


@given(
    hurst=st.floats(0.05, 0.95),
    size=st.integers(6, 30),
    n=st.integers(3, 30),
    drift=st.sampled_from([0, 100]),
    seed=st.integers(0, 1000),
)
def test_tracks_from_one_origin_are_not_taken_for_frames(hurst, size, n, drift, seed):
    x = tembm.simulate(hurst, n=n, size=2 * size, rng=seed).x.reshape(size, 2, n).swapaxes(1, 2)
    x = x + drift * np.arange(n)[:, None]
    assert as_tracks(x).lengths.tolist() == [n] * size
