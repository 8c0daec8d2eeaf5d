"""Sample a path with any exponents in O(n log n) time, straight from its sum of waves.

For one draw of the noise, Eq. 1 of Balcerek et al. (2025) defines a landscape B(t, H), and a path
is the route B(t, H(t)) across it (the chapter "Simulation"). With time counted in steps, the
integral over frequency is cut in three:

    B(t, H) = C(H) [drift(H) t + band(t, H) + white(t, H) - white(0, H)]

- The slowest waves look like a straight line, whose slope `drift` is a random function of H.
- The fastest look like white noise: an independent value at each time.
- The `band` between them is so smooth in H that it is a short Chebyshev series, whose coefficients
  are functions of time. Each of those takes one FFT. See frequencies.py and aliases.py.

The drift holds all that diverges as H nears 1, and the white noise all that diverges as H nears 0,
so one set of tables serves the band for every H.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.polynomial.chebyshev import chebpts1
from scipy import fft, special

from tembm.model.base import Array, blocks
from tembm.simulation import aliases, chebyshev, frequencies

POINTS = 2**14  # worked on at a time, so that they stay in the cache

# 1 / s is the integral of v exp(-s v) over log v. A sum over these rates v gives it for every sum
# s of two exponents, from 2e-16 to 2.
RATE_SPACING = 0.4
RATES = np.exp(RATE_SPACING * np.arange(-50, 98))


class Noise(NamedTuple):
    """The standard normal numbers of each path (a row), sorted by what they drive."""

    bins: Array  # for each bin, two for its own frequency and two for each source of aliases
    cosines: Array  # one for each curved wave of the low grid
    sines: Array  # one for each wave of the low grid
    origin: Array  # one for each of RATES, to make white(0, H)
    white: Array  # one for each time after the first


class Spectral:
    """Sample paths of `n` points, `dt` apart, with a covariance within 1e-6 of the exact one."""

    def __init__(self, n: int, dt: float) -> None:
        self.n = n
        self.dt = dt
        half_period = fft.next_fast_len(max(n - 1, frequencies.LOW_BINS), real=True)
        self.period = 2 * half_period
        self.bins = half_period + 1

        grid = frequencies.low_grid()
        counts = {
            "bins": 2 * self.bins * (1 + aliases.SOURCES),
            "cosines": grid.curved,
            "sines": len(grid.weight),
            "origin": len(RATES),
            "white": n - 1,
        }
        self._ends = np.cumsum([counts[name] for name in Noise._fields])

        # What `simulate` needs to know; see its Sampler.
        self.normals = sum(counts.values())
        self.rows = max(1, POINTS // max(n, 128))
        # Several blocks a call, because in short numpy calls the threads wait for each other.
        self.batch = 4 * self.rows if n <= POINTS else self.rows
        self.memory = 600 * self.bins * self.batch

    def __call__(self, h: Array, normals: Array) -> Array:
        """Return the positions after the first, for exponents of shape (paths, n)."""
        t = np.arange(1, self.n, dtype=float)
        h = h[:, 1:]
        noise = self.split(normals)
        band = chebyshev.evaluate(self.band_coefficients(noise), 2 * h - 1)
        series, argument = drift_and_origin(h, noise)
        descending = series[::-1, :, :, None]  # the new axis is time

        x = band  # overwritten piece by piece, to save memory
        for start in range(0, self.n - 1, POINTS):
            now = slice(start, start + POINTS)
            drift, origin = chebyshev.evaluate(descending, argument[:, now])
            white = noise.white[:, now] - origin
            x[:, now] = self.assemble(t[now], h[:, now], band[:, now], drift, white)
        return x

    def split(self, normals: Array) -> Noise:
        """Return views of an array of shape (paths, self.normals)."""
        return Noise(*np.split(normals, self._ends[:-1], axis=1))

    def band_coefficients(self, noise: Noise) -> Iterator[Array]:
        """Yield the coefficients of the band's series in H, from the last down: (paths, n - 1)."""
        # Axes: path, term of the series, and the real and imaginary part of each bin in turn.
        modes = self._bin_modes(noise)
        modes[:, :, : 2 * frequencies.LOW_BINS] += self._low_modes(noise)
        for term in reversed(range(frequencies.terms(self.period))):
            wave = fft.irfft(modes[:, term].view(complex), norm="forward")
            yield wave[:, 1 : self.n] - wave[:, :1]

    def _bin_modes(self, noise: Noise) -> Array:
        """Return the random amplitude of each bin: that of its own wave, plus its aliases."""
        paths = len(noise.bins)
        normals = noise.bins.reshape(paths, 1 + aliases.SOURCES, 2 * self.bins)
        own_noise = normals[:, :1]
        alias_noise = normals[:, 1:]
        alias_amplitudes = aliases.amplitudes(self.period)

        modes = np.empty((paths, frequencies.terms(self.period), 2 * self.bins))
        for start in range(0, self.bins, frequencies.CHUNK):
            columns = slice(2 * start, 2 * (start + frequencies.CHUNK))
            own_amplitudes = frequencies.bin_amplitudes(self.period, start)
            shapes = aliases.shapes(self.period, start)
            for rows in blocks(paths, aliases.SOURCES * shapes.size):
                chunk = modes[rows, :, columns]
                # Each source times each shape, so that one matrix product sums over both.
                shaped = alias_noise[rows, :, None, columns] * shapes
                shaped = shaped.reshape(len(chunk), aliases.SOURCES * aliases.SHAPES, -1)
                np.matmul(alias_amplitudes, shaped, out=chunk)
                chunk += own_amplitudes * own_noise[rows, :, columns]

        # The FFT ignores the imaginary part of the last bin, so its real part works for both.
        modes[:, :, -2] *= math.sqrt(2)
        return modes

    def _low_modes(self, noise: Noise) -> Array:
        """Return what the curved waves of the low grid add to the first bins."""
        curved = frequencies.low_grid().curved
        normals = np.hstack([noise.cosines, noise.sines[:, -curved:]])
        waves = normals[:, None, :] * frequencies.low_amplitudes(self.period)
        return np.tensordot(waves, frequencies.low_waves_in_bins(), axes=(2, 1))

    def assemble(self, t: Array, h: Array, band: Array, drift: Array, white: Array) -> Array:
        """Add the three parts at the whole times `t`, and multiply by C(H).

        Each part comes without a factor that changes fast with H and would have made its series
        long. Those factors are put back here, along with dt^H for the unit of time.
        """

        def to_the_h(base: float) -> Array:
            return np.exp(h * math.log(base))  # faster than base ** h

        first_bin = 2 * np.pi / self.period
        x = band * to_the_h(self.dt * frequencies.pivot(self.period))
        x += drift * (first_bin * t) * to_the_h(self.dt / first_bin) / np.sqrt(1 - h)
        x += white * to_the_h(self.dt / aliases.WHITE) / np.sqrt(h)
        sine = np.sin(np.pi * np.minimum(h, 1 - h))  # sin(pi H), accurate at both ends
        return x * np.sqrt(special.gamma(2 * h + 1) * sine / (2 * np.pi))


def drift_and_origin(h: Array, noise: Noise) -> tuple[Array, Array]:
    """Return Chebyshev series for drift(H) and white(0, H), and the argument for each of `h`.

    Each is one random function of H for a whole path, and is smooth in the log-odds
    log(H / (1 - H)). The series have the shape (terms, 2, paths). They cover just the range of
    `h`, and so are short for most models.
    """
    log_odds = np.log(h / (1 - h))
    middle = (log_odds.max() + log_odds.min()) / 2
    radius = max(np.ptp(log_odds) / 2, 0.01)
    # The functions are singular at the log-odds ±i pi, which sets how fast their series converge.
    decay_per_term = math.asinh(np.pi / radius)
    terms = 1 + math.ceil(24 / decay_per_term)  # for an error near exp(-24)

    nodes = middle + radius * chebpts1(terms)[:, None]
    values = np.stack([_drift(nodes, noise), _white_at_origin(nodes, noise)], axis=1)
    return chebyshev.fit(values), (log_odds - middle) / radius


def _drift(log_odds: Array, noise: Noise) -> Array:
    """Return sqrt(1 - H) times the slope of the slow sines, the sum of w_j f_j^(1 - H) Z'_j."""
    grid = frequencies.low_grid()
    slow = slice(grid.slow)
    one_less_h = special.expit(-log_odds)  # keeps its digits where H is close to 1
    slopes = grid.weight[slow] * np.exp(one_less_h * grid.log_frequency[slow])
    return np.sqrt(one_less_h) * slopes @ noise.sines[:, slow].T


def _white_at_origin(log_odds: Array, noise: Noise) -> Array:
    """Return the white noise at time 0, scaled to the variance 1.

    Any other time meets one exponent only, so one normal number will do. But time 0 is subtracted
    from every point, so it is needed at all exponents, with the correlation
    ``2 sqrt(H H') / (H + H')`` between two of them. The sum over RATES supplies the denominator.
    """
    h = special.expit(log_odds)
    weights = np.sqrt(2 * RATE_SPACING * h * RATES) * np.exp(-h * RATES)
    return weights @ noise.origin.T
