"""Every shape of input gives the same numbers, and a bad one says what to change."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import tembm
from tembm.readers.as_tracks import as_tracks

WALKS = np.random.default_rng(0).normal(size=(3, 120, 2)).cumsum(axis=1)
X = WALKS[..., 0]


def table(paths, names="abc", first=(0, 7, 1000)):
    parts = [
        pd.DataFrame(path, columns=["x", "y"]).assign(particle=name, frame=start + np.arange(120))
        for path, name, start in zip(paths, names, first, strict=True)
    ]
    return pd.concat(parts).sample(frac=1, random_state=0)


@pytest.mark.parametrize("method", ["tamsd", "likelihood"])
@pytest.mark.parametrize(
    ("given", "same"),
    [
        (X[0], X[:1]),
        (X[0].tolist(), X[:1]),
        (pd.Series(X[0], index=pd.date_range("2020", periods=120, freq="MS")), X[:1]),
        (X.tolist(), X),
        ([pd.Series(path) for path in X], X),
        (X[..., None], X),
        (np.asfortranarray(X), X),
        (pd.DataFrame(X.T, columns=list("pqr")).astype("Float64"), X),
        (np.round(20 * X + 1000).astype(np.uint16), np.round(20 * X)),
        (list(WALKS), WALKS),
        (table(WALKS), WALKS),
        (table(WALKS).assign(z=0.0, mass="heavy"), WALKS),
        (table(WALKS).assign(z=np.nan), WALKS),
        (table(WALKS).set_index("frame", drop=False), WALKS),
        (pd.DataFrame(WALKS[0], columns=["x", "y"]), WALKS[:1]),
        (table(WALKS).rename(columns=str.upper), WALKS),
    ],
)
def test_shapes_agree(given, same, method):
    found, expected = (tembm.local_hurst(x, method=method) for x in (given, same))
    assert_allclose([found.h, found.low], [expected.h, expected.low], atol=1e-9)


def test_simulated_paths_are_taken_as_they_are():
    paths = tembm.simulate(0.3, n=60, size=2, rng=0)
    assert_array_equal(tembm.tamsd(paths, [1, 2]), tembm.tamsd(paths.x, [1, 2]))


@pytest.mark.parametrize("method", ["tamsd", "likelihood"])
def test_missing_rows_masks_and_nan_are_the_same_gap(method):
    holed, one_axis = WALKS.copy(), WALKS.copy()
    holed[0, 10:14] = one_axis[0, 10:14, 1] = np.nan
    rows = table(WALKS).query("not (particle == 'a' and 10 <= frame < 14)")
    masked = np.ma.array(WALKS, mask=np.isnan(holed))
    expected = tembm.local_hurst(holed, method=method).h
    assert expected[0, 0] != tembm.local_hurst(WALKS, method=method).h[0, 0]
    for x in rows, masked, one_axis:
        assert_allclose(tembm.local_hurst(x, method=method).h, expected)


def test_short_paths_keep_their_rows_and_labels():
    local = tembm.local_hurst(table(WALKS).query("particle != 'b' or frame < 20"))
    assert np.isnan(local.h).tolist() == [[False, False], [True, True], [False, False]]
    frame = local.to_frame()
    assert frame.path.tolist() == list("aacc")
    assert frame.center.tolist() == [24.5, 74.5] * 2
    assert_array_equal(frame.high, local.high[[0, 2]].ravel())


def test_many_short_tracks_beside_a_long_one_are_not_padded():
    lengths = [20_000] + [5] * 5000  # padded, 800 MB
    particle = np.repeat(np.arange(len(lengths)), lengths)
    x = np.random.default_rng(1).normal(size=len(particle)).cumsum()
    rows = pd.DataFrame({"particle": particle, "frame": np.arange(len(x)), "x": x})
    tracemalloc.start()
    verdict = tembm.classify(rows, n_resamples=99, rng=0)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 100e6
    assert (verdict.size, len(verdict.local.h)) == (1, 5001)
    assert verdict.window == 100
    assert "1 of 5001 paths" in str(verdict)


@pytest.mark.parametrize(
    "index", [pd.bdate_range("2020", periods=120), np.r_[:60, 70:130], np.r_[:60, :60]]
)
def test_an_uneven_index_is_pointed_out(index):
    with pytest.warns(tembm.DataWarning, match="evenly spaced"):
        tembm.tamsd(pd.Series(X[0], index=index), [1])


@pytest.mark.parametrize(
    ("x", "message"),
    [
        ([], "no points"),
        (table(WALKS)[:0], "no points"),
        (3.0, "shape"),
        (None, "shape"),
        ("tracks.csv", "real numbers"),
        (X + 1j, "real numbers"),
        (np.zeros((2, 3, 100)), "dims <= 3"),
        ([X[0], WALKS[1]], "each path"),
        (pd.DataFrame({"day": pd.date_range("2020", periods=9), "t": 1.0}), "real numbers"),
        (pd.Series(X[0], index=pd.date_range("2020", periods=120))[::-1], "sort"),
        (table(WALKS).drop(columns="frame"), "particle, frame and x"),
        (table(WALKS, names="aac"), r"Particle a is twice at frame \d+"),
        (table(WALKS, first=(0.5, 0, 0)), "whole frame"),
        (table(WALKS, names="aba", first=(0, 0, 10**12)), "particle a span"),
        (table(WALKS).eval("frame = frame * 10"), "without a stride"),
        (WALKS[0], r"\[xy\]"),
    ],
)
def test_bad_input_is_explained(x, message):
    with pytest.raises(ValueError, match=message):
        tembm.local_hurst(x)


def test_tracks_remember_their_first_frames_and_interval():
    table = pd.DataFrame({"particle": [4, 4, 2, 2], "frame": [7, 9, 3, 4], "x": [1.0, 2, 4, 3]})
    table.attrs["dt"] = 0.02
    tracks = as_tracks(table)
    assert (tracks.first_frames.tolist(), tracks.dt) == ([3, 7], 0.02)
    plain = as_tracks(np.zeros((3, 5)))
    assert (plain.first_frames.tolist(), plain.dt) == ([0, 0, 0], None)
