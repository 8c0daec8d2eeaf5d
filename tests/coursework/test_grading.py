"""`course.py grade` on whole folders, with nbgrader and real kernels."""

import csv
import json
import shutil
import zipfile
from pathlib import Path

import assignments
import nbformat
import pytest

pytestmark = pytest.mark.slow

SOURCES = assignments.read_sources()


def filled(source, student, *edits, answers=True):
    """Return the notebook that the site offers, with the model answers typed in, as JSON."""
    notebook = assignments.student_notebook(source)
    for cell, model in zip(notebook.cells, source.cells, strict=True):
        if answers and assignments.role(cell) in ("answer", "written"):
            cell.source = model.source
        for edit in (('STUDENT_ID = ""', f"STUDENT_ID = {student!r}"), *edits):
            cell.source = cell.source.replace(*edit)
    return json.dumps(notebook)


def sheet(path):
    with path.open(encoding="utf-8-sig", newline="") as stream:
        return list(csv.DictReader(stream))


@pytest.fixture(scope="module")
def real(command, tmp_path_factory):
    """Grade a model and a blank notebook of each assignment."""
    folder = tmp_path_factory.mktemp("real")
    for name, source in SOURCES.items():
        (folder / f"model {name}.ipynb").write_text(filled(source, "model"))
        (folder / f"blank {name}.ipynb").write_text(filled(source, "blank", answers=False))
    command("grade", folder)
    out = folder.with_name(f"{folder.name}-grades")
    return out, {(row["student"], row["assignment"]): row for row in sheet(out / "grades.csv")}


@pytest.mark.parametrize("name", SOURCES)
def test_the_model_solution_gets_full_marks_and_a_blank_none(real, name):
    out, rows = real
    model, blank = rows["model", name], rows["blank", name]
    assert float(model["automatic"]) == sum(assignments.points(SOURCES[name], "test").values())
    assert float(blank["automatic"]) == 0
    assert model["failed"] == model["notes"] == model["total"] == blank["notes"] == ""
    report = nbformat.read(out / "reports" / model["report"], as_version=4)
    outputs = [output for cell in report.cells for output in cell.get("outputs", [])]
    assert not [output for output in outputs if output.output_type == "error"]


@pytest.mark.parametrize(
    ("version", "totals"), [("0.1.0", ["26.5", "27.5", "28.5", "22.5"]), ("0.2.0", ["32.5"])]
)
def test_a_class_that_was_graded_with_a_release_keeps_its_marks(command, tmp_path, version, totals):
    # That version released the notebooks and wrote both sheets: four in 0.1.0, the fifth in 0.2.0.
    # Each is the model solution with one mistake; the written marks and comments are made up.
    shutil.unpack_archive(Path(__file__).with_name(f"graded-with-{version}.zip"), tmp_path)
    out = tmp_path / "in-grades"
    before = {name: sheet(out / name) for name in ("grades.csv", "written.csv")}
    assert [row["total"] for row in before["grades.csv"]] == totals
    command("grade", tmp_path / "in")
    for name, rows in before.items():
        for old, new in zip(rows, sheet(out / name), strict=True):
            del old["report"]
            assert {column: new[column] for column in old} == old
            assert new["student"] in new["report"]
            assert (out / "reports" / new["report"]).exists()


# The mishaps use an assignment that imports nothing, so that each kernel starts quickly.
SMALL = """---
kernelspec: {display_name: Python 3, language: python, name: python3}
---
# Doubling and halving

```{code-cell}
STUDENT_ID = ""
```
```{code-cell}
:answer: both
def double(x):
    ### BEGIN SOLUTION
    return 2 * x
    ### END SOLUTION
def halve(x):
    ### BEGIN SOLUTION
    return x / 2
    ### END SOLUTION
def negate(x):
    ### BEGIN SOLUTION
    return -x
    ### END SOLUTION
```
"""
for function, value, worth in [("double", 12, 1), ("halve", 3, 2), ("negate", -6, 4)]:
    SMALL += f"""```{{code-cell}}
:test: {function}
:points: {worth}
assert {function}(0) == 0
### BEGIN HIDDEN TESTS
assert {function}(6) == {value}
### END HIDDEN TESTS
```
"""
SMALL += '+++ {"written": "why", "points": 3}\nModel answer. Because.\n'
FORMULA = '=HYPERLINK("x";"y")'


def rearranged(source, student, order, *edits):
    """Return a filled notebook whose cells are those numbered in `order`, or new code."""
    notebook = json.loads(filled(source, student, *edits))
    cells = notebook["cells"]
    notebook["cells"] = [
        cells[item] if isinstance(item, int) else {"cell_type": "code", "source": item}
        for item in order
    ]
    return json.dumps(notebook)


@pytest.fixture(scope="module")
def messy(command, tmp_path_factory):
    """Grade a folder of mishaps, and return a function that grades it again."""
    root = tmp_path_factory.mktemp("messy")
    shutil.copytree(assignments.SOURCES / "grading", root / "coursework/grading")
    (root / "coursework/1-small.md").write_text(SMALL)
    source = assignments.read_source(root / "coursework/1-small.md")

    pasted = json.loads(filled(source, "pasted", ("x / 2", "x / 3")))
    pasted["cells"] = [
        {"cell_type": c["cell_type"], "source": c["source"]} for c in pasted["cells"]
    ]
    del pasted["cells"][-2]
    edited = filled(source, "edited", ("x / 2", "x / 3"), ("assert halve", "# "))
    noisy = "import warnings; warnings.warn('overflow'); return x / 2"
    twice = filled(source, "Twice", ("return x / 2", noisy), ("def double", "%pip -V\ndef double"))
    # Cells 0 to 6 are the title, the ID, the answer, the three tests and the written answer.
    moved = [0, 4, 1, 3, 2, 3, "double = halve = None", 5, 5, 6]
    late = [0, 1, 2, 3, 4, 5, "def halve(x): return x / 2", 6]
    inside = json.loads(rearranged(source, "inside", [0, 1, 3, 3, 4, 5, 6]))
    inside["cells"][2]["source"] = source.cells[2].source  # typed into a copy of a test cell
    files = {
        "moved.ipynb": rearranged(source, "moved", moved),
        "moved-wrong.ipynb": rearranged(source, "moved-wrong", moved, ("x / 2", "x / 3")),
        "late.ipynb": rearranged(source, "late", late, ("x / 2", "x / 3")),
        "inside.ipynb": json.dumps(inside),
        "Ann Lee_71_assignsubmission_file/hw.ipynb": filled(source, ""),
        "Zoë O'Neil [late]_12_file_/Copy of HW (1).IPYNB": filled(source, FORMULA),
        "-loop*.ipynb": filled(source, "loop", ("return x / 2", "while True: print('x' * 80)")),
        "crash.ipynb.txt": filled(source, "crash", ("return x / 2", "import os; os._exit(1)")),
        "pasted.json": json.dumps(pasted),
        "edited.ipynb": edited.replace('"points": 4', '"points": 400'),
        "twice.ipynb": twice,
        "cut.ipynb": twice[:500],
        "empty.ipynb": "",
        "other.ipynb": nbformat.writes(nbformat.v4.new_notebook()),
        "forgot/essay.pdf": "%PDF",
        "broken.zip": "PK",
        ".ipynb_checkpoints/twice-checkpoint.ipynb": twice,
    }
    for name, text in files.items():
        (root / "in" / name).parent.mkdir(parents=True, exist_ok=True)
        (root / "in" / name).write_text(text)
    with zipfile.ZipFile(root / "in/again.zip", "w") as archive:
        archive.writestr("work/hw.ipynb", twice)
        archive.writestr("__MACOSX/work/._hw.ipynb", "\0")
    enrolled = "twice absent loop crash pasted edited moved moved-wrong late inside"
    (root / "roster.txt").write_text("\n".join(enrolled.split()))

    def grade(check=True):
        options = ("--timeout", 5, "--roster", root / "roster.txt")
        done = command(
            "grade", root / "in", *options, program=root / "coursework/grading", check=check
        )
        return {row["file"]: row for row in sheet(root / "in-grades/grades.csv")}, done

    return root, grade()[0], grade


@pytest.mark.parametrize(
    ("file", "automatic", "note"),
    [
        ("Zoë O'Neil [late]_12_file_/Copy of HW (1).IPYNB", "7.0", "not on the roster"),
        ("'-loop*.ipynb", "5.0", "ran out of time"),
        ("crash.ipynb.txt", "1.0", "kernel died"),
        ("pasted.json", "5.0", ""),
        ("edited.ipynb", "5.0", ""),
        ("moved.ipynb", "7.0", ""),
        ("moved-wrong.ipynb", "5.0", ""),
        ("late.ipynb", "7.0", ""),
        ("inside.ipynb", "7.0", ""),
        ("Ann Lee_71_assignsubmission_file/hw.ipynb", "7.0", "not filled in"),
        ("twice.ipynb", "7.0", "same ID"),
        ("again.zip/work/hw.ipynb", "7.0", "same ID"),
        ("cut.ipynb", "", "damaged"),
        ("empty.ipynb", "", "damaged"),
        ("other.ipynb", "", "none of the assignments"),
        ("forgot/essay.pdf", "", "no notebook here"),
        ("broken.zip", "", "cannot be opened"),
        ("", "", "no notebook with this ID"),
    ],
)
def test_each_mishap_has_its_row(messy, file, automatic, note):
    rows = messy[1]
    assert len(rows) == 18
    assert rows[file]["automatic"] == automatic
    assert note in rows[file]["notes"] if note else not rows[file]["notes"]


def test_an_id_that_looks_like_a_formula_stays_text(messy):
    for name in ("grades.csv", "written.csv"):
        assert f"'{FORMULA}" in [row["student"] for row in sheet(messy[0] / "in-grades" / name)]


def test_written_csv_names_a_report_that_says_whose_it_is(messy):
    out = messy[0] / "in-grades"
    reports = {row["student"]: row["report"] for row in sheet(out / "written.csv")}
    assert set(reports.values()) == {path.name for path in (out / "reports").iterdir()}
    for student, label in [("moved", "moved"), ("Ann Lee", "Ann-Lee")]:
        assert reports[student].startswith(f"1-small-{label}-")
        cells = nbformat.read(out / "reports" / reports[student], as_version=4).cells
        assert student in cells[0].source
        tests = [cell.id for cell in cells if cell.id.startswith("test-")]
        assert sorted(tests) == ["test-double", "test-halve", "test-negate"]


def test_reports_hold_the_scheme_and_no_flood_and_install_nothing(messy):
    root, rows, _ = messy
    twice, loop = (
        root / "in-grades/reports" / rows[f]["report"] for f in ("twice.ipynb", "'-loop*.ipynb")
    )
    assert "For the marker: written-why" in twice.read_text()
    assert "pass # %pip" in twice.read_text()
    assert loop.stat().st_size < 200_000


def test_written_marks_join_the_total_without_a_second_run(messy):
    root, rows, grade = messy
    reports = {path: path.stat().st_mtime_ns for path in (root / "in-grades/reports").iterdir()}
    line = (
        f"report;student;question;out_of;marks\n{rows['edited.ipynb']['report']};x;written-why;3;"
    )
    (root / "in-grades/written.csv").write_text(line + "2,5\n")
    rows, done = grade()
    assert (rows["edited.ipynb"]["written"], rows["edited.ipynb"]["total"]) == ("2.5", "7.5")
    assert rows["twice.ipynb"]["total"] == ""
    assert "Written answers to mark: 10" in done.stdout
    assert reports == {path: path.stat().st_mtime_ns for path in reports}

    (root / "in-grades/written.csv").write_text(line + "4\n")
    kept, done = grade(check=False)
    assert kept == rows
    assert "from 0 to 3" in done.stderr
    assert "Traceback" not in done.stderr
