"""Time `simulate` beside the paper's recipe, other packages and the floor.

The tables go to benchmarks/results/speed*.csv. The model is the paper's unimodal case. Times are
median wall times of one path, and include the set-up and the drawing of H(t).
"""

import csv
import dataclasses
import datetime
import itertools
import json
import multiprocessing
import platform
import re
import resource
import subprocess
import sys
import time
import tracemalloc
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
import scipy
from scipy import fft, special

import tembm
from tembm.simulation.frequencies import terms
from tembm.simulation.parallel import cores
from tembm.simulation.spectral import Spectral

ROOT = Path(__file__).resolve().parents[1]
RESULTS = ROOT / "benchmarks" / "results"
STP = tembm.SmoothedTelegraph(h1=0.1, h2=0.8, rate12=1.0, rate21=1.5, tau=3.0)
DT = 0.01
SEEDS = itertools.count()


def seconds(work: Callable[..., object], *args: object, repeats: int = 3) -> float:
    """Return the median wall time of ``work(*args)``."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work(*args)
        times.append(time.perf_counter() - start)
    return float(np.median(times))


def ours(n: int, size: int = 1, hurst: tembm.SmoothedTelegraph | float = STP) -> tembm.Paths:
    return tembm.simulate(hurst, n, dt=DT, size=size, rng=next(SEEDS))


def recipe(n: int) -> np.ndarray:
    """Draw one path by the paper's recipe in plain numpy, given our fast sampler for H(t)."""
    rng = np.random.default_rng(next(SEEDS))
    t, h = DT * np.arange(1, n), STP.sample(n, dt=DT, rng=rng)[0, 1:]
    root, s = np.sqrt(special.gamma(2 * h + 1) * np.sin(np.pi * h)), h + h[:, None]
    d = np.outer(root, root) / (2 * special.gamma(s + 1) * np.sin(np.pi * s / 2))
    matrix = d * (t**s + t[:, None] ** s - np.abs(t - t[:, None]) ** s)
    return np.linalg.cholesky(matrix) @ rng.standard_normal(n - 1)


def floor(n: int, size: int) -> None:
    """Draw the spectral sampler's normals and do its FFTs, on as many threads, and nothing else."""
    sampler = Spectral(n, DT)

    def block(start: int) -> None:
        normal = np.random.Generator(np.random.SFC64(start)).standard_normal
        noise = normal((min(sampler.batch, size - start), sampler.normals))
        for _ in range(terms(sampler.period)):
            fft.irfft(noise[:, : 2 * sampler.bins].view(complex))

    with ThreadPoolExecutor(cores()) as pool:
        list(pool.map(block, range(0, size, sampler.batch)))


def first_call(n: int) -> tuple[float, int]:
    """Return the time of one path, and the peak bytes of the whole process."""
    elapsed = seconds(ours, n, repeats=1)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return elapsed, peak * (1 if sys.platform == "darwin" else 1024)


def in_new_processes(n: int) -> tuple[float, float]:
    """Return the median time and the largest peak of `first_call`, with nothing cached."""
    spawn = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(1, spawn, max_tasks_per_child=1) as pool:
        times, peaks = zip(*pool.map(first_call, [n] * 3), strict=True)
    return float(np.median(times)), max(peaks)


def working_memory(size: int) -> float:
    """Return the peak megabytes that an ensemble needs beyond its output."""
    tracemalloc.start()
    paths = ours(1000, size)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return (peak - paths.x.nbytes - paths.h.nbytes) / 1e6


def peers() -> dict[str, float]:
    """Return the other packages' seconds a path, installing them on first use."""
    home, pins = ROOT / ".venv-peers", ROOT / "benchmarks" / "peers.txt"
    python, stamp = home / "bin" / "python", home / "installed.txt"
    shared = [f"numpy=={np.__version__}", f"scipy=={scipy.__version__}"]
    wanted = "\n".join([pins.read_text("utf-8"), *shared])
    if not stamp.exists() or stamp.read_text("utf-8") != wanted:
        print(f"Installing the peers into {home.name}", file=sys.stderr)
        subprocess.run([sys.executable, "-m", "venv", "--clear", home], check=True)
        options = ["--quiet", "--no-compile", "--no-deps", "--ignore-requires-python"]
        subprocess.run([python, "-m", "pip", "install", *options, "-r", pins, *shared], check=True)
        stamp.write_text(wanted, "utf-8")
    return json.loads(subprocess.check_output([python, pins.with_name("speed_peers.py")]))


def race(work: str, mine: float, rival: str, theirs: float) -> dict[str, str]:
    """Return the row for two times a path. A speed-up below 1 means that tembm takes longer."""
    return {
        "work": work,
        "seconds": f"{mine:.3g}",
        "compared_with": rival,
        "its_seconds": f"{theirs:.3g}",
        "speed_up": f"{theirs / mine:.4g}",
    }


def with_new_levels() -> None:
    """Simulate one path after a change of the model, as a slider would."""
    low, high = np.random.default_rng(next(SEEDS)).uniform([0.02, 0.6], [0.4, 0.98])
    ours(1000, hurst=dataclasses.replace(STP, h1=low, h2=high))


def times(first_calls: dict[int, float], others: dict[str, float]) -> Iterator[dict[str, str]]:
    """Yield the table of times, given those of `in_new_processes` by n and of `peers`."""
    paper = {1000: seconds(recipe, 1000, repeats=21), 4000: seconds(recipe, 4000, repeats=5)}
    each = {}
    for size, n in ((5000, 1000), (1000, 4000)):
        work = f"{size} paths of {n} points"
        each[n] = seconds(ours, n, size) / size
        yield race(work, each[n], "paper's recipe", paper[n])
        yield race(work, each[n], "floor", seconds(floor, n, size) / size)

    single = {
        "first call of a process": first_calls[1000],
        "new levels": seconds(with_new_levels, repeats=51),
        "same levels": seconds(ours, 1000, repeats=51),
    }
    for name, mine in single.items():
        yield race(f"1 path of 1000 points ({name})", mine, "paper's recipe", paper[1000])
    long, shorter = first_calls[10**6], first_calls[10**5]
    yield race("1 path of 1000000 points", long, "1 path of 100000 points", shorter)

    work = "5000 paths of 1000 points"
    constant = seconds(ours, 1000, 5000, 0.38) / 5000
    for name in ("fbm", "stochastic", "aleatory"):
        yield race(f"{work} (constant H)", constant, name, others[name])
    yield race(work, each[1000], "fbm's MBM (another process)", others["mbm"])
    estimating = seconds(tembm.local_hurst, ours(1000, 5000).x, repeats=5) / 5000
    yield race(f"local_hurst of {work}", estimating, "simulating them", each[1000])


def memory(peak: float) -> Iterator[dict[str, str]]:
    """Yield the table of memory, given the peak bytes of a process that makes a long path."""
    megabytes = {"1 path of 1000000 points (whole process)": peak / 1e6}
    for size in (500, 10_000):
        megabytes[f"{size} paths of 1000 points (beyond the output)"] = working_memory(size)
    for work, value in megabytes.items():
        yield {"work": work, "megabytes": f"{value:.0f}"}


def machine() -> dict[str, Any]:
    info = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", info.read_text("utf-8")) if info.exists() else None
    return {
        "date": datetime.date.today(),
        "tembm": tembm.__version__,
        "processor": model[1] if model else platform.machine(),
        "threads": cores(),
        "python": platform.python_version(),
        "numpy": np.__version__,
        "scipy": scipy.__version__,
    }


def write(name: str, table: Iterable[dict[str, Any]]) -> None:
    """Print the rows as they come, and write the file only once it is complete."""
    rows = []
    for row in table:
        print(*row.values(), sep=" | ", flush=True)
        rows.append(row)
    RESULTS.mkdir(exist_ok=True)
    with (RESULTS / name).open("w", encoding="utf-8", newline="") as file:
        writer = csv.DictWriter(file, list(rows[0]), lineterminator="\n")
        writer.writeheader()
        writer.writerows(rows)


def main() -> None:
    others = peers()
    # First, because a new process inherits its parent's record of peak memory.
    fresh = {n: in_new_processes(n) for n in (1000, 10**5, 10**6)}
    first_calls = {n: elapsed for n, (elapsed, _) in fresh.items()}
    _, peak = fresh[10**6]
    write("speed.csv", times(first_calls, others))
    write("speed_memory.csv", memory(peak))
    write("speed_machine.csv", [machine()])


if __name__ == "__main__":
    main()
