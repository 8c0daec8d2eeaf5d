"""The covariance of the steps of fractional Brownian motion, sharp or blurred by a camera."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import linalg

from tembm.model.base import Array

SHARP = 1e-12  # a shorter exposure is treated as none, which keeps lag / exposure finite


def step_covariance(hurst: ArrayLike, count: int, exposure: float = 0.0) -> Array:
    """Return the covariance of two steps of FBM that lie 0, 1, ..., count - 1 frames apart.

    For any motion with stationary steps, the covariance at lag k is half the second difference of
    the mean squared displacement, ``[MSD(k + 1) - 2 MSD(k) + MSD(k - 1)] / 2``. Sharp FBM has
    ``MSD(k) = k^2H`` (Mandelbrot and Van Ness 1968; the chapter "Fractional Brownian motion").
    For blurred FBM, see `blurred_msd`.

    Parameters
    ----------
    hurst : float or array of shape (..., 1)
        Exponents strictly between 0 and 1.
    count : int
        The number of lags.
    exposure : float
        The share of a frame over which each position is averaged, from 0 to 1.

    Returns
    -------
    ndarray, shape (..., count)
        In units of the variance of a sharp step.

    Examples
    --------
    >>> step_covariance(0.5, 2, exposure=1.0).round(3).tolist()  # 2/3 and 1/6
    [0.667, 0.167]
    """
    power = 2 * np.asarray(hurst, dtype=float)
    if exposure < SHARP:
        return _second_difference(np.arange(count, dtype=float), power) / 2
    lags = np.abs(np.arange(-1, count + 1))
    msd = np.where(lags == 0, 0, blurred_msd(hurst, np.maximum(lags, 1), exposure))
    return np.diff(msd, 2) / 2


def blurred_msd(hurst: ArrayLike, lags: Array, exposure: float) -> Array:
    """Return the MSD of FBM at `lags` >= 1, if each position is a mean over `exposure` > 0 frames.

    With p = 2H + 2 and the exposure e, averaging |k + u - v|^2H over both exposures gives
    ``MSD(k) = [(k + e)^p - 2 k^p + (k - e)^p - 2 e^p] / [e^2 p (p - 1)]``. The chapter "Seeing
    through the camera" derives it; Savin and Doyle (2005) treat this error of the MSD.
    """
    p = 2 * np.asarray(hurst, dtype=float) + 2
    bracket = exposure**p * (_second_difference(lags / exposure, p) - 2)
    return bracket / (exposure**2 * p * (p - 1))


def _second_difference(k: Array, power: Array) -> Array:
    """Return |k + 1|^power - 2 k^power + |k - 1|^power, for a 1-D array of k >= 0."""
    # At large k the three terms all but cancel. Writing (1 ± 1/k)^power as exp(even ± odd) leaves
    # 2 k^power [exp(even) cosh(odd) - 1], whose small parts expm1 and sinh keep exactly.
    far = np.maximum(k, 2.0)
    even = power / 2 * np.log1p(-1 / far**2)
    odd = power * np.arctanh(1 / far)
    cosh_less_one = 2 * np.sinh(odd / 2) ** 2
    result = 2 * far**power * (np.expm1(even) * (1 + cosh_less_one) + cosh_less_one)
    near = k[k < 2]
    result[..., k < 2] = (near + 1) ** power - 2 * near**power + np.abs(near - 1) ** power
    return result


def motion_covariance(hurst: float, steps: int, exposure: float) -> np.ndarray:
    """Return the covariance of successive steps of blurred FBM with K = 1, (steps, steps)."""
    return linalg.toeplitz(step_covariance(hurst, steps, exposure))
