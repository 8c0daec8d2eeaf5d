"""What a single cell of text holds, and numbers as people write them."""

import re
from collections import Counter
from collections.abc import Iterable
from functools import lru_cache

from tembm.readers.series.parse_dates import is_clock, split_stamp

_MISSING_SIGNS = ["", "-", "--", "–", "—", ".", "?", "NaN", "-NaN", "NaT"]
_MISSING_WORDS = ["na", "n/a", "n.a.", "n/e", "nan", "-nan", "none", "null", "#n/a", "#nv", "<na>"]
MISSING = {
    *_MISSING_SIGNS,
    *(spell(word) for word in _MISSING_WORDS for spell in (str.lower, str.upper, str.title)),
}
INFINITE = re.compile(r"[+\-−]?inf(inity)?", re.I)
_GROUP_MARKS = " \xa0\u2009\u202f'’"  # besides whichever of point and comma is not decimal


def _number_pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    sign = r"(?:[$€£][\-−]|[+\-−]?[$€£]?)"
    grouped = rf"[1-9]\d{{0,2}}(?:[{thousands}{_GROUP_MARKS}]\d{{3}})+"
    whole = rf"(?:{grouped}|\d+|(?=[{decimal}]\d))"  # it may be absent, as in .5
    fraction = rf"(?:[{decimal}]\d*)?(?<!,)"  # "5." is a number, but "5," is not
    exponent = r"(?:[eE][+-]?\d+)?"
    currency = r"(?:[ \xa0]?[$€£])?"
    return re.compile(sign + whole + fraction + exponent + currency)


NUMBER = {".": _number_pattern(".", ","), ",": _number_pattern(",", ".")}
_TO_PYTHON = {
    ".": str.maketrans("−", "-", ",$€£" + _GROUP_MARKS),
    ",": str.maketrans(",−", ".-", ".$€£" + _GROUP_MARKS),
}


@lru_cache(maxsize=4096)
def kind(cell: str) -> str:
    """Tell whether a cell is "missing", a "number", a "date", a "clock" time or "text"."""
    if cell in MISSING:
        return "missing"
    if NUMBER["."].fullmatch(cell) or NUMBER[","].fullmatch(cell) or INFINITE.fullmatch(cell):
        return "number"
    if is_clock(cell):
        return "clock"
    return "date" if split_stamp(cell) else "text"


def is_datum(cell: str) -> bool:
    """Tell whether a cell holds a number, a date or a time."""
    return kind(cell) in ("number", "date", "clock")


def usual_kind(cells: Iterable[str]) -> str:
    """Return the commonest kind among the cells that are not missing."""
    counts = Counter(kind(cell) for cell in cells if cell not in MISSING)
    return counts.most_common(1)[0][0] if counts else "missing"


def decimal_mark(cells: Iterable[str]) -> str | None:
    """Return the mark of the first number that can be read one way only, as 1.234 cannot."""
    for cell in cells:
        if "." in cell or "," in cell:
            marks = [mark for mark, number in NUMBER.items() if number.fullmatch(cell)]
            if len(marks) == 1:
                return marks[0]
    return None


def to_number(cell: str, mark: str) -> float | None:
    """Return the value of a cell, NaN if it is missing, or None if it is no number."""
    if cell in MISSING:
        return float("nan")
    if NUMBER[mark].fullmatch(cell):
        value = float(cell.translate(_TO_PYTHON[mark]))
        return None if abs(value) == float("inf") else value  # 1e999 is a slip
    return float(cell.replace("−", "-")) if INFINITE.fullmatch(cell) else None
