"""Real data: four sets that come with the package, and seven that download on first use.

Each loader returns a pandas object whose ``attrs`` give its ``title``, ``source``, ``credit``,
``terms``, ``units`` and ``processing``. Downloads go to the user's cache, or to the folder that the
environment variable ``TEMBM_DATA`` names, and are checked against their SHA-256. A failure raises
OSError. To use the provider's originals instead, save them in a folder and pass it as ``folder``.
"""

import warnings
from os import PathLike
from pathlib import Path

import numpy as np
import pandas as pd

from tembm._checks import whole_number
from tembm.data.annotations import read_annotations
from tembm.data.credits import describe
from tembm.readers.read_series import read_series
from tembm.readers.read_tracks import read_tracks

Folder = str | PathLike[str] | None

__all__ = [
    "actin_beads",
    "cell_molecules",
    "describe",
    "german_prices_2018",
    "german_prices_2022",
    "german_temperatures",
    "glycerol_beads",
    "heartbeats",
    "histones",
    "japan_temperatures",
    "sleep_eeg",
    "water_beads",
]

_BUNDLED = Path(__file__).parent / "data" / "bundled"
_STATIONS = {
    40: "Bamberg",
    41: "Berlin-Dahlem",
    42: "Bremen",
    44: "Frankfurt",
    48: "Hohenpeissenberg",
    49: "Jena",
    52: "München",
    54: "Potsdam",
    55: "Schwerin",
    58: "Zugspitze",
}
_ECG_RATE = 250  # samples a second
_EEG_RATE = 100
_SLEEP_STAGES = {5: "awake", 4: "REM", 3: "N1", 2: "N2", 1: "N3"}


def japan_temperatures() -> pd.DataFrame:
    """Load the daily mean temperature at ten Japanese stations, 1976-2025. Bundled.

    Returns
    -------
    DataFrame, shape (18263, 10)
        In °C, without gaps. One row a day, and one column a station, from north to south.

    Examples
    --------
    >>> japan_temperatures().attrs["credit"]
    'Japan Meteorological Agency; edited by the tembm contributors'
    """
    table = pd.read_csv(_BUNDLED / "japan_temperatures.csv.gz", index_col=0, parse_dates=True)
    return _credited(table, "japan_temperatures")


def german_prices_2018() -> pd.Series:
    """Load the German hourly day-ahead electricity prices of 2018. Bundled.

    Returns
    -------
    Series, shape (8760,)
        In EUR/MWh, by the start of the hour of delivery, in the time zone Europe/Berlin.

    Examples
    --------
    >>> float(german_prices_2018().iloc[0])
    -5.27
    """
    table = pd.read_csv(_BUNDLED / "german_prices_2018.csv.gz", index_col=0, parse_dates=True)
    return _credited(table["price"].tz_convert("Europe/Berlin"), "german_prices_2018")


def water_beads() -> pd.DataFrame:
    """Load tracks of 1 µm beads in water, each of 100 points or more. Bundled.

    Returns
    -------
    DataFrame
        Columns particle, frame, x and y, in µm, at 23.976 frames a second. The drift is left in.

    Examples
    --------
    >>> list(water_beads().columns)
    ['particle', 'frame', 'x', 'y']
    """
    tracks = pd.read_csv(_BUNDLED / "water_beads.csv.gz")
    tracks[["x", "y"]] /= 2.85
    return _credited(tracks, "water_beads")


def cell_molecules(*, min_points: int = 100) -> pd.DataFrame:
    """Load tracks of single molecules in three cells. Bundled.

    Parameters
    ----------
    min_points : int
        Keep the tracks with at least this many points; 1 keeps all 16,037. The long tracks are
        those of slow molecules, so this choice selects a population.

    Returns
    -------
    DataFrame
        Columns particle, frame, x, y and cell, in µm, at 7 ms a frame. Some frames are missing.

    Examples
    --------
    >>> cell_molecules()["particle"].nunique()
    500
    """
    tracks = _long(pd.read_csv(_BUNDLED / "cell_molecules.csv.gz"), min_points)
    tracks[["x", "y"]] *= 0.1
    return _credited(tracks, "cell_molecules")


def german_temperatures(*, folder: Folder = None) -> pd.DataFrame:
    """Load the paper's Dataset 1: daily mean temperature at ten German stations. 19 MB download.

    Parameters
    ----------
    folder : path, optional
        Read your own ECA&D files, ``TG_STAID000040.txt`` and so on, and download nothing.

    Returns
    -------
    DataFrame, shape (24107, 10)
        In °C. One row a day from 1955 to 2020, and one column a station.

    Examples
    --------
    >>> anomalies = tembm.prepare.anomalies(german_temperatures())  # doctest: +SKIP
    """
    paths = _fetch("german_temperatures", folder)
    days = pd.date_range("1955-01-01", "2020-12-31", name="date")
    with warnings.catch_warnings():
        if folder is None:  # the flags in our copies are known, and `attrs` reports them
            warnings.filterwarnings("ignore", ".*suspect")
        columns = {_STATIONS[int(path.stem[-6:])]: read_series(path) for path in paths}
    return _credited(pd.DataFrame(columns, index=days), "german_temperatures")


def german_prices_2022(*, folder: Folder = None) -> pd.Series:
    """Load the paper's Dataset 4: German day-ahead prices of 2022, every 15 minutes. 2 MB download.

    Parameters
    ----------
    folder : path, optional
        Read your own ENTSO-E export, ``DayAheadPrices_202201010000-202301010000.csv``.

    Returns
    -------
    Series, shape (35040,)
        In EUR/MWh, by the start of the period of delivery, in the time zone Europe/Berlin.

    Examples
    --------
    >>> weeks = tembm.prepare.split_weeks(german_prices_2022(), trim=True)  # doctest: +SKIP
    """
    (path,) = _fetch("german_prices_2022", folder)
    return _credited(read_series(path).rename("price"), "german_prices_2022")


def actin_beads(*, folder: Folder = None) -> pd.DataFrame:
    """Load 867 tracks of beads in an actin network. 4 MB download.

    Parameters
    ----------
    folder : path, optional
        Read your own copy of ``625nm_mesh_size.mat``.

    Returns
    -------
    DataFrame
        Columns particle, frame, x and y. The pixel size and the frame time are unknown, and each
        track counts its frames from 0.

    Examples
    --------
    >>> local = tembm.local_hurst(actin_beads())  # doctest: +SKIP
    """
    (path,) = _fetch("actin_beads", folder)
    return _credited(read_tracks(path), "actin_beads")


def glycerol_beads(*, min_points: int = 100, folder: Folder = None) -> pd.DataFrame:
    """Load tracks of beads of two sizes in water and glycerol. 2 MB download.

    Parameters
    ----------
    min_points : int
        Keep the tracks with at least this many points.
    folder : path, optional
        Read your own copy of ``brownian_beads.mat``.

    Returns
    -------
    DataFrame
        As for `actin_beads`.

    Examples
    --------
    >>> local = tembm.local_hurst(glycerol_beads())  # doctest: +SKIP
    """
    (path,) = _fetch("glycerol_beads", folder)
    return _credited(_long(read_tracks(path), min_points), "glycerol_beads")


def histones(*, folder: Folder = None) -> pd.DataFrame:
    """Load 1,278 tracks of H2B histones in live U2OS nuclei, from nine recordings. 7 MB download.

    Parameters
    ----------
    folder : path, optional
        Read your own copies of ``Cell_1_1_raw.mat`` and the eight others.

    Returns
    -------
    DataFrame
        Columns particle, frame, x, y and recording, in µm, at 2 s a frame. Some frames are missing.

    Examples
    --------
    >>> h = tembm.local_hurst(histones(), method="likelihood", drift=True)  # doctest: +SKIP
    """
    paths = _fetch("histones", folder)
    columns = {"frame": 0, "x": 1, "y": 2}
    tracks = pd.concat(read_tracks(p, columns=columns).assign(recording=p.stem) for p in paths)
    tracks["particle"] = tracks.groupby(["recording", "particle"]).ngroup().to_numpy()
    tracks[["x", "y"]] *= 0.101
    return _credited(tracks.reset_index(drop=True), "histones")


def heartbeats(*, folder: Folder = None) -> pd.DataFrame:
    """Load 1,221,559 heartbeats of 25 patients with atrial fibrillation. 2 MB download.

    The beats were detected automatically, so some are missed and some are false. The rhythm labels
    are the manual ones of the MIT-BIH Atrial Fibrillation Database. See "Hearts".

    Parameters
    ----------
    folder : path, optional
        Read your own PhysioNet files, ``00735.qrs``, ``00735.atr`` and so on.

    Returns
    -------
    DataFrame, shape (1221559, 4)
        One row a beat. ``patient`` is the record's name, such as "04746"; ``beat`` counts each
        patient's beats from 0; ``time`` is in seconds from the start of the record. ``rhythm`` is
        "AFIB" (atrial fibrillation), "AFL" (atrial flutter), "J" (junctional rhythm) or "N" (all
        other rhythms).

    Examples
    --------
    >>> intervals = heartbeats().groupby("patient")["time"].diff()  # doctest: +SKIP
    """
    beat_files = [path for path in _fetch("heartbeats", folder) if path.suffix == ".qrs"]
    records = []
    for path in beat_files:
        samples = read_annotations(path)["sample"].to_numpy()
        changes = read_annotations(path.with_suffix(".atr"))
        rhythms = changes["note"].str.removeprefix("(")
        record = {
            "patient": path.stem,
            "beat": np.arange(len(samples)),
            "time": samples / _ECG_RATE,
            "rhythm": _in_force(rhythms, changes["sample"], samples),
        }
        records.append(pd.DataFrame(record))
    return _credited(pd.concat(records, ignore_index=True), "heartbeats")


def sleep_eeg(*, folder: Folder = None) -> pd.DataFrame:
    """Load 84 minutes of one sleeper's electroencephalogram, with the sleep stages. 4 MB download.

    Parameters
    ----------
    folder : path, optional
        Read your own copies of ``segment_data.csv`` and ``segment_stages.csv``.

    Returns
    -------
    DataFrame, shape (502600, 3)
        ``time`` is in seconds, 100 rows a second. The source gives no unit for ``voltage``.
        ``stage`` is "awake", "REM", or "N1", "N2" or "N3", from the lightest sleep to the deepest.

    Examples
    --------
    >>> spread = sleep_eeg().groupby("stage")["voltage"].std()  # doctest: +SKIP
    """
    voltage_file, stage_file = _fetch("sleep_eeg", folder)
    voltage = pd.read_csv(voltage_file, header=None, dtype=float, skip_blank_lines=False)[0]
    samples = np.arange(len(voltage))
    changes = pd.read_csv(stage_file)
    # The onsets carry rounding errors, such as 40.0100000000002, so compare whole samples.
    onsets = (changes["Time"] * _EEG_RATE).round().astype(int)
    stage = _in_force(changes["Stage"].map(_SLEEP_STAGES), onsets, samples)
    record = pd.DataFrame({"time": samples / _EEG_RATE, "voltage": voltage, "stage": stage})
    return _credited(record, "sleep_eeg")


def _fetch(name: str, folder: Folder) -> list[Path]:
    # Imported late: pooch is slow to load, and `python -m` must be the first to import the module.
    from tembm.data.downloads import fetch

    return fetch(name, folder)


def _long(tracks: pd.DataFrame, min_points: int) -> pd.DataFrame:
    """Keep the tracks of at least `min_points` points."""
    points = tracks.groupby("particle")["frame"].transform("size")
    if whole_number("min_points", min_points) > points.max():
        raise ValueError(f"The longest track has {points.max()} points; lower min_points.")
    return tracks[points >= min_points].reset_index(drop=True)


def _in_force(labels: pd.Series, onsets: pd.Series, times: np.ndarray) -> np.ndarray:
    """Give each time the label whose onset came last, or NaN if it precedes them all."""
    changes = pd.Series(labels.to_numpy(), index=onsets.to_numpy())
    return changes.reindex(times, method="ffill").to_numpy()


def _credited(data: pd.Series | pd.DataFrame, name: str) -> pd.Series | pd.DataFrame:
    data.attrs = describe(name)
    return data
