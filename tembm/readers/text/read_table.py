"""The one reader of text tables: `layout` finds the table, `rows` checks it, pandas reads it."""

import io
import re
from collections.abc import Iterable

import numpy as np
import pandas as pd

from tembm.readers.table import Rows, Table, listed
from tembm.readers.text import decode as files
from tembm.readers.text.check_rows import SoundRows, inspected_rows, regular_rows
from tembm.readers.text.find_table import SAMPLE_LINES, Layout, find_layout
from tembm.readers.text.parse_cells import MISSING, is_datum, kind

_HEAD_BYTES = 1_000_000  # in which the table must start
_HEAD_LINES = 10 * SAMPLE_LINES  # comments included
_QUOTED_LINE = re.compile(rb'^"((?:[^"\r\n]|"")*)"[;,]*(?=\r?$)', re.M)
# Before version 3.1, pandas could miss the last digit of a float unless asked not to.
_PANDAS_VERSION = tuple(int(part) for part in pd.__version__.split(".")[:2])
_EXACT = {"float_precision": "round_trip"} if _PANDAS_VERSION < (3, 1) else {}


def read_table(
    content: bytes,
    *,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> "TextTable":
    """Find the table in a text file or a workbook."""
    if decimal not in (None, ".", ","):
        raise ValueError(f"decimal is {decimal!r}; pass '.' or ','.")
    if sheets := files.workbook_sheets(content, sheet):
        texts = {name: text.encode() for name, text in sheets.items()}
    else:
        texts = {"": files.as_utf8(content, encoding)}
    tables = {}
    for name, text in texts.items():
        text = _unquote_lines(text)
        lines = [line.decode(errors="ignore") for line in _head(text)]
        if layout := find_layout(lines, decimal):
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
    return table


def _head(text: bytes) -> list[bytes]:
    return text[:_HEAD_BYTES].splitlines()[:_HEAD_LINES]


def _unquote_lines(text: bytes) -> bytes:
    """Undo what a spreadsheet does when it takes each line of a CSV file for one cell."""
    lines = [line for line in _head(text)[:SAMPLE_LINES] if line]
    quoted = [match[1] for match in map(_QUOTED_LINE.fullmatch, lines) if match]
    whole_rows = [cell for cell in quoted if kind(cell.decode(errors="ignore")) == "text"]
    if len(whole_rows) <= len(lines) / 2:
        return text
    return _QUOTED_LINE.sub(lambda match: match[1].replace(b'""', b'"'), text)


class TextTable(Table):
    """A table in UTF-8 text whose layout is known. Its rows are numbered by their lines."""

    def __init__(self, content: bytes, layout: Layout, decimal: str | None) -> None:
        super().__init__(layout.labels)
        self.content, self.layout, self.decimal = content, layout, decimal
        self.separator, self.preamble = layout.separator, layout.preamble
        self.notes += layout.notes
        self._inspected: SoundRows | None = None

    @property
    def sample(self) -> Rows:
        return self.layout.sample

    def read(
        self, *, numbers: Iterable[int] = (), texts: Iterable[int] = (), names: Iterable[int] = ()
    ) -> pd.DataFrame:
        numbers, texts, names = set(numbers), set(texts), set(names)
        types = dict.fromkeys(numbers | texts | names, "object")
        plain = [i for i in numbers - texts - names if self.kinds[i] == "number"]
        cells = self._read_regular(types, plain)
        if cells is None:
            cells = self._read_inspected(types, plain)
        for i in types:
            if i in names:
                cells[i] = self._track_names(cells[i])
            elif cells[i].dtype != float:
                stripped = np.array(list(map(str.strip, cells[i].tolist())), dtype=object)
                cells[i] = pd.Series(stripped, index=cells.index, dtype=object)
        return cells

    def check_counted_rows(self) -> None:
        blank = self._inspected.blank_lines if self._inspected else []
        if blank:
            self.notes.append(
                f"{len(blank)} blank line(s), from line {blank[0]}, were taken for lost points "
                "where they lie inside a path; delete them if they are not."
            )

    def _read_regular(self, types: dict[int, str], plain: list[int]) -> pd.DataFrame | None:
        """Read the file as it stands. None means that its rows need to be inspected."""
        if self._inspected or not plain:
            return None
        rows = regular_rows(self.content, self.layout)
        cells = self._read_numbers(rows, types, plain) if rows else None
        if cells is None:
            return None
        # A row with no number is data only if it has a date or a track's number.
        numberless = cells[cells[plain].isna().all(axis=1)].drop(columns=plain)
        for row in numberless.to_numpy():
            if not any(is_datum(str(cell).strip()) for cell in row):
                return None
        return cells

    def _read_inspected(self, types: dict[int, str], plain: list[int]) -> pd.DataFrame:
        if self._inspected is None:
            self._inspected = inspected_rows(self.content, self.layout, self.notes)
        cells = self._read_numbers(self._inspected, types, plain)
        return self._read_csv(self._inspected, types) if cells is None else cells

    def _read_numbers(
        self, rows: SoundRows, types: dict[int, str], plain: list[int]
    ) -> pd.DataFrame | None:
        """Let pandas convert the `plain` columns. None means that they need `Table.numbers`."""
        marks = {self.decimal} if self.decimal else self.sample_marks
        if not marks and self.separator == ",":
            marks = {"."}
        if len(marks) != 1:
            return None
        try:
            cells = self._read_csv(rows, types | dict.fromkeys(plain, "float64"), min(marks))
        except ValueError:  # a thousands separator, a currency sign or a bad cell
            return None
        overflowed = any(np.isinf(cells[i]).any() for i in plain)  # "inf" is a gap, 1e999 a slip
        return None if overflowed else cells

    def _read_csv(self, rows: SoundRows, types: dict[int, str], decimal: str = ".") -> pd.DataFrame:
        present = {i: dtype for i, dtype in types.items() if i < rows.width}
        file = io.BytesIO(rows.content)
        file.seek(rows.start)
        cells = pd.read_csv(
            file,
            sep=rows.separator,
            header=None,
            names=range(rows.width),
            usecols=list(present) or [0],
            dtype=present,
            nrows=len(rows.lines),
            decimal=decimal,
            skipinitialspace=True,
            skip_blank_lines=False,
            keep_default_na=False,
            na_values={i: MISSING for i, dtype in present.items() if dtype == "float64"},
            **_EXACT,
        )
        cells.index = rows.lines
        for i in types.keys() - present.keys():  # a name above no cells
            cells[i] = ""
        return cells

    def _track_names(self, cells: pd.Series) -> pd.Series:
        """Return numbers if they are whole and tell the same tracks apart, or else the text."""
        codes, spellings = pd.factorize(cells.to_numpy())
        text = pd.Series([name.strip() for name in spellings], dtype=object, name=cells.name)
        names = text.mask(text.isin(MISSING))
        try:
            numbers = self.numbers(text)
        except ValueError:
            pass
        else:
            exact = (numbers.dropna() % 1 == 0).all() and numbers.abs().max() < 2**53
            if exact and numbers.nunique() == names.nunique():  # 1.1 and 1.10 are two tracks
                names = numbers
        return pd.Series(names.to_numpy()[codes], index=cells.index, dtype=names.dtype)
