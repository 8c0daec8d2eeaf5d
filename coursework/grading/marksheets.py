"""The sheets of a grading run: written.csv, which the teacher fills in, and grades.csv."""

import csv
import io
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from tembm.readers.text.decode import SEPARATORS, decode

Row = dict[str, Any]
Key = tuple[str, str]
WRITTEN = ("report", "student", "question", "out_of", "marks")


def as_text(value: object) -> object:
    """Keep a spreadsheet from running a student's ID or file name as a formula."""
    risky = isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{value}" if risky else value


def write(path: Path, columns: Sequence[str], rows: list[Row]) -> None:
    """Replace `path` in one step, so that a failure leaves the old file whole."""
    draft = path.with_suffix(".part")
    # The mark tells Excel that this is UTF-8; the quotes keep a semicolon from starting a cell.
    with draft.open("w", newline="", encoding="utf-8-sig", errors="replace") as stream:
        writer = csv.writer(stream, quoting=csv.QUOTE_NONNUMERIC)
        writer.writerow(map(as_text, columns))
        writer.writerows([as_text(row.get(column, "")) for column in columns] for row in rows)
    draft.replace(path)


def read_text(path: Path) -> str:
    """Read a file in any of the encodings in which a spreadsheet program saves."""
    try:
        return decode(path.read_bytes())
    except ValueError as error:
        raise ValueError(f"{path} is not plain text; save it as CSV.") from error


def read_written(path: Path) -> list[Row]:
    """Read the teacher's sheet, separated by commas, semicolons or tabs."""
    text = read_text(path)
    separator = _separator(text)
    if separator is None:
        raise ValueError(f"{path} needs the columns {', '.join(WRITTEN)}; restore its first row.")
    stream = io.StringIO(text)
    columns: list[str] = []
    for number, title in enumerate(next(csv.reader(stream, delimiter=separator)), start=1):
        # Comments under a blank or repeated title must not overwrite one another.
        columns.append(f"{title} (column {number})" if title in columns else title)
    rows = list(csv.DictReader(stream, columns, delimiter=separator, restval=""))
    if any(None in row for row in rows):
        raise ValueError(f"{path} has a row with too many cells; write 1.5, not 1,5.")
    return rows


def answer_key(report: str, question: str) -> Key:
    """Identify an answer by the end of its report's name, which depends on the contents alone.

    So marks outlast a renamed file, and those entered under version 0.1.0's names still count.
    """
    return report.rpartition("-")[2], question


def written_marks(path: Path, questions: list[Row]) -> dict[Key, float]:
    """Add new `questions` to the sheet, and return the marks so far by `answer_key`.

    The teacher's rows and columns all stay, also those of files that have since been removed.
    """
    rows = read_written(path) if path.exists() else []
    wanted = {answer_key(row["report"], row["question"]): row for row in questions}
    marks: dict[Key, float] = {}
    renamed = False
    for number, row in enumerate(rows, start=2):
        key = answer_key(row["report"], row["question"])
        if key not in wanted:
            continue
        renamed |= row["report"] != wanted[key]["report"]
        row["report"] = wanted[key]["report"]
        if row["marks"].strip():
            mark = as_number(row["marks"])
            if not 0 <= mark <= wanted[key]["out_of"] or key in marks:
                raise ValueError(
                    f"Row {number} of {path} has the mark {row['marks']!r}; give each question "
                    f"one mark, here a number from 0 to {wanted[key]['out_of']}."
                )
            marks[key] = mark
    listed = {answer_key(row["report"], row["question"]) for row in rows}
    new = [row for key, row in wanted.items() if key not in listed]
    if new or renamed:
        write(path, list(rows[0]) if rows else WRITTEN, rows + new)
    return marks


def as_number(text: str) -> float:
    """Read a number with a decimal point or comma. Anything else is NaN."""
    try:
        return float(text.replace(",", "."))
    except ValueError:
        return float("nan")


def _separator(text: str) -> str | None:
    """Return the separator under which the first line names all the columns, or None."""
    first_line = text.partition("\n")[0]
    for separator in SEPARATORS:
        header = next(csv.reader([first_line], delimiter=separator), [])
        if set(WRITTEN) <= set(header):
            return separator
    return None
