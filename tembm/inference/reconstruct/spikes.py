"""Find spikes, before the hidden Markov model sees the path.

The model has a stage for outliers, but two kinds get past it. A stray position makes a step out
and a step back, which look like a moment of very low H. And in a thinned path a spike is added to
its ordinary neighbours, so that it no longer stands out and passes for roughness.
"""

from dataclasses import replace

import numpy as np
from scipy import ndimage, special

from tembm.estimation.tracks import Tracks

WINDOW = 41  # steps that say what is ordinary; a shorter path is left as it is
THRESHOLD = 5.0  # standard deviations; about one Gaussian step in 5,000 passes it
LONGEST = 3  # more outlying steps than this in a row are a change of motion
RETURN = 0.5  # a step back cancels a step out if it leaves less than this share of either


def drop_strays(tracks: Tracks) -> tuple[Tracks, np.ndarray]:
    """Treat a position as lost if a spike leads to it and another leads straight back.

    Returns the new tracks, and for each point whether the step that ends there was given up.
    """
    excess = _all_excesses(tracks)
    out, back = excess[:-1], excess[1:]
    returns = np.abs(out + back) < RETURN * np.minimum(np.abs(out), np.abs(back))
    strays = np.flatnonzero(returns.any(axis=1))
    x = tracks.x.copy()
    x[strays] = np.nan
    dropped = np.zeros(len(x), dtype=bool)
    dropped[strays] = dropped[strays + 1] = True
    return replace(tracks, x=x), dropped


def mend_spikes(tracks: Tracks) -> tuple[Tracks, np.ndarray]:
    """Replace each spike among the steps by the running median (a Hampel filter).

    Returns the new tracks, and for each point whether the step that ends there was replaced.
    """
    excess = _all_excesses(tracks)
    shifts = [np.cumsum(path, axis=0) for path in np.split(excess, tracks.starts[1:])]
    replaced = np.count_nonzero(excess, axis=1) > 0
    return replace(tracks, x=tracks.x - np.concatenate(shifts)), replaced


def _all_excesses(tracks: Tracks) -> np.ndarray:
    """Return `_excess` for the step that ends at each point, shape (points, dims)."""
    excess = np.zeros(tracks.x.shape)
    for start, length in zip(tracks.starts, tracks.lengths, strict=True):
        for axis, steps in enumerate(np.diff(tracks.x[start : start + length], axis=0).T):
            known = np.flatnonzero(~np.isnan(steps))
            if len(known) >= WINDOW:
                excess[start + 1 + known, axis] = _excess(steps[known])
    return excess


def _excess(steps: np.ndarray) -> np.ndarray:
    """Return how far each spike lies from the running median, and 0 for the other steps."""
    departure = steps - ndimage.median_filter(steps, WINDOW, mode="mirror")
    typical = ndimage.median_filter(np.abs(departure), WINDOW, mode="mirror")
    deviation = typical / special.ndtri(0.75)  # the standard deviation, if they were Gaussian
    # Where most steps are equal but for rounding, as for a coarse ruler, nothing can be judged.
    measurable = deviation > 1e-6 * np.abs(departure)
    outlying = measurable & (np.abs(departure) > THRESHOLD * deviation)
    lasting = ndimage.binary_opening(outlying, np.ones(LONGEST + 1))
    return np.where(outlying & ~lasting, departure, 0)
