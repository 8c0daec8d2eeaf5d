"""Arrays and DataFrames get the care that files get, and ordinary ones draw no warning."""

import io

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import tembm
from tembm.readers.as_tracks import as_tracks

WALKS = np.random.default_rng(0).normal(size=(4, 60, 2)).cumsum(axis=1)
XY = WALKS.reshape(-1, 2)
PARTICLE, FRAME = np.divmod(np.arange(240), 60)
TABLE = pd.DataFrame({"particle": PARTICLE, "frame": FRAME, "x": XY[:, 0], "y": XY[:, 1]})
PARTS = [pd.DataFrame(walk, columns=["x", "y"]) for walk in WALKS]


def check(tracks, paths):
    assert tracks.lengths.tolist() == [len(path) for path in paths]
    assert_array_equal(tracks.x, np.concatenate(paths).reshape(len(tracks.x), -1))


@pytest.mark.parametrize(
    "x",
    [
        TABLE.set_axis(["track_id", "t", "x", "y"], axis=1),
        TABLE.set_axis(["TRACK_ID", "FRAME", "POSITION_X", "POSITION_Y"], axis=1),
        TABLE.set_axis(["id", "step", "X (µm)", "Y (µm)"], axis=1),
        TABLE.set_index(["particle", "frame"]),
        TABLE.set_index(["frame", "particle"]).sort_index(),
        TABLE.set_index("particle"),
        TABLE.assign(track=0, x_um=0.5),
        TABLE.astype({"particle": "category", "frame": "Int64", "x": "Float64"}),
        TABLE.drop(columns="frame").assign(time=pd.to_timedelta(FRAME, unit="ms")),
        TABLE.drop(columns="frame").assign(time=pd.to_datetime(FRAME, unit="h")),
        TABLE.to_records(index=False),
        pd.concat(dict(enumerate(PARTS))),
        [part.assign(frame=np.arange(60), mass=5.5) for part in PARTS],
    ],
)
def test_tables_of_any_shape(x):
    check(as_tracks(x), WALKS)


def test_a_series_with_tracks_in_its_index():
    check(as_tracks(TABLE.set_index(["particle", "frame"])["y"]), WALKS[..., 1])
    with pytest.warns(tembm.DataWarning, match="several levels"):
        as_tracks(TABLE.set_index(["particle", "frame"])["y"].rename_axis(["a", "b"]))


def test_a_table_reads_the_same_from_memory_and_from_a_file():
    table = TABLE.set_axis(["track_id", "t", "x", "y"], axis=1).eval("t = t / 4").drop([3, 4])
    loaded = tembm.read_tracks(io.StringIO(table.to_csv(index=False)))
    pd.testing.assert_frame_equal(tembm.read_tracks(table), loaded)
    assert_array_equal(as_tracks(table).x, as_tracks(loaded).x)
    assert as_tracks(table).dt == as_tracks(loaded).dt == 0.25


@pytest.mark.parametrize("dropped", [[], ["frame"]])
def test_an_unknown_name_for_the_tracks_is_asked_for(dropped):
    table = TABLE.assign(x=TABLE["x"] + 50 * PARTICLE).rename(columns={"particle": "worm"})
    with pytest.raises(
        ValueError, match=r"looks like the particle.*'worm'.*columns= to read_tracks"
    ):
        as_tracks(table.drop(columns=dropped))


def test_counters_under_unknown_names_are_not_taken_for_paths():
    for names in ["worm", "picture", "east", "north"], range(4):
        with pytest.raises(ValueError, match="look like counters"):
            as_tracks(TABLE.set_axis(names, axis=1))
    with pytest.warns(tembm.DataWarning, match="'worm' looks like a clock or a counter"):
        as_tracks(pd.DataFrame({"worm": PARTICLE, "east": XY[:, 0]}))


def test_tracks_joined_without_names_are_pointed_out():
    with pytest.warns(tembm.DataWarning, match="Several tracks need a column"):
        as_tracks(pd.concat(PARTS))


def test_one_track_may_carry_other_columns():
    track = PARTS[0].assign(frame=np.arange(60), mass=7.5, state=np.arange(60) // 10 % 2)
    check(as_tracks(track), WALKS[:1])
    with pytest.warns(tembm.DataWarning, match="one track. If 'label'"):
        check(as_tracks(track.rename(columns={"state": "label"})), WALKS[:1])


def test_unlinked_rows_are_counted():
    with pytest.warns(tembm.DataWarning, match="60 of 240 spots"):
        check(as_tracks(TABLE.assign(particle=np.where(PARTICLE, PARTICLE, np.nan))), WALKS[1:])


@pytest.mark.parametrize(
    "names", [["Ulm", "Kyoto", "T", "ID"], [0, 1, 2, 3], ["x1", "x2", "a", "b"]]
)
def test_a_path_in_each_column(names):
    wide = pd.DataFrame(WALKS[..., 0].T, pd.date_range("2020", periods=60, name="time"), names)
    check(as_tracks(wide), WALKS[..., 0])
    assert as_tracks(wide).labels.tolist() == names
    with pytest.warns(tembm.DataWarning, match="'time' was taken for the time"):
        check(as_tracks(wide.reset_index()), WALKS[..., 0])


@pytest.mark.parametrize("times", [np.arange(60) * 0.05, np.round(np.arange(60) / 29.97, 3)])
@pytest.mark.parametrize("gather", [list, np.array])
def test_a_time_column_is_no_coordinate(times, gather):
    timed = gather([np.delete(np.c_[times, walk], 7, axis=0) for walk in WALKS])
    with pytest.warns(tembm.DataWarning, match="Coordinate 0 .* clock"):
        tracks = as_tracks(timed)
    check(tracks, np.where(np.arange(60)[:, None] == 7, np.nan, WALKS))
    assert "clock" in tracks.notes[0]


def test_rows_of_track_numbers_and_frames_are_not_taken_for_paths():
    with pytest.raises(ValueError, match="paths 0 and 1 look like counters"):
        as_tracks(TABLE.to_numpy().T)


def test_a_time_row_is_pointed_out():
    with pytest.warns(tembm.DataWarning, match="path 0 looks like a clock"):
        as_tracks([np.arange(60), *WALKS[0].T])


@pytest.mark.parametrize("x", [XY, XY.tolist(), TABLE.to_numpy()])
def test_a_point_in_each_row_is_not_taken_for_many_paths(x):
    with pytest.raises(ValueError, match=r"Pass one track as \[xy\]"):
        as_tracks(x)


def test_infinity_is_a_gap():
    with pytest.warns(tembm.DataWarning, match="1 infinite"):
        check(as_tracks([0, 1, np.inf, 2]), [[0, 1, np.nan, 2]])


@pytest.mark.parametrize("code", [0, -1])
@pytest.mark.parametrize("dims", [1, 2])
def test_placeholders_are_pointed_out(code, dims):
    x = WALKS[..., :dims] + 250
    x[1, 20] = x[3, 50:] = code
    with pytest.warns(tembm.DataWarning, match=rf"11 point\(s\) lie at exactly \({code}"):
        as_tracks(x)


def test_ordinary_paths_draw_no_warning():
    rng = np.random.default_rng(1)
    simulated = tembm.simulate(0.95, n=30, size=20, rng=0)
    lattice = rng.choice([-1, 1], (20, 200, 2)).cumsum(axis=1)
    rain = np.round(rng.exponential(3, 2000) * (rng.random(2000) < 0.4), 1)
    drifting = WALKS + np.arange(60)[:, None] * [3, 0]
    line = np.arange(100.0)[None, :, None] * [1, 2]
    tiny = rng.normal(size=(500, 3)).cumsum(axis=1)
    for x in simulated, simulated.x, lattice, lattice[..., 0], rain, drifting, line, tiny:
        given = np.atleast_2d(getattr(x, "x", x))
        check(as_tracks(x), given)


def test_advice_for_trading_days_counts_rows():
    closes = pd.Series(XY[:60, 0], pd.bdate_range("2020-01-01", periods=60, name="date"))
    with pytest.warns(tembm.DataWarning, match="trading days.*reset_index") as caught:
        check(as_tracks(closes), WALKS[:1, :, 0])
    assert "asfreq" not in str(caught[0].message)
    with pytest.warns(tembm.DataWarning, match="Every weekend is a gap.*count rows"):
        as_tracks(closes.asfreq("D"))
    with pytest.warns(tembm.DataWarning, match="consecutive trading days"):
        check(as_tracks(closes.to_frame("x").reset_index()), WALKS[:1, :, 0])
    check(as_tracks(closes.reset_index(drop=True)), WALKS[:1, :, 0])
