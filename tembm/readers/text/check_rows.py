"""The check on every row of a text table.

pandas pads a short row and trims a long one, which would hide a shifted cell. So it gets a file
as it stands only if all lines are alike. Otherwise it gets the rows that pass an inspection.
"""

import csv
import io
import itertools
import re
from collections.abc import Iterator
from dataclasses import dataclass

import pandas as pd

from tembm.readers.notes import note
from tembm.readers.table import key, listed, units_differ
from tembm.readers.text.find_table import REMARK, Layout, split_lines
from tembm.readers.text.parse_cells import MISSING, is_datum

_COMMENT_LINE = re.compile(rb'\n[ "]*[#%/]')


@dataclass
class CheckedRows:
    """Rows as wide as the header, which pandas can read without hiding anything."""

    content: bytes
    start: int  # the byte of `content` at which they begin
    separator: str
    lines: pd.Index  # each row's line in the file, from 1
    blank_lines: list[int]  # they stand here as empty rows


def regular_rows(content: bytes, layout: Layout) -> CheckedRows | None:
    """Return the rows as they stand, if each has the punctuation of the first and no comment.

    A line of words may still be among them, which shows when their numbers are read.
    """
    start = sum(map(len, itertools.islice(io.BytesIO(content), layout.first_line)))
    has_marks = any(content.find(mark, start) >= 0 for mark in b"#%/")  # far quicker to look for
    if layout.separator == " " or (has_marks and _COMMENT_LINE.search(content, start)):
        return None
    # Delete all but separators, quotes and line ends: what is left must repeat line by line.
    others = bytes(set(range(256)) - set(b'"\n' + layout.separator.encode()))
    marks = content.rstrip(b"\n").translate(None, others) + b"\n"
    marks = marks.split(b"\n", layout.first_line)[-1]
    first_marks, count = marks[: marks.index(b"\n") + 1], marks.count(b"\n")
    if marks != first_marks * count or first_marks.count(b'"') % 2:
        return None
    _, first_row = next(_numbered_rows(content, layout))
    if len(first_row) != len(layout.labels):
        return None
    lines = pd.RangeIndex(count) + layout.first_line + 1
    return CheckedRows(content, start, layout.separator, lines, [])


def inspected_rows(content: bytes, layout: Layout) -> CheckedRows:
    """Go through the rows one by one, and write out those that hold data or mark a gap."""
    width = len(layout.labels)
    # The first column of data: a remark or a header has no number there.
    lead = next((i for i, cell in enumerate(layout.sample[-1]) if is_datum(cell)), 0)
    header = [column[0] if column else "" for column in layout.labels]
    out = io.TextIOWrapper(io.BytesIO(), encoding="utf-8", newline="")
    writer = csv.writer(out, delimiter="\t", lineterminator="\n")
    lines, blank, short, remarks = [], [], [], []
    filled = 0  # rows up to the last that is not empty: spreadsheets leave empty ones at the end
    for line, row in _numbered_rows(content, layout):
        usual = len(row) == width and row[lead][-1:].isdigit() and not REMARK.match(row[0])
        if not usual:
            row = [cell.strip() for cell in row]
            if row == [] or (row == [""] and width > 1):
                blank.append(line)
            elif MISSING.issuperset(row):
                pass  # a lost point
            elif any(header) and _repeats_header(line, row, header):
                continue
            elif REMARK.match(row[0]) or (width > 1 and not any(map(is_datum, row))):
                remarks.append(f"line {line} ({' '.join(row).strip()[:40]!r})")
                continue
            else:
                # With spaces for separators, nothing shows which cell of a short row is absent.
                if any(row[width:]) or (layout.separator == " " and len(row) < width):
                    raise ValueError(
                        f"Line {line} has {len(row)} cells under {width} column names. Mend it, or "
                        "put quotes round cells and names that hold the separator."
                    )
                if len(row) < min(layout.row_size, width):
                    short.append(line)
            row = (row + [""] * width)[:width]
        writer.writerow(row)
        lines.append(line)
        if any(row):
            filled = len(lines)
    if not filled:
        raise ValueError("The table has no rows of data; export it again.")

    unfinished = content.rpartition(b"\n")[2]  # a last line that has no line end
    if unfinished and (line in short or unfinished.count(b'"') % 2):
        raise ValueError(
            f"The file seems cut off in line {line}; export it again, or delete that line."
        )
    if short:
        note(
            f"{len(short)} row(s), from line {short[0]}, have fewer cells than the others; "
            "their last cells were taken as empty."
        )
    if remarks:
        note(f"Left out {len(remarks)} line(s) with no data, from {remarks[0]}.")
    out.seek(0)
    blank = [n for n in blank if n < lines[filled - 1]]
    return CheckedRows(out.buffer.read(), 0, "\t", pd.Index(lines[:filled]), blank)


def _numbered_rows(content: bytes, layout: Layout) -> Iterator[tuple[int, list[str]]]:
    """Yield each row with its line, and refuse a quote that swallows the rows after it."""
    text = io.TextIOWrapper(io.BytesIO(content), encoding="utf-8")
    reader = split_lines(itertools.islice(text, layout.first_line, None), layout.separator)
    line = layout.first_line
    separators_in_a_row = len(layout.labels) - 1
    try:
        for row in reader:
            if layout.first_line + reader.line_num > line + 1:
                wrapped = [cell for cell in row if "\n" in cell]
                if any(cell.count(layout.separator) >= separators_in_a_row for cell in wrapped):
                    raise csv.Error
            line = layout.first_line + reader.line_num
            if row or (reader.line_num - 1) % layout.step == 0:  # not between double-spaced rows
                yield line, row
    except csv.Error:
        raise ValueError(f"Line {line + 1} opens a quote and never closes it.") from None


def _repeats_header(line: int, row: list[str], header: list[str]) -> bool:
    """Recognise the header of a second file that was joined to the first."""
    keys, expected = [key(cell) for cell in row], [key(cell) for cell in header]
    if sorted(keys) == sorted(expected) and (
        keys != expected or any(map(units_differ, row, header))
    ):
        raise ValueError(
            f"Line {line} starts the section {listed(row)}, whose columns differ in order, unit or "
            f"meaning from those of the section {listed(header)}. Save the section that you want "
            "as a file of its own."
        )
    return keys == expected
