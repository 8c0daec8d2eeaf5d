"""Where the table lies in a text: its separator, its first row of data and its header.

Only the first lines are looked at. The data are found first, because they are regular, and the
header is then whatever stands above them and fits their width.
"""

import csv
import itertools
import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from tembm.readers.table import SAMPLE_LINES, Rows
from tembm.readers.text.decode import SEPARATORS
from tembm.readers.text.parse_cells import MISSING, is_datum, kind, usual_kind

_MAX_HEADER_ROWS = 5
_MAX_LINE = 20_000  # characters that are looked at
# Past this share of the lines, spaces are not tried as the separator. Set on the tests' tables.
_PUNCTUATED_SHARE = 0.6

REMARK = re.compile(r"\s*(#+|%+|//)(\s|$)")
# Above the table, a comment needs no space after its mark.
# Not "#12", which may name a track, nor a spreadsheet's "#N/A" and "#REF!".
_COMMENT = re.compile(r"\s*(#+(?!\d|N/A|NV|[A-Z/0]+[!?])|%+|//)")
_COMMENT_OR_BLANK = re.compile(_COMMENT.pattern + r"|\s*$")
# Spaces that do not separate: before a time of day, before AM or PM, and before a unit.
_BINDING_SPACE = re.compile(r"(?<=\d) (?=\d\d?:\d\d)| (?=[AP]M\b)|(?<=\w) (?=[(\[])")
# A spreadsheet's error, figures with no letter, or a word before a decimal number.
_DAMAGED_VALUE = re.compile(r"#[A-Z/0]+[!?]|[^\w#%]*\d[\W\d]*|[^\s#%]+ [-+]?\d+[.,]\d+")


@dataclass
class Layout:
    """What must be known of a text before pandas can read it."""

    separator: str
    first_line: int  # of the data, counted from 0
    row_size: int  # the usual number of cells, which may be less than that of the names
    labels: Rows  # for each column, its cell in every header row
    sample: Rows  # the first rows of data, as wide as the header
    preamble: str
    step: int  # lines from one row to the next


def split_lines(lines: Iterable[str], separator: str) -> Any:
    """Return a `csv.reader` of the lines."""
    if separator == " ":
        lines = (_BINDING_SPACE.sub("\xa0", line.strip()) for line in lines)
    return csv.reader(lines, delimiter=separator, skipinitialspace=True)


def find_layout(lines: list[str], decimal: str | None) -> Layout | None:
    """Find the table in the first lines of a text, or return None if there is none."""
    comments = len(list(itertools.takewhile(_COMMENT_OR_BLANK.match, lines)))
    lines = _join_wrapped_cells([line[:_MAX_LINE] for line in lines[: comments + SAMPLE_LINES]])
    # A comment may hold names, or a table of its own, but never the data.
    uncommented = [""] * comments + ["" if REMARK.match(ln) else ln for ln in lines[comments:]]
    separator = _find_separator(uncommented)
    if _is_one_column(uncommented, separator, decimal):
        return _one_column(lines)
    rows = [_cells(line, separator) for line in uncommented]
    size, kinds = _usual_row(rows)
    start = _first_data_row(rows, kinds)
    if start is None:
        return None

    above = [_header_cells(line, separator, rows[start:], size) for line in lines[:start]]
    step = _line_step(lines[start:])
    top = _top_of_header(above, size, step)
    # A damaged or empty first row is still data, and not a further row of the header.
    for n in range(min(top + 1, start), start):
        if _count_fitting(rows[n], kinds) or _is_gap(rows[n]):
            start = n
            break
    # DeepLabCut names its header rows, which may hold numbers as names, and blank lines between.
    scorer, coords = (_first_row_with(word, rows) for word in ("scorer", "coords"))
    if 0 <= scorer < coords:
        above, top = rows, scorer
        start = next((n for n in range(coords + 1, len(rows)) if rows[n]), start)
    header = [row for row in above[top:start] if any(row)]
    if separator == " " and header:
        header = _spaced_header(header, lines[top], lines[start], size)
    if header and len(header[0]) == size - 1 and lines[start].startswith('"1"'):
        header[0].insert(0, "")  # R names its rows, but not their column

    width = len(header[0]) if header else size
    labels = [[row[i] for row in header if i < len(row) and row[i]] for i in range(width)]
    data = [row for row in rows[start:] if _count_fitting(row, kinds)]
    sample = [(row + [""] * width)[:width] for row in data]
    preamble = "\n".join(lines[:top])
    return Layout(separator, start, size, labels, sample, preamble, step) if sample else None


def _line_step(lines: list[str]) -> int:
    """Return 2 if every other line is blank, as after line ends were translated twice."""
    return 2 if any(lines[2:]) and not any(lines[1::2]) else 1


def _cells(line: str, separator: str) -> list[str]:
    return [cell.strip() for cell in next(split_lines([line], separator), [])]


def _first_row_with(word: str, rows: Rows) -> int:
    return next((n for n, row in enumerate(rows) if word in map(str.lower, row)), -1)


def _is_gap(row: list[str]) -> bool:
    return bool(row) and MISSING.issuperset(row)


def _join_wrapped_cells(lines: list[str]) -> list[str]:
    """Put a quoted name that spans lines on one, and leave the others blank to keep the count."""
    unpaired = [n for n, line in enumerate(lines) if line.count('"') % 2]
    for first, last in reversed(list(zip(unpaired[::2], unpaired[1::2], strict=False))):
        opens_a_cell = re.search(r'(^|[\t;,|])"[^"]*$', lines[first])
        if opens_a_cell and last - first < _MAX_HEADER_ROWS:
            lines[first : last + 1] = [" ".join(lines[first : last + 1])] + [""] * (last - first)
    return lines


def _find_separator(lines: list[str]) -> str:
    """Return the separator that leaves the most characters inside whole numbers and dates."""
    lines = [line for line in lines if line]
    # A decimal comma has digits on both sides, and so does not count as punctuation.
    punctuated = sum(bool(re.search(r"[\t;]|\D,|,\D", line)) for line in lines)
    candidates = SEPARATORS if punctuated > _PUNCTUATED_SHARE * len(lines) else SEPARATORS + " "

    def characters_in_data(separator: str) -> int:
        rows = (_cells(line, separator) for line in lines)
        return sum(len(cell) for row in rows if len(row) > 1 for cell in row if is_datum(cell))

    return max(candidates, key=characters_in_data)


def _is_one_column(lines: list[str], separator: str, decimal: str | None) -> bool:
    """Tell a bare column of values from a table: the line 1,5 may be either."""
    lines = [line.strip() for line in lines if line.strip()]
    numbers = [line for line in lines if kind(line.strip('"')) == "number"]
    with_data = [line for line in lines if any(map(is_datum, _cells(line, separator)))]
    if len(numbers) < 2 or len(numbers) <= len(with_data) / 2:
        return False
    if separator == decimal:  # the user has said that 1,5 is one number
        return True
    first = lines.index(numbers[0])
    heading = lines[max(first - 1, 0)]  # the header, or the first value if there is none
    if first > 0 and len(_cells(heading, separator)) > 1:
        # Under "t,x", the line 1,5 is two cells. Under "level, m", the line 1.5 is still one.
        return all(len(_cells(line, separator)) == 1 for line in numbers)
    # The header "level", or a line such as 2 among 1,5 and 2,5, shows that there is one column.
    return any(len(_cells(line, separator)) == 1 for line in [heading, *numbers])


def _one_column(lines: list[str]) -> Layout:
    cells = [line.strip().strip('"') for line in lines]
    start = next(n for n, cell in enumerate(cells) if kind(cell) == "number")
    while start > 0 and lines[start - 1]:  # a lost or damaged first value is not the name
        if cells[start - 1] not in MISSING and not _DAMAGED_VALUE.fullmatch(cells[start - 1]):
            break
        start -= 1
    above = [cell.lstrip("#% ") for cell in cells[:start] if cell]
    sample = [[cell] for cell in cells[start:] if kind(cell) == "number"]
    preamble = "\n".join(above[:-1])
    return Layout("\t", start, 1, [above[-1:]], sample, preamble, _line_step(lines[start:]))


def _usual_row(rows: Rows) -> tuple[int, dict[int, str]]:
    """Return the commonest number of cells, and the kind of each column that holds data."""
    # From the bottom, so that a tie goes to the rows that lie furthest from any title.
    with_data = [row for row in reversed(rows) if len(row) > 1 and any(map(is_datum, row))]
    if not with_data:
        return 0, {}
    size = Counter(map(len, with_data)).most_common(1)[0][0]
    columns = zip(*(row for row in with_data if len(row) == size), strict=True)
    kinds = dict(enumerate(map(usual_kind, columns)))
    return size, {i: usual for i, usual in kinds.items() if usual not in ("missing", "text")}


def _count_fitting(row: list[str], kinds: dict[int, str]) -> int:
    """Count the cells that hold what their column usually does."""
    return sum(kind(row[i]) == usual for i, usual in kinds.items() if i < len(row))


def _first_data_row(rows: Rows, kinds: dict[int, str]) -> int | None:
    """Return the first row that has more data than words in the columns of data."""
    if not kinds:
        return None
    lead = min(kinds)
    fitting = [_count_fitting(row, kinds) for row in rows]
    words = [sum(kind(row[i]) == "text" for i in kinds if i < len(row)) for row in rows]
    # A title may hold a date or a number, so look below a row of names if one comes first.
    first_whole = fitting.index(len(kinds)) if len(kinds) in fitting else 0
    below = words.index(len(kinds)) if len(kinds) in words[:first_whole] else 0
    for n in range(below, len(rows)):
        if fitting[n] > words[n] and (fitting[n] > 1 or kind(rows[n][lead]) == kinds[lead]):
            return n
    return None


def _header_cells(line: str, separator: str, data: Rows, size: int) -> list[str]:
    """Split a line above the data, so that no comment mark or padding takes a column's place."""
    if separator != " ":
        cells = _cells(line, separator)
        names = [cell for cell in cells if cell and not _COMMENT.fullmatch(cell)]
        return names if len(names) == size and names != cells[:size] else cells
    mark = _COMMENT.match(line)
    text = (line[mark.end() :] if mark else line).strip()
    names = _cells(text, " ")
    for splitting in re.split(r"\s*[,;\t]\s*", text), names, re.split(r"\s\s+", text):
        if len(splitting) == size:
            return splitting
    first_column = [row[0] for row in data[:2] if row]
    if mark and len(names) == size - 1 and first_column in (["0", "1"], ["1", "2"]):
        return ["", *names]  # here "#" heads the row numbers
    return names


def _top_of_header(rows: Rows, size: int, step: int) -> int:
    """Return the nearest row above the data that fills their width, or the top one of a run.

    The rows of a run lie `step` lines apart.
    """
    candidates = [n for n, row in enumerate(rows) if any(row[1:]) and not _is_gap(row)]
    misfit = {}
    for n in reversed(candidates[-_MAX_HEADER_ROWS:]):
        filled = 1 + sum(map(bool, rows[n][1:]))  # the first name may be empty
        misfit[n] = max(size - filled, filled - size - 1)  # one name too many still fits
    if not misfit:
        return len(rows)
    top = min(misfit, key=misfit.__getitem__)
    while misfit.get(top - step) == misfit[top]:
        holds_a_figure = any(map(is_datum, rows[top - step])) and not any(map(is_datum, rows[top]))
        if holds_a_figure:  # a title, such as "Pixel size, 0.1"
            break
        top -= step
    return top


def _spaced_header(header: Rows, top_line: str, data_line: str, size: int) -> Rows:
    """Keep the header rows that name every column, since spaces do not show which one is skipped.

    With none left the columns have no names, and the user chooses them by position.
    """
    if len(header[0]) == size - 1 and data_line.startswith('"1"'):  # R
        return header[:1]
    # Over aligned columns, names that begin past the first cell cannot include that cell's.
    first_name = len(top_line) - len(top_line.lstrip("#%/ "))
    cell_starts = [cell.start() for cell in re.finditer(r"\S+", data_line)]
    if "  " in data_line and first_name > max(2, *cell_starts[:2]):
        return []
    return [row for row in header if len(row) == size]
