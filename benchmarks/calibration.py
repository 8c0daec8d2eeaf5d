"""Measure the estimators and the test for an ideal camera, into benchmarks/results/.

    python benchmarks/calibration.py [estimates] [labels] [effects]

With no part named, all run. Every row has a seed of its own, so the figures do not depend on the
number of processes or on which parts run.
"""

import argparse
import csv
import warnings
import zlib
from collections.abc import Iterable, Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy import linalg, signal
from threadpoolctl import threadpool_limits

import tembm
from tembm._progress import progress

RESULTS = Path(__file__).with_name("results")
UNIMODAL = tembm.SmoothedTelegraph(h1=0.1, h2=0.8, rate12=1.0, rate21=1.5, tau=3.0)
BIMODAL = tembm.SmoothedTelegraph(h1=0.1, h2=0.8, rate12=1.0, rate21=1.5, tau=0.25)
MODELS = {
    "FBMRE": tembm.RandomHurst(UNIMODAL.distribution),
    "unimodal": UNIMODAL,
    "bimodal": BIMODAL,
}
EXPONENTS = 0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95
RESAMPLES = 239  # a quarter of the default, for speed; the level, 4 in 240, is no stricter
SIZES = (10, 1000), (100, 300), (200, 100)
NUISANCES = (
    "drift",
    "uneven scales",
    "varying diffusivity",
    "localisation noise",
    "heavy tails",
    "gaps",
    "unequal lengths",
)


class Case(NamedTuple):
    """A kind of ensemble: a constant H or a name in MODELS, a size, and what is done to it."""

    truth: float | str
    size: int
    n: int
    change: str = ""
    groups: int = 0  # how many groups are declared to classify

    @property
    def label(self) -> str:
        return {"FBMRE": "FBMRE", "unimodal": "MBM", "bimodal": "MBM"}.get(str(self.truth), "FBM")

    def __str__(self) -> str:
        truth = self.truth if isinstance(self.truth, str) else f"FBM {self.truth}"
        change = f", {self.change}" * bool(self.change)
        return f"{truth}{change}{', declared' * bool(self.groups)} | {self.size} x {self.n}"


def alter(x: np.ndarray, case: Case, rng: np.random.Generator) -> Any:
    """Apply `case.change` to paths whose steps have unit variance."""
    size, n = x.shape
    steps = np.diff(x, prepend=0)
    match case.change.split(" in "):
        case [""]:
            return x
        case ["drift"]:
            return x + rng.normal(size=(size, 1)) * np.arange(n)
        case ["uneven scales"]:
            return x * 10 ** rng.uniform(-2, 2, (size, 1))
        case ["varying diffusivity"]:  # log D has unit variance and a memory of 100 samples
            keep = np.exp(-1 / 100)
            noise = rng.normal(size=(size, n + 500)) * np.sqrt(1 - keep**2)
            return np.cumsum(steps * np.exp(signal.lfilter([1], [1, -keep], noise)[:, 500:] / 2), 1)
        case ["localisation noise"]:
            return x + 0.5 * rng.normal(size=x.shape)
        case ["strong noise"]:
            return x + rng.normal(size=x.shape)
        case ["heavy tails"]:  # Student's t with 3 degrees of freedom
            return np.cumsum(steps / np.sqrt(rng.chisquare(3, x.shape) / 3), axis=1)
        case ["gaps"]:  # each path loses its own share of points, and one run of 40
            run = abs(np.arange(n) - rng.uniform(0, n, (size, 1))) < 20
            lost = rng.random(x.shape) < rng.uniform(0, 0.2, (size, 1))
            return np.where(run | lost, np.nan, x)
        case ["unequal lengths"]:
            return [path[: rng.integers(n // 10, n + 1)] for path in x]
        case ["shared signal", number]:  # correlation 0.85 within each group
            count = int(number.split()[0])
            shared = tembm.simulate(case.truth, n=n, size=count, rng=rng).x
            return np.sqrt(0.85) * shared[np.arange(size) % count] + np.sqrt(0.15) * x
        case ["steps"]:
            return steps
        case ["summed twice"]:
            return x.cumsum(axis=1)
        case ["blur"]:  # the shutter is open for the whole frame
            return (
                tembm.simulate(case.truth, n=8 * n, size=size, rng=rng)
                .x.reshape(size, n, 8)
                .mean(2)
            )
        case ["cycle"]:
            return x + 5 * np.sin(2 * np.pi * (np.arange(n) / 24 + rng.random((size, 1))))
    raise ValueError(f"Unknown change {case.change!r}.")


def generator(seed: int, row: object) -> np.random.Generator:
    return np.random.default_rng([seed, zlib.crc32(str(row).encode())])


def trials(case: Case, count: int, seed: int) -> dict[str, float]:
    """Classify `count` ensembles, and return the mean of each outcome."""
    rng, outcomes, effects = generator(seed, case), [], true_effects(case)
    model, dt = (MODELS[case.truth], 0.01) if isinstance(case.truth, str) else (case.truth, 1.0)
    groups = np.arange(case.size) % case.groups if case.groups else None
    for done in range(0, count, 50):
        batch = min(50, count - done)
        paths = tembm.simulate(model, n=case.n, dt=dt, size=batch * case.size, rng=rng)
        for x in np.split(paths.x, batch):
            with warnings.catch_warnings(action="ignore", category=tembm.DataWarning):
                verdict = tembm.classify(
                    alter(x, case, rng), groups=groups, n_resamples=RESAMPLES, rng=rng
                )
            outcome: dict[str, Any] = {
                label: float(verdict.label == label) for label in ("FBM", "FBMRE", "MBM")
            }
            outcome["together"] = any("move together" in text for text in verdict.warnings)
            for name, truth in effects.items():
                finding = getattr(verdict, name)
                outcome[f"{name} true"], outcome[f"{name} found"] = truth, finding.std
                outcome[f"{name} covered"] = finding.low <= truth <= finding.high
            outcomes.append(outcome)
    return {key: float(np.mean([outcome[key] for outcome in outcomes])) for key in outcomes[0]}


def true_effects(case: Case) -> dict[str, float]:
    """The model's standard deviation of a path's mean H, and that of H about this mean.

    The second includes the fast changes that classify's effect size leaves out.
    """
    if not isinstance(case.truth, str):
        return {"between": 0.0, "within": 0.0}
    model, lag = MODELS[case.truth], np.arange(1 - case.n, case.n)
    between = np.average(model.acvf(0.01 * abs(lag)), weights=case.n - abs(lag))
    return {"between": np.sqrt(between), "within": np.sqrt(round(model.var() - between, 12))}


def cramer_rao(hurst: float, window: int) -> float:
    """The least standard deviation of an unbiased H from one window of FBM of unknown scale.

    The data are window - 1 Gaussian steps of zero mean. Nothing here comes from the package.
    """
    k = np.arange(window - 1.0)

    def covariance(h: float) -> np.ndarray:
        return linalg.toeplitz((k + 1) ** (2 * h) - 2 * k ** (2 * h) + abs(k - 1) ** (2 * h))

    slope = (covariance(hurst + 1e-5) - covariance(hurst - 1e-5)) / 2e-5
    a = linalg.solve(covariance(hurst), slope)
    return float((np.sum(a * a.T) / 2 - np.trace(a) ** 2 / (2 * len(k))) ** -0.5)


def estimator_row(setting: tuple[int, float], count: int, seed: int) -> str:
    window, hurst = setting
    x = tembm.simulate(hurst, n=window, size=count, rng=generator(seed, setting))
    bound = cramer_rao(hurst, window)
    row = f"{window} | {hurst} | {bound:.3f}"
    for method in "likelihood", "tamsd":
        local = tembm.local_hurst(x, window=window, method=method)
        rmse = np.sqrt(np.mean((local.h - hurst) ** 2))
        covered = np.mean((local.low <= hurst) & (hurst <= local.high))
        row += f" | {local.h.mean() - hurst:+.3f} | {rmse / bound:.2f} | {covered:.1%}"
    return row


def table(name: str, header: str, rows: Iterable[str]) -> None:
    """Print rows whose cells are parted by " | ", and write them as a CSV file."""
    lines = [header, *rows]
    print(name, *lines, "", sep="\n", flush=True)
    with open(RESULTS / f"ideal-{name}.csv", "w", newline="", encoding="utf-8") as file:
        csv.writer(file, lineterminator="\n").writerows(line.split(" | ") for line in lines)


class Report:
    """The parts of the report. Each case is simulated once, however many tables show it."""

    def __init__(self, pool: ProcessPoolExecutor, ensembles: int, seed: int) -> None:
        self.pool, self.ensembles, self.seed = pool, ensembles, seed
        self.known: dict[Case, dict[str, float]] = {}

    def run(self, cases: list[Case]) -> Iterator[tuple[Case, dict[str, float]]]:
        new = [case for case in cases if case not in self.known]
        results = self.pool.map(partial(trials, count=self.ensembles, seed=self.seed), new)
        for case, result in zip(progress(new, "Calibrating", "case"), results, strict=True):
            self.known[case] = result
        return ((case, self.known[case]) for case in cases)

    def estimates(self) -> None:
        settings = [(window, h) for window in (50, 100, 200) for h in EXPONENTS[1:-1]]
        count = 25 * self.ensembles
        table(
            "estimates",
            "Window | H | Bound | Likelihood: bias | RMSE / bound | Covered | "
            "TAMSD: bias | RMSE / bound | Covered",
            self.pool.map(partial(estimator_row, count=count, seed=self.seed), settings),
        )

    def labels(self) -> None:
        cases = [Case(h, *size) for size in SIZES for h in EXPONENTS]
        cases += [Case(h, 50, 500, change) for change in NUISANCES for h in (0.2, 0.5, 0.8)]
        shared = [Case(0.7, 40, 860, f"shared signal in {g} groups", g) for g in (1, 4, 10)]
        cases += [*shared, shared[1]._replace(groups=0)]
        cases += [Case(name, *size) for name in MODELS for size in SIZES]
        truths: list[float | str] = [0.1, 0.5, 0.9, "unimodal", "bimodal"]
        cases += [Case(truth, 1, n) for truth in truths for n in (200, 1000)]
        rows = (f"{case} | {result[case.label]:.1%}" for case, result in self.run(cases))
        table("labels", "Truth | Size | Right label", rows)

    def effects(self) -> None:
        truths: list[float | str] = [0.5, *MODELS]
        cells = "{0[#N true]:.3f} | {0[#N found]:.3f} | {0[#N covered]:.1%}"
        layout = " | ".join(cells.replace("#N", name) for name in ("between", "within"))
        results = self.run([Case(truth, *size) for truth in truths for size in SIZES[:2]])
        table(
            "effects",
            "Truth | Size | Between: true | Found | Covered | Within: true | Found | Covered",
            (f"{case} | {layout.format(result)}" for case, result in results),
        )


def main() -> None:
    parts = ["estimates", "labels", "effects"]
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("parts", nargs="*", metavar="part", help=", ".join(parts))
    parser.add_argument("--ensembles", type=int, default=400, help="ensembles a row")
    parser.add_argument("--processes", type=int, help="by default, one a core")
    parser.add_argument("--seed", type=int, default=2025)
    args = parser.parse_args()
    if set(args.parts) - set(parts) or args.ensembles < 1:
        parser.error(f"name parts among {', '.join(parts)}, and at least one ensemble")
    print(f"{args.ensembles} ensembles a row, seed {args.seed}, alpha 0.05.")
    pool = ProcessPoolExecutor(args.processes, initializer=threadpool_limits, initargs=(1,))
    with pool, threadpool_limits(1):
        report = Report(pool, args.ensembles, args.seed)
        for part in args.parts or parts:
            getattr(report, part)()


if __name__ == "__main__":
    main()
