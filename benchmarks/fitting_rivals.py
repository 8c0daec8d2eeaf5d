"""Compare the moments of `tembm.fit` with two fits built on the likelihood of `reconstruct`.

python benchmarks/fitting_rivals.py [--runs 2] [--seed 2026]

- "likelihood" makes the telegraph the hidden chain, and maximises over its five parameters. As in
  `fit`, each window has an unknown scale and velocity.
- "reconstruction" treats the result of `reconstruct` as if it were the true H(t).

The errors of the mean and std are taken against each ensemble's own H, which removes the sampling
scatter that all methods share. The table goes to results/fitting_rivals.csv.
"""

import argparse
import time
import warnings
from typing import Any

import numpy as np
import pandas as pd
from fitting import BIMODAL, DT, RESULTS, UNIMODAL
from scipy import interpolate, optimize, signal, special

import tembm
from tembm.inference.reconstruct.states import FULL_MEMORY, STATE_EXPONENTS, States, as_steps
from tembm.readers.as_tracks import as_tracks

SIZE, POINTS = 60, 1000
WINDOW, SUBSTEPS = 20, 4  # the chain moves in quarters of a window
GRID = np.linspace(0.01, 0.98, 98)  # fine, since rounding H to it acts as a diffusion
FIRST_GUESS = [-1.0, 1.0, -2.0, -2.0, 1.5]

Summaries = tuple[float, float, float]  # the mean, std and correlation time


def by_moments(x: np.ndarray, noise: float) -> Summaries:
    fitted = tembm.fit(x, dt=DT, noise=noise, rng=0)
    return fitted.mean, fitted.std, fitted.correlation_time


def by_reconstruction(x: np.ndarray, noise: float) -> Summaries:
    h = tembm.reconstruct(x, noise=noise, drift=True).h
    y = h - h.mean()
    sums = signal.fftconvolve(y, y[:, ::-1], axes=1).sum(axis=0)[POINTS - 1 :]
    acvf = sums / np.arange(POINTS, 0, -1)
    area = np.cumsum(acvf).max() / acvf[0]  # up to where it has turned negative
    return h.mean(), h.std(), area * DT


def window_likelihoods(x: np.ndarray, noise: float) -> np.ndarray:
    """Return the likelihood of each exponent, (size, windows, GRID), summed over the scales."""
    states = States(as_steps(as_tracks(x), np.full(SIZE, noise), 0.0, True))
    moving = np.arange(np.prod(states.shape))
    logs = []
    for rows in np.arange(x.size).reshape(SIZE, POINTS, 1):
        steps = np.log(states.likelihood(rows, moving)[:, FULL_MEMORY, 0], dtype=float)
        windows = steps.reshape(-1, WINDOW, *states.shape).sum(axis=1)
        logs.append(special.logsumexp(windows, axis=2))
    return special.softmax(
        interpolate.PchipInterpolator(STATE_EXPONENTS, logs, axis=2)(GRID), axis=2
    )


def telegraph(free: Any) -> tembm.SmoothedTelegraph:
    """Turn five unbounded numbers into a model, with a window as the unit of time."""
    free = np.clip(free, -8, 8)
    h1 = special.expit(free[0])
    return tembm.SmoothedTelegraph(h1, h1 + (1 - h1) * special.expit(free[1]), *np.exp(free[2:]))


def transitions(model: tembm.SmoothedTelegraph) -> np.ndarray:
    """Return the chain's matrix over one window, for the states (level, H)."""
    blocks = []
    for level, rate in (model.h1, model.rate12), (model.h2, model.rate21):
        after = level + (GRID - level) * np.exp(-1 / (SUBSTEPS * model.tau))
        distance = np.abs(after.clip(GRID[0], GRID[-1])[:, None] - GRID)
        move = np.maximum(0, 1 - distance / (GRID[1] - GRID[0]))
        stay = np.exp(-rate / SUBSTEPS)
        blocks.append([stay * move, (1 - stay) * move])
    return np.linalg.matrix_power(np.block([blocks[0], blocks[1][::-1]]), SUBSTEPS)


def by_likelihood(x: np.ndarray, noise: float) -> Summaries:
    likelihoods = np.tile(window_likelihoods(x, noise), 2)

    def cost(free: np.ndarray) -> float:
        matrix = transitions(telegraph(free))
        ones = np.ones(len(matrix))
        belief = np.linalg.solve(
            np.eye(len(matrix)) - matrix.T + 1, ones
        )  # the stationary occupancy
        total = 0.0
        for likelihood in likelihoods.transpose(1, 0, 2):
            belief = (belief.clip(1e-30) @ matrix) * likelihood
            evidence = belief.sum(axis=1, keepdims=True)
            belief /= evidence
            total -= np.log(evidence).sum()
        return total

    options = {"initial_simplex": FIRST_GUESS + np.eye(6, 5), "xatol": 0.05, "fatol": 0.02}
    model = telegraph(optimize.minimize(cost, FIRST_GUESS, method="Nelder-Mead", options=options).x)
    return model.mean(), model.var() ** 0.5, model.correlation_time * WINDOW * DT


METHODS = {"moments": by_moments, "likelihood": by_likelihood, "reconstruction": by_reconstruction}


def compare(model: tembm.SmoothedTelegraph, share: float, rng: np.random.Generator) -> list[dict]:
    """Return each method's errors on one ensemble, whose noise is `share` of the median step."""
    paths = tembm.simulate(model, POINTS, dt=DT, size=SIZE, rng=rng)
    noise = share * np.median(np.abs(np.diff(paths.x)))
    x = paths.x + rng.normal(0, noise, paths.x.shape)
    rows = []
    for name, method in METHODS.items():
        start = time.process_time()
        mean, std, correlation_time = method(x, noise)
        rows.append(
            {
                "method": name,
                "mean": mean - paths.h.mean(),
                "std": std / paths.h.std() - 1,
                "time": correlation_time / model.correlation_time - 1,
                "cpu_seconds": time.process_time() - start,
            }
        )
    return rows


def summarise(rows: pd.DataFrame) -> pd.DataFrame:
    groups = rows.groupby(["case", "noise", "method"], sort=False)
    errors = groups[["mean", "std", "time"]]
    rms = errors.agg(lambda error: np.sqrt(np.mean(error**2)))
    table = errors.mean().add_suffix("_bias").join(rms.add_suffix("_rms"))
    return table.assign(runs=groups.size(), cpu_seconds=groups["cpu_seconds"].median())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=2)
    parser.add_argument("--seed", type=int, default=2026)
    args = parser.parse_args()
    warnings.simplefilter("ignore", tembm.DataWarning)
    rng, rows = np.random.default_rng(args.seed), []
    for _ in range(args.runs):
        for case, model in ("unimodal", UNIMODAL), ("bimodal", BIMODAL):
            for share in 0.0, 0.5:
                rows += [{"case": case, "noise": share} | row for row in compare(model, share, rng)]
        table = summarise(pd.DataFrame(rows))
        print(table.round(3).to_string(), flush=True)
        if args == parser.parse_args([]):
            table.to_csv(RESULTS / "fitting_rivals.csv", float_format="%.3g")


if __name__ == "__main__":
    main()
