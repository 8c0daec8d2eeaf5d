"""Real exports, which cannot be redistributed: TEMBM_SAMPLES names the folder that holds them."""

import os
from contextlib import nullcontext
from pathlib import Path

import pandas as pd
import pytest

import tembm

FOLDER = Path(os.environ.get("TEMBM_SAMPLES") or "no folder")
pytestmark = pytest.mark.skipif(
    not FOLDER.is_dir(), reason="TEMBM_SAMPLES names no folder of real exports"
)


def warns(message):
    return pytest.warns(UserWarning, match=message) if message else nullcontext()


@pytest.mark.parametrize(
    ("name", "tracks", "points", "axes", "warning"),
    [
        ("trackmate7-spots.csv", 580, 7730, "xy", None),
        ("trackmate-old-spots.csv", 157, 684, "xy", "398 of 1,082 spots"),
        ("trackmate-tracks.xml", 176, 799, "xy", None),
        ("mosaic.csv", 455, 4002, "xy", None),
        ("imaris-position.csv", 485, 51173, "xyz", None),
        ("trackpy.csv", 210, 2000, "xy", None),
    ],
)
def test_tracks(name, tracks, points, axes, warning):
    with warns(warning):
        table = tembm.read_tracks(FOLDER / name)
    assert list(table) == ["particle", "frame", *axes]
    assert (table["particle"].nunique(), len(table.dropna())) == (tracks, points)


@pytest.mark.parametrize(
    ("name", "column", "size", "mean", "step", "warning"),
    [
        ("dwd-daily.txt", "TMK", 27028, 9.4146, "24h", None),
        ("entsoe-new.csv", None, 8784, 45.5703, "1h", None),
        ("smard-german.csv", "Deutschland/Luxemburg", 8784, 78.5120, "1h", None),
        ("energy-charts.csv", "Day Ahead Auction", 8760, 235.4461, "1h", "3 row.*offset"),
        ("yahoo.csv", "Close", 24114, 608.3744, None, None),
    ],
)
def test_series(name, column, size, mean, step, warning):
    with warns(warning):
        series = tembm.read_series(FOLDER / name, column)
    assert len(series) == size
    assert series.mean() == pytest.approx(mean, abs=5e-5)
    if step:
        assert (series.index[1:] - series.index[:-1] == pd.Timedelta(step)).all()
