"""Measure how often each warning of `classify` fires, and write benchmarks/results/faults.csv.

    python benchmarks/faults.py [--ensembles 100] [--only TEXT]

The rows are clean models, which should draw no warning, and models with one fault. Each row has a
seed of its own. benchmarks/calibration.py covers noise and blur in full.
"""

import argparse
import warnings
import zlib
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd
from filming import add_noise, film, mobilities, switches

import tembm
from tembm._progress import progress

Shape = tuple[int, int, int]  # paths, points, coordinates
Maker = Callable[[Shape, np.random.Generator], np.ndarray]

SEED = 4127  # played no part in choosing the thresholds
RESAMPLES = 239  # a quarter of the default, for speed; the level, 4 in 240, is no stricter
RESULTS = Path(__file__).with_name("results") / "faults.csv"
PHRASES = {
    "smooth": "look smooth",
    "steps": "like steps",
    "mostly noise": "steps are mostly noise",
    "lag": "as under noise, blur",
    "misfit": "neither noise nor blur",
    "slow reads rough": "motion is slow",
    "differences fade": "much less at longer",
    "slight": "is slight",
    "trapping": "trapping",
    "jumps": "jumps in velocity",
    "growing noise": "bleaches",
    "wandering noise": "seems to wander",
    "strays": "stray positions",
    "not converged": "did not converge",
    "drift": "paths drift",
    "grid": "pixel grid",
    "together": "move together",
}
UNIMODAL = tembm.SmoothedTelegraph(h1=0.1, h2=0.8, rate12=1.0, rate21=1.5, tau=3.0)
BIMODAL = tembm.SmoothedTelegraph(h1=0.1, h2=0.8, rate12=1.0, rate21=1.5, tau=0.25)


def names_of(texts: list[str] | tuple[str, ...]) -> set[str]:
    """Return the short names of the warnings among `texts`."""
    return {name for name, phrase in PHRASES.items() if any(phrase in text for text in texts)}


def fbm(hurst: float) -> Maker:
    """FBM whose steps have variance 1."""
    return lambda shape, rng: film(hurst, shape, rng=rng)


def model(exponent: tembm.SmoothedTelegraph | tembm.RandomHurst) -> Maker:
    """A random exponent at the paper's dt = 0.01. All coordinates of a path share it."""

    def make(shape: Shape, rng: np.random.Generator) -> np.ndarray:
        size, n, dims = shape
        first = tembm.simulate(exponent, n=n, dt=0.01, size=size, rng=rng)
        others = [tembm.simulate(first.h, n=n, dt=0.01, rng=rng).x for _ in range(dims - 1)]
        return np.stack([first.x, *others], axis=-1)

    return make


brownian = fbm(0.5)


def changing_speed(shape: Shape, rng: np.random.Generator) -> np.ndarray:
    """Brownian motion whose diffusion coefficient switches tenfold, seen without noise."""
    speed = np.sqrt(mobilities("switching", *shape[:2], rng))[..., None]
    return np.cumsum(speed * rng.normal(size=shape), axis=1)


def heavy_tails(shape: Shape, rng: np.random.Generator) -> np.ndarray:
    """Independent steps from Student's t with 3 degrees of freedom."""
    return rng.standard_t(3, shape).cumsum(axis=1)


def gaps(shape: Shape, rng: np.random.Generator) -> np.ndarray:
    """Brownian motion with a tenth of its points lost."""
    return np.where(rng.random((*shape[:2], 1)) < 0.1, np.nan, brownian(shape, rng))


def trapped(noise: float) -> Maker:
    """A continuous-time random walk with unit jumps, and waits of at least 1 with alpha = 0.7."""

    def make(shape: Shape, rng: np.random.Generator) -> np.ndarray:
        size, n, _ = shape
        jump_times = np.cumsum(1 + rng.pareto(0.7, (size, n)), axis=1)
        done = np.array([np.searchsorted(times, np.arange(n)) for times in jump_times])
        sites = rng.normal(size=shape).cumsum(axis=1)
        return add_noise(np.take_along_axis(sites, done[..., None], axis=1), noise, rng)

    return make


def jumping(shape: Shape, rng: np.random.Generator) -> np.ndarray:
    """Brownian motion whose velocity, of 3 steps a frame, is often redrawn in restless spells."""
    size, n, _ = shape
    restless = np.repeat(switches(size, n // 3 + 1, rng), 3, axis=1)[:, :n]  # spells of 300
    episode = np.cumsum(restless & (rng.random((size, n)) < 0.03), axis=1)
    velocity = np.take_along_axis(3 * rng.normal(size=shape), episode[..., None], axis=1)
    return np.cumsum(velocity + rng.normal(size=shape), axis=1)


def bleaching(hurst: float, final_noise: float) -> Maker:
    """FBM under noise that grows evenly from 0."""

    def make(shape: Shape, rng: np.random.Generator) -> np.ndarray:
        noise = np.linspace(0, final_noise, shape[1])[:, None]
        return film(hurst, shape, rng=rng) + noise * rng.normal(size=shape)

    return make


def rounded(pixel: float) -> Maker:
    """Brownian motion rounded to pixels of this many steps, and written in µm to 3 decimals."""
    return lambda shape, rng: np.round(0.107 * np.round(brownian(shape, rng) / pixel), 3)


def mostly_noise(shape: Shape, rng: np.random.Generator) -> np.ndarray:
    """Brownian particles of unequal mobility, under noise of about ten steps."""
    step = 0.12 * rng.lognormal(-0.3, 0.7, (shape[0], 1, 1))
    return add_noise(step * brownian(shape, rng), 1.0, rng)


def cycle(shape: Shape, rng: np.random.Generator) -> np.ndarray:
    """Brownian motion plus a wave of 5 steps and a period of 24 frames."""
    phase = np.arange(shape[1])[:, None] / 24 + rng.random((shape[0], 1, shape[2]))
    return brownian(shape, rng) + 5 * np.sin(2 * np.pi * phase)


def shared_signal(shape: Shape, rng: np.random.Generator) -> np.ndarray:
    """Brownian paths whose steps correlate at 0.5."""
    return brownian((1, *shape[1:]), rng) + brownian(shape, rng)


TRACKS, SERIES, SHORT, SINGLE = (100, 400, 2), (10, 1000, 1), (200, 100, 1), (1, 1000, 1)
CLEAN: dict[str, Maker] = {
    "FBM 0.2": fbm(0.2),
    "FBM 0.5": brownian,
    "FBM 0.8": fbm(0.8),
    "FBMRE": model(tembm.RandomHurst(UNIMODAL.distribution)),
    "TeMBM, unimodal": model(UNIMODAL),
    "TeMBM, bimodal": model(BIMODAL),
}
HARMLESS: dict[str, Maker] = {
    "changing speed": changing_speed,
    "heavy tails": heavy_tails,
    "gaps": gaps,
}
FAULTS: dict[str, Maker] = {
    "summed twice": lambda shape, rng: brownian(shape, rng).cumsum(axis=1),
    "steps": lambda shape, rng: np.diff(fbm(0.7)(shape, rng), axis=1),
    "mostly noise": mostly_noise,
    "cycle": cycle,
    "trapping, noise 0.1": trapped(0.1),
    "trapping, noise 0.2": trapped(0.2),
    "trapping, noise 0.3": trapped(0.3),
    "jumps in velocity": jumping,
    "bleaching to 0.3 steps": bleaching(0.5, 0.3),
    "bleaching to 0.6 steps": bleaching(0.5, 0.6),
    "bleaching to 0.6 steps, H = 0.3": bleaching(0.3, 0.6),
    "pixels of 1 step": rounded(1),
    "shared signal": shared_signal,
}


def measure(name: str, make: Maker, shape: Shape, ensembles: int) -> dict[str, str | float]:
    """Return the share of ensembles with each label and each warning."""
    size = " x ".join(map(str, shape))
    rng = np.random.default_rng([SEED, zlib.crc32(f"{name} {size}".encode())])
    outcomes = []
    for _ in range(ensembles):
        with warnings.catch_warnings(action="ignore", category=tembm.DataWarning):
            verdict = tembm.classify(make(shape, rng), n_resamples=RESAMPLES, rng=rng)
        drawn = names_of(verdict.warnings)
        outcome = {label: verdict.label == label for label in ("FBM", "FBMRE", "MBM")}
        outcome["any warning"] = bool(verdict.warnings)
        outcome["names noise=fit"] = any('noise="fit"' in text for text in verdict.warnings)
        outcome["MBM with no warning"] = verdict.label == "MBM" and not verdict.warnings
        outcomes.append(outcome | {warning: warning in drawn for warning in PHRASES})
    shares = pd.DataFrame(outcomes).mean().round(3).to_dict()
    return {"truth": name, "size": size, "ensembles": ensembles} | shares


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--ensembles", type=int, default=100, help="half as many with a fault")
    parser.add_argument("--only", default="", help="print the rows whose name holds this text")
    options = parser.parse_args()

    count, shapes = options.ensembles, (TRACKS, SERIES, SHORT, SINGLE)
    rows = [(name, make, shape, count) for name, make in CLEAN.items() for shape in shapes]
    rows += [(name, make, TRACKS, count) for name, make in HARMLESS.items()]
    rows += [(name, make, TRACKS, -(-count // 2)) for name, make in FAULTS.items()]
    rows = [row for row in rows if options.only in row[0]]
    table = pd.DataFrame([measure(*row) for row in progress(rows, "Measuring", "row")])
    print(table.loc[:, (table != 0).any()].to_string(index=False))
    if not options.only:
        RESULTS.parent.mkdir(exist_ok=True)
        table.to_csv(RESULTS, index=False)


if __name__ == "__main__":
    main()
