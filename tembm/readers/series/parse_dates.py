"""Dates and times of day as people write them. pandas would guess where these ask."""

import datetime
import re

import numpy as np
import pandas as pd

from tembm.readers.notes import note

_DAY = 86_400  # seconds

# English, German, French, Spanish, Italian and Dutch, by the shortest start that tells them apart.
_MONTHS = ["jan|jän|ene|gen", "f[eé][bv]", "m[aä]r|mrz|mrt", "apr|avr|abr", "ma[yig]|mei"]
_MONTHS += ["jun|juin|giu", "jul|juil|lug", "aug|ao|ago", "se[pt]", "o[ckt]t", "nov", "d.[cz]"]
_NAME = r"[^\W\d_]{3,10}\.?"  # of a month or a weekday
_NTH = r"\d\d?(?:st|nd|rd|th)?"
_DATES = [
    r"\d{4}[-/.年]\d\d?(?:[-/.月]\d\d?日?)?",  # 2020-03-12, 2020-03
    r"\d\d?[-/.] ?\d\d?[-/.] ?(?:\d\d){1,2}",  # 12.03.2020, 3/12/20
    rf"{_NTH}\.?[-/ ]?{_NAME}[-/ ]?(?:\d\d){{1,2}}",  # 12 March 2020
    rf"{_NAME}[- ](?:{_NTH},?[- ])?\d{{4}}",  # March 12th, 2020; Mar 2020
    rf"\d{{4}}[-/ ]{_NAME}[-/ ]\d\d?",  # 2020-Mar-12
    r"\d\d?/\d{4}",  # 03/2020
    r"\d{8}",  # 20200312
]
_TIME = r"\d\d?:[\d:.,]+(?:\s*[ap]\.?m\.?)?|\d\d(?:\d\d){0,2}"
_ZONE = r"Z|(?:UTC|GMT)?[+-]\d\d?(?::?\d\d)?|UTC|[A-Z]{2,3}T|MES?Z|MSK"
_STAMP = re.compile(
    rf"(?:{_NAME},? )??"  # a weekday
    rf"(?P<date>{'|'.join(_DATES)})"
    rf"(?:(?:T|,?\s+|(?<=\d{{8}}))(?P<clock>{_TIME}))?"
    rf"\s*\(?(?P<zone>{_ZONE})?\)?"
    r"(?: [-–] \d[\w :./()+-]*)?",  # an interval is dated by its start
    re.I,
)
_CLOCK = re.compile(r"(\d\d?):(\d\d)(?::(\d\d(?:[.,]\d+)?))?(?:\s*([ap])\.?m\.?)?", re.I)
_STOPWATCH = re.compile(r"(\d{1,4}):([0-5]\d)([.,]\d+)?")  # minutes and seconds
# The commonest forms, which pandas reads quickly, with 0 for every digit.
_ISO = re.compile(r"(00000000|0000-00-00(?:[ T]00:00(?::00(?:\.0{1,6})?)?)?)(Z|[+-]00:?00)?")
_DIGITS_TO_ZERO = str.maketrans("123456789", "000000000")


def is_clock(cell: str) -> bool:
    """Tell whether a cell is a time of day or a stopwatch's reading."""
    return bool(_CLOCK.fullmatch(cell) or _STOPWATCH.fullmatch(cell))


def split_stamp(cell: str) -> tuple[str, str, str] | None:
    """Split a time stamp into its date, its time of day and its zone, or return None."""
    match = _STAMP.fullmatch(cell)
    if match is None:
        return None
    if not cell[0].isdigit() and _year_month_day(match["date"], dayfirst=True) is None:
        return None  # a word that is no month, as in "Track 2020"
    return match["date"], match["clock"] or "", match["zone"] or ""


def clock_seconds(cells: pd.Series, header: str) -> pd.Series:
    """Convert times that have no date to seconds.

    01:30 is hours and minutes, unless some cell has a fraction, as in 01:30.5, or the header
    gives seconds or mm:ss as the unit.
    """
    readings = [_STOPWATCH.fullmatch(cell) for cell in cells]
    stated = re.search(r"[(\[_ ](s|sec|seconds|m+:s+|min:s(ec)?)($|[)\]])", header, re.I)
    stopwatch = bool(stated) or any(reading and reading[3] for reading in readings)
    values = []
    for cell, reading in zip(cells, readings, strict=True):
        if stopwatch and reading:
            minutes, whole, fraction = reading.groups("")
            values.append(60 * int(minutes) + float(whole + fraction.replace(",", ".")))
        else:
            values.append(_seconds(cell) if ":" in cell else np.nan)
    seconds = pd.Series(values, index=cells.index, dtype=float)
    if seconds.isna().any():
        line = seconds.isna().idxmax()
        raise ValueError(
            f"Line {line}: {cells[line]!r} is not a time like 13:05:59; correct it. For minutes "
            "and seconds, end the header with [mm:ss]."
        )
    # A clock that has gone round leaves its readings at both ends of its range.
    longest_pause = seconds.sort_values().diff().max()
    if longest_pause > _DAY / 2:
        raise ValueError("The times seem to pass midnight; add a column of dates.")
    if stopwatch and seconds.max() < 3600 and longest_pause > 3600 / 2:
        raise ValueError("The times seem to pass a full hour; save them with their hours.")
    return seconds


def parse_stamps(cells: pd.Series, dayfirst: bool | None) -> tuple[pd.Series, pd.Series | None]:
    """Return wall-clock times, and the zone that each cell names if any does."""
    if plain := _parse_iso(cells):
        return plain
    parts = pd.DataFrame(
        [split_stamp(cell) or ("0", "", "") for cell in cells.tolist()],
        index=cells.index,
        columns=["date", "clock", "zone"],
        dtype=object,
    )
    codes, spellings = pd.factorize(parts["date"])
    # Read every date both ways, and keep the order that fits more of them.
    orders = [True, False] if dayfirst is None else [dayfirst]
    readings = [[_date(text, order) for text in spellings] for order in orders]
    dates = min(readings, key=lambda reading: reading.count(None))
    seconds = parts["clock"].map({clock: _seconds(clock) for clock in parts["clock"].unique()})
    microseconds = (seconds.astype(float) * 1e6).round().to_numpy().astype("timedelta64[us]")
    times = np.array(dates, dtype="datetime64[D]")[codes] + microseconds
    if np.isnat(times).any():
        line = cells.index[np.isnat(times)][0]
        raise ValueError(
            f"Line {line}: {cells[line][:60]!r} is not a date like the others; correct or delete "
            "that line, or pass its form, such as date_format='%d/%m/%Y %H:%M'."
        )
    if None not in readings[-1] and readings[-1] != dates:
        line = cells.index[(np.array(readings[-1]) != np.array(dates))[codes]][0]
        if "." not in parts["date"][line]:  # no country writes the month first with full stops
            raise ValueError(
                f"Line {line}: {cells[line]!r} may have the day or the month first, and no other "
                "row settles it; pass dayfirst=True or dayfirst=False."
            )
    if not all(re.search(r"\d{4}", text) for text in spellings):
        _check_short_years([date for date in dates if date])
    zones = parts["zone"] if (parts["zone"] != "").any() else None
    return pd.Series(times, index=cells.index), zones


def _parse_iso(cells: pd.Series) -> tuple[pd.Series, pd.Series | None] | None:
    """Let pandas read the cells, if all have the same ISO form."""
    form = cells.iloc[0].translate(_DIGITS_TO_ZERO)
    match = _ISO.fullmatch(form)
    if not match or "\n".join(cells).translate(_DIGITS_TO_ZERO) != "\n".join([form] * len(cells)):
        return None
    zones = None
    if match[2]:
        cells, zones = cells.str[: match.end(1)], cells.str[match.end(1) :]
    times = pd.to_datetime(cells, format="ISO8601", errors="coerce", cache=False)
    return None if times.hasnans else (times.dt.as_unit("us"), zones)


def _check_short_years(dates: list[datetime.date]) -> None:
    reading = f"The years have two digits, and run from {min(dates)} to {max(dates)}"
    if {1969, 2068} <= {date.year for date in dates}:
        raise ValueError(f"{reading} if 69 is 1969; save the file with four-digit years.")
    note(f"{reading} as read; if that is wrong, pass date_format=.")


def _year_month_day(text: str, dayfirst: bool) -> tuple[str, str, str] | None:
    """Put the parts of a date in order. Without a day, it is the first of the month."""
    numbers = re.findall(r"\d+", text)
    if word := re.search(r"[^\W\d_]{3,}", text.lower()):
        months = [i + 1 for i, start in enumerate(_MONTHS) if re.match(start, word[0])]
        if not months:
            return None
        year = numbers.pop(0 if len(numbers[0]) == 4 else -1)
        return year, str(months[0]), numbers[0] if numbers else "1"
    if len(numbers) == 1:
        return text[:4], text[4:6], text[6:]
    if len(numbers) == 2:
        year, month = sorted(numbers, key=len, reverse=True)
        return year, month, "1"
    first, middle, last = numbers
    if len(first) == 4:
        return first, middle, last
    return (last, middle, first) if dayfirst else (last, first, middle)


def _date(text: str, dayfirst: bool) -> datetime.date | None:
    try:
        year, month, day = _year_month_day(text, dayfirst) or ("", "", "")
        century = 0
        if len(year) != 4:
            century = 1900 if int(year) >= 69 else 2000  # as strptime does
        return datetime.date(century + int(year), int(month), int(day))
    except ValueError:
        return None


def _seconds(clock: str) -> float:
    """Return the seconds since midnight, or NaN for a time that no clock shows."""
    if ":" not in clock:  # "", 13, 1305 or 130559
        clock = ":".join(re.findall("..", clock.ljust(6, "0")))
    match = _CLOCK.fullmatch(clock)
    if match is None:
        return np.nan
    hour, minute = int(match[1]), int(match[2])
    second = float((match[3] or "0").replace(",", "."))
    if half_of_day := match[4]:
        hour = hour % 12 + (12 if half_of_day.lower() == "p" else 0)
    total = 3600 * hour + 60 * minute + second
    return total if minute < 60 and second < 60 and total <= _DAY else np.nan
