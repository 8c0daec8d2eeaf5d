"""Everyone in a class's archive gets a row, however the work is packed."""

import io
import json
import tarfile
import zipfile

import archives
import assignments
import pytest
import submissions
from hypothesis import given
from hypothesis import strategies as st

SOURCES = assignments.read_sources()
BLANK = json.dumps(assignments.student_notebook(SOURCES["1-fbm"]))


def work(student):
    return BLANK.replace('STUDENT_ID = \\"\\"', f"STUDENT_ID = '{student}'").encode()


def zipped(files):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in files.items():
            archive.writestr(name, data)
    return stream.getvalue()


def tarred(name, data):
    stream = io.BytesIO()
    with tarfile.open(fileobj=stream, mode="w:gz") as archive:
        info = tarfile.TarInfo(name)
        info.size = len(data)
        archive.addfile(info, io.BytesIO(data))
    return stream.getvalue()


@pytest.fixture(params=["packed", "unpacked"])
def collect(request, tmp_path):
    """Return the rows for a class's archive, as it is downloaded or after unpacking it."""

    def rows(files):
        if request.param == "packed":
            (tmp_path / "class.zip").write_bytes(zipped(files))
        else:
            zipfile.ZipFile(io.BytesIO(zipped(files))).extractall(tmp_path / "class")
        return submissions.collect(tmp_path, SOURCES)

    return rows


@pytest.mark.parametrize(
    "pattern",
    [
        "{name}_{number}_assignsubmission_file_/{file}",
        "{name}_{number}_assignsubmission_file/{file}",
        "{name}_{number}_assignsubmission_file_{file}",
        "{name}_{number}_{upload}_{file}",
        "{name}_LATE_{number}_{upload}_{file}",
    ],
)
def test_each_student_on_moodle_or_canvas_has_one_row(collect, pattern):
    handed = {
        "ann": {"hw.ipynb": work("a1"), "essay.pdf": "%PDF", "helper.py": ""},
        "bo": {"hw.pdf": "%PDF"},
        "cy": {"hw.py": "", "hw.html": ""},
        "di": {"photo.jpg": ""},
        "ed": {"hw.zip": zipped({"hw/final.ipynb": work("e5"), "hw/notes.txt": ""})},
        "flo": {"hw.zip": zipped({"hw.docx": ""})},
        "gus": {"hw.tar.gz": tarred("./hw.ipynb", work("g7"))},
        "hal": {"hw.rar": "Rar!"},
        "ivy": {"hw.zip": zipped({})},
    }
    files = {}
    for number, (name, own) in enumerate(handed.items(), start=1001):
        for file, data in own.items():
            upload = 50_000 + len(files)
            files[pattern.format(name=name, number=number, upload=upload, file=file)] = data
    rows = collect(files)
    assert sorted(row.name for row in rows) == list(handed)
    graded = {row.name: row.student for row in rows if row.assignment}
    assert graded == {"ann": "a1", "ed": "e5", "gus": "g7"}
    assert all(bool(row.notes) != bool(row.assignment) for row in rows)
    others = {row.name: len(row.other_files) for row in rows if row.other_files}
    assert others == {"ann": 2, "cy": 1, "ed": 1}


@pytest.mark.parametrize(
    ("start", "name"),
    [
        ("anon_aB3xZ_99812_", "anon_aB3xZ"),
        ("LATE_anon_12345_99812_", "anon_12345"),
        ("group_a_4521_99812_", "group_a"),
        ("group_2_LATE_4521_99812_", "group_2"),
        ("doejane_42_99812_", "doejane"),
        ("doejane_4521_99812_2024_101_", "doejane"),
        ("Default group_assignsubmission_file/", "Default group"),
        ("Group 2_17_assignsubmission_file/", "Group 2"),
        ("results_2024_001_", ""),
        ("hw_1_2024_", ""),
    ],
)
def test_work_is_graded_under_the_platforms_name_or_under_none(collect, start, name):
    graded, *strays = collect({f"{start}hw.ipynb": work("a1"), f"{start}essay.pdf": "%PDF"})
    assert (graded.name, graded.student, graded.assignment) == (name, "a1", "1-fbm")
    assert (len(graded.other_files), len(strays)) == ((1, 0) if name else (0, 1))


def test_namesakes_and_empty_folders_have_rows(collect):
    rows = collect(
        {
            "Li Wei_11_assignsubmission_file/hw.ipynb": work("l1"),
            "Li Wei_11_assignsubmission_onlinetext/onlinetext.html": "",
            "Li Wei_12_assignsubmission_file/hw.pdf": "",
            "Zoë O'Neil_13_assignsubmission_file/": "",
        }
    )
    found = [(row.name, row.student) for row in rows]
    assert found == [("Li Wei", "l1"), ("Li Wei", ""), ("Zoë O'Neil", "")]


def test_without_a_platform_only_figures_data_and_exports_join_a_notebook(collect):
    files = {"ann/hw.ipynb": work("a1"), "cy.ipynb": work("c3")}
    files |= dict.fromkeys(["ann/hw.pdf", "ann/out/plot.png", "bo.pdf", "di/photo.jpg"], "")
    rows = {row.file.partition("/")[2]: len(row.other_files) for row in collect(files)}
    assert rows == {"ann/hw.ipynb": 2, "cy.ipynb": 0, "bo.pdf": 0, "di/photo.jpg": 0}


NAMES = st.tuples(
    st.sampled_from(["", "a/", "a/b/", "x_1_assignsubmission_file/", "y_123_456_"]),
    st.sampled_from(["hw", "other"]),
    st.sampled_from([".pdf", ".png", ".ipynb", ".zip", ".tgz", ""]),
).map("".join)


@given(names=st.sets(NAMES, min_size=1, max_size=8))
def test_every_file_is_named_exactly_once(tmp_path_factory, names):
    folder = tmp_path_factory.mktemp("class")
    (folder / "c.zip").write_bytes(zipped(dict.fromkeys(names, "text")))
    rows = submissions.collect(folder, SOURCES)
    named = [file for row in rows for file in (row.file, *row.other_files)]
    assert sorted(named) == sorted(f"c.zip/{name}" for name in names)


def nested(depth):
    data = zipped({"hw.ipynb": work("deep")})
    for _ in range(depth - 1):
        data = zipped({"inner.zip": data})
    return data


@pytest.mark.parametrize(
    ("name", "make", "note"),
    [
        ("big.ipynb", lambda: b" " * 1_000_001, "over 1 MB"),
        ("big.zip", lambda: zipped({"hw.ipynb": b" " * 1_000_001}), "over 1 MB"),
        ("big.tgz", lambda: tarred("data.bin", b" " * 1_000_001), "over 1 MB"),
        ("sum.zip", lambda: zipped({f"{i}.ipynb": b" " * 400_000 for i in range(3)}), "over 1 MB"),
        ("many.zip", lambda: zipped({f"{i}.txt": "" for i in range(11)}), "over 10 files"),
        ("deep.zip", lambda: nested(archives.MAX_DEPTH + 1), "archives deep"),
        ("cut.zip", lambda: nested(1)[:500], "cannot be opened"),
        ("cut.tgz", lambda: tarred("hw.ipynb", work("x"))[:500], "cannot be opened"),
    ],
)
def test_work_past_a_limit_gets_a_note_and_costs_nobody_else(
    collect, monkeypatch, name, make, note
):
    monkeypatch.setattr(archives, "MAX_BYTES", 1_000_000)
    monkeypatch.setattr(archives, "MAX_FILES", 10)
    # One more wrapping makes it an inner archive also after the class's has been unpacked.
    rows = collect({"a.zip": zipped({name: make()}), "z.zip": nested(archives.MAX_DEPTH - 1)})
    assert note in rows[-2].notes[0]
    assert (rows[-1].student, rows[-1].assignment) == ("deep", "1-fbm")
