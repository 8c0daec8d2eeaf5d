"""The waves that are too fast for the spectral sampler's FFT.

At whole times, a wave of angular frequency omega + 2 pi k cannot be told from one of frequency
omega: it is an alias, and adds to the amplitude of that bin (the chapter "Simulation"). For two
exponents with the sum s = H + H', all aliases together have the cross-spectrum

    S(s, omega) = sum over k != 0 of |omega + 2 pi k|^-(1 + s).

This grows like 1 / s for small exponents, because of the very fastest waves. The sampler draws
those as white noise. What is left is such a simple function of H and H' that a few independent
sources of noise in each bin reproduce it:

    S(H + H', omega) - white = sum over the sources r of a_r(H, omega) a_r(H', omega).

This file finds the amplitudes a_r, as Chebyshev series in both H and omega^2.
"""

import math
from functools import lru_cache

import numpy as np
from numpy.polynomial.chebyshev import chebpts1, chebvander
from scipy import special

from tembm.model.base import Array
from tembm.simulation import chebyshev, frequencies

WHITE = 20.0  # in radians a step: faster waves are drawn as white noise
SOURCES = 3
SHAPES = 6  # the length of the series in omega^2


@lru_cache(maxsize=16)
def amplitudes(period: int) -> Array:
    """Return the coefficients of the series for the a_r: (terms in H, SOURCES * SHAPES)."""
    h = frequencies.exponent_nodes(period)
    cycles = np.sqrt((1 + chebpts1(SHAPES)) / 8)  # the inverse of the map in `shapes`
    factors = _factor(_cross_spectrum(h, cycles), h)  # axes: frequency, source, exponent

    # A bin is 2 pi / period wide, stands for +omega and -omega, and counts twice in the FFT.
    factors *= math.sqrt(np.pi / period)
    factors *= frequencies.pivot(period) ** -h  # like every other series
    in_frequency = chebyshev.fit(factors)
    in_both = chebyshev.fit(in_frequency.T)
    return in_both.reshape(len(h), SOURCES * SHAPES)


@lru_cache(maxsize=8)
def shapes(period: int, start: int) -> Array:
    """Return the polynomials in omega^2 at a chunk of bins: (SHAPES, 2 * bins).

    Each column is given twice, for the real and the imaginary part of its bin.
    """
    cycles = frequencies.chunk_bins(period, start) / period  # in a step, from 0 to 1/2
    polynomials = chebvander(8 * cycles**2 - 1, SHAPES - 1)
    return polynomials.T.repeat(2, axis=1)


def _cross_spectrum(h: Array, cycles: Array) -> Array:
    """Return S less the white noise, at omega = 2 pi cycles: (frequency, exponent, exponent)."""
    s = h[:, None] + h
    cycles = cycles[:, None, None]
    # The Hurwitz zeta function is zeta(p, q) = q^-p + (q + 1)^-p + (q + 2)^-p + ...
    positive_k = special.zeta(1 + s, 1 + cycles)
    negative_k = special.zeta(1 + s, 1 - cycles)
    # The waves above WHITE have the covariance 2 WHITE^-s / s, spread evenly over 2 pi.
    white = WHITE**-s / (np.pi * s)
    return (positive_k + negative_k) / (2 * np.pi) ** (1 + s) - white


def _factor(spectra: Array, h: Array) -> Array:
    """Return, for each matrix S of `spectra`, a matrix A of SOURCES rows with A.T @ A close to S.

    Each matrix's own eigenvectors would not vary smoothly with the frequency. So we take the
    leading eigenvectors V of the middle one for all, in Nyström's approximation
    ``S = S V (V.T S V)^-1 V.T S``. With ``V.T S V = L L.T``, that gives ``A = L^-1 V.T S``.
    """
    importance = np.sqrt(np.sin(np.pi * h))[:, None]  # errors count in proportion to C(H)
    middle = spectra[len(spectra) // 2]
    _, eigenvectors = np.linalg.eigh(importance * middle * importance.T)
    largest_first = eigenvectors[:, ::-1]
    directions = importance * largest_first[:, :SOURCES]
    directions *= np.sign(directions[0])  # the same paths, whichever signs LAPACK picks

    projected = directions.T @ spectra
    lower = np.linalg.cholesky(projected @ directions)
    return np.linalg.solve(lower, projected)
