"""The power spectrum of the steps in each window of a path, and its expectation under FBM.

A window's steps are resolved into modes, from slow to fast, which are close to sine waves.
Brownian motion has the same power in every mode, and localisation noise has most in the fastest.
The expected power is exact for any H, exposure and pattern of gaps. Only the slight correlation
between modes is ignored, as in the likelihood of Whittle (1953); that costs a little precision
and adds no bias. See the chapter "Seeing through the camera".
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from scipy import fft, linalg

from tembm.estimation.likelihood import ROUNDING
from tembm.inference.camera.settings import noise_covariance
from tembm.model.steps import SHARP, blurred_msd

TABULATED = np.linspace(0.001, 0.999, 51)  # the exponents between which spectra are interpolated
MAX_BANDS = 20
CACHED_WEIGHTS = 2**16  # so many are transformed at a time, within the processor's cache


@dataclass(frozen=True, eq=False)
class Spectra:
    """The power of many windows, in bands of frequency. Windows come in the order of the paths."""

    power: np.ndarray  # (windows, bands), the mean over a band's modes and the coordinates
    count: np.ndarray  # (windows, bands), how many squares that mean has; 0 for an empty band
    path: np.ndarray  # (windows,), the path that each window comes from
    pattern: np.ndarray  # (windows,), the row of `filters` that suits its gaps
    filters: np.ndarray  # (patterns, bands, lags)

    def take(self, rows: np.ndarray) -> "Spectra":
        """Return the windows in `rows`."""
        return replace(
            self,
            power=self.power[rows],
            count=self.count[rows],
            path=self.path[rows],
            pattern=self.pattern[rows],
        )

    @property
    def moving(self) -> np.ndarray:
        """Whether each window moves at all, (windows,)."""
        return self.count.sum(axis=1) > 0

    @cached_property
    def unit_noise(self) -> np.ndarray:
        """The power of noise of variance 1, whose MSD is 2 at every lag, (windows, bands)."""
        return np.where(self.count > 0, 2 * self.filters.sum(axis=2)[self.pattern], 1)

    @cached_property
    def shares(self) -> np.ndarray:
        """The share of a window's modes that lie in each band, (windows, bands)."""
        return self.count / self.count.sum(axis=1, keepdims=True)

    def mean(self, values: np.ndarray) -> np.ndarray:
        """Average `values`, (windows, bands), over each window's modes."""
        return np.vecdot(values, self.shares)

    def shape(self, hurst: Any, exposure: float) -> tuple[np.ndarray, np.ndarray]:
        """Return the power of FBM with this `hurst`, and its logarithm's derivative by H.

        `hurst` is one number, or one for each window, and the results are (windows, bands). The
        power is scaled to a geometric mean of 1, so that a change of H tilts it without raising
        it, and the estimates of H and of the height do not interfere.
        """
        node = np.searchsorted(TABULATED[1:-1], hurst, side="right")
        exponents = TABULATED[node.min() : node.max() + 2, None]
        lags = np.arange(1.0, self.filters.shape[2] + 1)
        sharp = exposure < SHARP
        msd = lags ** (2 * exponents) if sharp else blurred_msd(exponents, lags, exposure)
        power = np.tensordot(msd, self.filters, axes=(1, 2))  # (exponents, patterns, bands)
        logs = np.log(np.where(power > 0, power, 1))
        place = node - node.min(), self.pattern
        derivative = (np.diff(logs, axis=0) / (TABULATED[1] - TABULATED[0]))[place]
        log_shape = logs[place] + derivative * (hurst - TABULATED[node])[..., None]
        log_shape -= self.mean(log_shape)[:, None]
        return np.exp(log_shape), derivative - self.mean(derivative)[:, None]


def measure_spectra(batches: Iterable[np.ndarray], path: np.ndarray, drift: bool) -> Spectra:
    """Return the spectra of segments that come in batches of (count, window, dims), NaN at gaps.

    With `drift`, a constant velocity adds nothing to the modes. A coordinate that does not move is
    not counted, so a window that stands still has a count of 0 in every band.
    """
    powers, counts, patterns = [], [], []
    filters: list[np.ndarray] = []
    for segments in batches:
        seen = ~np.isnan(segments).any(axis=2)
        points, window = seen.sum(axis=1), segments.shape[1]
        power, count = np.zeros((2, len(segments), band_count(window)))
        pattern = np.zeros_like(points)
        for number in np.unique(points):
            rows, modes = np.flatnonzero(points == number), find_modes(number, window, drift)
            times = np.nonzero(seen[rows])[1].reshape(-1, number)
            power[rows], count[rows] = modes.band_powers(segments[rows[:, None], times], times)
            # Windows with the same gaps share their filters. Rows of bytes are quick to compare.
            _, first, inverse = np.unique(
                seen[rows].view(f"V{window}").ravel(), return_index=True, return_inverse=True
            )
            pattern[rows] = len(filters) + inverse
            for part in np.array_split(times[first], 1 + len(first) * window**2 // CACHED_WEIGHTS):
                filters.extend(modes.filters(part))
        powers.append(power)
        counts.append(count)
        patterns.append(pattern)
    power, count, pattern = map(np.concatenate, (powers, counts, patterns))
    return Spectra(power, count, path, pattern, np.stack(filters))


def band_count(window: int) -> int:
    """Return how many bands a window of so many points has: 12 for 50 points.

    More bands would cost more time, and fewer would blur the slope. The factor is a round choice.
    """
    return min(round(1.7 * np.sqrt(window)), MAX_BANDS)


class Modes:
    """The modes of a `window` in which so many `points` are present, and the bands that pool them.

    They are the principal components of the noise. The bands are narrow at low frequency, where a
    power law is steep. In the methods, `times` is (count, points): where the points are present.
    """

    def __init__(self, points: int, window: int, drift: bool) -> None:
        self.window, self.drift = window, drift
        steps, bands = points - 1, band_count(window)
        space = linalg.null_space(np.ones((1, steps))) if drift else np.eye(steps)
        self.waves = space @ np.linalg.eigh(space.T @ noise_covariance(steps) @ space)[1]
        modes, number = space.shape[1], np.arange(1, bands + 1)
        ends = np.maximum(number, np.round(modes * (number / bands) ** 2))
        band = np.searchsorted(ends, np.arange(modes), side="right")
        self.member = band[:, None] == np.arange(bands)  # (modes, bands)
        self.average = self.member / np.maximum(self.member.sum(axis=0), 1)

    def amplitudes(self, x: np.ndarray, times: np.ndarray) -> np.ndarray:
        """Resolve the positions `x`, (count, points, dims), into modes, (count, dims, modes)."""
        # A Brownian step across a gap, divided by the root of its duration, is like any other step.
        durations = np.diff(times)[..., None]
        steps = np.diff(x, axis=1)
        if self.drift:
            steps -= durations * (x[:, -1:] - x[:, :1]) / durations.sum(axis=1, keepdims=True)
        return (steps / np.sqrt(durations)).mT @ self.waves

    def band_powers(self, x: np.ndarray, times: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the powers of the positions `x`, and their counts, both (count, bands)."""
        amplitudes = self.amplitudes(x, times)
        moving = np.abs(amplitudes).max(axis=2) > ROUNDING * self.window * np.abs(x).max(axis=1)
        dims = moving.sum(axis=1, keepdims=True)
        squares = np.sum(amplitudes**2 * moving[..., None], axis=1) / np.maximum(dims, 1)
        return squares @ self.average, dims * self.member.sum(axis=0)

    def filters(self, times: np.ndarray) -> np.ndarray:
        """Return what turns an MSD at lags 1, 2, ... into mean powers, (count, bands, lags).

        An amplitude is v . x for weights v that sum to zero, and so its mean square is
        ``-sum over k >= 1 of MSD(k) sum_i v_i v_(i+k)``.
        """
        weights = self.amplitudes(np.eye(self.window)[times], times).mT
        transforms = fft.rfft(weights, 2 * self.window)
        autocorrelation = fft.irfft(self.average.T @ (transforms.real**2 + transforms.imag**2))
        return -autocorrelation[..., 1 : self.window]


find_modes = lru_cache(maxsize=128)(Modes)
