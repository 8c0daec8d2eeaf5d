"""Measure `classify` on tracks with noise and blur, and write the tables to benchmarks/results/.

    python benchmarks/through_camera.py [constant] [varying] [cost] [--ensembles 100]

An ensemble is 100 tracks of 400 points in the plane, filmed by filming.py. Noise is in units of the
root mean square true step. Rows with the same H film the same motions, which saves simulating them.
"""

import argparse
import time
import tracemalloc
import warnings
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import filming
import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

import tembm
from tembm._progress import progress

RESULTS = Path(__file__).with_name("results")
SHAPE = SIZE, N, _ = 100, 400, 2
RESAMPLES = 239  # a quarter of the default, for speed; the level, 4 in 240, is no stricter


class Setting(NamedTuple):
    """A camera and a particle's mobility."""

    noise: float  # if `unequal`, the tracks' noise is uniform from a fifth of this up to this
    unequal: bool
    exposure: float
    mobility: str


# Each H meets each exposure and each mobility, and each exposure meets each mobility.
CONSTANT = {
    0.2: [
        Setting(0.3, False, 0.0, "switching"),
        Setting(1.0, True, 0.5, "differing"),
        Setting(1.0, False, 1.0, "constant"),
    ],
    0.3: [
        Setting(1.0, False, 0.0, "differing"),
        Setting(0.5, False, 0.5, "constant"),
        Setting(1.0, True, 1.0, "switching"),
    ],
    0.5: [
        Setting(0.5, False, 0.0, "constant"),
        Setting(1.0, False, 0.5, "switching"),
        Setting(0.3, False, 1.0, "differing"),
    ],
    0.8: [
        Setting(1.0, True, 0.0, "constant"),
        Setting(1.0, False, 0.5, "differing"),
        Setting(0.3, False, 1.0, "switching"),
    ],
}
VARYING = "one speed", "speed switches apart", "high H is fast", "low H is fast", "FBMRE"


def classify(x: np.ndarray, rng: np.random.Generator, **options: Any) -> tembm.Verdict:
    with warnings.catch_warnings(action="ignore", category=tembm.DataWarning):
        return tembm.classify(x, n_resamples=RESAMPLES, rng=rng, **options)


def constant_trial(
    hurst: float, motion: filming.Motion, setting: Setting, rng: np.random.Generator
) -> dict[str, Any]:
    """Film one ensemble of constant H, and classify it with and without the camera model."""
    noise = setting.noise * (rng.uniform(0.2, 1, SIZE) if setting.unequal else np.ones(SIZE))
    mobility = filming.mobilities(setting.mobility, SIZE, N, rng)
    x = filming.add_noise(motion.recorded(setting.exposure, mobility), noise, rng)
    fitted, default = classify(x, rng, noise="fit"), classify(x, rng)
    with warnings.catch_warnings(action="ignore", category=tembm.DataWarning):
        told = tembm.global_hurst(x, noise="fit", exposure=setting.exposure, drift=True)
    noise_error = np.median(told.noise) / np.median(noise) - 1
    warned = any('noise="fit"' in text for text in default.warnings)
    return {
        "H": hurst,
        **setting._asdict(),
        "FBM": fitted.label == "FBM",
        "error of H": fitted.hurst - hurst,
        "H within 0.02": abs(fitted.hurst - hurst) <= 0.02,
        "exposure given: H within 0.02": abs(told.h - hurst) <= 0.02,
        "exposure given: standard error of H": told.error,
        "exposure given: error of noise": noise_error,
        "exposure given: noise within 10%": abs(noise_error) <= 0.1,
        "default: FBM": default.label == "FBM",
        "default: error of H": default.hurst - hurst,
        "default: FBM or warned": default.label == "FBM" or warned,
        "default: H within 0.05 or warned": abs(default.hurst - hurst) <= 0.05 or warned,
    }


def film_varying(kind: str, rng: np.random.Generator) -> tuple[np.ndarray, float]:
    """Return tracks whose H is 0.3 or 0.6 (in FBMRE, 0.35 or 0.6) under noise, and its mean."""
    low, high = (0.35, 0.6) if kind == "FBMRE" else (0.3, 0.6)
    is_high = rng.random((SIZE, 1)) < 0.5 if kind == "FBMRE" else filming.switches(SIZE, N, rng)
    rough, smooth = (filming.move(hurst, SHAPE, rng, (0.0,)) for hurst in (low, high))
    fast = {
        "speed switches apart": filming.switches(SIZE, N, rng),
        "high H is fast": is_high,
        "low H is fast": ~is_high,
    }
    mobility = filming.two_speeds(fast[kind]) if kind in fast else 1.0
    x = filming.either(rough, smooth, is_high).recorded(0.0, mobility)
    return filming.add_noise(x, 0.3, rng), float(np.where(is_high, high, low).mean())


def varying_trial(kind: str, rng: np.random.Generator) -> dict[str, Any]:
    x, mean = film_varying(kind, rng)
    verdict = classify(x, rng, noise="fit")
    return {
        "truth": kind,
        **{label: verdict.label == label for label in ("FBM", "FBMRE", "MBM")},
        "error of H": verdict.hurst - mean,
        "H within 0.05": abs(verdict.hurst - mean) <= 0.05,
        "median noise": np.median(verdict.noise),
        "noise within 0.1": abs(np.median(verdict.noise) - 0.3) <= 0.1,
    }


def summarise(trials: list[dict[str, Any]], keys: list[str]) -> pd.DataFrame:
    rows = pd.DataFrame(trials).groupby(keys, sort=False)
    extra = {"spread of H": rows["error of H"].std(), "ensembles": rows.size()}
    return rows.mean().assign(**extra).reset_index()


def constant_ensemble(seed: int, number: int) -> list[dict[str, Any]]:
    rng, trials = np.random.default_rng([seed, 3, number]), []
    for hurst, settings in CONSTANT.items():
        motion = filming.move(hurst, SHAPE, rng)
        trials += [constant_trial(hurst, motion, setting, rng) for setting in settings]
    return trials


def constant(ensembles: int, seed: int) -> pd.DataFrame:
    trials = []
    pool = ProcessPoolExecutor(initializer=threadpool_limits, initargs=(1,))
    with pool:
        results = pool.map(partial(constant_ensemble, seed), range(ensembles))
        for rows in progress(results, "Constant H", "ensemble"):
            trials += rows
    return summarise(trials, ["H", *Setting._fields])


def varying(ensembles: int, seed: int) -> pd.DataFrame:
    rng, trials = np.random.default_rng([seed, 1]), []
    for _ in progress(range(ensembles), "Varying H", "ensemble"):
        trials += [varying_trial(kind, rng) for kind in VARYING]
    return summarise(trials, ["truth"])


def cost(ensembles: int, seed: int) -> pd.DataFrame:
    """Time the default settings on one core, best of three, and trace the peak of memory."""
    rng, rows = np.random.default_rng([seed, 2]), []
    inputs = {"100 x 400, switching H": film_varying("speed switches apart", rng)[0]}
    for size, n in (100, 400), (2500, 400), (1, 1_000_000):
        x = filming.film(0.5, (size, n, 2), noise=0.3, mobility="switching", rng=rng)
        inputs[f"{size} x {n}, constant H"] = x
    inputs["2500 x 400, switching H"] = np.vstack(
        [film_varying("speed switches apart", rng)[0] for _ in range(25)]
    )
    gappy = inputs["100 x 400, constant H"].copy()
    gappy[rng.random((SIZE, N)) < 0.1] = np.nan
    inputs["100 x 400, constant H, 10% gaps"] = gappy
    for name, x in inputs.items():
        for noise in 0, "fit":
            with warnings.catch_warnings(action="ignore", category=tembm.DataWarning):
                seconds, peak = measure(partial(tembm.classify, x, noise=noise, rng=0))
            rows.append({"tracks": name, "noise": noise, "CPU s": seconds, "MB": peak})
    return pd.DataFrame(rows)


def measure(call: Callable[[], object]) -> tuple[float, int]:
    times = []
    for _ in range(3):
        start = time.process_time()
        call()
        times.append(time.process_time() - start)
    tracemalloc.start()
    call()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return min(times), round(peak / 1e6)


def main() -> None:
    parts = {"constant": constant, "varying": varying, "cost": cost}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("parts", nargs="*", metavar="part", help=", ".join(parts))
    parser.add_argument("--ensembles", type=int, default=100, help="ensembles a row")
    parser.add_argument("--seed", type=int, default=2026)
    options = parser.parse_args()
    if set(options.parts) - set(parts) or options.ensembles < 1:
        parser.error(f"name parts among {', '.join(parts)}, and at least one ensemble")
    RESULTS.mkdir(exist_ok=True)
    for name in options.parts or parts:
        with threadpool_limits(1):
            table = parts[name](options.ensembles, options.seed).round(3)
        table.to_csv(RESULTS / f"camera-{name}.csv", index=False)
        print(table.to_string(index=False))


if __name__ == "__main__":
    main()
