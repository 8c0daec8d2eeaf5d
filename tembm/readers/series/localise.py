"""Time zones, and the hours around clock changes."""

import datetime
import re

import numpy as np
import pandas as pd

from tembm.readers.notes import note

# Other abbreviations are not looked up, since many have several meanings: CST, IST, BST.
_HOURS_EAST = {"Z": 0, "UTC": 0, "GMT": 0, "WET": 0, "WEST": 1, "CET": 1, "CEST": 2, "MEZ": 1}
_HOURS_EAST |= {"MESZ": 2, "EET": 2, "EEST": 3}
_NEIGHBOURS = 5  # rows whose median offset replaces a stray one
_SHORTEST_DAY = pd.Timedelta(hours=23)


def localise(times: pd.Series, named: pd.Series | None, zone: str | None) -> pd.Series:
    """Place wall-clock times in a zone. Those that the clocks skipped become NaT.

    `named` holds the offset or abbreviation in each cell, if any has one, and `zone` is the
    zone that the user or the format gives.
    """
    offsets = pd.Series(np.nan, index=times.index)
    if named is not None:
        offsets = named.map({name: _offset(name) for name in named.unique()}).astype(float)
    marked = offsets.notna()
    if marked.any():
        offsets = _without_stray_offsets(times, offsets)
    if zone is not None:
        local = _in_zone(times, named, marked, zone)
        if marked.any():
            return local.where(~marked, _in_utc(times, offsets).dt.tz_convert(zone))
        return local
    if marked.all():
        return _by_offsets(times, offsets)
    if marked.any():
        raise ValueError(
            f"Line {times.index[~marked][0]} names no time zone that is known, though others do; "
            "pass the zone of its clock, such as timezone='Europe/Berlin'."
        )
    if named is not None and named.nunique() > 1:
        note(
            f"The times name the zones {sorted(named.unique())[:4]}, but were kept as written. To "
            "space them truly, pass their zone, such as timezone='America/New_York'."
        )
    return times


def _offset(name: str) -> float:
    """Return the seconds by which a zone is ahead of UTC, or NaN if that is not known."""
    if match := re.search(r"([+-])(\d\d?):?(\d\d)?$", name):
        sign, hours, minutes = match.groups("0")
        return (1 if sign == "+" else -1) * (3600 * int(hours) + 60 * int(minutes))
    return 3600 * _HOURS_EAST.get(name.upper(), np.nan)


def _in_utc(times: pd.Series, offsets: pd.Series) -> pd.Series:
    return (times - pd.to_timedelta(offsets.fillna(0), unit="s")).dt.tz_localize("UTC")


def _by_offsets(times: pd.Series, offsets: pd.Series) -> pd.Series:
    """Keep the cells' offset, or use UTC if it changes, unless daily values would change day."""
    exact = _in_utc(times, offsets)
    if offsets.nunique() == 1:
        return exact.dt.tz_convert(datetime.timezone(datetime.timedelta(seconds=offsets.iloc[0])))
    daily = times.drop_duplicates().sort_values().diff().median() >= _SHORTEST_DAY
    if daily and (exact.dt.day != times.dt.day).any():
        return times
    return exact


def _in_zone(times: pd.Series, named: pd.Series | None, marked: pd.Series, zone: str) -> pd.Series:
    """Read the times on a zone's clock. The `marked` ones have offsets, and need not fit it."""
    try:
        summer, winter = (
            times.dt.tz_localize(zone, ambiguous=np.full(len(times), dst), nonexistent="NaT")
            for dst in (True, False)
        )
    except (KeyError, TypeError) as error:
        raise ValueError(f"timezone is {zone!r}; pass a name such as 'Europe/Berlin'.") from error
    # The hour that autumn repeats: the order of the rows tells its two passes apart.
    twice = summer.notna() & (summer != winter)
    others = times[~twice]
    oldest_first = others.is_monotonic_increasing
    newest_first = others.is_monotonic_decreasing and not oldest_first
    second_pass = times.duplicated(keep="last" if newest_first else "first")
    unsettled = twice & ~marked
    if named is not None:
        abbreviated = named[~marked & (named != "") & summer.notna()]
        in_winter = _check_abbreviations(abbreviated, summer, winter, zone)
        second_pass.loc[in_winter.index] = in_winter
        unsettled.loc[in_winter.index] = False
    if unsettled.any() and not (oldest_first or newest_first):
        note(
            f"The clocks showed {times[twice].iloc[0]} twice and the rows are not in order, so "
            "the two passes through that hour may be swapped; the upper row was taken as the first."
        )
    return summer.where(~second_pass, winter)


def _check_abbreviations(
    named: pd.Series, summer: pd.Series, winter: pd.Series, zone: str
) -> pd.Series:
    """Refuse an abbreviation that is not the zone's own, and tell which rows name its winter."""
    summer_name = summer[named.index].dt.strftime("%Z")
    winter_name = winter[named.index].dt.strftime("%Z")
    lettered = winter_name.str.isalpha().astype(bool)  # many zones have only a number, as "-03"
    in_winter = named.str.upper() == winter_name
    foreign = lettered & ~in_winter & (named.str.upper() != summer_name)
    if foreign.any():
        line = foreign.idxmax()
        raise ValueError(
            f"Line {line} names the zone {named[line]!r}, but the clocks of {zone!r} then showed "
            f"{winter_name[line]}. Pass the file's own zone, such as timezone='America/New_York'."
        )
    return in_winter[lettered]


def _without_stray_offsets(times: pd.Series, offsets: pd.Series) -> pd.Series:
    """Correct stray offsets that make rows collide, as Energy-Charts has written them."""

    def collide(offsets: pd.Series) -> bool:
        return not (times - pd.to_timedelta(offsets, unit="s")).dropna().is_unique

    if not collide(offsets):
        return offsets
    ordered = offsets[times.drop_duplicates(keep=False).sort_values().index].dropna()
    usual = ordered.rolling(_NEIGHBOURS, center=True).median().dropna()
    strays = usual[usual != ordered[usual.index]]
    corrected = strays.combine_first(offsets)
    if collide(corrected):
        return offsets
    note(
        f"{len(strays)} row(s), from line {strays.index.min()}, have an offset from UTC that puts "
        "them on top of other rows; they were given the offset of their neighbours."
    )
    return corrected
