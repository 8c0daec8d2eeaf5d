"""Run every analysis on the same difficult tracks, and measure `global_hurst` and `compare`.

    python benchmarks/agreement.py [scenes] [short] [compare] [--runs 100] [--only TEXT]

Each part writes results/agreement-PART.csv. A trial with --runs, --seed or --only just prints it.
Every call has ``noise="fit"``, and the exposure is not given.
"""

import argparse
import warnings
import zlib
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import scenes
from filming import add_noise
from threadpoolctl import threadpool_limits

import tembm

RESULTS = Path(__file__).with_name("results")
SEED, RUNS = 5183, 100  # the seed played no part in tuning
FIT_SHARE = 0.4  # of the runs also call `fit`
RESAMPLES = 239  # a quarter of the default, for speed; the level, 4 in 240, is no stricter
CELLS = 5
Row = dict[str, Any]
Trial = Callable[[np.random.Generator, float], list[Row]]


def scene_trial(name: str, rng: np.random.Generator, progress: float) -> list[Row]:
    """An answer is right if H is within 0.05 and, as it applies, FBM or no spread is found."""
    make, cause = scenes.SCENES[name]
    x, truth = make(rng)

    def row(analysis: str, result: Any, h: float, covers: Any, right: bool = True) -> Row:
        right = right and abs(h - truth) <= 0.05
        named = cause is not None and cause in " ".join(result.warnings)
        found = {"analysis": analysis, "error": h - truth, "right": right, "covers": covers}
        return found | {"right or cause named": right or named}

    verdict = tembm.classify(x, noise="fit", n_resamples=RESAMPLES, rng=rng)
    low, high = verdict._interval
    rows = [row("classify", verdict, verdict.hurst, low <= truth <= high, verdict.label == "FBM")]
    for drift in (False, True) if cause == "paths drift" else (False,):
        suffix = ", drift=True" * drift
        one = tembm.global_hurst(x, noise="fit", drift=drift)
        rows.append(row("global_hurst" + suffix, one, one.h, one.low <= truth <= one.high))
        found = tembm.reconstruct(x, noise="fit", drift=drift)
        covers = np.mean((found.low <= truth) & (truth <= found.high))
        rows.append(row("reconstruct" + suffix, found, np.median(found.h), covers))
    if progress < FIT_SHARE:
        fitted = tembm.fit(x, noise="fit", rng=rng)
        low, high = fitted.intervals["mean"]
        constant = fitted.intervals["std"][0] == 0
        rows.append(row("fit", fitted, fitted.mean, low <= truth <= high, constant))
    return rows


def short_trial(hurst: float, rng: np.random.Generator, progress: float) -> list[Row]:
    found = tembm.global_hurst(scenes.short_tracks(rng, hurst)[0], noise="fit")
    row = {"analysis": "global_hurst", "error": found.h - hurst, "standard error": found.error}
    row |= {"within 0.03": abs(found.h - hurst) <= 0.03, "covers": found.low <= hurst <= found.high}
    return [row | {"warned": bool(found.warnings)}]


def condition(
    rng: np.random.Generator, hurst: float, speed: float = 1, noise: float = 0.4, cells: float = 0
) -> Any:
    """Estimate H from 100 tracks of 200 points, in five cells whose H scatters by `cells`."""
    shape = (scenes.SIZE // CELLS, scenes.N, scenes.DIMS)
    x = np.vstack(
        [scenes.blurred(h, rng, speed**2, shape) for h in rng.normal(hurst, cells, CELLS)]
    )
    groups = np.repeat(range(CELLS), shape[0]) if cells else None
    return tembm.global_hurst(add_noise(x, noise, rng), noise="fit", groups=groups)


def compare_trial(hurst: float, rng: np.random.Generator, progress: float) -> list[Row]:
    control, cells = condition(rng, hurst), condition(rng, hurst, cells=0.04)
    differences = {
        "half the speed": control.compare(condition(rng, hurst, speed=0.5)),
        "twice the noise": control.compare(condition(rng, hurst, noise=0.8)),
        "half the speed, cells differ": cells.compare(condition(rng, hurst, speed=0.5, cells=0.04)),
        "H higher by 0.05": control.compare(condition(rng, hurst + 0.05)),
    }
    return [
        {"analysis": name, "difference": found.value, "significant": found.pvalue <= 0.05}
        for name, found in differences.items()
    ]


PARTS: dict[str, dict[str, Trial]] = {
    "scenes": {name: partial(scene_trial, name) for name in scenes.SCENES},
    "short": {f"H = {hurst}": partial(short_trial, hurst) for hurst in (0.35, 0.5)},
    "compare": {f"H = {hurst}": partial(compare_trial, hurst) for hurst in (0.35, 0.5)},
}


def run(part: str, case: str, seed: int, runs: int, number: int) -> list[Row]:
    rng = np.random.default_rng([seed, zlib.crc32(f"{part} {case}".encode()), number])
    with warnings.catch_warnings(action="ignore", category=tembm.DataWarning), threadpool_limits(1):
        return [{"case": case} | row for row in PARTS[part][case](rng, number / runs)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("parts", nargs="*", metavar="part", help=", ".join(PARTS))
    parser.add_argument("--runs", type=int, default=RUNS)
    parser.add_argument("--seed", type=int, default=SEED)
    parser.add_argument("--only", default="", help="run the cases whose name holds this text")
    options = parser.parse_args()
    for part in options.parts or PARTS:
        tables = []
        for case in (case for case in PARTS[part] if options.only in case):
            with ProcessPoolExecutor() as pool:
                trial = partial(run, part, case, options.seed, options.runs)
                rows = [row for rows in pool.map(trial, range(options.runs)) for row in rows]
            groups = pd.DataFrame(rows).groupby(["case", "analysis"], sort=False)
            tables.append(groups.mean().assign(runs=groups.size()).round(3).reset_index())
            print(tables[-1].to_string(index=False), flush=True)
        if (options.runs, options.seed, options.only) == (RUNS, SEED, ""):
            pd.concat(tables).to_csv(RESULTS / f"agreement-{part}.csv", index=False)


if __name__ == "__main__":
    main()
