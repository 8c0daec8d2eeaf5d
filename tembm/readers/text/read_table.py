"""The one reader of text tables: find the table, check its rows, and let pandas read it."""

import io
import re
from contextlib import suppress

import numpy as np
import pandas as pd

from tembm.readers.notes import note
from tembm.readers.table import SAMPLE_LINES, Table, as_text, listed
from tembm.readers.text.check_rows import CheckedRows, inspected_rows, regular_rows
from tembm.readers.text.decode import as_utf8, workbook_sheets
from tembm.readers.text.find_table import Layout, find_layout
from tembm.readers.text.parse_cells import MISSING, is_datum, kind

_HEAD_BYTES = 1_000_000  # in which the table must start
_HEAD_LINES = 10 * SAMPLE_LINES  # comments included
_AREA_NAME = re.compile(r"[A-Z]{2,3}\|")  # ENTSO-E ends its header with one, above no cells
_QUOTED_LINE = re.compile(r'^"((?:[^"\n]|"")*)"[;,]*$', re.M)
# Before version 3.1, pandas could miss the last digit of a float unless asked not to.
_PANDAS_VERSION = tuple(int(part) for part in pd.__version__.split(".")[:2])
_EXACT = {"float_precision": "round_trip"} if _PANDAS_VERSION < (3, 1) else {}


def read_table(
    content: bytes,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> "TextTable":
    """Find the table in a text file or a workbook."""
    if decimal not in (None, ".", ","):
        raise ValueError(f"decimal is {decimal!r}; pass '.' or ','.")
    texts = workbook_sheets(content, sheet) or {"": as_utf8(content, encoding)}
    tables = {}
    for name, text in texts.items():
        text = _unquote_lines(text)
        if layout := find_layout(_head(text), decimal):
            tables[name] = TextTable(text, layout, decimal)
    # A sheet of notes may hold a date or a figure, but not rows of them.
    tables = {name: table for name, table in tables.items() if len(table.sample) > 1} or tables
    if len(tables) > 1:
        raise ValueError(f"Several sheets hold a table; pass sheet= one of {listed(list(tables))}.")
    if not tables:
        raise ValueError(
            f"No table starts in the first {SAMPLE_LINES} lines of the file. Export columns of "
            "times and numbers, as CSV or .xlsx."
        )
    (table,) = tables.values()
    # A separator inside one name would shift all the names after it.
    for i in range(table.layout.row_size, len(table.names)):
        name = table.names[i]
        if table.labels[i] and table.kinds[i] == "missing" and not _AREA_NAME.match(name):
            note(
                "The header has more names than the first rows have cells. Names were matched from "
                f"the left, which leaves {name!r} empty; if that is wrong, choose columns by "
                "position."
            )
            break
    return table


def _head(text: bytes) -> list[str]:
    return text[:_HEAD_BYTES].decode(errors="ignore").split("\n")[:_HEAD_LINES]


def _unquote_lines(text: bytes) -> bytes:
    """Undo what a spreadsheet does when it takes each line of a CSV file for one cell."""
    lines = [line for line in _head(text)[:SAMPLE_LINES] if line]
    quoted = [match[1] for match in map(_QUOTED_LINE.fullmatch, lines) if match]
    whole_rows = [cell for cell in quoted if kind(cell) == "text"]
    if len(whole_rows) <= len(lines) / 2:
        return text
    return _QUOTED_LINE.sub(lambda match: match[1].replace('""', '"'), text.decode()).encode()


def _has_row_of_words(cells: pd.DataFrame, plain: list[int]) -> bool:
    """A row with no number is data only if it has a date or a track's number."""
    numberless = cells[cells[plain].isna().all(axis=1)].to_numpy()
    return not all(any(is_datum(str(cell).strip()) for cell in row) for row in numberless)


class TextTable(Table):
    """A table in UTF-8 text whose layout is known. Its rows are numbered by their lines."""

    def __init__(self, content: bytes, layout: Layout, decimal: str | None) -> None:
        super().__init__(layout.labels)
        self.content, self.layout, self.decimal = content, layout, decimal
        self.sample = layout.sample
        self.separator, self.preamble = layout.separator, layout.preamble
        self._inspected: CheckedRows | None = None

    def load(self, numbers: set[int], texts: set[int], names: set[int]) -> pd.DataFrame:
        columns = numbers | texts | names
        plain = [i for i in numbers - texts - names if self.kinds[i] == "number"]
        cells = None
        if plain and not self._inspected and (rows := regular_rows(self.content, self.layout)):
            cells = self._read_numbers(rows, columns, plain)
        if cells is None or _has_row_of_words(cells, plain):
            self._inspected = self._inspected or inspected_rows(self.content, self.layout)
            cells = self._read_numbers(self._inspected, columns, plain)
            if cells is None:
                cells = self._read_csv(self._inspected, columns, [], ".")
        for i in names:
            cells[i] = self._track_names(cells[i])
        return cells

    def check_counted_rows(self) -> None:
        if blank := self._inspected and self._inspected.blank_lines:
            note(
                f"{len(blank)} blank line(s), from line {blank[0]}, were taken for lost points "
                "where they lie inside a path; delete them if they are not."
            )

    def _read_numbers(
        self, rows: CheckedRows, columns: set[int], plain: list[int]
    ) -> pd.DataFrame | None:
        """Let pandas convert the `plain` columns. None means that they need `Table.numbers`."""
        marks = {self.decimal} if self.decimal else self.sample_marks
        if not marks and self.separator == ",":
            marks = {"."}
        if len(marks) != 1:
            return None
        try:
            cells = self._read_csv(rows, columns, plain, min(marks))
        except ValueError:  # a thousands separator, a currency sign or a bad cell
            return None
        overflowed = any(np.isinf(cells[i]).any() for i in plain)  # "inf" is a gap, 1e999 a typo
        return None if overflowed else cells

    def _read_csv(
        self, rows: CheckedRows, columns: set[int], plain: list[int], decimal: str
    ) -> pd.DataFrame:
        file = io.BytesIO(rows.content)
        file.seek(rows.start)
        cells = pd.read_csv(
            file,
            sep=rows.separator,
            names=range(len(self.names)),
            usecols=columns,
            dtype={i: float if i in plain else object for i in columns},
            nrows=len(rows.lines),
            decimal=decimal,
            skipinitialspace=True,
            skip_blank_lines=False,
            keep_default_na=False,
            na_values=dict.fromkeys(plain, MISSING),
            **_EXACT,
        )
        return cells.set_axis(rows.lines)

    def _track_names(self, cells: pd.Series) -> pd.Series:
        """Return numbers if they are whole and tell the same tracks apart, or else the text."""
        codes, spellings = pd.factorize(cells)
        text = as_text(pd.Series(spellings)).rename(cells.name)
        names = text.mask(text.isin(MISSING))
        with suppress(ValueError):
            numbers = self.numbers(text)
            exact = not (numbers % 1).any() and numbers.abs().max() < 2**53
            if exact and numbers.nunique() == names.nunique():  # 1.1 and 1.10 are two tracks
                names = numbers
        return names.take(codes).set_axis(cells.index)
