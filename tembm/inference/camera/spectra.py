"""The power spectrum of each window of a path, and what FBM would make of it.

A window's positions are split into modes, from slow to fast: the principal components of Brownian
motion, which are close to cosines. The modes are orthonormal, so localisation noise of variance
s^2 adds s^2 to the power of each. The expected power is therefore

    height * shape(H, exposure) + s^2,

a power law on a flat floor. The shape is exact for any H, exposure and pattern of gaps. Only the
slight correlation between modes is ignored, as in the likelihood of Whittle (1953); that costs a
little precision and adds no bias. See the chapter "Seeing through the camera".
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import fft

from tembm.model.steps import SHARP, blurred_msd

GRID = np.linspace(0.01, 0.99, 50)  # the shapes are tabulated at these exponents
MAX_BANDS = 20
ROUNDING = 16 * np.finfo(float).eps  # relative to the positions, a smaller motion is none


class Modes(NamedTuple):
    """The modes of a window with one pattern of gaps, and the bands that pool neighbours."""

    vectors: np.ndarray  # (window, modes), zero at the gaps
    average: np.ndarray  # (modes, bands): takes the mean over each band
    filters: np.ndarray  # (bands, window - 1): turns an MSD at lags 1, 2, ... into mean powers


@dataclass(frozen=True, eq=False)
class Spectra:
    """The power of many windows, in bands of frequency."""

    power: np.ndarray  # (windows, bands), the mean over a band's modes and the coordinates
    count: np.ndarray  # (windows, bands), how many squares that mean has; 0 for an empty band
    path: np.ndarray  # (windows,), which path, and so which noise, a window has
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

    def log_shapes(self, msd: np.ndarray, rows: np.ndarray) -> np.ndarray:
        """Return the log of each window's expected power, less its mean, (windows, bands).

        `msd` is a table from `msd_table`, and `rows` says which row of it each window has.
        """
        # Most windows share both their gaps and their row with others, and are computed once.
        which, distinct = pd.factorize(self.pattern * len(msd) + rows)
        power = np.einsum(
            "pbl,pl->pb", self.filters[distinct // len(msd)], msd[distinct % len(msd)]
        )
        filled = power > 0
        logs = np.log(power, out=np.zeros(power.shape), where=filled)
        # Without its mean, the shape tilts when H changes, but the height can stay where it is.
        mean = logs.sum(axis=1, keepdims=True) / filled.sum(axis=1, keepdims=True)
        return np.where(filled, logs - mean, 0)[which]

    def msd_table(self, exposure: float, exponents: np.ndarray = GRID) -> np.ndarray:
        """Return the MSD of FBM at each of `exponents` and each lag of a window."""
        lags = np.arange(1.0, self.filters.shape[2] + 1)
        if exposure < SHARP:
            return lags ** (2 * exponents[:, None])
        return blurred_msd(exponents[:, None], lags, exposure)


def measure_spectra(batches: Iterable[np.ndarray], path: np.ndarray, drift: bool) -> Spectra:
    """Return the spectra of segments that come in batches of (count, window, dims), NaN at gaps.

    With `drift`, the modes are blind to a constant velocity. A coordinate that does not move is
    not counted, so a window that stands still has a count of 0 in every band.
    """
    powers, counts, patterns = [], [], []
    filters: list[np.ndarray] = []
    for segments in batches:
        seen = ~np.isnan(segments).any(axis=2)
        pattern, masks = pd.factorize(pd.Series([row.tobytes() for row in seen]))
        bands = band_count(segments.shape[1])
        power, count = np.zeros((2, len(segments), bands))
        patterns.append(len(filters) + pattern)
        for number, mask in enumerate(masks):
            modes = _recent_modes(mask, drift)
            rows = np.flatnonzero(pattern == number)
            power[rows], count[rows] = _band_powers(segments[rows], seen[rows[0]], modes)
            filters.append(modes.filters)
        powers.append(power)
        counts.append(count)
    power, count, pattern = map(np.concatenate, (powers, counts, patterns))
    return Spectra(power, count, path, pattern, np.stack(filters))


def band_count(window: int) -> int:
    """Return how many bands a window of so many points has: 12 for 50 points."""
    return min(round(1.7 * np.sqrt(window)), MAX_BANDS)


def find_modes(seen: np.ndarray, drift: bool) -> Modes:
    """Return the modes of a window whose points are present where `seen` is True."""
    window, times = len(seen), np.flatnonzero(seen)
    # The principal components are the eigenvectors of the inverse covariance, which for Brownian
    # motion is that of its independent steps.
    steps, durations = np.diff(np.eye(len(times)), axis=0), np.diff(times)
    precision = steps.T @ (steps / durations[:, None])
    if drift:  # the best velocity takes up the sum of all steps
        whole = steps.sum(axis=0)
        precision -= np.outer(whole, whole) / durations.sum()
    ignored = 2 if drift else 1  # the origin and the velocity have no precision, and come first
    vectors = np.zeros((window, len(times) - ignored))
    vectors[seen] = np.linalg.eigh(precision)[1][:, ignored:]

    # If the weights v sum to zero, E (v . x)^2 = -sum over k >= 1 of MSD(k) sum_i v_i v_(i+k).
    transforms = fft.rfft(vectors, 2 * window, axis=0)
    autocorrelation = fft.irfft(np.abs(transforms) ** 2, axis=0)[1:window]
    average = _band_average(vectors.shape[1], band_count(window))
    return Modes(vectors, average, -(autocorrelation @ average).T)


@lru_cache(maxsize=4)
def _recent_modes(seen: bytes, drift: bool) -> Modes:
    return find_modes(np.frombuffer(seen, dtype=bool), drift)


def _band_average(modes: int, bands: int) -> np.ndarray:
    """Pool the modes in bands that are narrow at low frequency, where a power law is steep."""
    number = np.arange(1, bands + 1)
    ends = np.maximum(number, np.round(modes * (number / bands) ** 2))
    band = np.searchsorted(ends, np.arange(modes), side="right")
    member = band[:, None] == np.arange(bands)
    return member / np.maximum(member.sum(axis=0), 1)


def _band_powers(x: np.ndarray, seen: np.ndarray, modes: Modes) -> tuple[np.ndarray, np.ndarray]:
    """Return the powers and counts of windows `x` (count, window, dims) with the same gaps."""
    coordinates = x[:, seen].transpose(0, 2, 1)
    amplitudes = (coordinates - coordinates[..., :1]) @ modes.vectors[seen]
    rounding = ROUNDING * len(seen) * np.abs(coordinates).max(axis=2)
    moving = np.abs(amplitudes).max(axis=2) > rounding
    dims = moving.sum(axis=1, keepdims=True)
    squares = np.sum(amplitudes**2 * moving[..., None], axis=1) / np.maximum(dims, 1)
    return squares @ modes.average, dims * np.count_nonzero(modes.average, axis=0)
