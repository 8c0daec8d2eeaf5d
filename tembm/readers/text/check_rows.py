"""The check on every row of a text table.

pandas pads a short row and trims a long one, which would hide a shifted cell. So it gets a file
as it stands only if all lines are alike. Otherwise it gets the rows that pass an inspection.
"""

import csv
import io
import itertools
import re
from collections.abc import Iterator
from dataclasses import dataclass, field

import pandas as pd

from tembm.readers.table import key, units_differ
from tembm.readers.text.find_table import REMARK, Layout, split_lines
from tembm.readers.text.parse_cells import MISSING, is_datum

_COMMENT_LINE = re.compile(rb'\n[ "]*[#%/]')
_LINE_END = re.compile(rb"\r\n?|\n")


@dataclass
class SoundRows:
    """Rows of one width, which pandas can read without hiding anything."""

    content: bytes
    start: int  # the byte of `content` at which they begin
    separator: str
    width: int
    lines: pd.Index  # each row's line in the file, from 1
    blank_lines: list[int] = field(default_factory=list)  # they stand here as empty rows


def regular_rows(content: bytes, layout: Layout) -> SoundRows | None:
    """Return the rows as they stand, if each has the punctuation of the first and no comment.

    A line of words may still be among them, which shows when their numbers are read.
    """
    if layout.separator == " " or layout.row_size > len(layout.labels):
        return None
    start = 0
    for line_end in itertools.islice(_LINE_END.finditer(content), layout.first_line):
        start = line_end.end()
    tail = content[-100:]
    stop = len(content) - len(tail) + len(tail.rstrip(b"\r\n"))
    first_end = _LINE_END.search(content, start)
    if first_end is None or first_end[0] == b"\r":
        return None
    first_row = next(split_lines([content[start : first_end.start()].decode()], layout.separator))
    if len(first_row) != layout.row_size:
        return None
    has_marks = any(content.find(mark, start) >= 0 for mark in b"#%/")  # far quicker to look for
    if has_marks and _COMMENT_LINE.search(content, start):
        return None

    # Delete all but separators, quotes and line ends: what is left must repeat line by line.
    others = bytes(set(range(256)) - set(b'"\r\n' + layout.separator.encode()))
    above = len(content[:start].translate(None, others))
    below = len(content) - stop
    marks = content.translate(None, others)
    marks = marks[above : len(marks) - below] + first_end[0]
    first_marks = content[start : first_end.end()].translate(None, others)
    count = len(marks) // len(first_marks)
    if marks != first_marks * count or first_marks.count(b'"') % 2:
        return None

    lines = pd.RangeIndex(layout.first_line + 1, layout.first_line + 1 + count)
    return SoundRows(content, start, layout.separator, layout.row_size, lines)


def inspected_rows(content: bytes, layout: Layout, notes: list[str]) -> SoundRows:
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
                _check_width(line, row, width, layout.separator)
                if len(row) < min(layout.row_size, width):
                    short.append(line)
            row = (row + [""] * width)[:width]
        writer.writerow(row)
        lines.append(line)
        if any(row):
            filled = len(lines)
    if not filled:
        raise ValueError("The table has no rows of data; export it again.")

    _check_ending(content, line, short)
    if short:
        notes.append(
            f"{len(short)} row(s), from line {short[0]}, have fewer cells than the others; "
            "their last cells were taken as empty."
        )
    if remarks:
        notes.append(f"Left out {len(remarks)} line(s) with no data, from {remarks[0]}.")
    out.seek(0)
    blank = [n for n in blank if n < lines[filled - 1]]
    return SoundRows(out.buffer.read(), 0, "\t", width, pd.Index(lines[:filled]), blank)


def _check_ending(content: bytes, last_line: int, short: list[int]) -> None:
    """Refuse a last line that has no line end, and lacks cells or a closing quote."""
    unfinished = content[max(content.rfind(b"\n"), content.rfind(b"\r")) + 1 :]
    if unfinished and (last_line in short[-1:] or unfinished.count(b'"') % 2):
        raise ValueError(
            f"The file is cut off in line {last_line}; export it again, or delete that."
        )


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
            is_spacer = layout.double_spaced and (line - layout.first_line) % 2 == 0 and not row
            if not is_spacer:
                yield line, row
    except csv.Error:
        raise ValueError(f"Line {line + 1} opens a quote and never closes it.") from None


def _repeats_header(line: int, row: list[str], header: list[str]) -> bool:
    """Recognise the header of a second file that was joined to the first."""
    keys, expected = [key(cell) for cell in row], [key(cell) for cell in header]
    if keys != expected and sorted(keys) == sorted(expected):
        raise ValueError(f"Line {line} reorders the columns; split the file there.")
    if keys == expected and any(map(units_differ, row, header)):
        raise ValueError(f"Line {line} changes the units of the columns; split the file there.")
    return keys == expected


def _check_width(line: int, row: list[str], width: int, separator: str) -> None:
    # With spaces for separators, nothing shows which cell of a short row is absent.
    if any(row[width:]) or (separator == " " and len(row) < width):
        raise ValueError(
            f"Line {line} has {len(row)} cells under {width} column names. Mend it, or put "
            "quotes round cells and names that hold the separator."
        )
