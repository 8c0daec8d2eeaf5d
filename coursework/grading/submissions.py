"""Tell whose each file is and which assignment it answers, so that everyone gets a row."""

import ast
import contextlib
import hashlib
import json
import re
from collections import defaultdict
from dataclasses import dataclass, field
from pathlib import Path, PurePosixPath

import nbformat
from archives import folders_above, list_files
from assignments import SELF_CHECK, student_text
from nbformat import NotebookNode

MIN_OWN_LINES = 3  # that a notebook must share with one assignment alone, to count as that one
MAX_LABEL = 50  # characters of a student's name and ID in the name of a report

# How learning platforms start the name of each student's folder or files.
# Moodle's default group has no number.
MOODLE = re.compile(r"(^|/)(?P<name>[^/]+?)(_(?P<number>\d+))?_assignsubmission_")
# Canvas numbers the student and then the upload, with no leading zeros. A short number for the
# student needs a long one for the upload, or "hw_1_2024_final" would pass for Canvas's.
UPLOAD = r"([1-9]\d{2,}_|(text|link)\.html)"
CANVAS = re.compile(
    r"(^|/)(?P<name>[^/]+?)_(LATE_|late_)?(?P<number>[1-9]\d*)_(?!(?<!\d{3}_)\d{1,4}_)" + UPLOAD
)
ANONYMOUS = re.compile(r"(^|/)(LATE_)?(?P<name>anon_(?P<number>[^\W_]{5}))_" + UPLOAD)
# Files that come with a notebook. Any other kind may be someone's whole work.
FIGURES_AND_DATA = {".png", ".jpg", ".jpeg", ".svg", ".gif", ".csv", ".npy", ".npz", ".dat"}


@dataclass
class Submission:
    """One piece of work. Without an `assignment` it cannot be graded."""

    file: str
    notes: list[str] = field(default_factory=list)
    student: str = ""  # the ID typed in the notebook
    assignment: str = ""
    fingerprint: str = ""  # of the contents: a new version is new work, whatever its name
    cells: list[NotebookNode] = field(default_factory=list)
    other_files: list[str] = field(default_factory=list)

    @property
    def name(self) -> str:
        """The student's name, if a learning platform has put it in the path."""
        match = on_platform(self.file)
        return match["name"] if match else ""

    @property
    def report(self) -> str:
        """The file name of the report. Only letters and digits of a student's text enter it."""
        if not self.assignment:
            return ""
        who = f"{self.student} {self.name}".strip()
        if not who:
            who = self.file.removesuffix(".ipynb")[-MAX_LABEL:]
        label = "-".join(re.findall(r"[^\W_]+", who))[:MAX_LABEL]
        return f"{self.assignment}-{label}-{self.fingerprint}.ipynb"


def collect(folder: Path, sources: dict[str, NotebookNode]) -> list[Submission]:
    """Return each notebook under `folder`, and each piece of work there that is no notebook."""
    found, others = [], []
    for file in list_files(folder):
        if file.problem:
            found.append(Submission(file.name, [file.problem]))
        elif file.data is None:
            others.append(file.name)
        else:
            found.append(read(file.name, file.data, sources))
    return found + place_other_files(others, found)


def place_other_files(files: list[str], notebooks: list[Submission]) -> list[Submission]:
    """List each file with the work that it clearly belongs to, and return the rest as new work."""
    work_at = defaultdict(list)
    for one in notebooks:
        for place in [owner(one.file), *folders_above(one.file)]:
            work_at[place].append(one)
    strays = []
    for file in files:
        places = [owner(file)]
        if PurePosixPath(file).suffix.lower() in FIGURES_AND_DATA and not on_platform(file):
            places += folders_above(file)
        nearest = next((work_at[place] for place in places if work_at[place]), [])
        students = {one.student.casefold() or one.file for one in nearest}
        if len(students) == 1:
            nearest[0].other_files.append(file)
        else:
            stray = Submission(file, ["no notebook here: ask for the .ipynb file"])
            strays.append(stray)
            work_at[owner(file)] = [stray]
    return strays


def owner(file: str) -> str:
    """Return a pattern for the files of the same student: a platform's, or else "path/name.*"."""
    if match := on_platform(file):
        return f"{file[: match.start('name')]}{match['name']}_*{match['number']}_*"
    return f"{file.removesuffix(PurePosixPath(file).suffix)}.*"


def on_platform(file: str) -> re.Match[str] | None:
    """Find the student's name and number in a path that comes from Moodle or Canvas."""
    return MOODLE.search(file) or ANONYMOUS.search(file) or CANVAS.search(file)


def read(file: str, data: bytes, sources: dict[str, NotebookNode]) -> Submission:
    """Tell the student and the assignment from a notebook's contents, whatever its name."""
    try:
        cells = [bare(cell) for cell in json.loads(data)["cells"] if cell["cell_type"] != "raw"]
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
        return Submission(file, ["damaged or not a notebook: ask for it again"])
    student = student_id(cells)
    assignment = recognise(cells, sources)
    if not assignment:
        return Submission(file, ["none of the assignments"], student)
    notes = [] if student else ["STUDENT_ID is not filled in"]
    fingerprint = hashlib.sha256(data).hexdigest()[:10]
    return Submission(file, notes, student, assignment, fingerprint, cells)


def bare(cell: dict) -> NotebookNode:
    """Keep a cell's text and, as metadata, its name. Outputs and claimed points are left out."""
    text = "".join(cell["source"]).encode(errors="replace").decode()
    grading = cell.get("metadata", {}).get("nbgrader") or {}
    name = grading.get("grade_id") or cell.get("id")
    if text.startswith(SELF_CHECK):  # a test that was pasted as text has lost its metadata
        name = text.splitlines()[0].removeprefix(SELF_CHECK)
    if cell["cell_type"] == "code":
        return nbformat.v4.new_code_cell(text, metadata={"was": str(name)})
    return nbformat.v4.new_markdown_cell(text, metadata={"was": str(name)})


def student_id(cells: list[NotebookNode]) -> str:
    """Return the last value typed for STUDENT_ID, without running anything."""
    code = "\n".join(cell.source for cell in cells if cell.cell_type == "code")
    for text in reversed(re.findall(r"^STUDENT_ID *= *(.{1,200})", code, re.M)):
        with contextlib.suppress(ValueError, SyntaxError, TypeError):
            return str(ast.literal_eval(text)).strip()
    return ""


def recognise(cells: list[NotebookNode], sources: dict[str, NotebookNode]) -> str:
    """Return the assignment that has the most lines of its own in the notebook, or ""."""
    seen = {line for cell in cells for line in cell.source.splitlines()}
    shared = {}
    for name, source in sources.items():
        given = "\n".join(map(student_text, source.cells))
        shared[name] = seen.intersection(given.splitlines())
    own = {}
    for name, lines in shared.items():
        elsewhere = [shared[other] for other in shared if other != name]
        own[name] = len(lines.difference(*elsewhere))
    best = max(own, key=lambda name: own[name])
    return best if own[best] >= MIN_OWN_LINES else ""
