"""Read one quantity against time."""

import re
from collections.abc import Mapping

import numpy as np
import pandas as pd

from tembm.readers.frame_table import table_of_matrix
from tembm.readers.load_arrays import is_npy, load_npy
from tembm.readers.notes import note, warn_of_notes
from tembm.readers.series.find_times import find_time_columns, holds_counts, read_times
from tembm.readers.series.providers import ECAD, Provider, find_provider
from tembm.readers.table import Table, key, listed
from tembm.readers.text.decode import Source, read_bytes
from tembm.readers.text.parse_cells import MISSING, kind
from tembm.readers.text.read_table import read_table

_NOT_VALUES = r"(sta(tions?)?|site|sou)(id|no)|qn\d*|qnbj|messdatum.*|sequence|index|unnamed0"
_LIKELY_CODES = (-99.9, -99.99, -999, -999.9, -9999, -99999)  # for a missing value
_SUSPECT, _LOST = 1, 9  # ECA&D's quality codes
_IN_TENTHS = "t[gnx]|rr|pp|ss|f[gx]"  # ECA&D's columns that count tenths, unless a unit is stated


@warn_of_notes()
def read_series(
    path: Source,
    column: str | int | None = None,
    *,
    time: str | int | None = None,
    where: Mapping[str, object] | None = None,
    missing: float | None = None,
    timezone: str | None = None,
    dayfirst: bool | None = None,
    date_format: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> pd.Series:
    """Read one quantity against time from a text table, an .xlsx workbook or an .npy file.

    Exports of ECA&D, DWD, ENTSO-E, SMARD, Energy-Charts and Yahoo Finance need no option but
    `column`, and neither do most other tables with a time and a value, or a bare column.

    Parameters
    ----------
    path : path or open file
        At most 1,000 MB, packed or unpacked.
    column : str or int, optional
        The values: a name, its first words, or a position from 0. Needed when several
        columns hold numbers; the error lists them.
    time : str or int, optional
        The column of times, in place of the guess.
    where : mapping, optional
        Keep only the rows with this text in these columns, such as ``{"station": "Kyoto"}``.
    missing : float, optional
        A number that stands for a missing value, besides the format's own code.
    timezone : str, optional
        The zone of the file's clock, such as ``"Europe/Berlin"``.
    dayfirst : bool, optional
        Whether 03/04/2020 is in April. Needed only when no row settles it.
    date_format : str, optional
        The form of unusual dates, as for `datetime.datetime.strptime`.
    decimal : {".", ","}, optional
        The decimal mark. Needed only when every number looks like 1.234 or 1,234.
    encoding : str, optional
        For names in a code page other than Western European.
    sheet : str, optional
        The sheet of a workbook that holds several tables.

    Returns
    -------
    pandas.Series
        Floats in the file's unit (ECA&D's tenths are scaled), oldest first, with NaN for missing
        values. The index holds dates, with a time zone if the file or its format gives one, or
        plain numbers if the file counts time that way (seconds, for times with no date).
        A bare column is indexed from 0. Intervals are dated by their start. Daily values
        whose offset from UTC changes keep their own dates.

    Raises
    ------
    ValueError
        If the file is ambiguous, damaged or too large, or a time is repeated.

    Examples
    --------
    >>> import io, tembm
    >>> file = io.StringIO("Datum;Preis\\n14.03.2024;1.020,5\\n13.03.2024;998,25\\n")
    >>> tembm.read_series(file).tolist()
    [998.25, 1020.5]
    """
    content = read_bytes(path)
    table: Table
    if is_npy(content):
        table = table_of_matrix(load_npy(content))
    else:
        table = read_table(content, decimal, encoding, sheet)
    provider = find_provider(table)
    chosen = None if column is None else table.locate(column)
    clock = find_time_columns(table) if time is None else [table.locate(time)]
    filters = {table.locate(name): str(text) for name, text in (where or {}).items()}
    value = _value_column(table, [*clock, *filters]) if chosen is None else chosen
    quality = table.find("q" + key(table.names[value])) if provider is ECAD else []

    if date_format is None and holds_counts(table, clock):
        cells = table.read(numbers=[value, *quality, *clock], texts=list(filters))
    else:
        cells = table.read(numbers=[value, *quality], texts=[*clock, *filters])
    for i, text in filters.items():
        cells = _rows_with(table, cells, i, text)
    values = _mark_gaps(table, provider, table.numbers(cells[value]), value, missing)
    if quality:
        values = _apply_quality(values, table.numbers(cells[quality[0]]))
    if provider is ECAD:
        values = _from_tenths(values, table.names[value], table.preamble)
    if values.isna().all():
        raise ValueError(f"The column {table.names[value]!r} is empty; pass another column=.")

    if clock:
        given = cells[clock[0]]
        dated = cells.loc[~given.isin(MISSING) if given.dtype == object else given.notna(), clock]
        times = read_times(table, dated, provider, timezone, dayfirst, date_format)
        series = _in_order(values, times)
    else:
        table.check_counted_rows()
        series = values.reset_index(drop=True)
    return series.rename(table.names[value]).rename_axis("time")


def _value_column(table: Table, taken: list[int]) -> int:
    """Return the only column that can hold the values, or list them all and ask."""
    if len(table.names) == 1:
        return 0
    skip = {*taken, *table.find(_NOT_VALUES)}
    quality_names = {"q_" + name.lower() for name in table.names}
    skip |= {i for i, name in enumerate(table.names) if name.lower() in quality_names}
    if not table.labels[0] and any(table.labels):
        skip.add(0)  # row numbers
    candidates = [i for i in range(len(table.names)) if i not in skip]
    found = [i for i in candidates if table.kinds[i] == "number"]
    if empty := [i for i in candidates if table.kinds[i] == "missing"]:  # they may fill later
        cells = table.read(texts=empty)
        found += [i for i in empty if any(kind(cell) == "number" for cell in cells[i].unique())]
    if len(found or candidates) == 1:  # if it holds no number, converting it will name the cell
        return (found or candidates)[0]
    if not found:
        raise ValueError(f"No column holds numbers; pass column= one of {listed(table.names)}.")
    names = listed([table.names[i] for i in sorted(found)])
    raise ValueError(f"Several columns hold numbers; pass column= one of {names}.")


def _rows_with(table: Table, cells: pd.DataFrame, column: int, text: str) -> pd.DataFrame:
    chosen = cells[column] == text
    if not chosen.any():
        others = listed(cells[column].unique().tolist())
        raise ValueError(f"No row has {text!r} in {table.names[column]!r}; try {others}.")
    return cells[chosen]


def _mark_gaps(
    table: Table, provider: Provider, values: pd.Series, column: int, missing: float | None
) -> pd.Series:
    """Put NaN for infinite values, and for the codes that the user or the format gives."""
    name = table.names[column]
    stated = re.findall(r"missing value code\W+?(-?\d+)", table.preamble, re.I)
    for code in missing, provider.missing, *map(float, stated):
        values = values.mask(values == code)
    infinite = np.isinf(values)
    if infinite.any():
        note(f"{infinite.sum():,} infinite value(s) of {name!r} were taken for gaps.")
        values = values.mask(infinite)
    if missing is None and (low := values.min()) in _LIKELY_CODES:
        note(f"{name!r} holds {low:g}; if that marks a gap, pass missing={low:g}.")
    return values


def _apply_quality(values: pd.Series, quality: pd.Series) -> pd.Series:
    if suspect := (quality == _SUSPECT).sum():
        note(f"The file flags {suspect} value(s) as suspect; they were kept.")
    return values.mask(quality == _LOST)


def _from_tenths(values: pd.Series, name: str, preamble: str) -> pd.Series:
    """Turn whole numbers of tenths, or of whatever fraction the preamble states, into units."""
    if (values % 1).any():  # the user has scaled them already
        return values
    if unit := re.search(rf"\b{re.escape(name)}\s*:.* in 0[.,](0*1)\b", preamble, re.I):
        return values / 10 ** len(unit[1])
    if re.fullmatch(_IN_TENTHS, name, re.I):
        note(f"The file states no unit for {name!r}; ECA&D's tenths were assumed.")
        return values / 10
    return values


def _in_order(values: pd.Series, times: pd.Series) -> pd.Series:
    """Index the values by their times, oldest first. Both come indexed by line."""
    times = times.reindex(values.index)
    # A row with neither is harmless: ENTSO-E lists the hour that spring skips, with no value.
    timeless = times.isna() & values.notna()
    if timeless.any():
        raise ValueError(
            f"Line {timeless.idxmax()} has a value, but no time or one that the clocks skipped. "
            "Mend the line; or, if the file ignores summer time, pass its fixed zone, such as "
            "timezone='UTC' or timezone='UTC+01:00'."
        )
    times = times.dropna()
    if not times.is_monotonic_increasing:
        times = times.sort_values(kind="stable")
    if (times.array[1:] == times.array[:-1]).any():
        twice = times[times.duplicated(keep=False)]
        raise ValueError(
            f"The time {twice.iloc[0]} is in lines {twice.index[0]} and {twice.index[1]}. At a "
            "clock change, pass timezone=, such as 'Europe/Berlin'; if the file holds several "
            "series, pass where={column: text}; otherwise delete one of the lines."
        )
    return values.reindex(times.index).set_axis(pd.Index(times))
