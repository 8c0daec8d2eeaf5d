"""The time-averaged mean squared displacement, and the exponent read from its slope."""

import numpy as np
from numpy.typing import ArrayLike

from tembm.estimation.tracks import Tracks


def tamsd_by_path(tracks: Tracks, lags: tuple[int, ...]) -> np.ndarray:
    """Return the TAMSD of paths of any lengths, shape (size, len(lags))."""
    result = np.empty((len(tracks.lengths), len(lags)))
    for length in np.unique(tracks.lengths):  # paths of one length form an array
        alike = tracks.lengths == length
        paths = tracks.x[np.repeat(alike, tracks.lengths)]
        result[alike] = mean_squares(paths.reshape(alike.sum(), length, tracks.x.shape[1]), lags)
    return result


def mean_squares(paths: np.ndarray, lags: tuple[int, ...]) -> np.ndarray:
    """Return the TAMSD of each of `paths` (count, n, dims), shape (count, len(lags)).

    ``TAMSD(k) = mean over t of |x(t + k) - x(t)|^2``, over the pairs that are both present. This is
    Eq. 9 of Balcerek et al. (2025); see the chapter "Estimating the exponent".
    """
    count, n, dims = paths.shape
    result = np.full((count, len(lags)), np.nan)
    has_gaps = np.isnan(paths).any()
    if has_gaps:  # a point that lacks one coordinate lacks all
        paths = np.where(np.isnan(paths).any(axis=2, keepdims=True), np.nan, paths)
    rows = paths.reshape(count, n * dims)
    for column, lag in enumerate(lags):
        jumps = rows[:, lag * dims :] - rows[:, : -lag * dims]
        pairs = np.full(count, jumps.shape[1] // dims)
        if has_gaps:
            missing = np.isnan(jumps)
            jumps[missing] = 0
            pairs -= missing.sum(axis=1) // dims
        np.divide(np.vecdot(jumps, jumps), pairs, out=result[:, column], where=pairs > 0)
    return result


def check_lags(lags: ArrayLike) -> tuple[int, ...]:
    """Return `lags` as a tuple of positive ints, or say what is wrong with them."""
    k = np.atleast_1d(lags).tolist()
    if not k or not all(isinstance(lag, int | float) and lag >= 1 and lag % 1 == 0 for lag in k):
        raise ValueError(f"lags is {lags!r}; pass whole numbers of samples, such as range(1, 6).")
    return tuple(int(lag) for lag in k)


def tamsd_hurst(segments: np.ndarray, lags: tuple[int, ...]) -> np.ndarray:
    """Return half the log-log slope of the TAMSD of each of `segments` (count, window, dims)."""
    centred = np.log(lags) - np.log(lags).mean()
    with np.errstate(divide="ignore", invalid="ignore"):  # a window that stands still gives NaN
        slope = np.log(mean_squares(segments, lags)) @ centred / (centred @ centred)
    return np.where(np.isfinite(slope), slope / 2, np.nan)
