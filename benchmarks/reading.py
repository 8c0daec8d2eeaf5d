"""Time and memory of the readers at a million rows, beside ``pandas.read_csv``.

It first prints how often an array is refused for having its tracks and frames swapped.

Run ``python benchmarks/reading.py`` on Linux or macOS; it writes results/reading.csv. The files
hold random numbers. Each read has a new process. Time is CPU time, the median of five reads
where pandas is compared and one read elsewhere. Memory is the rise in the process's peak.
"""

import itertools
import multiprocessing
import resource
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import scipy.io

import tembm
from tembm.readers.tracks.check_shapes import check_axes

ROWS = 1_000_000
REPEATS = 5
RESULTS = Path(__file__).parent / "results" / "reading.csv"


def tracks(rows: int) -> pd.DataFrame:
    particle, frame = np.divmod(np.arange(rows), 200)
    values = np.random.default_rng(0).normal(size=(rows, 8)).cumsum(axis=0)
    table = pd.DataFrame(values, columns=["x", "y", *"abcdef"])
    return table.assign(frame=frame, particle=particle)


def series(rows: int, zone: str | None = None) -> pd.Series:
    times = pd.date_range("1996-01-01", periods=rows, freq="15min", tz=zone, name="time")
    return pd.Series(np.random.default_rng(0).normal(50, 20, rows).round(2), times, name="price")


def plain(rows: int, path: Path) -> None:
    tracks(rows).to_csv(path, index=False, float_format="%.6f")


def narrow(rows: int, path: Path) -> None:
    tracks(rows)[["particle", "frame", "x", "y"]].to_csv(path, index=False, float_format="%.4f")


def by_frame(rows: int, path: Path) -> None:
    """As trackpy saves: in order of frames, with every digit."""
    tracks(rows).sort_values("frame").to_csv(path, index=False)


def remarked(rows: int, path: Path) -> None:
    plain(rows, path)
    with path.open("a", encoding="utf-8") as file:
        file.write("End of the export\n")


def counted(rows: int, path: Path) -> None:
    series(rows).reset_index(drop=True).rename_axis("t").to_csv(path)


def continental(rows: int, path: Path) -> None:
    tracks(rows).to_csv(path, sep=";", decimal=",", float_format="%.6f", encoding="utf-16")


def xml(rows: int, path: Path) -> None:
    with path.open("w", encoding="utf-8") as file:
        file.write("<Tracks>\n")
        for _, track in tracks(rows).groupby("particle"):
            spots = zip(track["frame"], track["x"], track["y"], strict=True)
            lines = [f'<detection t="{t}" x="{x}" y="{y}" z="0.0"/>\n' for t, x, y in spots]
            file.writelines(["<particle>\n", *lines, "</particle>\n"])
        file.write("</Tracks>\n")


def matlab(rows: int, path: Path) -> None:
    matrix = tracks(rows)[["x", "y", "particle"]].to_numpy()
    scipy.io.savemat(path, {"tr": matrix}, do_compression=True)


def iso(rows: int, path: Path) -> None:
    series(rows).to_csv(path)


def entsoe(rows: int, path: Path) -> None:
    prices = series(rows + 1, "Europe/Berlin")
    stamps = prices.index.tz_localize(None).strftime("%d.%m.%Y %H:%M")
    intervals = pd.Index(stamps[:-1] + " - " + stamps[1:], name="MTU (CET/CEST)")
    prices.iloc[:-1].set_axis(intervals).to_csv(path)


def workbook(rows: int, path: Path) -> None:
    series(rows).to_excel(path)


Reader = Callable[[Path], Any]

# The label, the writer, the reader, the rows, and whether pandas can read the file unaided.
CASES: list[tuple[str, Callable[[int, Path], None], Reader, int, bool]] = [
    ("Tracks, CSV of 10 columns", plain, tembm.read_tracks, ROWS, True),
    ("Tracks, CSV of 4 columns", narrow, tembm.read_tracks, ROWS, True),
    ("Tracks, CSV of 10 columns in order of frames", by_frame, tembm.read_tracks, ROWS, True),
    ("Series, CSV with ISO dates", iso, tembm.read_series, ROWS, True),
    ("Series, CSV with counted time", counted, tembm.read_series, ROWS, True),
    ("Tracks, CSV of 10 columns with a line of text", remarked, tembm.read_tracks, ROWS, False),
    ("Tracks, UTF-16 with decimal commas", continental, tembm.read_tracks, ROWS, False),
    ("Tracks, TrackMate XML", xml, tembm.read_tracks, ROWS, False),
    ("Tracks, MATLAB matrix", matlab, tembm.read_tracks, ROWS, False),
    ("Series, ENTSO-E intervals", entsoe, tembm.read_series, ROWS, False),
    ("Series, .xlsx", workbook, tembm.read_series, ROWS // 10, False),
]


def measure(read: Reader, path: Path, rows: int) -> tuple[float, float]:
    """Return the CPU seconds of one read, and the MB by which it raises the peak memory."""
    warnings.simplefilter("ignore", tembm.DataWarning)
    before, start = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss, time.process_time()
    assert len(read(path)) == rows
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - before
    return time.process_time() - start, peak * (1 if sys.platform == "darwin" else 1024) / 1e6


def swapped_axes() -> None:
    """Count the refusals of arrays (tracks, frames, 2), and of those with the first two swapped."""

    def refused(x: np.ndarray) -> bool:
        try:
            check_axes(x)
        except ValueError:
            return True
        return False

    rng, rows = np.random.default_rng(777), []
    for hurst, size, n in itertools.product([0.1, 0.3, 0.5, 0.7, 0.9], [2, 6, 20], [2, 3, 10, 100]):
        paths = tembm.simulate(hurst, n=n, size=40 * size, dt=1, rng=rng).x
        for tracks in paths.reshape(20, size, 2, n).swapaxes(2, 3):
            for field in 0, 10, 100:  # the width over which the tracks start, in steps
                x = tracks + field * rng.uniform(size=(size, 1, 2))
                rows.append((n, field, refused(x), refused(x.swapaxes(0, 1))))
    table = pd.DataFrame(rows, columns=["frames", "field", "as they are", "swapped"])
    print(table.groupby(["frames", "field"]).agg(["sum", "size"]))


def main() -> None:
    # A new process for each step, so that one step's peak does not hide the next.
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(["pandas", "scipy.io", "tembm"])
    pool = ProcessPoolExecutor(1, context, max_tasks_per_child=1)
    results = []
    with tempfile.TemporaryDirectory() as tmp, pool:
        for label, write, read, rows, compared in CASES:
            path = Path(tmp, "file.xlsx" if write is workbook else "file.dat")
            pool.submit(write, rows, path).result()
            ours, theirs = [], []
            for _ in range(REPEATS if compared else 1):
                ours.append(pool.submit(measure, read, path, rows).result())
                if compared:
                    theirs.append(pool.submit(measure, pd.read_csv, path, rows).result())
            seconds, memory = np.median(ours, axis=0)
            result = {"file": label, "rows": rows, "file_mb": round(path.stat().st_size / 1e6)}
            result |= {"cpu_s": round(seconds, 2), "memory_mb": round(memory)}
            if compared:
                baseline = np.median(theirs, axis=0)[0]
                result |= {
                    "pandas_cpu_s": round(baseline, 2),
                    "ratio": round(seconds / baseline, 1),
                }
            print(result, flush=True)
            results.append(result)
            path.unlink()
    RESULTS.parent.mkdir(exist_ok=True)
    pd.DataFrame(results).to_csv(RESULTS, index=False)


if __name__ == "__main__":
    swapped_axes()
    main()
