"""What each provider of series takes for granted: its missing values, time zone and units."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Provider:
    """What a provider's series take for granted."""

    name: str
    mark: str = ""  # found, in any case, in the text above the data; names are joined by ";"
    missing: float | None = None
    zone: str | None = None
    dayfirst: bool | None = None
    quality: str | None = None  # before a column's name, it names that column's quality code
    tenths: str | None = None  # columns of whole numbers that count tenths, unless a unit is stated


def _entsoe(clock: str, zone: str) -> Provider:
    """ENTSO-E follows summer time, even where an older header names only the winter's clock."""
    mark = rf"MTU \({clock}(/\w+)?\)|Time \({clock}(/\w+)?\).*\b(BZN|CTA|CTY)\|"
    return Provider("ENTSO-E", mark, zone=zone, dayfirst=True)


# Energy-Charts and Yahoo Finance need no description.
PROVIDERS = [
    Provider(
        "ECA&D",
        r"ECA&D|\b(STAID|SOUID);.*;Q_",
        missing=-9999,
        quality="q_",
        tenths="t[gnx]|rr|pp|ss|f[gx]",
    ),
    Provider("DWD", r"MESS[_ ]?DATUM", missing=-999),
    _entsoe("CET", "Europe/Berlin"),
    _entsoe("EET", "Europe/Helsinki"),
    _entsoe("WET", "Europe/Lisbon"),
    Provider("ENTSO-E", r"(^|;)MTU", dayfirst=True),
    Provider(
        "SMARD",
        r"^(?=.*MWh\]).*\b(Datum.?von|Start.?date|Uhrzeit|Anfang|Start|Time.?of.?day)\b",
        zone="Europe/Berlin",
    ),
]
