"""Compare `global_hurst` with the package whittlehurst on one clean series of FBM.

    python benchmarks/one_series.py

Installs both into .venv-whittle, runs again there, and writes results/one-series.csv. The two take
turns on the same series, on one thread. Our time includes the checks of the assumptions.
"""

import importlib
import subprocess
import sys
import time
import warnings
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

import tembm

ROOT = Path(__file__).resolve().parents[1]
ENVIRONMENT = ROOT / ".venv-whittle"
RESULTS = Path(__file__).with_name("results") / "one-series.csv"
SEED, RUNS = 7309, 200  # the seed played no part in tuning
LENGTHS, EXPONENTS = (1000, 16_000), (0.1, 0.3, 0.5, 0.7, 0.9)


def run_beside_the_peer() -> None:
    """Run this script in an environment of its own, since the peer's numba holds numpy back."""
    python = str(ENVIRONMENT / "bin" / "python")
    if not ENVIRONMENT.exists():
        subprocess.run([sys.executable, "-m", "venv", str(ENVIRONMENT)], check=True)
    install = [python, "-m", "pip", "install", "--quiet"]
    subprocess.run([*install, "--editable", str(ROOT), "numba>=0.59,<0.65"], check=True)
    # stochastic declares Python < 3.11, but is only imported.
    loosely = ["--no-deps", "--ignore-requires-python"]
    subprocess.run([*install, *loosely, "whittlehurst==1.4", "stochastic==0.7.0"], check=True)
    subprocess.run([python, __file__], check=True)


def measure(n: int, hurst: float, whittle: Callable[[np.ndarray], float]) -> dict[str, float]:
    rng = np.random.default_rng([SEED, n, round(100 * hurst)])
    runs = []
    for x in tembm.simulate(hurst, n=n, size=RUNS, rng=rng).x:
        start = time.perf_counter()
        ours = tembm.global_hurst(x)
        middle = time.perf_counter()
        theirs = whittle(np.diff(x))
        end = time.perf_counter()
        run = {"error": ours.h - hurst, "peer's error": theirs - hurst}
        run |= {"covers": ours.low <= hurst <= ours.high, "warned": bool(ours.warnings)}
        runs.append(run | {"seconds": middle - start, "peer's seconds": end - middle})
    table = pd.DataFrame(runs)
    return {
        "points": n,
        "H": hurst,
        "RMSE": np.sqrt(np.mean(table["error"] ** 2)),
        "peer's RMSE": np.sqrt(np.mean(table["peer's error"] ** 2)),
        "covers": table["covers"].mean(),
        "warned": table["warned"].mean(),
        "ms": 1000 * table["seconds"].median(),
        "peer's ms": 1000 * table["peer's seconds"].median(),
    }


def main() -> None:
    whittle = importlib.import_module("whittlehurst").whittle
    with warnings.catch_warnings(action="ignore", category=tembm.DataWarning), threadpool_limits(1):
        table = pd.DataFrame(measure(n, hurst, whittle) for n in LENGTHS for hurst in EXPONENTS)
    print(table.round(4).to_string(index=False))
    table.round(5).to_csv(RESULTS, index=False)


if __name__ == "__main__":
    if Path(sys.prefix).resolve() == ENVIRONMENT:
        main()
    else:
        run_beside_the_peer()
