"""Measure the accuracy, coverage, warnings and cost of `tembm.fit`.

python benchmarks/fitting.py [--runs N] [--seed N] [CASE ...]

Each case replaces its rows in results/fitting.csv (a row a quantity) and in
results/fitting_runs.csv (a row a case). A trial with --runs or --seed only prints them.
"""

import argparse
import time
import warnings
from collections.abc import Callable
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

import filming
import numpy as np
import pandas as pd
import scenes

import tembm
from tembm.model.steps import step_covariance

RESULTS = Path(__file__).parent / "results"
SEED = 6113  # played no part in tuning
DT = 0.01
UNIMODAL = tembm.SmoothedTelegraph(0.1, 0.8, 1.0, 1.5, 3.0)
BIMODAL = tembm.SmoothedTelegraph(0.1, 0.8, 1.0, 1.5, 0.25)
WARNINGS = [
    "does not vary",
    "too short",
    "shorter than a window",
    "rises or falls",
    "fits badly",
    "Noise swamps",
]
# An absolute tolerance for the mean, and relative ones for the others.
CLEAN = {"mean": 0.02, "std": 0.15, "correlation_time": 0.3}
NOISY = {"mean": 0.03, "std": 0.25}


def paths(hurst: Any, size: int, n: int, dt: float, rng: np.random.Generator) -> Any:
    return tembm.simulate(hurst, n, dt=dt, size=size, rng=rng).x


def rough_only(hurst: Any, size: int, n: int, dt: float, rng: np.random.Generator) -> Any:
    """Sum unit steps that follow H(t): a process without TeMBM's smooth part or changing scale."""
    h = hurst.sample(n, dt=dt, size=size, rng=rng)
    noise = np.fft.rfft(rng.standard_normal((size, 2 * n)))
    nodes, steps = np.linspace(hurst.h1, hurst.h2, 8), np.zeros((size, n))
    for node, hat in zip(nodes, np.eye(len(nodes)), strict=True):
        gain = np.sqrt(np.fft.hfft(step_covariance(node, n + 1))[: n + 1])
        steps += np.interp(h, nodes, hat) * np.fft.irfft(gain * noise)[:, :n]
    return steps.cumsum(axis=1)


def filmed(hurst: Any, size: int, n: int, dt: float, rng: np.random.Generator) -> Any:
    """Film 2-D FBM whose mobility switches tenfold, with the shutter open for half of a frame."""
    return filming.film(hurst, (size, n, 2), exposure=0.5, mobility="switching", rng=rng)


def switching(hurst: Any, size: int, n: int, dt: float, rng: np.random.Generator) -> Any:
    """Film 100 tracks of 400 points whose H jumps, under full blur and noise of 0.3 steps."""
    return scenes.switching(rng)[0]


@dataclass(frozen=True)
class Case:
    hurst: Any
    size: int
    n: int
    make: Callable[..., Any] = paths
    dt: float = DT
    runs: int = 50
    noise: float = 0.0  # as a share of the median size of a true step
    options: dict[str, Any] = field(default_factory=dict)


FITTED = {"noise": "fit"}
JUMPING = tembm.SmoothedTelegraph(0.3, 0.6, 0.01, 0.01, 1e-3)  # in frames, and hardly smoothed
CASES = {
    "unimodal": Case(UNIMODAL, 500, 1000, runs=100),
    "bimodal": Case(BIMODAL, 500, 1000, runs=100),
    "unimodal-coarse": Case(UNIMODAL, 100, 1000, dt=0.1),
    "fbm": Case(0.3, 100, 1000),
    "unimodal-noise-fit": Case(UNIMODAL, 500, 1000, runs=40, noise=0.5, options=FITTED),
    "bimodal-noise-fit": Case(BIMODAL, 500, 1000, runs=40, noise=0.5, options=FITTED),
    "rough-noise-fit": Case(BIMODAL, 100, 1000, rough_only, runs=40, noise=0.5, options=FITTED),
    "speed-noise-fit": Case(0.5, 100, 400, filmed, runs=40, noise=0.5, options=FITTED),
    "switching-noise-fit": Case(JUMPING, 100, 400, switching, dt=1, runs=40, options=FITTED),
}


def run(case: Case, rng: np.random.Generator) -> tuple[tembm.Fit, float]:
    """Fit a new ensemble, and return the CPU time too."""
    x = case.make(case.hurst, case.size, case.n, case.dt, rng)
    if case.noise:
        noise = case.noise * np.median(np.abs(np.diff(x, axis=1)))
        x = x + rng.normal(0, noise, x.shape)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", tembm.DataWarning)
        start = time.process_time()
        fitted = tembm.fit(x, dt=case.dt, rng=rng, **case.options)
    return fitted, time.process_time() - start


def truth(hurst: Any) -> dict[str, float]:
    if isinstance(hurst, float):
        return {"mean": hurst, "std": 0.0}
    summaries = {"mean": hurst.mean(), "std": hurst.var() ** 0.5}
    return summaries | {"correlation_time": hurst.correlation_time} | asdict(hurst)


def measure(name: str, runs: int, seed: int) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the rows of one case for each of the two files."""
    case = CASES[name]
    seeds = np.random.default_rng([seed, *name.encode()]).spawn(runs)
    fits, seconds = zip(*(run(case, rng) for rng in seeds), strict=True)
    tolerances = NOISY if "noise" in name else CLEAN

    rows, all_close = [], np.ones(runs, dtype=bool)
    for quantity, true in truth(case.hurst).items():
        best = np.array([fitted.alternatives.loc[0, quantity] for fitted in fits])
        low, high = np.array([fitted.intervals[quantity] for fitted in fits]).T
        row = {
            "case": name,
            "quantity": quantity,
            "true": true,
            "median": np.median(best),
            "rms_error": np.sqrt(np.mean((best - true) ** 2)),
            "median_low": np.quantile(low, 0.5, method="nearest"),
            "median_high": np.quantile(high, 0.5, method="nearest"),
            "coverage": np.mean((low <= true) & (true <= high)),
        }
        if quantity in tolerances and true > 0:
            tolerance = tolerances[quantity] * (1 if quantity == "mean" else true)
            close = np.abs(best - true) <= tolerance
            all_close &= close
            row |= {"tolerance": tolerance, "within_tolerance": close.mean()}
        rows.append(row)

    summary = {"case": name, "paths": case.size, "points": case.n, "runs": runs}
    summary["all_within_tolerance"] = all_close.mean()
    for words in WARNINGS:
        summary[words] = np.mean([words in " ".join(fitted.warnings) for fitted in fits])
    print(f"{name}: a fit takes {np.median(seconds):.1f} s of CPU.")
    return pd.DataFrame(rows), pd.DataFrame([summary])


def store(rows: pd.DataFrame, file: Path) -> None:
    """Put `rows` in the place of the earlier ones of their case."""
    if file.exists():
        earlier = pd.read_csv(file)
        rows = pd.concat([earlier[~earlier["case"].isin(rows["case"])], rows])
    rows = rows.sort_values("case", key=lambda case: case.map(list(CASES).index), kind="stable")
    file.parent.mkdir(exist_ok=True)
    rows.to_csv(file, index=False, float_format="%.3g")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", metavar="CASE", help=", ".join(CASES))
    parser.add_argument("--runs", type=int, help="ensembles a case, instead of 40 to 100")
    parser.add_argument("--seed", type=int, default=SEED)
    args = parser.parse_args()
    if unknown := set(args.cases) - set(CASES):
        parser.error(f"no case {sorted(unknown)}; choose from {', '.join(CASES)}")
    for name in args.cases or CASES:
        tables = measure(name, args.runs or CASES[name].runs, args.seed)
        for table, file in zip(tables, ["fitting.csv", "fitting_runs.csv"], strict=True):
            print(table.to_string(index=False, float_format="{:.3g}".format), flush=True)
            if args.runs is None and args.seed == SEED:
                store(table, RESULTS / file)


if __name__ == "__main__":
    main()
