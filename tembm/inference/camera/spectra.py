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
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import fft, linalg

from tembm.estimation.likelihood import ROUNDING
from tembm.inference.camera.settings import noise_covariance
from tembm.model.steps import SHARP, blurred_msd

TABULATED = np.linspace(0.001, 0.999, 51)  # the exponents between which spectra are interpolated
MAX_BANDS = 20


class Modes(NamedTuple):
    """The modes of a window with one pattern of gaps, and the bands that pool neighbours."""

    vectors: np.ndarray  # (window, modes): weights on the positions, zero at the gaps
    average: np.ndarray  # (modes, bands): takes the mean over each band
    filters: np.ndarray  # (bands, window - 1): turns an MSD at lags 1, 2, ... into mean powers


@dataclass(frozen=True, eq=False)
class Spectra:
    """The power of many windows, in bands of frequency. Windows come in the order of the paths."""

    power: np.ndarray  # (windows, bands), the mean over a band's modes and the coordinates
    count: np.ndarray  # (windows, bands), how many squares that mean has; 0 for an empty band
    path: np.ndarray  # (windows,), the path that each window comes from
    pattern: np.ndarray  # (windows,), the row of `filters` that suits its gaps
    filters: np.ndarray  # (patterns, bands, lags)
    shares: np.ndarray  # (patterns, bands), the share of the modes that lie in each band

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

    def mean(self, values: np.ndarray) -> np.ndarray:
        """Average `values`, (windows, bands), over each window's modes."""
        return np.vecdot(values, self.shares[self.pattern])

    def shape(self, hurst: np.ndarray, exposure: float) -> tuple[np.ndarray, np.ndarray]:
        """Return the power of FBM with each window's `hurst`, and its logarithm's derivative by H.

        Both are (windows, bands). The power is scaled to a geometric mean of 1, so that a change
        of H tilts it without raising it, and the estimates of H and of the height do not interfere.
        """
        node = np.searchsorted(TABULATED[1:-1], hurst, side="right")
        exponents = TABULATED[node.min() : node.max() + 2, None]
        lags = np.arange(1.0, self.filters.shape[2] + 1)
        sharp = exposure < SHARP
        msd = lags ** (2 * exponents) if sharp else blurred_msd(exponents, lags, exposure)
        power = np.tensordot(msd, self.filters, axes=(1, 2))  # (exponents, patterns, bands)
        logs = np.log(np.where(self.shares > 0, power, 1))
        logs -= np.vecdot(logs, self.shares)[..., None]
        place = node - node.min(), self.pattern
        derivative = (np.diff(logs, axis=0) / (TABULATED[1] - TABULATED[0]))[place]
        return np.exp(logs[place] + derivative * (hurst - TABULATED[node])[:, None]), derivative


def measure_spectra(batches: Iterable[np.ndarray], path: np.ndarray, drift: bool) -> Spectra:
    """Return the spectra of segments that come in batches of (count, window, dims), NaN at gaps.

    With `drift`, the modes ignore a constant velocity. A coordinate that does not move is not
    counted, so a window that stands still has a count of 0 in every band.
    """
    powers, counts, patterns = [], [], []
    filters: list[np.ndarray] = []
    sizes = []
    for segments in batches:
        seen = ~np.isnan(segments).any(axis=2)
        pattern, masks = pd.factorize(pd.Series([row.tobytes() for row in seen]))
        power, count = np.zeros((2, len(segments), band_count(segments.shape[1])))
        patterns.append(len(filters) + pattern)
        for number in range(len(masks)):
            rows = np.flatnonzero(pattern == number)
            modes = find_modes(seen[rows[0]], drift)
            power[rows], count[rows] = _band_powers(segments[rows], seen[rows[0]], modes)
            filters.append(modes.filters)
            sizes.append(np.count_nonzero(modes.average, axis=0))
        powers.append(power)
        counts.append(count)
    power, count, pattern = map(np.concatenate, (powers, counts, patterns))
    return Spectra(
        power, count, path, pattern, np.stack(filters), sizes / np.sum(sizes, axis=1, keepdims=True)
    )


def band_count(window: int) -> int:
    """Return how many bands a window of so many points has: 12 for 50 points."""
    return min(round(1.7 * np.sqrt(window)), MAX_BANDS)


def find_modes(seen: np.ndarray, drift: bool) -> Modes:
    """Return the modes of a window whose points are present where `seen` is True."""
    window, times = len(seen), np.flatnonzero(seen)
    # A Brownian step across a gap, divided by the root of its duration, is like any other step.
    roots = np.sqrt(np.diff(times))
    waves, average = _waves(len(roots), drift, band_count(window))
    if drift:  # a constant velocity adds a multiple of `roots` to those steps
        waves = waves - np.outer(roots, roots @ waves / (roots @ roots))
    on_steps = waves / roots[:, None]
    vectors = np.zeros((window, waves.shape[1]))
    vectors[times[1:]] = on_steps
    vectors[times[:-1]] -= on_steps

    # If the weights v sum to zero, E (v . x)^2 = -sum over k >= 1 of MSD(k) sum_i v_i v_(i+k).
    transforms = fft.rfft(vectors.T, 2 * window)
    autocorrelation = fft.irfft(average.T @ (transforms.real**2 + transforms.imag**2))
    return Modes(vectors, average, -autocorrelation[:, 1:window])


@lru_cache(maxsize=128)
def _waves(steps: int, drift: bool, bands: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the principal components of the noise in so many steps, and their `average`.

    The bands are narrow at low frequency, where a power law is steep.
    """
    space = linalg.null_space(np.ones((1, steps))) if drift else np.eye(steps)
    waves = space @ np.linalg.eigh(space.T @ noise_covariance(steps) @ space)[1]
    modes, number = waves.shape[1], np.arange(1, bands + 1)
    ends = np.maximum(number, np.round(modes * (number / bands) ** 2))
    band = np.searchsorted(ends, np.arange(modes), side="right")
    member = band[:, None] == np.arange(bands)
    return waves, member / np.maximum(member.sum(axis=0), 1)


def _band_powers(x: np.ndarray, seen: np.ndarray, modes: Modes) -> tuple[np.ndarray, np.ndarray]:
    """Return the powers and counts of windows `x` (count, window, dims) with the same gaps."""
    coordinates = x[:, seen].transpose(0, 2, 1)
    amplitudes = (coordinates - coordinates[..., :1]) @ modes.vectors[seen]
    rounding = ROUNDING * len(seen) * np.abs(coordinates).max(axis=2)
    moving = np.abs(amplitudes).max(axis=2) > rounding
    dims = moving.sum(axis=1, keepdims=True)
    squares = np.sum(amplitudes**2 * moving[..., None], axis=1) / np.maximum(dims, 1)
    return squares @ modes.average, dims * np.count_nonzero(modes.average, axis=0)
