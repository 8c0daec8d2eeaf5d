"""What each provider of series takes for granted: its missing values, time zone and dates."""

import re
from dataclasses import dataclass

from tembm.readers.table import Table


@dataclass(frozen=True)
class Provider:
    """What a provider's series take for granted."""

    mark: str = ""  # found, in any case, in the text above the data; names are joined by ";"
    missing: float | None = None
    zone: str | None = None
    dayfirst: bool | None = None


def _entsoe(clock: str, zone: str) -> Provider:
    """ENTSO-E follows summer time, even where an older header names only the winter's clock."""
    mark = rf"MTU \({clock}(/\w+)?\)|Time \({clock}(/\w+)?\).*\b(BZN|CTA|CTY)\|"
    return Provider(mark, zone=zone, dayfirst=True)


ECAD = Provider(r"ECA&D|\b(STAID|SOUID);.*;Q_", missing=-9999)
# Energy-Charts and Yahoo Finance need no description.
_PROVIDERS = [
    ECAD,
    Provider(r"MESS[_ ]?DATUM", missing=-999),  # DWD
    _entsoe("CET", "Europe/Berlin"),
    _entsoe("EET", "Europe/Helsinki"),
    _entsoe("WET", "Europe/Lisbon"),
    Provider(r"(^|;)MTU", dayfirst=True),  # ENTSO-E on another clock
    Provider(  # SMARD
        r"^(?=.*MWh\]).*\b(Datum.?von|Start.?date|Uhrzeit|Anfang|Start|Time.?of.?day)\b",
        zone="Europe/Berlin",
    ),
    Provider(),  # any other
]


def find_provider(table: Table) -> Provider:
    """Return the first description that fits the text above the data."""
    text = table.preamble + "\n" + ";".join(table.names)
    return next(one for one in _PROVIDERS if re.search(one.mark, text, re.I | re.M))
