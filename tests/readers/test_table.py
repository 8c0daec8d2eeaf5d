"""What both readers share: numbers, damaged rows, workbooks and the size limit."""

import contextlib
import datetime
import gzip
import io
import pickle
import warnings
import zipfile

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import tembm
from tembm.readers.text import decode as files


def values(cells, separator=";", **options):
    rows = [f'2020-01-0{i + 1}{separator}"{cell}"\n' for i, cell in enumerate(cells)]
    text = f"date{separator}v\n" + "".join(rows)
    return tembm.read_series(io.StringIO(text), "v", **options).tolist()


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["1.234", "0.123"], [1.234, 0.123]),
        (["1.234", "5,5"], [1234, 5.5]),
        (["1,234", "5.5"], [1234, 5.5]),
        (["1,234", "1,234,567"], [1234, 1234567]),
        (["1 234,5", "1\u202f000"], [1234.5, 1000]),
        (["1'234.5", "−2"], [1234.5, -2]),
        (["$1.50", "-$2"], [1.5, -2]),
        (["1,5E-03", ",5"], [0.0015, 0.5]),
    ],
)
def test_numbers(cells, expected):
    assert values(cells) == expected


@pytest.mark.parametrize(("cell", "separator"), [("1.234", ";"), ("1,234", "\t"), ("1,234", ",")])
def test_an_ambiguous_mark_needs_the_option(cell, separator):
    with pytest.raises(ValueError, match=f"Line 3: '{cell}'.*decimal="):
        values(["987", cell], separator)
    readings = {mark: values(["987", cell], separator, decimal=mark)[1] for mark in ".,"}
    assert readings.pop(cell[1]) == 1.234
    assert list(readings.values()) == [1234]


def test_another_column_settles_the_mark():
    text = "date;load;price\n2020-01-01;45.123;0,5\n2020-01-02;46.001;1,5\n"
    assert tembm.read_series(io.StringIO(text), "load").tolist() == [45123, 46001]


def test_columns_that_disagree_settle_nothing():
    text = 'date,tags,a,b\n2020-01-01,"1,2",0.5,194.418\n2020-01-02,"2,3",1.5,194.611\n'
    assert tembm.read_series(io.StringIO(text), "b").tolist() == [194.418, 194.611]


def test_a_space_after_each_comma():
    text = "track, frame, x, y\n1, 0, 194.418, 19.134\n1, 1, 194.611, 19.495\n"
    assert tembm.read_tracks(io.StringIO(text))["x"].tolist() == [194.418, 194.611]


@pytest.mark.parametrize("cell", ["2,5", "1e999", "1_0", "#DIV/0!", "1.2.3", "<0.1", "1-2"])
def test_a_bad_cell_is_named(cell):
    with pytest.raises(ValueError, match="Line 3: .* in column 'v' is not a finite number"):
        values(["1.5", cell, "2.5"])


TABLE = "x,frame,track,note\n1.5,0,1,a\n2.5,1,1,b\n{}\n4.5,3,1,d\n5.5,4,1,e\n"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (TABLE.format("3,5,2,1,c"), "Line 4 has 5 cells under 4"),
        (TABLE.format("#REF!,2,1,c"), "Line 4: '#REF!'"),
        (TABLE.format('3.5,2,1,"c'), "Line 4 opens a quote"),
        (TABLE.format("3.5,2,1,c")[:-5], "cut off in line 6"),
        (TABLE.format("3.5,2,1,c")[:-2] + '"e', "cut off in line 6"),
        (TABLE.format("2,1,c").replace(",", " "), "Line 4 has 3 cells"),
        (TABLE.format("frame,x,track,note"), "Line 4 starts the section.*order"),
        ("", "No table"),
        ("x,frame,track\n", "No table"),
    ],
)
def test_damaged_tables(text, message):
    with pytest.raises(ValueError, match=message):
        tembm.read_tracks(io.StringIO(text))


@pytest.mark.parametrize(
    ("line", "message", "rows"),
    [("second film", "Left out 1 line.*line 4", 4), ("3.5,2,1", "line 4, have fewer cells", 5)],
)
def test_odd_lines_are_reported(line, message, rows):
    with pytest.warns(UserWarning, match=message):
        assert len(tembm.read_tracks(io.StringIO(TABLE.format(line)))) == rows


@pytest.mark.parametrize("line", ["", ",,,", "x,frame,track,note"])
def test_empty_rows_and_repeated_headers_hold_nothing(line):
    assert tembm.read_tracks(io.StringIO(TABLE.format(line)))["frame"].tolist() == [0, 1, 3, 4]


def test_names_in_another_code_page():
    content = "дата;цена;объём\n2020-01-01;1;2\n2020-01-02;3;4\n".encode("cp1251")
    assert tembm.read_series(io.BytesIO(content), "цена", encoding="cp1251").tolist() == [1, 3]
    assert tembm.read_series(io.BytesIO(content), 1).tolist() == [1, 3]


def workbook(**sheets):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(file)
    return io.BytesIO(file.getvalue())


ROWS = [
    ["Prices"],
    [],
    ["Date", "Price", "Text"],
    [datetime.datetime(2020, 4, 3), 1.234, "0,5"],
    [datetime.datetime(2020, 4, 4), 2, "1.000,5"],
]


def test_workbook_cells_keep_their_types():
    series = tembm.read_series(workbook(about=[["Exported on 2020-05-01"]], data=ROWS), "Price")
    assert series.tolist() == [1.234, 2]
    assert series.index[0] == datetime.datetime(2020, 4, 3)
    assert tembm.read_series(workbook(data=ROWS), "Text").tolist() == [0.5, 1000.5]


def test_workbook_with_several_tables():
    sheets = {"a": ROWS, "b": [["t;v"], ["0;1,5"], ["1;2,5"]]}
    with pytest.raises(ValueError, match=r"sheet= one of \['a', 'b'\]"):
        tembm.read_series(workbook(**sheets))
    with pytest.raises(ValueError, match="no sheet 'c'"):
        tembm.read_series(workbook(**sheets), sheet="c")
    assert tembm.read_series(workbook(**sheets), sheet="b").tolist() == [1.5, 2.5]


def test_workbook_entities_are_not_expanded():
    file = io.BytesIO()
    with zipfile.ZipFile(workbook(a=ROWS)) as old, zipfile.ZipFile(file, "w") as new:
        for name in old.namelist():
            content = old.read(name)
            if name.endswith("sheet2.xml"):
                content = b'<!DOCTYPE a [<!ENTITY b "7">]>' + content.replace(b"1.234", b"&b;")
            new.writestr(name, content)
    with pytest.raises(ValueError, match="workbook cannot be read"):
        tembm.read_series(io.BytesIO(file.getvalue()), "Price")


@pytest.mark.parametrize("read", [tembm.read_series, tembm.read_tracks])
def test_other_files_are_refused(read):
    for content, message in [
        (pickle.dumps({"x": [1.5]}), "pickles are not read"),
        (gzip.compress(b"t,x\n0,1\n"), "unpack it"),
        (workbook(a=ROWS).read()[:-100], "cut off"),
    ]:
        with pytest.raises(ValueError, match=message):
            read(io.BytesIO(content))


def test_a_file_past_the_limit_is_refused_unread(tmp_path, monkeypatch):
    monkeypatch.setattr(files, "MAX_BYTES", 20_000)
    (tmp_path / "big.csv").write_text("t,x\n" + "0,1\n" * 10_000)
    with pytest.raises(ValueError, match="larger than the limit"):
        tembm.read_series(tmp_path / "big.csv")
    packed = workbook(a=[["a" * 30_000]])
    assert len(packed.getvalue()) < 20_000
    with pytest.raises(ValueError, match="^The unpacked workbook is larger"):
        tembm.read_series(packed)


@pytest.mark.slow
@settings(max_examples=300)
@given(
    st.lists(
        st.tuples(st.integers(0, 95), st.integers(0, 9), st.text('01,;. "\n-:/#a', max_size=3))
    )
)
def test_damage_gives_a_result_or_a_value_error(edits):
    text = "date,track,frame,x\n" + "".join(f"2020-01-1{i},1,{i},{i}.5\n" for i in range(4))
    for start, length, new in edits:
        text = text[:start] + new + text[start + length :]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        with contextlib.suppress(ValueError):
            assert not tembm.read_tracks(io.StringIO(text)).duplicated(["particle", "frame"]).any()
        with contextlib.suppress(ValueError):
            index = tembm.read_series(io.StringIO(text), "x").index
            assert index.is_unique
            assert index.is_monotonic_increasing


def test_joined_files_must_agree_in_their_units():
    first = "track,frame,x (um)\n1,0,0.1\n1,1,0.3\n1,2,0.2\n"
    second = "track,frame,x ({})\n2,0,100\n2,1,300\n2,2,200\n"
    assert len(tembm.read_tracks(io.StringIO(first + second.format("µm")))) == 6
    with pytest.raises(ValueError, match="Line 5 starts the section.*nm.*unit"):
        tembm.read_tracks(io.StringIO(first + second.format("nm")))


def test_a_column_in_another_unit_is_not_the_one_asked_for():
    text = "date,Temp (F)\n2020-01-13,50\n2020-01-14,52\n"
    assert tembm.read_series(io.StringIO(text), "temp [f]").tolist() == [50, 52]
    with pytest.raises(ValueError, match="There is no column"):
        tembm.read_series(io.StringIO(text), "Temp (C)")
