"""Find wrong links and other spikes, which would pass for roughness.

A *stray* is a position that belongs to another particle. It makes a step out and a step back, which
look like a moment of very low H.
"""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import ndimage, special

from tembm.estimation.tracks import Tracks

# These were chosen on simulated wrong links, and on half the patients of datasets.heartbeats.
NEIGHBOURS = 41  # steps that say what is ordinary
THRESHOLD = 5.0  # standard deviations, as estimated from those; 1 Gaussian step in 5,000 passes it
LONGEST_SPIKE = 3  # more outlying steps than this in a row are a change of motion
RETURN = 0.5  # a step back cancels a step out if it leaves less than this share of either
FAST_PATHS = 0.75  # a short path is judged by this quantile of the short paths' step sizes at least

MEDIAN_SIZE = special.ndtri(0.75)  # of a Gaussian number, in standard deviations


def drop_strays(tracks: Tracks) -> tuple[Tracks, np.ndarray]:
    """Treat a position as lost if a spike leads to it and another leads straight back.

    Returns the new tracks, and the rows of ``tracks.x`` that were set aside.
    """
    rows, excess = _spikes(tracks)
    out, back = excess[:-1], excess[1:]
    returns = np.abs(out + back) < RETURN * np.minimum(np.abs(out), np.abs(back))
    strays = rows[:-1][returns.any(axis=1) & (np.diff(rows) == 1)]
    x = tracks.x.copy()
    x[strays] = np.nan
    return replace(tracks, x=x), strays


def replace_spikes(tracks: Tracks) -> tuple[Tracks, np.ndarray]:
    """Replace each spike among the steps by the running median (a Hampel filter).

    In a thinned path, a spike would be added to its neighbours and no longer stand out. Returns
    the new tracks, and the rows of ``tracks.x`` at which a replaced step ends.
    """
    rows, excess = _spikes(tracks)
    shift = np.zeros(tracks.x.shape)
    shift[rows] = excess
    # Each path inherits the shifts of those before it, which only moves its origin.
    return replace(tracks, x=tracks.x - shift.cumsum(axis=0)), rows


def _spikes(tracks: Tracks) -> tuple[np.ndarray, np.ndarray]:
    """Return the rows at which spikes end, and their departures from the median, (spikes, dims)."""
    present = tracks.present
    rows = np.setdiff1d(present[1:][np.diff(present) == 1], tracks.starts, assume_unique=True)
    steps = tracks.x[rows] - tracks.x[rows - 1]
    path, _ = tracks.locate(rows)
    counts = np.bincount(path)

    # A short path has no running median, and too few steps to be judged by their size alone.
    departure = steps - pd.DataFrame(steps).groupby(path).transform("median").to_numpy()
    typical = pd.DataFrame(np.abs(departure)).groupby(path).transform("median")
    typical = np.fmax(
        typical.to_numpy(), typical[counts[path] < NEIGHBOURS].quantile(FAST_PATHS).to_numpy()
    )
    for long_path in np.flatnonzero(counts >= NEIGHBOURS):
        own = slice(*np.searchsorted(path, [long_path, long_path + 1]))
        departure[own] = steps[own] - _running_median(steps[own])
        typical[own] = _running_median(np.abs(departure[own]))

    # Where most steps are equal but for rounding, as for a coarse ruler, nothing can be judged.
    measurable = typical > 1e-6 * np.abs(departure)
    outlying = measurable & (np.abs(departure) > THRESHOLD * typical / MEDIAN_SIZE)
    outlying &= ~ndimage.binary_opening(outlying, np.ones((LONGEST_SPIKE + 1, 1)))
    found = outlying.any(axis=1)
    return rows[found], np.where(outlying, departure, 0)[found]


def _running_median(values: np.ndarray) -> np.ndarray:
    # Column by column, since scipy is far quicker in one dimension.
    return np.transpose([ndimage.median_filter(one, NEIGHBOURS, mode="mirror") for one in values.T])
