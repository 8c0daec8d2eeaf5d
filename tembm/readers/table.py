"""Named columns: what a table offers, whether it lies in a file or in memory."""

import re
import unicodedata
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Iterable, Sequence
from functools import cached_property, lru_cache

import numpy as np
import pandas as pd

from tembm.readers.text.parse_cells import MISSING, decimal_mark, kind, to_number, usual_kind

Rows = list[list[str]]

SAMPLE_LINES = 300  # the first lines of a table, from which the kinds of its columns are judged
_BRACKETS = re.compile(r"\(.*?\)|\[.*?\]")
_MAX_LISTED = 12  # names in an error


@lru_cache(maxsize=4096)
def key(name: str) -> str:
    """Reduce a header to its letters and digits, without the unit in brackets."""
    name = unicodedata.normalize("NFKC", name).casefold()
    return re.sub(r"[\W_]", "", _BRACKETS.sub("", name))


def units_differ(first: str, second: str) -> bool:
    """Tell whether two headers each state a unit in brackets, and not the same one."""
    one, other = (key(" ".join(_BRACKETS.findall(name))[1:-1]) for name in (first, second))
    # Micrometres are often written with a plain u.
    return bool(one and other) and one.replace("\u03bc", "u") != other.replace("\u03bc", "u")


def as_text(column: pd.Series) -> pd.Series:
    """Return each cell as text, without the spaces round it."""
    text = [str(value).strip() for value in column.tolist()]
    return pd.Series(text, column.index, dtype=object)


def listed(names: Sequence[object]) -> str:
    """Write a list of names for an error, cut short if it is long."""
    shown = str([name[:40] if isinstance(name, str) else name for name in names[:_MAX_LISTED]])
    return shown if len(names) <= _MAX_LISTED else f"{shown} and {len(names) - _MAX_LISTED} more"


class Table(ABC):
    """Columns that are found by name and read on demand.

    Attributes
    ----------
    labels : list of list of str
        For each column, its cell in every header row.
    names : list of str
        One name a column. A column with no label is named by its position.
    """

    sample: Rows  # the first rows, as text
    decimal: str | None = None  # the decimal mark, if the user gave it
    separator = ","
    preamble = ""  # the text above the header
    dt: float | None = None  # the time between frames, if the source states it apart from the rows
    time_unit: str | None = None
    # For a tracker whose tracks may branch, the pairs of rows that its file links, if it lists any.
    links: list[list[int]] | None = None

    def __init__(self, labels: Rows) -> None:
        self.labels = labels
        tops = Counter(column[0] for column in labels if column)
        self.names = []
        for position, column in enumerate(labels):
            if not column:
                self.names.append(str(position))
            elif tops[column[0]] == 1:
                self.names.append(column[0])
            else:  # the next header row tells equal names apart: "Close AAPL", "Close MSFT"
                self.names.append(" ".join(column[:2]))

    @abstractmethod
    def load(self, numbers: set[int], texts: set[int], names: set[int]) -> pd.DataFrame:
        """Return these columns as the source holds them, for `read` to finish."""

    @abstractmethod
    def check_counted_rows(self) -> None:
        """Note any sign that the rows, which are to be counted as frames, are not evenly spaced."""

    @cached_property
    def kinds(self) -> list[str]:
        """The usual kind of cell near the top of each column."""
        return [usual_kind(column) for column in zip(*self.sample, strict=True)]

    @cached_property
    def sample_marks(self) -> set[str]:
        """The decimal marks that the first rows show beyond doubt."""
        return set(filter(None, map(decimal_mark, zip(*self.sample, strict=True))))

    def read(
        self, numbers: Iterable[int] = (), texts: Iterable[int] = (), names: Iterable[int] = ()
    ) -> pd.DataFrame:
        """Return these columns, with each row's number as its index.

        A column in `numbers` may still come as text or as times, so pass it through
        `Table.numbers`. One in `names` labels tracks, and comes with NaN for a missing label.
        """
        cells = self.load(set(numbers), set(texts), set(names))
        for i in {*numbers, *texts}:
            if i in texts or cells[i].dtype.kind not in "biufmM":
                cells[i] = as_text(cells[i])
        return cells

    def find(self, *patterns: str) -> list[int]:
        """Return the columns whose header matches the first of these patterns that any does."""
        for pattern in map(re.compile, patterns):
            found = [
                position
                for position, labels in enumerate(self.labels)
                if any(pattern.fullmatch(key(label)) for label in labels)
            ]
            if found:
                return found
        return []

    def locate(self, name: str | int) -> int:
        """Return the column that a user means by a name, its first words, or a position."""
        found = [i for i, full in enumerate(self.names) if name in (i, full)]
        if isinstance(name, str) and not found:
            words = re.compile(re.escape(name) + r"(?!\w)", re.I)
            in_any_case = [i for i, full in enumerate(self.names) if words.fullmatch(full)]
            by_first_words = [i for i, full in enumerate(self.names) if words.match(full)]
            by_key = [
                i for i in self.find(key(name) or "-") if not units_differ(name, self.names[i])
            ]
            found = in_any_case or by_key or by_first_words
        if len(found) > 1:
            raise ValueError(
                f"Several columns match {name!r}: {listed([self.names[i] for i in found])}. "
                f"Pass a whole name, or one of the positions {listed(found)}."
            )
        if not found:
            raise ValueError(
                f"There is no column {name!r}. {self.contents()} Choose one by its name, or by its "
                "position from 0."
            )
        return found[0]

    def contents(self) -> str:
        """Tell a user who must choose a column what there is."""
        if any(self.labels):
            return f"The columns are {listed(self.names)}."
        return f"No header names each column once; the first row is {listed(self.sample[0])}."

    def numbers(self, cells: pd.Series, *, fractional: bool = False) -> pd.Series:
        """Convert a column that `read` gave, with NaN where it is missing.

        `fractional` says that the quantity is measured more finely than its unit, so that a
        mark which stands in every cell is a decimal mark.
        """
        if cells.dtype.kind in "mM":
            raise ValueError(f"The column {self.names[cells.name]!r} must hold real numbers.")
        if cells.dtype != object:
            return cells.astype(float)
        mark = self.decimal or self._decimal_mark(cells, fractional)
        codes, spellings = pd.factorize(cells)
        values = [to_number(spelling, mark) for spelling in spellings.tolist()]
        if None in values:
            bad = cells[codes == values.index(None)]
            raise ValueError(
                f"Line {bad.index[0]}: {bad.iloc[0][:40]!r} in column "
                f"{self.names[cells.name]!r} is not a finite number with the decimal mark "
                f"{mark!r}; correct the cell, or empty it to make a gap."
            )
        return pd.Series(np.array(values, dtype=float)[codes], cells.index)

    def _decimal_mark(self, cells: pd.Series, fractional: bool) -> str:
        """Take the decimal mark from the column, or else from the others, or else ask."""
        if mark := decimal_mark(cells):
            return mark
        if len(self.sample_marks) == 1:
            return min(self.sample_marks)
        given = cells[~cells.isin(MISSING)]
        marked = given[given.str.contains("[.,]")]
        if marked.empty:
            return "."
        example = marked.iloc[0]
        mark = "," if "," in example else "."
        if kind(example) != "number":  # converting it will say so
            return mark
        if self.separator == ",":  # between commas, only a comma could be either
            if mark == ".":
                return mark
        elif fractional and len(marked) == len(given):
            return mark
        raise ValueError(
            f"Line {marked.index[0]}: {example!r} in column {self.names[cells.name]!r} may have a "
            "decimal mark or a thousands separator; pass decimal='.' or decimal=','."
        )
