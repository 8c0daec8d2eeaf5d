"""The frequencies of the spectral sampler, and the amplitude of the wave at each.

The sampler turns the integral over frequency (Eq. 1 of Balcerek et al. 2025; the chapter
"Simulation") into a sum over whole numbers j, with standard normal numbers Z and Z':

    B(t, H) = C(H) * sum of w_j omega_j^-H [(cos(omega_j t) - 1) Z_j + sin(omega_j t) Z'_j]

The weight ``w_j = sqrt(2 d(log omega) / dj)`` accounts for the width of band j. Time is counted in
steps. The FFT has a `period` of at least twice the path, and its bin f has the angular frequency
``omega = 2 pi f / period``.

From bin REGULAR on, the frequencies are the FFT's bins. Below it, omega^-H changes too fast for
equal spacing, so `low_grid` crowds them towards zero, and `low_waves_in_bins` hands those waves to
the FFT all the same. The frequencies above the FFT's last bin are the subject of aliases.py.

Each amplitude is stored as a Chebyshev series in 2H - 1, so nothing here depends on the exponents
of a path, and all of it is cached. The constants are tuned for an error of the covariance near
1e-7, which tests/simulation/test_accuracy.py measures.
"""

import math
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial.chebyshev import chebpts1
from scipy import special

from tembm.model.base import Array
from tembm.simulation import chebyshev

REGULAR = 40  # the first j whose frequency is a bin of the FFT
LOWEST = -116  # the first j of all, low enough for the float nearest to H = 1
SPACING = 0.38  # between the logarithms of neighbouring low frequencies
PLUNGE = -4  # where SPACING * j falls below this, those logarithms start to spread out
SLOW = 0.1  # in bins: a slower sine gives its slope to the drift
STRAIGHT = 1e-6  # in bins: a slower wave is a straight line over the whole path
LOW_BINS = 48  # the bins that stand in for the low frequencies
CHUNK = 2048  # bins worked on at a time


class LowGrid(NamedTuple):
    """The frequencies below bin REGULAR, in rising order."""

    log_frequency: Array  # in bins; most are too small for a float, hence the logarithm
    weight: Array
    slow: int  # the first so many lie below SLOW
    curved: int  # the last so many lie above STRAIGHT


@cache
def low_grid() -> LowGrid:
    """Return the frequencies f(j) and weights for j from LOWEST to REGULAR - 1.

    A sum over whole j is a very accurate integral if the integrand is smooth in j and dies out at
    both ends. So we take the smooth curve

        f(j) = log(1 + exp(z)) / SPACING,   z = y - exp(PLUNGE - y),   y = SPACING * j.

    For large j it is j itself, the FFT's bin. Around j = 0 it shrinks by a constant factor at each
    step. Further down even its logarithm falls exponentially, as it must: a path with
    H = 1 - 1e-16 has its variance at frequencies as low as exp(-1e16).
    """
    y = SPACING * np.arange(LOWEST, REGULAR)
    plunge = np.exp(PLUNGE - y)
    z = y - plunge

    # Below z = -40, log(1 + exp(z)) equals exp(z) to rounding error, and would soon underflow.
    # There we work at -40, and add the rest of z to the logarithm.
    safe_z = np.maximum(z, -40)
    softplus = np.logaddexp(0, safe_z)
    log_frequency = np.log(softplus / SPACING) + (z - safe_z)

    dlog_dz = special.expit(safe_z) / softplus
    dz_dj = SPACING * (1 + plunge)
    return LowGrid(
        log_frequency=log_frequency,
        weight=np.sqrt(2 * dlog_dz * dz_dj),
        slow=int(np.sum(log_frequency < math.log(SLOW))),
        curved=int(np.sum(log_frequency > math.log(STRAIGHT))),
    )


def terms(period: int) -> int:
    """Return the length of the series in H: 12, and one more whenever the period grows fourfold."""
    return 12 + max(0, math.ceil(math.log2(period / 2048) / 2))


def exponent_nodes(period: int) -> Array:
    """Return the exponents at which the series in H are fitted."""
    return (1 + chebpts1(terms(period))) / 2


def pivot(period: int) -> float:
    """Return a time midway, on a logarithmic scale, between a step and the whole path.

    The series stand for (pivot * omega)^-H, which varies far less with H than omega^-H does, and
    so needs fewer terms. The sampler multiplies by pivot^H afterwards.
    """
    return 0.45 * math.sqrt(period)


def _power_series(period: int, frequency: Array) -> Array:
    """Return the series in H of (pivot * omega)^-H, for frequencies in bins: (terms, count)."""
    omega = 2 * np.pi / period * frequency
    h = exponent_nodes(period)[:, None]
    return chebyshev.fit(np.exp(-h * np.log(pivot(period) * omega)))


def chunk_bins(period: int, start: int) -> np.ndarray:
    """Return the numbers of the CHUNK bins from `start` on, or of as many as the FFT has."""
    return np.arange(start, min(start + CHUNK, period // 2 + 1))


@lru_cache(maxsize=8)
def bin_amplitudes(period: int, start: int) -> Array:
    """Return the series for the amplitudes of `chunk_bins`: (terms, 2 * bins).

    Each column is given twice, for the real and the imaginary part of its bin.
    """
    bins = chunk_bins(period, start)
    frequency = np.maximum(bins, 1)  # bin 0 would divide by zero
    # Here f = j, so the weight is sqrt(2 / f). A real inverse FFT counts each bin twice.
    half_weight = 1 / np.sqrt(2 * frequency)
    half_weight[bins < REGULAR] = 0  # these are left to the low grid
    series = _power_series(period, frequency) * half_weight
    return series.repeat(2, axis=1)


@lru_cache(maxsize=16)
def low_amplitudes(period: int) -> Array:
    """Return the series for the curved low waves, cosines and then sines: (terms, 2 * curved)."""
    grid = low_grid()
    frequency = np.exp(grid.log_frequency[-grid.curved :])
    series = _power_series(period, frequency) * grid.weight[-grid.curved :]
    return np.hstack([series, series])


@cache
def low_waves_in_bins() -> Array:
    """Return the matrix that writes each curved low wave as a sum of the first LOW_BINS bins.

    Over a whole period that would be impossible. But a path fills only half of the period, and on
    that half a least-squares fit is exact to 1e-10. The columns are the waves, as in
    `low_amplitudes`. The rows are the real and the imaginary part of each bin in turn.
    """
    grid = low_grid()
    # Time as the phase of bin 1, which runs from 0 to pi over half a period.
    time = np.pi / 2 * (1 + chebpts1(3 * LOW_BINS))[:, None]
    phase = time * np.exp(grid.log_frequency)
    cosines = -2 * np.sin(phase / 2) ** 2  # cos(phase) - 1, without cancellation
    sines = np.sin(phase)
    sines[:, : grid.slow] -= phase[:, : grid.slow]  # the drift carries this part
    waves = np.hstack([cosines[:, -grid.curved :], sines[:, -grid.curved :]])

    # What the inverse FFT makes of a 1 in each real and imaginary part: 2 cos and -2 sin.
    bins = 2 * np.exp(-1j * time * np.arange(LOW_BINS)).view(float)
    return np.linalg.lstsq(bins, waves, rcond=1e-13)[0]
