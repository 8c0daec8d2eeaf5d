"""The hidden states, and the likelihood of a step in each.

A state is a pair (H, K): an exponent, and the variance of a true step. Given the state, a step is
Gaussian about its best linear prediction from the steps before it, under the covariance of
`camera/settings.py`. The chapter "Following the exponent" explains it.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from tembm.estimation.tracks import Tracks, count_within
from tembm.inference.camera.settings import noise_covariance
from tembm.model.steps import step_covariance

# These were tuned on the paper's two cases, and on tracks from the simulator of the Anomalous
# Diffusion (AnDi) challenge, other than those that benchmarks/andi.py scores.
STATE_EXPONENTS = np.array([0.01, *np.linspace(0.05, 0.95, 19), 0.98])
LEVEL_RATIO = 1.5  # between neighbouring variances, unless that would need over MAX_LEVELS
MAX_LEVELS = 40
LEAST_MOTION = 0.25  # motion with less than this share of the noise's variance counts as none
STRETCH = 16  # steps over which the local variance is measured, to set the range of the grid
EXTREME = 0.001  # the share of these variances that may lie beyond each end of the grid
HEADROOM = 4.0  # how much further it reaches upwards, if any do
VELOCITY_PRIOR = 3.0  # the prior standard deviation of an unknown velocity, in typical steps
NOISE_RATIO = 1.02  # noise levels are rounded to powers of this, so that paths share predictors

# A prediction must not reach back across a jump. So each state has stages, which predict from
# this many earlier steps, and a jump restarts at the first. A further stage holds outliers.
MEMORIES = (0, 1, 2, 12)
MEMORY = MEMORIES[-1]
NO_MEMORY, FULL_MEMORY, OUTLIER = 0, len(MEMORIES) - 1, len(MEMORIES)
CACHE_BLOCK = 128  # steps whose likelihoods are worked out together, within the processor's cache
OUTLIER_SPAN = 10.0  # the logarithm of an outlier's size is uniform over a range this wide
LOG_LIMIT = 25.0  # on log-likelihood ratios, to keep products within single precision


@dataclass(frozen=True, eq=False)
class Steps:
    """The step that ends at each point, for all paths end to end, in units of `unit`."""

    recent: np.ndarray  # (points, dims, MEMORY + 1): that step, then the earlier ones; 0 if lost
    run: np.ndarray  # (points,): how many of these are known before the first that is lost
    first: np.ndarray  # (points,): whether the point begins a path
    noise: np.ndarray  # (points,)
    variances: np.ndarray  # the local variances of the stretches that move
    velocity_spread: float  # the prior standard deviation of the drift velocity; 0 for no drift
    exposure: float
    unit: float


def as_steps(tracks: Tracks, noise: np.ndarray, exposure: float, drift: bool) -> Steps:
    """Take the steps of `tracks`, whose localisation errors `noise` has the shape (size,)."""
    first = count_within(tracks.lengths) == 0
    steps = np.diff(tracks.x, axis=0, prepend=np.nan)
    known = ~first & ~np.isnan(steps).any(axis=1)
    steps[~known] = 0
    steps = steps[:, steps.any(axis=0)]  # trackers write z = 0 for a flat sample
    if not known.any():
        raise ValueError(
            "No path has two successive points. Check that frames are numbered 0, 1, 2, ..., or "
            "pass their spacing as stride. Each row of an array is a path: pass one track as [xy]."
        )
    rounding = 0.0
    if drift:  # the mean velocity goes first, so that single precision is enough for the rest
        for start, length in zip(tracks.starts, tracks.lengths, strict=True):
            rows = start + np.flatnonzero(known[start : start + length])
            steps[rows] -= steps[rows].sum(axis=0) / max(len(rows), 1)
        rounding = 4 * np.spacing(np.nanmax(np.abs(tracks.x)))
    if not np.any(np.abs(steps) > rounding):
        raise ValueError("The paths do not move, or only at a constant velocity; they have no H.")
    unit = float(np.abs(steps[steps != 0]).mean())
    steps /= unit

    variances = _local_variances(steps[steps.any(axis=1)])
    velocity_spread = VELOCITY_PRIOR * np.sqrt(np.median(variances)) if drift else 0.0

    index = np.arange(len(steps))
    run = index - np.maximum.accumulate(np.where(known, 0, index))
    padded = np.pad(steps.astype(np.float32), ((MEMORY, 0), (0, 0)))
    recent = sliding_window_view(padded, MEMORY + 1, axis=0)[:, :, ::-1]
    with np.errstate(divide="ignore"):
        rounded = NOISE_RATIO ** np.round(np.log(noise / unit) / np.log(NOISE_RATIO))
    noise = np.repeat(rounded, tracks.lengths)
    return Steps(recent, run, first, noise, variances, velocity_spread, exposure, unit)


def predictors(covariance: np.ndarray) -> list[tuple[np.ndarray, np.ndarray]]:
    """Return the best linear predictors of a stationary series from its last 0, 1, 2, ... values.

    This is the Durbin-Levinson recursion, for autocovariances of shape (states, lags). Each item
    holds the weights, (states, memory) with the latest value first, and the error's variance.
    """
    weights, variance = covariance[:, :0], covariance[:, 0]
    found = [(weights, variance)]
    for lag in range(1, covariance.shape[1]):
        explained = np.sum(weights * covariance[:, lag - 1 : 0 : -1], axis=1)
        partial = (covariance[:, lag] - explained) / variance
        weights = np.column_stack([weights - partial[:, None] * weights[:, ::-1], partial])
        variance = variance * (1 - partial**2)
        found.append((weights, variance))
    return found


class States:
    """A grid of exponents by levels of variance, and last of all one state that does not move.

    The levels are those of the prediction error rather than of K. Its estimate is nearly
    independent of that of H, so a true variance between two levels does not bias the exponent.
    """

    def __init__(self, steps: Steps) -> None:
        self.steps = steps
        levels = _levels(steps)
        self.shape = (len(STATE_EXPONENTS), len(levels))
        row, column = np.indices(self.shape).reshape(2, -1)
        motion = step_covariance(STATE_EXPONENTS[:, None], MEMORY + 1, steps.exposure)
        error = predictors(motion)[-1][1]
        variance = levels[column] / error[row]

        self.hurst = np.append(STATE_EXPONENTS[row], 0)
        self.scale = np.append(np.sqrt(variance), 0)  # in the unit of `steps`
        self.least_variance = levels[0] / 10  # stands in for the noise of a particle at rest
        resting = self.least_variance / 2 * noise_covariance(MEMORY + 1)[0]
        self.motion = np.vstack([variance[:, None] * motion[row], resting])
        self._filters = lru_cache(maxsize=512)(self._find_filters)

    def __len__(self) -> int:
        return len(self.hurst)

    def likelihood(self, rows: np.ndarray, kept: np.ndarray) -> np.ndarray:
        """Return the likelihood of the steps at `rows`, (times, sequences), in the states `kept`.

        The shape is (times, stages, sequences, states). Each value is divided by the step's
        likelihood as an outlier. A step that is lost has the likelihood 1.
        """
        times, sequences = rows.shape
        found = np.empty((times, OUTLIER + 1, sequences, len(kept)), dtype=np.float32)
        for sequence in range(sequences):
            for start in range(0, times, CACHE_BLOCK):
                block = slice(start, start + CACHE_BLOCK)
                self._fill(rows[block, sequence], kept, found[block, :, sequence])
        return found

    def _fill(self, rows: np.ndarray, kept: np.ndarray, out: np.ndarray) -> None:
        """Write the likelihoods of one block into `out`, (rows, stages, states)."""
        steps = self.steps
        recent, run, noise = steps.recent[rows], steps.run[rows], steps.noise[rows]
        dims = recent.shape[1]
        squares = np.maximum(np.sum(recent[:, :, 0] ** 2, axis=1), self.least_variance)
        sphere = (2, 2 * np.pi, 4 * np.pi)[dims - 1]
        as_outlier = -np.log(OUTLIER_SPAN * sphere) - dims / 2 * np.log(squares)

        log = np.empty((len(MEMORIES), len(rows), len(kept)), dtype=np.float32)
        edges = [0, *np.flatnonzero(np.diff(noise)) + 1, len(rows)]  # runs of equal noise
        for start, stop in zip(edges[:-1], edges[1:], strict=True):
            filters, log_peak = self._filters(noise[start])
            whitened = recent[start:stop].transpose(1, 0, 2)[:, None] @ filters[:, :, kept]
            np.square(whitened, out=whitened)
            part = log[:, start:stop]
            np.subtract(dims * log_peak[:, None, kept], whitened[0], out=part)
            for coordinate in whitened[1:]:
                part -= coordinate
        log -= as_outlier[:, None].astype(np.float32)
        log[0, run == 0] = 0
        for stage in range(1, len(MEMORIES)):  # after a gap, fall back on a shorter memory
            short = run <= MEMORIES[stage]
            log[stage, short] = log[stage - 1, short]
        np.clip(log, -LOG_LIMIT, LOG_LIMIT, out=log)
        np.exp(log.transpose(1, 0, 2), out=out[:, :-1])
        out[:, -1] = 1

    def _find_filters(self, noise: float) -> tuple[np.ndarray, np.ndarray]:
        """Return the filters that map recent steps to errors of variance 1/2, and log peaks."""
        covariance = (
            self.motion + noise**2 * noise_covariance(MEMORY + 1)[0] + self.steps.velocity_spread**2
        )
        found = predictors(covariance)
        filters = np.zeros((len(MEMORIES), MEMORY + 1, len(self)), dtype=np.float32)
        log_peak = np.zeros((len(MEMORIES), len(self)), dtype=np.float32)
        for stage, memory in enumerate(MEMORIES):
            weights, variance = found[memory]
            filters[stage, 0] = 1
            filters[stage, 1 : memory + 1] = -weights.T
            filters[stage] /= np.sqrt(2 * variance)
            log_peak[stage] = -np.log(2 * np.pi * variance) / 2
        return filters, log_peak


def _levels(steps: Steps) -> np.ndarray:
    """Return variances in geometric progression, over the range that the data show."""
    low, high = np.quantile(steps.variances, [EXTREME, 1 - EXTREME])
    high = min(HEADROOM * high, steps.variances.max())
    # Where steps resemble their predecessors, the prediction error is far smaller than a step.
    second_differences = (steps.recent[:, :, 0] - steps.recent[:, :, 1])[steps.run > 1]
    errors = _local_variances(second_differences) / 2
    if len(errors):
        low = min(low, np.quantile(errors, EXTREME))
    noise = np.quantile(steps.noise, 0.1) ** 2  # of the paths that are seen best
    low = max(low - 2 * noise, LEAST_MOTION * noise)
    high = max(high, LEVEL_RATIO**3 * low)
    count = int(np.ceil(np.log(high / low) / np.log(LEVEL_RATIO))) + 1
    return np.geomspace(low, high, min(count, MAX_LEVELS))


def _local_variances(steps: np.ndarray) -> np.ndarray:
    """Return the mean square of each stretch of `steps`, (count, dims), that moves."""
    length = max(1, min(STRETCH, len(steps)))
    whole = steps[: len(steps) // length * length].astype(float)
    variances = np.mean(whole.reshape(-1, length * steps.shape[1]) ** 2, axis=1)
    return variances[variances > 1e-20]  # below this lies only rounding error
