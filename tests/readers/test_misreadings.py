"""No lost point closes up, no name lands on the wrong column, and no time moves silently."""

import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

import tembm
from tembm.readers.text import read_table as table

NAN = np.nan
COUNTED = {"frame": None, "time": None}


def tracks(text, **options):
    return tembm.read_tracks(io.StringIO(text), **options)


def series(text, *args, **options):
    return tembm.read_series(io.StringIO(text), *args, **options)


def stamps(start, step, count, zone=None):
    return list(pd.date_range(start, periods=count, freq=step, tz=zone))


@pytest.mark.parametrize("lost", [",", "NaN,NaN", "NA,", '"",""'])
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r\r\n"])
def test_lost_rows_keep_their_frames(lost, end):
    lines = ["x,y", lost, "1.1,2.1", "1.2,2.3", lost, lost, "1.9,2.8", "2.0,2.7", ""]
    found = tracks(end.join(lines), columns=COUNTED).dropna()
    assert found["frame"].tolist() == [1, 2, 5, 6]
    assert found["x"].tolist() == [1.1, 1.2, 1.9, 2.0]


def test_an_empty_row_belongs_to_the_track_round_it():
    text = "track,x\n1,0.5\n,\n1,1.5\n,\n2,7.5\n2,NaN\n2,8.5\n"
    found = tracks(text, columns=COUNTED).dropna()
    assert found.to_numpy().tolist() == [[1, 0, 0.5], [1, 2, 1.5], [2, 0, 7.5], [2, 2, 8.5]]
    with pytest.raises(ValueError, match="Row 4 is empty and the tracks are interleaved"):
        tracks("track,x\n1,0.5\n2,7.5\n,\n2,8.5\n1,1.5\n", columns=COUNTED)


def test_a_blank_line_among_counted_rows_is_a_gap():
    with pytest.warns(UserWarning, match="1 blank line.*line 4"):
        assert_array_equal(series("v\n1.5\n2.5\n\n3.5\n4.5\n"), [1.5, 2.5, NAN, 3.5, 4.5])


@pytest.mark.parametrize("word", ["inf", "-Inf", "Infinity"])
def test_infinity_is_a_gap(word):
    with pytest.warns(UserWarning, match="1 infinite"):
        found = tracks(f"frame,X (cm),Y (cm)\n0,1.1,2.1\n1,{word},{word}\n2,1.3,2.4\n3,1.2,2.2\n")
    assert_array_equal(found["x"], [1.1, NAN, 1.3, 1.2])
    with pytest.warns(UserWarning, match="1 infinite"):
        assert_array_equal(series(f"t,v\n0,1.5\n1,{word}\n2,2.5\n"), [1.5, NAN, 2.5])


@pytest.mark.parametrize("code", [0, -1])
def test_a_placeholder_is_pointed_out(code):
    text = f"frame,x,y\n0,51.1,62.1\n1,51.4,62.3\n2,{code},{code}\n3,51.2,62.2\n4,51.0,62.6\n"
    with pytest.warns(UserWarning, match=f"missing={code}"):
        assert tracks(text)["x"][2] == code
    assert_array_equal(tracks(text, missing=code)["y"], [62.1, 62.3, NAN, 62.2, 62.6])


GAS = """# Invented gas readings
#            decimal       monthly    adjusted  #days  spread  err. of{}
#             date         average     value           of days  the mean
 2001    1   2001.0417      410.10      409.50     28    0.41    0.11
 2001    2   2001.1250      411.30      409.70     26    0.52    0.12
 2001    3   2001.2083      412.20      409.90     30    0.47    0.13
"""


@pytest.mark.parametrize("extra", ["", " all"])  # with it, there are as many words as columns
def test_a_header_that_skips_columns_names_none(extra):
    with pytest.raises(ValueError, match="No header names each column once.*410.10"):
        series(GAS.format(extra), "monthly", time=2)
    assert series(GAS.format(extra), 3, time=2).tolist() == [410.1, 411.3, 412.2]


def test_a_table_inside_comments_is_not_the_data():
    text = (
        "% Usual level by season:\n%      Win   Spr   Sum   Aut\n"
        + "%      1.10  7.20 15.30  8.40\n" * 400
        + "%\n% Year, Month,  Anomaly, Unc.\n\n"
        + "  1901     1    -0.210  0.400\n  1901     2     0.130  0.380\n"
    )
    assert series(text, "Anomaly").to_dict() == dict(
        zip(stamps("1901", "MS", 2), [-0.21, 0.13], strict=True)
    )


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("#\tframe\tx\ty", "{0}\t{1}\t{2}"),
        ("#frame,x,y", "{0},{1},{2}"),
        ("// frame x y", "{0} {1} {2}"),
        ("%,frame,x,y", "{0},{1},{2}"),
        ("#,frame,x,y", "{0},{0},{1},{2}"),
        ("# frame x y", "{0} {0} {1} {2}"),
        ("frame\t\tx\t\ty", "{0}\t{1}\t{2}"),
        ('frame,"x\n(µm)","y\n(µm)"', "{0},{1},{2}"),
        ("frame x y\n(um) (um)", "{0} {1} {2}"),
    ],
)
def test_names_stay_over_their_columns(header, row):
    points = [(0, 1.5, 7.5), (1, 2.5, 8.5), (2, 3.5, 9.5)]
    text = "\n".join([header, *(row.format(*point) for point in points)])
    found = tracks(text, columns={"particle": None})
    assert_array_equal(found[["frame", "x", "y"]], points)


def test_a_column_that_the_last_header_row_skips_is_asked_for():
    with pytest.raises(ValueError, match="none looks like the frame"):
        tracks("frame,position,\n,x,y\n0,1.5,7.5\n1,2.5,8.5\n", columns={"particle": None})


def test_a_name_that_holds_the_separator_is_pointed_out():
    with pytest.warns(UserWarning, match="more names than.*'load' empty"):
        series("t,price, net,volume,load\n0,1.5,20,300\n1,2.5,21,301\n", "volume")


def test_daily_closes_keep_their_dates():
    days = ["23 00:00:00+00:00", "24 00:00:00+00:00", "27 00:00:00+01:00", "28 00:00:00+01:00"]
    text = "Date,Close\n" + "".join(f"2023-03-{day},1.5\n" for day in days)
    for options in {}, {"date_format": "%Y-%m-%d %H:%M:%S%z"}:
        assert series(text, **options).index.day.tolist() == [23, 24, 27, 28]


def test_an_abbreviation_must_be_the_zones_own():
    text = "time,value\n2024-01-09 12:00 EST,1.5\n2024-01-09 13:00 EST,2.5\n"
    with pytest.raises(ValueError, match="Line 2 names the zone 'EST'"):
        series(text, timezone="UTC")
    found = series(text, timezone="America/New_York")
    assert list(found.index) == stamps("2024-01-09 17:00", "h", 2, "UTC")


@pytest.mark.parametrize(("header", "cell"), [("time (EST),site", "Ulm"), ("time,tz_cd", "EST")])
def test_a_zone_that_stands_apart_from_the_times(header, cell):
    text = f"{header},v\n2024-01-09 12:00,{cell},1.5\n2024-01-09 13:00,{cell},2.5\n"
    with pytest.warns(UserWarning, match="names the zone 'EST'"):
        series(text, timezone="UTC")
    assert series(text, timezone="America/New_York").index[0].hour == 12


def test_abbreviations_settle_the_repeated_hour():
    text = "time,v\n2021-11-07 01:30 EST,3\n2021-11-07 00:30 EDT,1\n2021-11-07 01:30 EDT,2\n"
    assert series(text, timezone="America/New_York").tolist() == [1, 2, 3]
    with pytest.warns(UserWarning, match="kept as written.*timezone="):
        series("time,v\n2021-03-14 01:30 EST,1\n2021-03-14 03:30 EDT,2\n")


@pytest.mark.parametrize(
    ("header", "times", "dt"),
    [
        ("Time [s]", ["00:59.6", "00:59.8", "01:00.0", "01:00.2"], 0.2),
        ("Time", ["59:59.5", "60:00", "60:00.5", "1:00:01"], 0.5),
        ("Time (mm:ss)", ["00:56", "00:58", "01:00", "01:02"], 2),
        ("Time", ["00:58", "00:59", "01:00", "01:01"], 60),
    ],
)
def test_minutes_and_seconds(header, times, dt):
    found = tracks(f"ID,{header},PositionX [um]\n" + "".join(f"1,{t},4.3\n" for t in times))
    assert (found["frame"].tolist(), found.attrs["dt"]) == ([0, 1, 2, 3], dt)


def test_a_stopwatch_that_goes_round_is_refused():
    with pytest.raises(ValueError, match="pass a full hour"):
        series("t,v\n59:59.8,1\n00:00.0,2\n00:00.2,3\n")


@pytest.mark.parametrize("header", ["timestamp", "open_time", "time"])
@pytest.mark.parametrize("per_second", [1, 10**3, 10**6, 10**9])
def test_unix_time_in_any_unit(header, per_second):
    counts = [(1_700_000_040 + 60 * i) * per_second for i in range(3)]
    text = f"{header},close,close_time\n" + "".join(f"{t},2.5,{t + 1}\n" for t in counts)
    assert list(series(text, "close").index) == stamps("2023-11-14 22:14", "min", 3, "UTC")


def test_large_counts_are_not_all_unix_time():
    assert series("time (ns),v\n1500000000,1\n1600000000,2\n").index.tolist() == [1.5e9, 1.6e9]
    text = "timestamp,v\n1700000000000000001,1\n1700000000000000002,2\n"
    assert series(text).index.nanosecond.tolist() == [1, 2]


def test_wholly_quoted_lines():
    text = '"MTU (CET/CEST),""Day-ahead Price [EUR/MWh]"",""Currency"",""BZN|XX"""\r\n' + "".join(
        f'"05.02.2021 0{h}:00 - 05.02.2021 0{h + 1}:00,""4{h}.10"",""EUR"""\r\n' for h in range(3)
    )
    found = series(text)
    assert found.tolist() == [40.1, 41.1, 42.1]
    assert list(found.index) == stamps("2021-02-05", "h", 3, "Europe/Berlin")


def test_entsoes_older_header_follows_summer_time():
    text = '"MTU (CET)","Day-ahead Price [EUR/MWh]"\n' + "".join(
        f'"28.10.2018 0{h}:00 - 28.10.2018 0{h + 1}:00","{v}"\n' for v, h in enumerate([1, 2, 2, 3])
    )
    assert series(text).to_dict() == dict(
        zip(stamps("2018-10-28 01:00", "h", 4, "Europe/Berlin"), range(4), strict=True)
    )


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("-3.1\n2.4\nNaN\n-1.2\n", {}),
        ('level\n-3.1\n2.4\n""\n-1.2', {}),
        ("-3.1;\n2.4;\n;\n-1.2;\n", {}),
        ("Pegel\n-3,1\n2,4\n-\n-1,2\n", {}),
        ("-3,1\n2,4\n-\n-1,2\n", {"decimal": ","}),
        ('# A title\n"-3,1"\n"2,4"\nNA\n"-1,2"\n', {}),
    ],
)
def test_a_bare_column(text, options):
    found = series(text, **options)
    assert_array_equal(found, [-3.1, 2.4, NAN, -1.2])
    assert found.index.tolist() == [0, 1, 2, 3]


@pytest.mark.parametrize("cell", ["#DIV/0!", "(3.1)", "about 3.1"])
def test_a_damaged_first_value_is_not_taken_for_a_name(cell):
    with pytest.raises(ValueError, match="Line 1: .* is not a finite number"):
        series(f"{cell}\n2.4\n0.7\n-1.2\n")
    assert series("PM2.5\n2.4\n0.7\n").name == "PM2.5"


def test_a_spreadsheets_day_numbers_are_pointed_out():
    with pytest.warns(UserWarning, match="origin='1899-12-30'"):
        assert series("Date,v\n45008,1.5\n45009,2.5\n").index.tolist() == [45008, 45009]


def test_two_columns_of_whole_numbers_are_not_one_with_decimal_commas():
    assert series("t,v\n0,5\n1,7\n").to_dict() == {0: 5, 1: 7}
    with pytest.raises(ValueError, match="time=.*decimal=','"):
        series("0,5\n1,7\n")


@pytest.mark.parametrize("header", ["", "worm,picture,east,north\n"])
def test_columns_that_no_header_explains_are_asked_for_and_not_guessed(header):
    points = [(worm, f, worm + f / 8, f / 4 + 0.5) for worm in (1, 2) for f in range(5)]
    text = header + "".join(",".join(map(str, point)) + "\n" for point in points)
    with pytest.raises(ValueError, match="pass columns= to read_tracks") as error:
        tracks(text)
    assert "'x':" not in str(error.value)
    columns = {"particle": 0, "frame": 1, "x": 2, "y": 3}
    assert_array_equal(tracks(text, columns=columns), points)


def test_an_error_about_many_columns_is_short():
    wide = pd.DataFrame(np.ones((3, 200))).add_prefix("station ").rename_axis("t")
    with pytest.raises(ValueError, match="column= one of .*'station 0'.*188 more") as error:
        series(wide.to_csv())
    assert len(str(error.value)) < 300


@pytest.mark.filterwarnings("ignore::tembm.DataWarning")
@given(
    st.lists(
        st.sampled_from(
            ["# 1,9,2.5,a", "end,,,", ",,,", "", "track,frame,x,note", "1,9", "1,9,2,5,a"]
            + ['1,9,2.5,"a,b"', "1,9,NA,a", "1,9,2.5e,a", "2 films,,,", '1,9,"2,5",a', "1,9, 2.5 ,"]
        ),
        max_size=2,
    )
)
def test_the_quick_route_agrees_with_the_inspection_of_every_row(odd_lines):
    lines = [f"1,{frame},{frame}.25,a" for frame in range(6)]
    text = "\n".join(["track,frame,x,note", *lines[:4], *odd_lines, *lines[4:]])

    def outcome():
        try:
            return tracks(text).to_csv()
        except ValueError as error:
            return str(error)

    quick = outcome()
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(table, "regular_rows", lambda *_: None)
        assert outcome() == quick


def test_a_regular_file_is_not_inspected_row_by_row(monkeypatch):
    monkeypatch.delattr(table, "inspected_rows")
    assert len(tracks('label,track,frame,x\r\n"a",1,0,1.5\r\n"b",1,1,-2.5\r\n\r\n')) == 2
