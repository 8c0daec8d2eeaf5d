"""The times of a series: which columns hold them, and how they are counted."""

import re

import pandas as pd

from tembm.readers.notes import note
from tembm.readers.series.localise import localise
from tembm.readers.series.parse_dates import clock_seconds, parse_stamps, split_stamp
from tembm.readers.series.providers import Provider
from tembm.readers.table import Table

# Headers, as `table.key` reduces them.
_DATE = "date|datum|messdatum|messdatumbeginn|datetime|yyyymmdd.*"
_TIME = (
    "(unix|epoch)?time(stamp)?(s|ms|[μun]s|sec|seconds|min|h)?|zeit|ts?|unix|epoch",
    "frame|step|sample|year|jahr|day|seconds",
    "(open|start|event|trade|unix|utc)time(stamp)?|timestamputc",
)
_YEAR, _MONTH, _HOUR = "year|jahr|yyyy|yr", "month|monat|mm|mo", "hour|stunde|hh|hr"
_CALENDAR = (_YEAR, _MONTH, "day|tag|dd|dy", _HOUR, "minute")
_TIME_OF_DAY = "time(ofday|utc)?|(uhr)?zeit|hour|anfang|start(time)?|von"
_END = "(date|datum|time)?(ende?|bis|to)(date|time)?"

_COMPACT_DATE = r"(1[6-9]|20)\d\d(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])([0-2]\d([0-5]\d){0,2})?"
_COMPACT_SHARE = 0.9  # of the numbers: if so many look like 20200312, the others are mistyped
_HEADER_ZONES = {
    "CET/CEST": "Europe/Berlin",
    "EET/EEST": "Europe/Helsinki",
    "WET/WEST": "Europe/Lisbon",
    r"[(\[_ ](UTC|GMT)($|[)\]])": "UTC",
}
_ABBREVIATION = re.compile(r"\b(?:UTC(?![+-])|[A-Z]{1,2}[SD]T|[CEW]ET)\b")
_PER_SECOND = {"s": 1, "ms": 1e3, "us": 1e6, "ns": 1e9}
_SERIAL_DAYS = (10_000, 73_050)  # 1927 to 2099, as a spreadsheet counts
_STAMP_SECONDS = (1e8, 4e9)  # 1973 to 2096, for a header that speaks of stamps or dates
_LIKELY_SECONDS = (1e9, 2.2e9)  # 2001 to 2039, for one that says only "time"


def find_time_columns(table: Table) -> list[int]:
    """Return the column of times, the several that make up a time, or none for a bare column."""
    in_use = [i for i, usual in enumerate(table.kinds) if usual != "missing" or table.labels[i]]
    if len(in_use) == 1:
        return []
    ends = table.find(_END)  # the end of an interval is the last resort, wherever it stands
    order = sorted(range(len(table.names)), key=lambda i: i in ends)
    named_dates = table.find(_DATE)
    if dates := [i for i in order if table.kinds[i] == "date"] or named_dates:
        day = next((i for i in dates if i in named_dates), dates[0])
        if _has_time_of_day(table, day):
            return [day]
        likely = [day + 1, *table.find(_TIME_OF_DAY)]
        hours = [i for i in order if table.kinds[i] == "clock" and i in likely] + table.find(_HOUR)
        return [day, *hours[:1]]
    calendar = []
    for pattern in _CALENDAR:
        if not (found := table.find(pattern)):
            break
        calendar.append(found[0])
    if len(calendar) > 1:
        return calendar
    if named := table.find(*_TIME):
        return named[:1]
    raise ValueError(
        f"No column looks like a time. {table.contents()} If one is, pass time= and column=. "
        "If the file is a single column with decimal commas, pass decimal=','."
    )


def _has_time_of_day(table: Table, column: int) -> bool:
    stamps = [split_stamp(row[column]) for row in table.sample]
    return any(clock.strip("0:") for _, clock, _ in filter(None, stamps))


def holds_counts(table: Table, clock: list[int]) -> bool:
    """Tell whether the time is a single column of numbers."""
    return len(clock) == 1 and table.kinds[clock[0]] == "number"


def read_times(
    table: Table,
    cells: pd.DataFrame,
    provider: Provider,
    zone: str | None,
    dayfirst: bool | None,
    date_format: str | None,
) -> pd.Series:
    """Convert the time columns to dates, or to numbers if they count time that way."""
    if cells.empty:
        return pd.Series(dtype=float)
    clock = list(cells.columns)
    header = table.names[clock[0]]
    text = _joined(table, cells)
    if date_format is not None:
        times, named = _parse_as(text, date_format)
    elif len(clock) == 1 and table.kinds[clock[0]] == "clock":
        return clock_seconds(text, header)
    else:
        if holds_counts(table, clock):
            counts = table.numbers(text, fractional=True)
            spelled = counts.head(1000).map("{:.15g}".format)
            if spelled.str.fullmatch(_COMPACT_DATE).mean() < _COMPACT_SHARE:
                return _counted_times(table, clock[0], counts, zone)
            text = counts.map("{:.0f}".format)
        order = provider.dayfirst if dayfirst is None else dayfirst
        times, named = parse_stamps(text, order)
    local = localise(times, named, zone or _header_zone(header) or provider.zone)
    if zone is not None and named is None:
        _check_stated_zone(table, header, local.dropna(), zone)
    return local


def _joined(table: Table, cells: pd.DataFrame) -> pd.Series:
    """Write a time that is spread over columns as one stamp."""
    text, *parts = (cells[i] for i in cells)
    if parts and parts[0].name not in table.find(_MONTH):  # a date, and a time or an hour
        day = text.str.replace(r"[ T]00:00(:00)?$", "", regex=True)
        return day + " " + parts[0].str.replace(r"^(\d\d?)$", r"\1:00", regex=True)
    for joint, part in zip(["-", "-", " ", ":"], parts, strict=False):  # month, day, hour, minute
        text = text + joint + part.str.zfill(2)
    return text


def _parse_as(text: pd.Series, form: str) -> tuple[pd.Series, pd.Series | None]:
    """Return wall-clock times in the user's form, and the zones that end the cells."""
    cells, wall_form, named = text, form, None
    if form.endswith(("%z", "%Z")):
        parts = text.str.extract(r"^(.*?)\s*([+-]\d\d:?\d\d|[A-Z]+)$").fillna("")
        cells, wall_form, named = parts[0], form[:-2].rstrip(), parts[1]
    zoned = "%z" in wall_form.lower()
    times = pd.to_datetime(cells, format=wall_form, errors="coerce", utc=zoned)
    if times.isna().any():
        line = times.isna().idxmax()
        raise ValueError(f"Line {line}: {text[line]!r} does not fit date_format={form!r}.")
    if zoned:  # in the middle of the cell, where only pandas finds it
        return times.dt.tz_localize(None), pd.Series("UTC", index=text.index)
    return times, named


def _counted_times(table: Table, column: int, counts: pd.Series, zone: str | None) -> pd.Series:
    """Convert Unix time, whose size tells its unit, and leave other counts alone."""
    header = table.names[column]
    stamped = re.search("stamp|unix|epoch|date", header, re.I)
    stated = re.search(r"[(\[_ ](s|ms|[µμun]s)($|[)\]])", header)
    earliest, latest = _STAMP_SECONDS if stamped else _LIKELY_SECONDS
    for unit, per_second in _PER_SECOND.items():
        if stated and re.sub("[µμ]", "u", stated[1]) != unit:
            continue  # 1e9 nanoseconds are a second, and not a day in 2001
        if not counts.between(earliest * per_second, latest * per_second).all():
            continue
        if unit == "ns":  # a float would lose the last digits
            digits = table.read(texts=[column])[column][counts.index]
            if digits.str.isdigit().all():
                counts = digits.astype("int64")
        return pd.to_datetime(counts, unit=unit, utc=True).dt.tz_convert(zone or "UTC")
    if column in table.find(_DATE) and counts.between(*_SERIAL_DAYS).all():
        note(
            f"{header!r} holds numbers, which were kept. If they are a spreadsheet's dates, "
            "convert them with pandas.to_datetime(series.index, unit='D', origin='1899-12-30')."
        )
    return counts


def _header_zone(header: str) -> str | None:
    for pattern, zone in _HEADER_ZONES.items():
        if re.search(pattern, header, re.I):
            return zone
    return None


def _check_stated_zone(table: Table, header: str, times: pd.Series, zone: str) -> None:
    """Note a zone in the header, or in a column of its own, that is not the user's."""
    places = [header, *(table.sample[0][i] for i in table.find("tz|tzcd|timezone"))]
    stated = set(_ABBREVIATION.findall(" ".join(places).replace("GMT", "UTC")))
    spread = times.iloc[:: max(1, len(times) // 24)]  # over summer and winter
    shown = {str(time.tzname()).replace("GMT", "UTC") for time in spread}
    if stated and not stated & shown:
        note(
            f"The file names the zone {min(stated)!r}, but its times were read on the clock of "
            f"timezone={zone!r}. If that is wrong, give the file's own zone."
        )
