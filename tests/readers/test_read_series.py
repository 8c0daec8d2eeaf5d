"""Series in each provider's layout. The values are made up; test_samples.py reads real files."""

import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import tembm

NAN = np.nan


def read(text, *args, **options):
    return tembm.read_series(io.StringIO(text), *args, **options)


def check(series, start, step, values, zone=None):
    expected = pd.date_range(start, periods=len(values), freq=step, tz=zone)
    assert list(series.index) == list(expected)
    np.testing.assert_array_equal(series, values)


def ecad(element, unit, rows):
    return (
        "EUROPEAN CLIMATE ASSESSMENT & DATASET (ECA&D), file created on: 01-02-2023\n\n"
        "FILE FORMAT (MISSING VALUE CODE = -9999):\n\n15-22 DATE : Date YYYYMMDD\n"
        f"24-28 {element}   : Some quantity in {unit}\n"
        f"30-34 Q_{element} : quality code (0='valid'; 1='suspect'; 9='missing')\n\n"
        f"STAID, SOUID,    DATE,   {element}, Q_{element}\n"
    ) + "".join(f"     7,   100,2001020{i + 1},{v:5},{q:5}\n" for i, (v, q) in enumerate(rows))


@pytest.mark.parametrize(
    ("element", "unit", "divisor"),
    [("TG", "0.1 &#176;C", 10), ("RR", "0.1 mm", 10), ("HU", "1 %", 1), ("CC", "oktas", 1)],
)
def test_ecad_scale_and_missing_code(element, unit, divisor):
    series = read(ecad(element, unit, [(-9999, 9), (7, 0), (3, 0), (5, 9)]))
    check(series, "2001-02-01", "D", [NAN, 7 / divisor, 3 / divisor, NAN])


def test_ecad_suspect_values_are_kept_and_counted():
    with pytest.warns(UserWarning, match="flags 1 value"):
        check(read(ecad("TG", "0.1 C", [(7, 0), (300, 1)])), "2001-02-01", "D", [0.7, 30])


def test_ecad_without_its_preamble_says_what_it_assumed():
    text = ecad("TG", "0.1 C", [(7, 0), (-9999, 9)]).split("\n\n")[-1]
    with pytest.warns(UserWarning, match="tenths were assumed"):
        check(read(text), "2001-02-01", "D", [0.7, NAN])


def test_ecad_values_scaled_by_the_user_are_not_scaled_again():
    check(read(ecad("TG", "0.1 C", [(0.7, 0), (2.5, 0)])), "2001-02-01", "D", [0.7, 2.5])


@pytest.mark.parametrize(
    ("stamps", "start", "step"),
    [
        (["20010203", "20010204"], "2001-02-03", "D"),
        (["2001020323", "2001020400"], "2001-02-03 23:00", "h"),
        (["200102032350", "200102040000"], "2001-02-03 23:50", "10min"),
        (["2001020323:09", "2001020400:09"], "2001-02-03 23:09", "h"),
    ],
)
def test_dwd(stamps, start, step):
    text = "STATIONS_ID;MESS_DATUM;QN_9;TT_TU;eor\n  44;{};  3;  -999;eor\n  44;{};  3; 1.5;eor\n"
    check(read(text.format(*stamps)), start, step, [NAN, 1.5])


def old_entsoe(day, rows):
    return '"MTU (CET/CEST)","Day-ahead Price [EUR/MWh]","Currency","BZN|AT"\n' + "".join(
        f'"{day} {hour:02}:00 - {day} {hour + 1:02}:00","{value}","EUR"\n' for hour, value in rows
    )


def test_old_entsoe_spring_has_an_empty_row_for_the_skipped_hour():
    series = read(old_entsoe("28.03.2021", [(1, 5.5), (2, ""), (3, "n/e"), (4, "-"), (5, -1)]))
    check(series, "2021-03-28 01:00", "h", [5.5, NAN, NAN, -1], "Europe/Berlin")


def test_a_value_in_the_skipped_hour_is_not_dropped():
    with pytest.raises(ValueError, match="Line 3 has a value.*timezone='UTC'"):
        read(old_entsoe("28.03.2021", [(1, 5), (2, 6), (3, 7)]))


@pytest.mark.parametrize("direction", [1, -1])
def test_autumn_hours_come_in_order_from_either_end(direction):
    rows = [(1, 10), (2, 11), (2, 12), (3, 13)][::direction]
    series = read(old_entsoe("31.10.2021", rows))
    check(series, "2021-10-31 01:00", "h", [10, 11, 12, 13], "Europe/Berlin")


def test_shuffled_autumn_hours_warn():
    with pytest.warns(UserWarning, match="may be swapped"):
        series = read(old_entsoe("31.10.2021", [(3, 13), (2, 11), (1, 10), (2, 12), (4, 14)]))
    assert series.tolist() == [10, 11, 12, 13, 14]


NEW_ENTSOE = (
    '"MTU (CET/CEST)","Area","Sequence","Day-ahead Price (EUR/MWh)","Intraday Price (EUR/MWh)"\n'
)


def test_new_entsoe_marks_settle_shuffled_hours():
    text = NEW_ENTSOE + (
        '"26/10/2025 02:00:00 (CET) - 26/10/2025 03:00:00","BZN|AT","Sequence 1","3",""\n'
        '"26/10/2025 01:00:00 - 26/10/2025 02:00:00 (CEST)","BZN|AT","Sequence 1","1",""\n'
        '"26/10/2025 03:00:00 - 26/10/2025 04:00:00","BZN|AT","Sequence 1","4",""\n'
        '"26/10/2025 02:00:00 (CEST) - 26/10/2025 02:00:00 (CET)","BZN|AT","Sequence 1","2",""\n'
    )
    check(read(text), "2025-10-26 01:00", "h", [1, 2, 3, 4], "Europe/Berlin")


def test_two_auctions_in_one_file_need_where():
    text = NEW_ENTSOE + "".join(
        f'"01/02/2025 0{h}:00:00 - 01/02/2025 0{h + 1}:00:00","BZN|AT","Sequence {s}","{s}{h}",""\n'
        for h in (0, 1)
        for s in (1, 2)
    )
    with pytest.raises(ValueError, match="lines 2 and 3.*where="):
        read(text)
    with pytest.raises(ValueError, match="Sequence 1', 'Sequence 2"):
        read(text, where={"Sequence": "3"})
    series = read(text, where={"Sequence": "Sequence 2"})
    check(series, "2025-02-01", "h", [20, 21], "Europe/Berlin")


@pytest.mark.parametrize(
    ("header", "row", "values"),
    [
        (
            "Datum von;Datum bis;Polen [€/MWh] Originalauflösungen;Italien [€/MWh]",
            "29.10.2023 0{0}:00;29.10.2023 0{1}:00;{2};-",
            ["1.000,5", "2", "-3,25", "-"],
        ),
        (
            "Datum bis;Datum von;Polen [€/MWh]",
            "29.10.2023 0{1}:00;29.10.2023 0{0}:00;{2}",
            ["1.000,5", "2", "-3,25", "-"],
        ),
        (
            "Datum;Anfang;Ende;Polen[€/MWh]",
            "29.10.2023;0{0}:00;0{1}:00;{2}",
            ["1.000,5", "2", "-3,25", "-"],
        ),
        (
            "Start date;End date;Poland [€/MWh] Original resolutions",
            "Oct 29, 2023 {0}:00 AM;Oct 29, 2023 {1}:00 AM;{2}",
            ["1,000.5", "2", "-3.25", "-"],
        ),
        (
            "Date;Time of day;Poland[€/MWh]",
            "Oct 29, 2023;{0}:00 AM;{2}",
            ["1,000.5", "2", "-3.25", "-"],
        ),
    ],
)
def test_smard(header, row, values):
    rows = [row.format(h, h + 1, v) for h, v in zip([1, 2, 2, 3], values, strict=True)]
    series = read("\n".join([header, *rows]))
    check(series, "2023-10-29 01:00", "h", [1000.5, 2, -3.25, NAN], "Europe/Berlin")


def test_energy_charts_with_a_stray_offset():
    rows = [f"2021-02-03T0{h}:00+0{int(h != 3)}:00,9.5,{h}\n" for h in range(8)]
    text = 'Date (GMT+1),Load,Day Ahead Auction\n,Power (MW),"Price (EUR/MWh, EUR/t)"\n'
    with pytest.warns(UserWarning, match="1 row.*line 6.*offset"):
        series = read(text + "".join(rows), "Day Ahead Auction")
    check(series, "2021-02-02 23:00", "h", range(8), "UTC")


def test_yahoo_lists_its_columns():
    text = 'Date,Close,Adj Close,Volume\n"Jan 3, 2020","3,234.5",1,"3,461,290"\n'
    text += '"Jan 2, 2020",null,null,null\n'
    with pytest.raises(ValueError, match=r"column= one of \['Close', 'Adj Close', 'Volume'\]"):
        read(text)
    check(read(text, "close"), "2020-01-02", "D", [NAN, 3234.5])
    check(read(text, 3), "2020-01-02", "D", [NAN, 3461290])


def test_yfinance_with_three_header_rows():
    text = "Price,Close,Close,High\nTicker,AAA,BBB,AAA\nDate,,,\n2020-01-02,1,2,3\n2020-01-03,4,5,6"
    check(read(text, "High"), "2020-01-02", "D", [3, 6])
    check(read(text, "Close BBB"), "2020-01-02", "D", [2, 5])
    with pytest.raises(ValueError, match="Several columns match.*Close AAA"):
        read(text, "Close")


def test_a_column_that_starts_late_counts_as_a_choice():
    days = pd.date_range("2020-01-01", periods=500)
    table = pd.DataFrame({"date": days, "a": 1.5, "b": [NAN] * 499 + [2]})
    with pytest.raises(ValueError, match=r"\['a', 'b'\]"):
        read(table.to_csv(index=False))
    assert read(table.to_csv(index=False), "b").isna().sum() == 499


@pytest.mark.parametrize(
    "spelling",
    [
        "2020-03-{}",
        "2020/3/{}",
        "{}/03/2020",
        "3/{}/2020",
        "{}.3.2020",
        "{}-Mar-2020",
        "{}MAR2020",
        "{}. März 2020",
        "March {}th, 2020",
        "Thu, {} Mar 2020",
        "{} mars 2020",
        "202003{}",
        "2020年3月{}日",
        "2020-03-{}T00:00:00.000",
        "3/{}/2020 12:00 AM",
        "2020-Mar-{}",
    ],
)
def test_date_spellings(spelling):
    text = f"when;v\n{spelling.format(12)};1\n{spelling.format(13)};2\n"
    check(read(text, time=0), "2020-03-12", "D", [1, 2])


@pytest.mark.parametrize(
    ("text", "start", "step", "zone"),
    [
        ("YEAR,MO,DY,v\n2020,2,29,1\n2020,3,1,2", "2020-02-29", "D", None),
        ("year,month,day,hour,v\n2020,2,29,23,1\n2020,3,1,0,2", "2020-02-29 23:00", "h", None),
        ("year,month,v\n2020,12,1\n2021,1,2", "2020-12-01", "MS", None),
        ("month,v\nDec 2020,1\nJan 2021,2", "2020-12-01", "MS", None),
        ("date,v\n2020-01-01 23:00,1\n2020-01-01 24:00,2", "2020-01-01 23:00", "h", None),
        ("date v\n2020-01-01 11:00 PM 1\n2020-01-02 12:00 AM 2", "2020-01-01 23:00", "h", None),
        ("timestamp,v\n1600000000,1\n1600000060,2", "2020-09-13 12:26:40", "min", "UTC"),
        ("time (UTC),v\n2020-01-01 00:00,1\n2020-01-01 01:00,2", "2020-01-01", "h", "UTC"),
        ("date,hour,v\n2020-01-01,23,1\n2020-01-01,24,2", "2020-01-01 23:00", "h", None),
        ("time,v\n2020-01-01 00:00 EST,1\n2020-01-01 01:00 EST,2", "2020-01-01", "h", None),
        ("Site,Ulm\nHeight,51\ndate,v\n2020-01-01,1\n2020-01-02,2", "2020-01-01", "D", None),
        ("2024-05-01\ndate,v\n2020-01-01,1\n2020-01-02,2", "2020-01-01", "D", None),
        ("2020-01-01,1\n2020-01-02,2", "2020-01-01", "D", None),
        (",0\n2020-01-01,1\n2020-01-02,2", "2020-01-01", "D", None),
        (",date,v\n0,2020-01-01,1\n1,2020-01-02,2", "2020-01-01", "D", None),
        ("lat,lon\n52.5,13.4\n\ntime,v\n2020-01-01,1\n2020-01-02,2", "2020-01-01", "D", None),
        ("date,v,sunrise\n2020-01-01,1,08:17\n2020-01-02,2,08:16", "2020-01-01", "D", None),
    ],
)
def test_other_layouts(text, start, step, zone):
    check(read(text), start, step, [1, 2], zone)


def test_counted_time_stays_a_number():
    assert read("t [s]\tU [V]\n0.5\t2\n0.0\t1\n").to_dict() == {0.0: 1, 0.5: 2}


def test_times_with_no_date_become_seconds():
    assert read("time,v\n0:01:00,1\n0:01:00.5,2\n").to_dict() == {60: 1, 60.5: 2}
    with pytest.raises(ValueError, match="pass midnight"):
        read("time,v\n23:59,1\n00:00,2\n")


def test_an_unknown_spelling_needs_its_format():
    text = "date;v\n1.2.2020 10.30;1\n1.2.2020 11.30;2\n"
    with pytest.raises(ValueError, match="Line 2.*date_format="):
        read(text)
    check(read(text, date_format="%d.%m.%Y %H.%M"), "2020-02-01 10:30", "h", [1, 2])


def test_day_or_month_first():
    text = "date,v\n03/04/2020,1\n04/04/2020,2\n"
    with pytest.raises(ValueError, match="Line 2: '03/04/2020'.*dayfirst="):
        read(text)
    assert read(text, dayfirst=True).index[0] == pd.Timestamp("2020-04-03")
    assert read(text, dayfirst=False).index[0] == pd.Timestamp("2020-03-04")
    assert read(text + "04/13/2020,3\n").index[0] == pd.Timestamp("2020-03-04")
    with pytest.raises(ValueError, match="is not a date like the others"):
        read(text + "04/13/2020,3\n13/04/2020,4\n")


def test_two_digit_years():
    text = "date,v\n13/04/20,1\n14/04/20,2\n"
    with pytest.warns(UserWarning, match="2020-04-13 to 2020-04-14"):
        read(text)
    assert read(text, date_format="%y/%m/%d").index[0] == pd.Timestamp("2013-04-20")
    with pytest.raises(ValueError, match="four-digit years"):
        read("date,v\n31/12/68,1\n01/01/69,2\n")


def test_a_repeated_hour_needs_a_zone():
    text = "time,v\n" + "".join(f"2021-11-07 0{h}:00,{v}\n" for v, h in enumerate([0, 1, 1, 2]))
    with pytest.raises(ValueError, match="lines 3 and 4.*timezone="):
        read(text)
    with pytest.raises(ValueError, match="timezone is 'Mars'"):
        read(text, timezone="Mars")
    zone = "America/New_York"
    check(read(text, timezone=zone), "2021-11-07", "h", range(4), zone)


def test_a_likely_missing_code_is_pointed_out():
    text = "date,v\n2020-01-01,-999\n2020-01-02,2\n"
    with pytest.warns(UserWarning, match="missing=-999"):
        assert read(text).iloc[0] == -999
    check(read(text, missing=-999), "2020-01-01", "D", [NAN, 2])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("date,v\n2020-01-0x,1\n2020-01-02,2\n2020-01-03,3", "Line 2: '2020-01-0x'"),
        ("date,v\n2020-02-28,1\n2020-02-30,2", "Line 3: '2020-02-30'"),
        ("date,v\n2020-01-01,1\n,2\n2020-01-03,3", "Line 3 has a value, but no time"),
        ("date,v\n2020-01-01,oops\n2020-01-02,2\n2020-01-03,3", "Line 2: 'oops'"),
        ("date,v\n2020-01-01,\n2020-01-02,", "'v' is empty"),
        ("date,v\n2020-01-01,(1)\n2020-01-02,(2)", r"Line 2: '\(1\)'"),
        (old_entsoe("13.01.2021", [(1, "oops"), (2, 5), (3, 6)]), "Line 2: 'oops'"),
        ("a,b\n1,2\n3,4", "pass time="),
        ("date,v\n2020-01-01T00:00Z,1\n2020-01-02T00:00,2", "Line 3 names no time zone"),
    ],
)
def test_errors(text, message):
    with pytest.raises(ValueError, match=message):
        read(text)


@pytest.mark.slow
@given(
    values=st.lists(st.floats(0, 1e9), min_size=3, max_size=30),
    start=st.sampled_from(["2021-03-28 00:00", "2021-10-31 01:00", "2021-12-31 22:00"]),
    step=st.sampled_from(["15min", "h", "D"]),
    form=st.sampled_from(["%Y-%m-%d %H:%M", "%d.%m.%Y %H:%M", "%b %d, %Y %I:%M %p", "%FT%T%z"]),
    marks=st.sampled_from([",.", ";,", ";.", "\t,"]),
    direction=st.sampled_from([1, -1]),
)
def test_round_trip_across_clock_changes(values, start, step, form, marks, direction):
    values = [0.5, *values]
    times = pd.date_range(start, periods=len(values), freq=step, tz="Europe/Berlin")
    table = pd.DataFrame({"time": times.strftime(form), "v": values})[::direction]
    text = table.to_csv(index=False, sep=marks[0], decimal=marks[1])
    check(read(text, timezone="Europe/Berlin"), start, step, values, "Europe/Berlin")
